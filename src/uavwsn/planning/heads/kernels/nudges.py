"""Weighted search for a cover by disks that move freely, a little at a time.

Each step moves the head that can take in a random uncovered sensor at the least loss. A sensor
that stays uncovered gains weight until it is preferred.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from uavwsn.planning.numerics.jit import below, entry, kernel, uniform

# Lengths are in the greatest range. No head moves further than this in one step.
NUDGE = 0.2
CELLS = 4
_TRIES = 6

SENSOR = np.dtype(
    [*((n, "f8") for n in ("x", "y", "reach")), *((n, "i8") for n in ("covers", "weight", "slot"))]
)
COUNTS = np.dtype([("uncovered", "i8"), ("work", "i8"), ("random", "u8")])


class Crowd(NamedTuple):
    # By the cells of a grid, row after row. `starts` has the first of each cell, and one more.
    sensors: Any
    starts: Any
    heads: Any
    uncovered: Any
    # Scratch space: the sensors that a move of one head could cover or leave.
    edge: Any
    counts: Any


CROWD_TYPE = numba.typeof(
    Crowd(
        *(np.zeros(1, SENSOR), np.zeros((2, 2), np.int64), np.zeros((2, 2))),
        *(np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1, COUNTS)),
    )
)


@kernel
def _holds(sensor: Any, x: float, y: float) -> bool:
    return (sensor.x - x) ** 2 + (sensor.y - y) ** 2 <= sensor.reach * sensor.reach


@kernel
def _list_edge(crowd: Crowd, head: int, at_stake: bool) -> int:
    """With `at_stake`, only those that have no other head."""
    x, y, (rows, columns), count = crowd.heads[head, 0], crowd.heads[head, 1], crowd.starts.shape, 0
    for row in range(
        max(int((y - 1 - NUDGE) * CELLS), 0), min(int((y + 1 + NUDGE) * CELLS) + 1, rows)
    ):
        across = max(abs((row + 0.5) / CELLS - y) - 0.5 / CELLS, 0.0)
        half = math.sqrt(max((1 + NUDGE) ** 2 - across * across, 0.0))
        first = crowd.starts[row, min(max(int((x - half) * CELLS), 0), columns - 1)]
        last = crowd.starts[row, min(max(int((x + half) * CELLS) + 1, 0), columns - 1)]
        for index in range(first, last):
            sensor = crowd.sensors[np.uint64(index)]
            away = (sensor.x - x) ** 2 + (sensor.y - y) ** 2
            is_near = ((sensor.reach - NUDGE) ** 2 <= away) & (away <= (sensor.reach + NUDGE) ** 2)
            is_alone = sensor.covers == (away <= sensor.reach * sensor.reach)
            # Without a branch, which would be mispredicted at every other sensor.
            crowd.edge[np.uint64(count)] = index
            count += is_near & (is_alone | (not at_stake))
        crowd.counts[0].work += last - first
    return count


@kernel
def _move(crowd: Crowd, head: int, x: float, y: float) -> None:
    counts, old_x, old_y = crowd.counts[0], crowd.heads[head, 0], crowd.heads[head, 1]
    for index in crowd.edge[: _list_edge(crowd, head, np.bool_(False))]:
        sensor = crowd.sensors[index]
        change = np.int64(_holds(sensor, x, y)) - np.int64(_holds(sensor, old_x, old_y))
        sensor.covers += change
        if change < 0 and sensor.covers == 0:
            crowd.uncovered[counts.uncovered], sensor.slot = index, counts.uncovered
            counts.uncovered += 1
        elif change > 0 and sensor.covers == 1:
            counts.uncovered -= 1
            last = crowd.uncovered[counts.uncovered]
            crowd.uncovered[sensor.slot], crowd.sensors[last].slot = last, sensor.slot
    crowd.heads[head, 0], crowd.heads[head, 1] = x, y


@kernel
def _best_nudge(crowd: Crowd, head: int, wanted: Any) -> tuple[int, float, float]:
    """The weight gained by the best of a few places from which the head has the sensor."""
    counts, x, y = crowd.counts[0], crowd.heads[head, 0], crowd.heads[head, 1]
    count, best, best_x, best_y = _list_edge(crowd, head, np.bool_(True)), -(1 << 60), x, y
    for _ in range(_TRIES):
        astray = NUDGE * uniform(counts) ** 2
        east = x + astray * (2 * uniform(counts) - 1) - wanted.x
        north = y + astray * (2 * uniform(counts) - 1) - wanted.y
        share = min(wanted.reach * (1 - 1e-7) / math.sqrt(east * east + north * north), 1.0)
        to_x, to_y, gain = wanted.x + share * east, wanted.y + share * north, 0
        if (to_x - x) ** 2 + (to_y - y) ** 2 > (0.999 * NUDGE) ** 2:
            continue
        for index in crowd.edge[:count]:
            sensor = crowd.sensors[np.uint64(index)]
            gain += sensor.weight * (np.int64(_holds(sensor, to_x, to_y)) - sensor.covers)
        if gain > best:
            best, best_x, best_y = gain, to_x, to_y
    counts.work += _TRIES * count
    return best, best_x, best_y


@entry(CROWD_TYPE, numba.int64)
def nudge(crowd: Crowd, work: int) -> None:
    """Search until every sensor is covered, or so many more have been looked at."""
    counts = crowd.counts[0]
    counts.work = 0
    while counts.uncovered and counts.work < work:
        wanted = crowd.sensors[crowd.uncovered[below(counts, counts.uncovered)]]
        best, best_head, best_x, best_y = -(1 << 60), -1, 0.0, 0.0
        for head in range(len(crowd.heads)):
            away = (crowd.heads[head, 0] - wanted.x) ** 2 + (crowd.heads[head, 1] - wanted.y) ** 2
            if away < (wanted.reach + NUDGE) ** 2:
                gain, x, y = _best_nudge(crowd, head, wanted)
                if gain > best:
                    best, best_head, best_x, best_y = gain, head, x, y
        counts.work += len(crowd.heads)
        if best >= 0:
            _move(crowd, best_head, best_x, best_y)
        if best <= 0:
            wanted.weight += 1
