"""The default method: head placement as the covering problem that it is."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from uavwsn.planning.heads.bounds import linear_bound
from uavwsn.planning.heads.candidates import (
    best_places,
    crowding,
    in_strips,
    lattice_places,
    spread_out,
    strip_order,
)
from uavwsn.planning.heads.capacity import Shares
from uavwsn.planning.heads.centring import centred, nearest_heads
from uavwsn.planning.heads.crowded_bound import crowded_bound
from uavwsn.planning.heads.crowded_cover import fewer_heads
from uavwsn.planning.heads.field import CoverProblem, Placement, Uncovered
from uavwsn.planning.heads.reach import mean_reach, reach_matrix
from uavwsn.planning.heads.setcover import default_work, smallest_cover
from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.numerics.budget import Budget

# The most entries in a covering matrix.
MOST_ENTRIES = 16e6
# The most for each second of a time limit.
ENTRIES_PER_S = 1.5e6
# Smaller fields should answer sooner, so they get only this many and some for each sensor.
SMALL_FIELD_ENTRIES = 4e6
ENTRIES_PER_SENSOR = 400
SAMPLE_ROUNDS = 400
# A field is crowded with so many sensors within range of one.
_CROWD = 80
# The largest crowded field that gets lattices, in squares of one range.
_MOST_CROWDED_SQUARES = 2000


def cover_placement(field: CoverProblem, seed: int, budget: Budget) -> Placement:
    order = strip_order(field.xy)
    # Near the origin, coordinates keep the precision that ties on the rim need.
    origin = field.xy.mean(axis=0).round()
    local = replace(
        field,
        xy=field.xy[order] - origin,
        range_m=field.range_m[order],
        installed_xy=field.installed_xy - origin,
        sites_xy=None if field.sites_xy is None else field.sites_xy - origin,
    )
    try:
        found = _placement(local, seed, budget)
    except Uncovered as error:
        raise Uncovered(np.sort(order[error.sensors]), error.cause) from None
    xy = found.xy + origin
    xy[: len(field.installed_xy)] = field.installed_xy
    if field.sites_xy is not None:
        xy[found.sites >= 0] = field.sites_xy[found.sites[found.sites >= 0]]
    return replace(found, xy=xy, labels=found.labels[np.argsort(order)])


def _placement(field: CoverProblem, seed: int, budget: Budget) -> Placement:
    installed = len(field.installed_xy)
    entries = min(MOST_ENTRIES, SMALL_FIELD_ENTRIES + ENTRIES_PER_SENSOR * len(field.xy))
    entries = min(entries, max(ENTRIES_PER_S * budget.limit_s, 1e6))
    share = 0.4 if field.max_sensors else 0.85
    searching = budget.share_of_rest(share)
    unserved = _beyond(field, field.installed_xy)
    if field.sites_xy is not None:
        far = np.intersect1d(unserved, _beyond(field, field.sites_xy))
        if len(far):
            raise Uncovered(far, "no installed head or permitted place is within range")
    heads_xy, sites, bound = _cover(field, unserved, entries, seed, searching)
    heads_xy = np.vstack([field.installed_xy, heads_xy])
    found = Placement(
        heads_xy,
        nearest_heads(field, heads_xy),
        installed + bound,
        np.append(np.full(installed, -1), sites),
    )
    if field.max_sensors and np.bincount(found.labels).max() > field.max_sensors:
        found = _within_capacity(field, found, entries / 4, seed, budget.share_of_rest(0.85))
    elif field.sites_xy is None and not field.max_sensors:
        heads_xy = centred(field, found.xy, found.labels, 30)
        found = replace(found, xy=heads_xy, labels=nearest_heads(field, heads_xy))
    if field.sites_xy is None:
        found = replace(found, xy=centred(field, found.xy, found.labels, 200))
    used = np.union1d(np.arange(installed), found.labels)
    return replace(
        found,
        xy=found.xy[used],
        labels=np.searchsorted(used, found.labels),
        sites=found.sites[used],
    )


def _beyond(field: CoverProblem, heads_xy: Floats) -> Ints:
    if not len(heads_xy):
        return np.arange(len(field.xy))
    return field.out_of_range(heads_xy, nearest_heads(field, heads_xy))


def _distinct(field: CoverProblem, sensors: Ints) -> CoverProblem:
    """Of sensors at one position, only the weakest matters."""
    by_range = sensors[np.argsort(field.range_m[sensors], kind="stable")]
    kept = np.sort(by_range[np.unique(field.xy[by_range], axis=0, return_index=True)[1]])
    return replace(field, xy=field.xy[kept], range_m=field.range_m[kept])


def _places(field: CoverProblem, entries: float) -> tuple[Floats, Ints, bool]:
    """Places for heads, their numbers among the sites, and whether no better place is left out."""
    xy = field.xy
    range_m = field.range_m
    complete = True
    if field.sites_xy is not None:
        places = field.sites_xy
    elif crowding(xy, range_m) <= 0.6 * entries:
        places = best_places(xy, range_m)
    else:
        places = lattice_places(xy, range_m, entries)
        complete = False
    kept = np.arange(len(places))
    if len(places):
        kept = spread_out(places, math.ceil(entries / (mean_reach(places, xy, range_m) + 1)))
    if len(kept) < len(places):
        complete = False
    missed = _beyond(field, places[kept])
    if field.sites_xy is None:
        return (
            np.vstack([places[kept], xy[missed]]),
            np.full(len(kept) + len(missed), -1),
            complete and not len(missed),
        )
    if len(places):
        kept = np.union1d(kept, nearest_heads(field, places)[missed])
    return places[kept], kept, complete


def _cover(
    field: CoverProblem, sensors: Ints, entries: float, seed: int, budget: Budget
) -> tuple[Floats, Ints, int]:
    """New heads for these sensors, their sites, and a lower bound."""
    if not len(sensors):
        return np.empty((0, 2)), np.empty(0, np.int64), 0
    field = _distinct(field, sensors)
    places, sites, complete = _places(field, entries)
    xy = field.xy
    range_m = field.range_m
    crowded = not complete and _is_crowded(field)
    bounding = (
        partial(crowded_bound, xy, range_m)
        if crowded
        else partial(_sample_bound, field, entries / 3)
    )
    searching = budget.share_of_rest(0.6) if crowded else budget
    with ThreadPoolExecutor(1, "bound") as pool:
        apart = None if complete else pool.submit(bounding, searching)
        matrix = reach_matrix(places, xy, range_m)
        rows, bound = smallest_cover(matrix, seed, searching, bounded=complete)
        rows.sort()
        heads_xy = places[rows]
        if crowded:
            # The places are too few here, and give only a start for heads that move freely.
            heads_xy = in_strips(
                fewer_heads(xy, range_m, heads_xy, default_work(len(xy)), seed, budget)
            )
    return heads_xy, sites[rows[: len(heads_xy)]], apart.result() if apart else bound


def _is_crowded(field: CoverProblem) -> bool:
    """Whether each head has so many sensors that they are more like an area than like points."""
    xy = field.xy
    range_m = field.range_m
    return (
        field.sites_xy is None
        and range_m.max() <= 2 * range_m.min()
        and np.prod(np.ptp(xy, axis=0) / range_m.min() + 1) <= _MOST_CROWDED_SQUARES
        and mean_reach(xy, xy, range_m) >= _CROWD
    )


def _sample_bound(field: CoverProblem, entries: float, budget: Budget) -> int:
    """A bound from few enough sensors that every place for a head can be counted."""
    count = len(field.xy)
    while True:
        count = math.ceil(count * 0.7)
        kept = spread_out(field.xy, count)
        xy = field.xy[kept]
        range_m = field.range_m[kept]
        # On an even field, about this many entries.
        if crowding(xy, range_m) ** 2 / len(xy) / 40 <= entries:
            matrix = reach_matrix(best_places(xy, range_m), xy, range_m)
            return linear_bound(matrix, SAMPLE_ROUNDS, budget)


def _within_capacity(
    field: CoverProblem, cover: Placement, entries: float, seed: int, budget: Budget
) -> Placement:
    installed = len(field.installed_xy)
    most = field.max_sensors or len(field.xy)
    places, sites, complete = _places(_distinct(field, np.arange(len(field.xy))), entries)
    places = np.vstack([cover.xy, places])
    sites = np.append(cover.sites, sites)
    shares = Shares(reach_matrix(places, field.xy, field.range_m), installed, most)
    bound = max(cover.lower_bound, math.ceil(len(field.xy) / most))
    if complete:
        bound = max(bound, shares.lower_bound())
    rows = shares.fewest(len(cover.xy), bound, seed, budget)
    return Placement(places[rows], shares.labels(rows), bound, sites[rows])
