"""Fewer heads for a crowded field, starting from honeycombs that nearly cover it."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from uavwsn.planning.heads.kernels.nudges import CELLS, COUNTS, SENSOR, Crowd, nudge
from uavwsn.planning.heads.reach import reach_matrix
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.numerics.budget import Budget

# A honeycomb's corners may be this far from their heads, in ranges, and gaps still close.
_STRETCH = 0.98, 1.1
_SLICE = 20_000_000
# Of the work, for any one start.
_SHARE = 0.25
_SAMPLE = 10_000
# A sensor's weight at first.
_WEIGHT = 8
# The share of the weight that a sensor has gained that is left after each slice.
_KEPT = 0.6


def fewer_heads(
    xy: Floats, range_m: Floats, heads_xy: Floats, work: int, seed: int, budget: Budget
) -> Floats:
    """A cover with fewer heads than `heads_xy`, or that one. Work is in sensors looked at."""
    corner = xy.min(axis=0)
    unit_m = range_m.max()
    search = _Nudger((xy - corner) / unit_m, range_m / unit_m, seed, work, budget)
    best = (heads_xy - corner) / unit_m
    for start in _honeycombs(search.xy, search.reach, len(best)):
        found = search.cover_from(start)
        if found is None:
            break
        best = found
    while len(best) > 1:
        found = search.cover_from(search.one_fewer(best))
        if found is None:
            break
        best = found
    return heads_xy if len(best) == len(heads_xy) else best * unit_m + corner


class _Nudger:
    def __init__(self, xy: Floats, reach: Floats, seed: int, work: int, budget: Budget) -> None:
        columns, rows = (xy.max(axis=0) * CELLS).astype(int) + 1
        cells = (xy * CELLS).astype(int) @ (1, columns)
        order = np.argsort(cells, kind="stable")
        # A hair inside the rim, so that rounding leaves no sensor out.
        self.xy = xy[order]
        self.reach = reach[order] * (1 - 1e-9)
        firsts = np.arange(rows)[:, None] * columns + np.arange(columns + 1)
        self._starts = np.searchsorted(cells[order], firsts).astype(np.int64)
        self._rng = np.random.default_rng(seed)
        self._budget = budget
        self._left = work
        self._each = int(_SHARE * work)

    def one_fewer(self, heads: Floats) -> Floats:
        """Without the one that the fewest sensors depend on."""
        reach = reach_matrix(heads, self.xy, self.reach)
        return np.delete(heads, (reach @ (reach.getnnz(axis=0) == 1).astype(int)).argmin(), axis=0)

    def cover_from(self, heads: Floats) -> Floats | None:
        sensors = np.zeros(len(self.xy), SENSOR)
        sensors["x"], sensors["y"] = self.xy.T
        sensors["reach"] = self.reach
        sensors["weight"] = _WEIGHT
        head, sensor = reach_matrix(heads, self.xy, self.reach).nonzero()
        # Exactly as the kernel has it, without the matrix's allowance for the rim.
        held = ((heads[head] - self.xy[sensor]) ** 2).sum(axis=1) <= self.reach[sensor] ** 2
        sensors["covers"] = np.bincount(sensor[held], minlength=len(sensors))
        missed = np.flatnonzero(sensors["covers"] == 0)
        sensors["slot"][missed] = np.arange(len(missed))
        counts = np.array([(len(missed), 0, self._rng.integers(2**63))], COUNTS)
        lists = np.resize(missed, len(sensors)), np.zeros(len(sensors) + 1, np.int64)
        crowd = Crowd(sensors, self._starts, heads.copy(), *lists, counts)
        for _ in range(0, min(self._each, self._left), _SLICE):
            if counts["uncovered"][0] and not self._budget.expired():
                nudge(crowd, _SLICE)
                sensors["weight"] = _WEIGHT + (sensors["weight"] - _WEIGHT) * _KEPT
                self._left -= int(counts["work"][0])
        return None if counts["uncovered"][0] else crowd.heads


def _honeycombs(xy: Floats, reach: Floats, most: int) -> list[Floats]:
    """From the one that leaves least uncovered to the one with fewest heads, none worse at both."""
    sample = slice(None, None, len(xy) // _SAMPLE + 1)
    found = []
    for heads in _lattices(xy, float(np.median(reach))):
        away, nearest = KDTree(heads).query(xy[sample])
        needed = np.unique(nearest)
        if len(needed) < most:
            beyond = np.maximum(away - reach[sample], 0)
            found.append((float((beyond**2).sum()), len(needed), heads[needed]))
    front: list[Floats] = []
    for _, count, heads in sorted(found, key=lambda each: each[:2]):
        if not front or count < len(front[-1]):
            front.append(heads)
    return front


def _lattices(xy: Floats, reach: float) -> Iterator[Floats]:
    """Rows of heads that fit the smallest rectangle round the sensors, along either side."""
    box = shapely.LineString(xy).convex_hull.minimum_rotated_rectangle
    corners = shapely.get_coordinates(box) @ (1, 1j)
    if not box.area:
        return
    for first in (0, 1):
        origin = corners[first]
        along = corners[first + 1] - origin
        across = corners[first + 3] - origin
        width = abs(along) / reach
        height = abs(across) / reach
        # In halves of the step along a row. An even number gives rows that differ by a head.
        halves = range(math.floor(width / 1.05) + 1, math.ceil(width / 0.7) + 1)
        all_rows = range(math.floor(height / 1.9) + 1, math.ceil(height / 1.2) + 2)
        for count, rows in product(halves, all_rows):
            step = 2 * width / count
            rise = (height + math.sqrt(height**2 + rows * step**2)) / (2 * rows)
            corner = rise / 2 + step**2 / (8 * rise)
            if _STRETCH[0] <= corner <= _STRETCH[1]:
                row, half = np.mgrid[:rows, : count + 1].reshape(2, -1)
                kept = (row + half) % 2 == 1
                x = np.clip(half[kept] / count, 0.02 / width, 1 - 0.02 / width)
                y = (rise - corner + row[kept] * rise) / height
                places = origin + x * along + y * across
                yield np.column_stack((places.real, places.imag))
