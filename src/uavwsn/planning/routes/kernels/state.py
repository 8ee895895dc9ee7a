"""The workspace of one search thread.

It is a single record, so that a kernel call passes one pointer. Its arrays have room for the
largest problem; memory that a smaller one never touches is never allocated.
"""

from typing import Any, TypeAlias

import numba
import numpy as np

MOST_HEADS = 20_000
MOST_ROUTES = 4_000
MOST_UAVS = 1_000
# Sets of radii: UAVs on one altitude layer share one.
MOST_BANDS = 128
NEAR = 64
# Not a Python int, for which Numba would compile a second version of each kernel it is passed to.
NONE: Any = np.int64(-1)
# The heads, then a start and an end for each route.
_NODES = MOST_HEADS + 2 * MOST_ROUTES + 1

Work: TypeAlias = Any


def _record(floats: str = "", ints: str = "", *others: tuple[Any, ...]) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    return np.dtype([*fields, *others], align=True)


# `owner` is the node itself for a turn, and the leg for a rider. A leg's riders are chained from
# `rider` through `sibling`, and need `stops` stops between the leg's ends.
NODE = _record("x y leg_m", "prev next route owner rider sibling stops")
# `place` indexes the detour matrix; `wish` is the UAV that a first solution should use.
DISK = _record("x y hold_s", "place wish")
# The step in which the node joined each list, and the last search for a leg that looked at it.
MARK = _record("", "touched pooled opened fresh queued unsaved seen")
ROUTE = _record(
    "length_m hold_s flight_s busy_s flown_m fixed_s limit_s swap_s",
    "heads turns stops uav band airborne special",
)
UAV = _record("busy_s flown_m ready_s pace stop_s", "heads airborne")
# A head's part in a layout, which is a set of routes not yet linked up.
PLANNED = _record("x y", "route")

_LIST = _record("", "size", ("items", "i8", _NODES))
_COPY = _record(
    "", "", ("nodes", NODE, _NODES), ("routes", ROUTE, MOST_ROUTES), ("uavs", UAV, MOST_UAVS)
)

WORK = _record(
    # Set by the caller.
    "tolerance_m least_gain_m temperature_s width_s base_weight fault_s fairness_m unfair_weight "
    "reconnect_share cluster_share "
    # Kept by the kernels.
    "peak_s cost_s best_s",
    "heads route_count uav_count near_count makespan use_all riders_cost detours places building "
    "most_removed legs_nearby "
    "step look saves turns reach wide",
    ("random", "u8"),
    ("nodes", NODE, _NODES),
    ("routes", ROUTE, MOST_ROUTES),
    ("uavs", UAV, MOST_UAVS),
    # The solution before this step, and the best so far.
    ("kept", _COPY),
    ("best", _COPY),
    ("disks", DISK, _NODES),
    ("radius_m", "f8", (MOST_BANDS, MOST_HEADS)),
    ("near", "i8", (MOST_HEADS, NEAR)),
    ("marks", MARK, _NODES),
    # Nodes changed in this step, and since the best was saved.
    ("touched", _LIST),
    ("unsaved", _LIST),
    # Heads whose service must be confirmed, and the legs whose riders are among them.
    ("pool", _LIST),
    ("opened", _LIST),
    # Legs that are new or have moved, and turns that may now slide.
    ("fresh", _LIST),
    ("queue", _LIST),
    # Where to search; anywhere if empty.
    ("focus", _LIST),
    ("legs", _LIST),
    ("layout", _LIST),
    ("planned", PLANNED, _NODES),
    # Where on its leg each rider is in range, and is served, as shares of the leg.
    ("spans", _record("enter leave stop"), _NODES),
    # Crossover: the other parent, the child's edges, and each parent's own edges.
    ("mate", NODE, _NODES),
    ("links", "i8", (_NODES, 2)),
    ("own", "i8", (2, _NODES, 2)),
    ("trail", _record("", "node parent"), 4 * _NODES),
    ("visits", "i8", (2, _NODES)),
    ("parts", "i8", _NODES),
    ("tried", "i8", _NODES),
    ("taken", "i8", MOST_ROUTES),
)
WORK_TYPE = numba.from_dtype(WORK)
