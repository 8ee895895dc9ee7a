"""A UAV's passage along a path, taking data from every head whose gate is open."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from uavwsn.planning.numerics.jit import entry, kernel

_STEP_S = 0.5
# From the last data to the UAV moving on.
_REACTION_S = 1.0

# `point` is the index of its stop. It needs `needs_s` of the link at the best rate.
HEAD = np.dtype([("x", "f8"), ("y", "f8"), ("gate_m", "f8"), ("point", "i8")])
LINK = np.dtype([(name, "f8") for name in ("needs_s", "joins_s", "speed")])
UAV = np.dtype([(name, "f8") for name in ("x", "y", "east_mps", "north_mps", "time_s", "held_s")])


class Course(NamedTuple):
    points: Any
    heads: Any
    # How far out each head has each rate. Within n of them, it has the nth share of the best.
    rings_m: Any
    shares: Any
    # Over the ground, for even steps anticlockwise from west.
    speeds_mps: Any
    acceleration_mps2: float
    # Whether it turns to the next stop as soon as it has the data of this one.
    open_sky: bool
    # Scratch space: the heads that a leg comes within range of.
    near: Any


class Passage(NamedTuple):
    uav: Any
    links: Any


_TABLE, _ROW, _INDEX = numba.float64[:, ::1], numba.float64[::1], numba.int64
_COURSE = numba.typeof(
    Course(
        *(np.zeros((1, 2)), np.zeros(1, HEAD), np.zeros((1, 2)), np.zeros(1), np.zeros(1)),
        *(1.0, True, np.zeros(1, np.int64)),
    )
)
_PASSAGE = numba.typeof(Passage(np.zeros(1, UAV), np.zeros(1, LINK)))


@kernel
def _speed_mps(course: Course, east: float, north: float) -> float:
    steps = len(course.speeds_mps)
    return course.speeds_mps[int((math.atan2(north, east) / math.tau + 0.5) * steps + 0.5) % steps]


@kernel
def _gather(course: Course, passage: Passage, east: float, north: float, length_m: float) -> int:
    uav, count = passage.uav[0], 0
    for index in range(len(course.heads)):
        if passage.links[index].needs_s > 0:
            head = course.heads[index]
            x, y = head.x - uav.x, head.y - uav.y
            along_m = min(max(x * east + y * north, 0.0), length_m)
            if (x - along_m * east) ** 2 + (y - along_m * north) ** 2 <= head.gate_m**2:
                course.near[count] = index
                count += 1
    return count


@kernel
def _listen(course: Course, passage: Passage, count: int, x: float, y: float) -> float:
    """Set the speed of each link at a place. Returns how far it is to the nearest open gate."""
    nearest_m = math.inf
    for index in course.near[:count]:
        head, link, rings = course.heads[index], passage.links[index], 0
        away_m = math.sqrt((head.x - x) ** 2 + (head.y - y) ** 2)
        for ring in range(course.rings_m.shape[1]):
            rings += away_m < course.rings_m[index, ring]
        link.speed = course.shares[rings] * (away_m <= head.gate_m)
        if link.needs_s > 0:
            nearest_m = min(nearest_m, max(away_m - head.gate_m, 0.0))
    return nearest_m


@kernel
def _collect(course: Course, passage: Passage, count: int, seconds: float, point: int) -> float:
    """Collect for so long, or until the heads of `point` are done. Returns the time.

    The heads with the best rate share the air.
    """
    spent_s = 0.0
    while True:
        best, sharing, least_s, step_s, waiting = 0.0, 0, 0.0, seconds - spent_s, point < 0
        for index in course.near[:count]:
            link = passage.links[index]
            if link.needs_s > 0:
                waiting |= course.heads[index].point == point and (link.speed > 0 or seconds < 1e9)
                if link.speed > 0 and link.joins_s > 0:
                    step_s = min(step_s, link.joins_s)
                elif link.speed > best:
                    best, sharing, least_s = link.speed, 1, link.needs_s
                elif link.speed == best > 0:
                    sharing, least_s = sharing + 1, min(least_s, link.needs_s)
        if not waiting or step_s <= 0:
            return spent_s
        step_s = min(step_s, least_s / best * sharing) if sharing else step_s
        for index in course.near[:count]:
            link = passage.links[index]
            if link.speed > 0 and link.joins_s > 0:
                link.joins_s -= step_s
            elif link.speed == best > 0 and link.needs_s > 0:
                link.needs_s -= step_s * link.speed / sharing * (1 + 1e-9)
        spent_s += step_s


@kernel
def _is_wanted(course: Course, passage: Passage, point: int) -> bool:
    for index in range(len(course.heads)):
        if course.heads[index].point == point and passage.links[index].needs_s > 0:
            return True
    return False


@kernel
def _leg(course: Course, passage: Passage, point: int) -> None:
    uav, acceleration = passage.uav[0], course.acceleration_mps2
    is_wanted = _is_wanted(course, passage, point)
    cuts = course.open_sky and point < len(course.points) - 1
    if cuts and not is_wanted:
        return
    east, north = course.points[point, 0] - uav.x, course.points[point, 1] - uav.y
    length_m = math.sqrt(east * east + north * north) + 1e-9
    east, north = east / length_m, north / length_m
    speed = min(_speed_mps(course, east, north), math.sqrt(length_m * acceleration))
    count = _gather(course, passage, east, north, length_m)

    # The time lost in changing velocity is spent at the start, and that in braking at the end.
    change = math.sqrt((speed * east - uav.east_mps) ** 2 + (speed * north - uav.north_mps) ** 2)
    lacking = max(1 - (uav.east_mps * east + uav.north_mps * north) / speed, 0.0)
    start_s = change / acceleration * min(lacking, 2.0) / 2
    end_s = start_s + length_m / speed + speed / acceleration / 2
    time_s, until_s, awaited = 0.0, end_s, point if cuts else -1
    while True:
        step_s = min(_STEP_S, until_s - time_s)
        left_s = end_s - time_s - step_s / 2
        gone_m = max(time_s + step_s / 2 - start_s, 0.0) * speed
        if left_s < speed / acceleration:
            gone_m = length_m - acceleration * left_s * left_s / 2
        if step_s <= 0:
            break
        gap_m = _listen(course, passage, count, uav.x + gone_m * east, uav.y + gone_m * north)
        if gap_m > 0:
            time_s = min(time_s + max(gap_m / speed, step_s), until_s)
            continue
        spent_s = _collect(course, passage, count, step_s, awaited)
        time_s += spent_s
        if spent_s < step_s - 1e-9:
            until_s, awaited = min(time_s + _REACTION_S, end_s), -1

    speed = min(speed, acceleration * (end_s - time_s)) * (time_s > start_s)
    uav.x, uav.y = uav.x + gone_m * east, uav.y + gone_m * north
    uav.east_mps, uav.north_mps = speed * east, speed * north
    if time_s >= end_s and _is_wanted(course, passage, point):
        _listen(course, passage, count, uav.x, uav.y)
        held_s = _collect(course, passage, count, math.inf, point) + _REACTION_S
        uav.held_s += held_s
        time_s += held_s
    uav.time_s += time_s


@entry(_COURSE, _PASSAGE, numba.float64)
def wait(course: Course, passage: Passage, seconds: float) -> None:
    """Collect from where it is, without counting the time."""
    count = _gather(course, passage, 1.0, 0.0, 0.0)
    _listen(course, passage, count, passage.uav[0].x, passage.uav[0].y)
    _collect(course, passage, count, seconds, -1)


@entry(_COURSE, _PASSAGE, _INDEX, _INDEX)
def fly(course: Course, passage: Passage, first: int, last: int) -> None:
    """Fly on to each of these points."""
    for point in range(first, last + 1):
        _leg(course, passage, point)


@entry(_COURSE, _PASSAGE, _PASSAGE, _INDEX, _INDEX, _TABLE, _ROW)
def compare(
    course: Course, start: Passage, trial: Passage, point: int, last: int, places: Any, times_s: Any
) -> None:
    """When it would be past `last`, with the next point at each of the places."""
    x, y = course.points[point, 0], course.points[point, 1]
    for place in range(len(places)):
        trial.uav[0] = start.uav[0]
        for index in range(len(start.links)):
            trial.links[index] = start.links[index]
        course.points[point, 0], course.points[point, 1] = places[place, 0], places[place, 1]
        for following in range(point, last + 1):
            _leg(course, trial, following)
        uav, onward = trial.uav[0], min(last + 1, len(course.points) - 1)
        east, north = course.points[onward, 0] - uav.x, course.points[onward, 1] - uav.y
        onward_s = math.sqrt(east * east + north * north) / _speed_mps(course, east, north)
        times_s[place] = uav.time_s + onward_s
    course.points[point, 0], course.points[point, 1] = x, y
