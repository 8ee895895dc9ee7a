"""The places worth trying for a head.

The sensors' circles cut the plane into faces. A head gains a sensor by crossing into a circle,
so only faces that lie inside every circle on their border matter, and one point of each will do.
"""

import numpy as np
from scipy.spatial import KDTree

from uavwsn.planning.heads.field import RIM
from uavwsn.planning.heads.reach import mean_reach, reach_matrix
from uavwsn.planning.numerics.arrays import Floats, Ints

_BATCH_CROSSINGS = 300_000


def best_places(xy: Floats, range_m: Floats) -> Floats:
    """A point in each face worth trying. Some optimal placement uses only these."""
    rng = np.random.default_rng(0)
    # Widening each circle by its own hair breaks the ties of a grid, and loses no face.
    radii_m = range_m * (1 + (RIM - 1) * rng.uniform(0.25, 0.75, len(xy)))
    # A set of circles is known by the sum of their keys.
    keys = rng.integers(2**64, size=len(xy), dtype=np.uint64)
    overlaps = reach_matrix(xy, xy, range_m, range_m)
    counts = np.diff(overlaps.indptr)
    order = np.argsort(counts, kind="stable")
    cuts = np.flatnonzero(np.diff(counts[order].cumsum() // _BATCH_CROSSINGS)) + 1
    arcs = []
    for circles in np.split(order, cuts):
        others = np.repeat(circles[:, None], counts[circles].max(), axis=1)
        others[np.arange(others.shape[1]) < counts[circles, None]] = overlaps[circles].indices
        arcs.append(_arcs(xy @ [1, 1j], radii_m, keys, circles, others))
    face_keys, turns, middles = (np.concatenate(column) for column in zip(*arcs, strict=True))

    # A face qualifies if these arcs close: each circle that one leads to has an arc too.
    order = np.argsort(face_keys)
    starts = np.flatnonzero(np.append(True, np.diff(face_keys[order]) != 0))
    closed = np.add.reduceat(turns[order], starts) == 0
    inside = (np.add.reduceat(middles[order], starts) / np.diff(starts, append=len(order)))[closed]
    return in_strips(np.column_stack([inside.real, inside.imag]))


def _arcs(
    centres: np.ndarray, radii_m: Floats, keys: np.ndarray, circles: Ints, others: Ints
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arcs of each circle that begin by entering another and end by leaving one.

    For each: the key of its face, the key of the circle it leads to less its own, and its middle.
    """
    own_m, other_m = radii_m[circles, None], radii_m[others]
    away = centres[others] - centres[circles, None]
    apart_m = np.abs(away)
    crosses = (apart_m > np.abs(own_m - other_m)) & (apart_m < own_m + other_m)
    holds = (apart_m <= other_m - own_m) & (others != circles[:, None])
    cosine = (apart_m**2 + (own_m - other_m) * (own_m + other_m)) / (2 * own_m * apart_m + 1e-300)
    half, bearing = np.arccos(np.clip(cosine, -1, 1)), np.angle(away)
    enter, leave = (bearing - half) % (2 * np.pi), (bearing + half) % (2 * np.pi)
    at_zero = keys[circles] + (keys[others] * (holds | (crosses & (enter > leave)))).sum(axis=1)

    angles = np.where(np.tile(crosses, 2), np.hstack([enter, leave]), 9.0)
    order = np.argsort(angles, axis=1)
    events = 2 * crosses.sum(axis=1)
    steps = np.take_along_axis(np.hstack([keys[others], -keys[others]]), order, axis=1)
    entering = order < others.shape[1]
    row, column = np.nonzero(entering & (np.arange(order.shape[1]) < events[:, None]))
    following = (column + 1) % events[row]
    peak = ~entering[row, following]
    row, column, following = row[peak], column[peak], following[peak]
    begin, end = angles[row, order[row, column]], angles[row, order[row, following]]
    middle = np.exp(1j * (begin + (end - begin) % (2 * np.pi) / 2)) * own_m[row, 0]

    lone = events == 0
    return (
        np.append(at_zero[row] + steps.cumsum(axis=1)[row, column], at_zero[lone]),
        np.append(-steps[row, following] - keys[circles[row]], np.zeros(lone.sum(), np.uint64)),
        np.append(centres[circles[row]] + middle, centres[circles[lone]]),
    )


def strip_order(xy: Floats) -> Ints:
    """An order in which neighbours are mostly close together."""
    width_m = np.ptp(xy[:, 0]) / np.sqrt(1 + len(xy) / 30) if len(xy) else 0
    return np.lexsort((xy[:, 1], xy[:, 0] // (width_m or 1)))


def in_strips(xy: Floats) -> Floats:
    return xy[strip_order(xy)]


def spread_out(xy: Floats, most: int) -> Ints:
    """At most `most` of the points: one from each cell of the finest grid that allows."""
    if len(xy) <= most:
        return np.arange(len(xy))
    corner = xy - xy.min(axis=0)
    fine_m, coarse_m, kept = corner.max() * 1e-7, corner.max() * 2, np.zeros(1, np.int64)
    while coarse_m > 1.05 * fine_m:
        cell_m = np.sqrt(fine_m * coarse_m)
        cells = (corner // cell_m).astype(np.int64) @ [1 << 32, 1]
        first = np.unique(cells, return_index=True)[1]
        if len(first) > most:
            fine_m = cell_m
        else:
            coarse_m, kept = cell_m, first
    return np.sort(kept)


def crowding(xy: Floats, range_m: Floats) -> float:
    """About how many pairs of circles overlap."""
    return len(xy) * mean_reach(xy, xy, range_m + np.median(range_m))


def lattice_places(xy: Floats, range_m: Floats, pairs: float) -> Floats:
    """For a field too crowded to list its faces: a fine lattice, with about `pairs` in range."""
    step_m = np.sqrt(np.pi * (range_m**2).sum() / pairs)
    reach_m = float(np.median(range_m))
    side = int(np.ceil(reach_m / step_m))
    blocks = np.unique(xy // (side * step_m), axis=0)
    around = np.mgrid[-1:2, -1:2].reshape(2, -1).T
    blocks = np.unique((blocks[:, None] + around).reshape(-1, 2), axis=0)
    places = (blocks[:, None] * side + np.mgrid[:side, :side].reshape(2, -1).T).reshape(-1, 2)
    places = (places + np.outer(places[:, 1] % 2, [0.5, 0])) * step_m
    # A head far outside the field serves no more than one further in.
    return in_strips(
        places[KDTree(xy).query(places, distance_upper_bound=0.7 * reach_m)[0] < np.inf]
    )
