"""Sums between sensors and the points of a lattice that have them in range, a row at a time.

The lattice has its points at whole coordinates, so sensors and ranges come in its steps.
"""

import math
from typing import Any

import numba

from uavwsn.planning.numerics.jit import entry, kernel

_ROW, _TABLE = numba.float64[::1], numba.float64[:, ::1]


@kernel
def _rows(y: float, reach: float, count: int) -> tuple[int, int]:
    return max(math.ceil(y - reach), 0), min(math.floor(y + reach) + 1, count)


@kernel
def _columns(x: float, across: float, reach: float, count: int) -> tuple[int, int]:
    half = math.sqrt(max(reach * reach - across * across, 0.0))
    return min(max(math.ceil(x - half), 0), count), min(max(math.floor(x + half) + 1, 0), count)


@entry(_TABLE, _ROW, _ROW, _TABLE)
def add_loads(xy: Any, reach: Any, prices: Any, loads: Any) -> None:
    """Give each point the sum of the prices in its range. `loads` has a spare column, and is 0."""
    for sensor in range(len(xy)):
        x, y = xy[sensor, 0], xy[sensor, 1]
        bottom, top = _rows(y, reach[sensor], len(loads))
        for row in range(bottom, top):
            left, right = _columns(x, row - y, reach[sensor], loads.shape[1] - 1)
            loads[row, left] += prices[sensor]
            loads[row, right] -= prices[sensor]
    for row in range(len(loads)):
        for column in range(1, loads.shape[1]):
            loads[row, column] += loads[row, column - 1]


@entry(_TABLE, _ROW, _TABLE, _ROW)
def sum_in_range(xy: Any, reach: Any, weights: Any, sums: Any) -> None:
    """Give each sensor the sum of the weights in its range. This uses up `weights`."""
    for row in range(len(weights)):
        before = 0.0
        for column in range(weights.shape[1]):
            weights[row, column], before = before, before + weights[row, column]
    for sensor in range(len(xy)):
        x, y, total = xy[sensor, 0], xy[sensor, 1], 0.0
        bottom, top = _rows(y, reach[sensor], len(weights))
        for row in range(bottom, top):
            left, right = _columns(x, row - y, reach[sensor], weights.shape[1] - 1)
            total += weights[row, right] - weights[row, left]
        sums[sensor] = total
