"""What a user's own placer of heads is asked, and the check of its answer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from uavwsn.errors import InputError
from uavwsn.model.own_function import OwnFunction
from uavwsn.planning.heads.capacity import assign, full_heads
from uavwsn.planning.heads.centring import nearest_heads
from uavwsn.planning.heads.field import MAX_SENSORS, CoverProblem, Placement, Uncovered
from uavwsn.planning.heads.kmeans import far_apart
from uavwsn.planning.heads.reach import reach_matrix
from uavwsn.planning.numerics.arrays import Floats, Ints, points
from uavwsn.wording import count

# A head this near to a permitted place stands on it, whatever rounding says.
_ON_PLACE_M = 0.01


@dataclass(frozen=True, eq=False)
class PlacementProblem:
    """What your own placer of heads is given. Positions are metres east and north, on a plane.

    The placer returns a row (x, y) for each new head, so that every sensor has a head within its
    range. uavwsn then gives each sensor its head.
    """

    sensors_xy: NDArray[np.float64]
    """A row (x, y) for each sensor."""
    ranges_m: NDArray[np.float64]
    """How far each sensor reaches over level ground, less any reserve."""
    installed_xy: NDArray[np.float64]
    """The heads that stand already. Do not return them."""
    sites_xy: NDArray[np.float64] | None
    """If set, the only places where a new head may stand."""
    max_sensors: int | None
    """If set, the most sensors that one head takes."""
    budget: int | None
    """If set, the most heads allowed, the installed ones included."""
    seed: int
    """For your random numbers."""
    time_limit_s: float | None
    """The heads' share of the user's time limit. Nothing stops a placer that takes longer."""


def own_placement(
    field: CoverProblem,
    placer: OwnFunction,
    most_heads: int | None,
    seed: int,
    time_limit_s: float | None,
) -> Placement:
    # Copies, so that a placer may change them.
    question = PlacementProblem(
        sensors_xy=field.xy.copy(),
        ranges_m=field.range_m.copy(),
        installed_xy=field.installed_xy.copy(),
        sites_xy=None if field.sites_xy is None else field.sites_xy.copy(),
        max_sensors=field.max_sensors,
        budget=most_heads,
        seed=seed,
        time_limit_s=time_limit_s,
    )
    answer = placer(question)
    if answer is None:
        raise InputError(f"{placer} returned None: return a row (x, y) for each new head")
    new_xy = points(answer, f"the answer of {placer}", MAX_SENSORS)
    heads_xy = np.vstack([field.installed_xy, new_xy])
    if not len(heads_xy):
        raise InputError(f"{placer} placed no head")
    if most_heads is not None and len(heads_xy) > most_heads:
        raise InputError(
            f"with {placer} there are {count(len(heads_xy), 'head')}, and the budget is"
            f" {most_heads}"
        )
    sites = np.append(np.full(len(field.installed_xy), -1), _places(field, new_xy, str(placer)))
    labels = _labels(field, heads_xy, str(placer))
    bound = max(far_apart(field.xy, field.range_m), len(field.installed_xy))
    return Placement(heads_xy, labels, bound, sites)


def _places(field: CoverProblem, new_xy: Floats, name: str) -> Ints:
    """For each new head, the index of its permitted place, or -1 if it may stand anywhere."""
    if field.sites_xy is None or not len(new_xy):
        return np.full(len(new_xy), -1)
    away_m, places = KDTree(field.sites_xy).query(new_xy)
    off = np.flatnonzero(away_m > _ON_PLACE_M)
    if len(off):
        raise InputError(
            f"{name} put {count(len(off), 'head')} off the permitted places, such as that in row"
            f" {off[0]}: choose among sites_xy"
        )
    return places


def _labels(field: CoverProblem, heads_xy: Floats, name: str) -> Ints:
    labels = nearest_heads(field, heads_xy)
    lost = field.out_of_range(heads_xy, labels)
    if len(lost):
        beyond_m = np.hypot(*(field.xy - heads_xy[labels]).T) - field.range_m
        raise Uncovered(lost, f"{name} leaves them up to {beyond_m.max():.3g} m out of range")
    if field.max_sensors and np.bincount(labels).max() > field.max_sensors:
        labels = assign(reach_matrix(heads_xy, field.xy, field.range_m), field.max_sensors)
        if (labels < 0).any():
            raise full_heads(labels, field.max_sensors)
    return labels
