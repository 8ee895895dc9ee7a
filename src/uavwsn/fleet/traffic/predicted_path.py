"""The path ahead of a flying UAV, predicted from its sortie and from how it moves."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavwsn.fleet.leg_graph import LegGraph
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m, moved, span_m
from uavwsn.model.legs import HEIGHT_WEIGHT, STRAY_M, Array, encounters, legs_of, project

# East and north of the dock, and height above sea level.
Point = tuple[float, float, float]

# Two UAVs that stray this far toward each other use up STRAY_M.
_ON_PATH_M = STRAY_M / 2
# A UAV this near to a leg or a corner of its sortie may be following it.
_ON_LEG_M = 6.0
# A slower UAV is at rest.
MOVING_MPS = 1.0
# A UAV that follows no known leg is taken to fly straight on, for up to this long.
_LOOKAHEAD_S = 15.0
# At a corner of its route, such as above its pad, it only swings out for this long.
_SWING_S = 2.0
# The cosine of the widest angle between a leg and the motion of a UAV that follows it.
_ALIGNED = 0.95
# A UAV is looked for on so many legs, from the one on which it was last.
_LEGS_SEARCHED = 3
# A guess is made again well before the UAV gets to its end: this many times along its length.
_GUESS_RENEWALS = 5


class Overlap(NamedTuple):
    """A stretch where two paths are close, as distances along each of them."""

    from_m: float
    to_m: float
    other_from_m: float
    other_to_m: float


class Turning(NamedTuple):
    """A leg that leaves one of a path's points, and that the UAV might take."""

    point_index: int
    toward: Point


def _progress_m(a: Point, b: Point) -> float:
    """A leg's length with height hardly counted, so that a whole climb is claimed at once."""
    return math.hypot(b[0] - a[0], b[1] - a[1], (b[2] - a[2]) * HEIGHT_WEIGHT)


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


def beginning(way: Sequence[Point], length_m: float) -> list[Point]:
    """The first `length_m` of a way."""
    points = [way[0]]
    for a, b in pairwise(way):
        leg_m = _progress_m(a, b)
        if leg_m >= length_m:
            return [*points, between(a, b, length_m / leg_m)]
        points.append(b)
        length_m -= leg_m
    return points


def _heads_for(point: Point, velocity: Point, goal: Point) -> bool:
    """Whether the velocity points at the goal, or the UAV is at rest."""
    speed_mps = math.hypot(*velocity)
    if speed_mps < MOVING_MPS:
        return True
    to_goal = (goal[0] - point[0], goal[1] - point[1], goal[2] - point[2])
    dot_product = sum(v * d for v, d in zip(velocity, to_goal, strict=True))
    return dot_product >= _ALIGNED * speed_mps * math.dist(point, goal)


def _straight_on_s(point: Point, velocity: Point, goal: Point) -> float:
    """How long it keeps its velocity. One that is off only in height turns at the goal."""
    level_mps = math.hypot(*velocity[:2])
    level_velocity = (velocity[0], velocity[1], 0)
    level_goal = (goal[0], goal[1], point[2])
    if level_mps < MOVING_MPS or not _heads_for(point, level_velocity, level_goal):
        return _LOOKAHEAD_S
    to_goal_s = math.dist(point[:2], goal[:2]) / level_mps
    return min(max(to_goal_s, _SWING_S), _LOOKAHEAD_S)


class PredictedPath:
    """Points to fly down to the pad, and the first metres of each turning that might be taken."""

    def __init__(
        self,
        points: Sequence[Point],
        turnings: Iterable[Turning],
        turning_m: float,
        good_for_m: float,
    ) -> None:
        """`good_for_m` is infinite, unless the first leg is only a guess from the UAV's motion."""
        self._points = points
        self._good_for_m = good_for_m
        # The distance along the path of each point.
        self._marks_m = [0.0, *accumulate(_progress_m(a, b) for a, b in pairwise(points))]
        # Where the UAV is.
        self._leg = 0
        self._done_m = 0.0
        legs = list(pairwise(points))
        spans_m = list(pairwise(self._marks_m))
        for index, toward in turnings:
            start = points[index]
            length_m = _progress_m(start, toward)
            if length_m > 0:
                legs.append((start, between(start, toward, min(turning_m / length_m, 1))))
                spans_m.append((self._marks_m[index], self._marks_m[index] + STRAY_M))
        # Every leg that may be flown, and the distances along the path that each one counts as.
        # A turning or a branch counts as the first metres after the place where it begins.
        self._legs = np.array(legs)
        self._spans_m = np.array(spans_m)
        self._branches = np.empty((0, 2, 3))

    @property
    def done_m(self) -> float:
        """How far along it the UAV was last seen."""
        return self._done_m

    def with_branches(self, ways: Iterable[Sequence[Point]]) -> "PredictedPath":
        """This path, and other ways that may be taken from where the UAV is now."""
        added = np.concatenate([legs_of(np.array(way)) for way in ways if len(way) > 1])
        spans_m = np.tile((self._done_m, self._done_m + STRAY_M), (len(added), 1))
        path = copy(self)
        path._branches = np.concatenate((self._branches, added))
        path._legs = np.concatenate((self._legs, added))
        path._spans_m = np.concatenate((self._spans_m, spans_m))
        return path

    def follow(self, point: Point, velocity: Point) -> bool:
        """Note the UAV's progress, and say whether it is still on this path."""
        # A guess from its motion ends with that motion.
        if self._good_for_m < math.inf and math.hypot(*velocity) < MOVING_MPS:
            return False
        end_leg = min(self._leg + _LEGS_SEARCHED, len(self._points) - 1)
        nearest = project(np.array(point), self._legs[self._leg : end_leg])
        legs = range(self._leg, end_leg)
        for leg, off_m, share in zip(
            legs, nearest.distances_m.tolist(), nearest.shares.tolist(), strict=True
        ):
            if off_m >= _ON_PATH_M:
                continue
            start, end = self._points[leg : leg + 2]
            if _heads_for(point, velocity, end) or math.dist(point, end) < STRAY_M:
                self._leg = leg
                self._done_m = self._marks_m[leg] + share * _progress_m(start, end)
                return self._done_m <= self._good_for_m
        return False

    def stretch(self, from_m: float, to_m: float) -> Array:
        """The legs between two distances along the path. Any length takes in the branches too."""
        first = bisect_right(self._marks_m, from_m)
        last = bisect_right(self._marks_m, to_m)
        points = [self._point_at(from_m), *self._points[first:last], self._point_at(to_m)]
        legs = legs_of(np.array(points))
        return np.concatenate((legs, self._branches)) if to_m > from_m else legs

    def overlaps(self, other: "PredictedPath", within_m: float) -> list[Overlap]:
        """Where this path comes within that distance of the other, for each pair of their legs."""
        met = encounters(self._legs, other._legs, within_m)
        here_m = self._distances_m(met.legs[0], met.shares[0])
        there_m = other._distances_m(met.legs[1], met.shares[1])
        return [Overlap(*row) for row in np.hstack((here_m, there_m)).tolist()]

    def _distances_m(self, legs: NDArray[np.intp], shares: Array) -> Array:
        """The distances along the path for shares of legs, with one row for each leg."""
        spans_m = self._spans_m[legs]
        return spans_m[:, :1] + shares * np.diff(spans_m)

    def _point_at(self, along_m: float) -> Point:
        leg = bisect_right(self._marks_m, along_m) - 1
        if leg >= len(self._points) - 1:
            return self._points[-1]
        start_m, end_m = self._marks_m[leg : leg + 2]
        share = (along_m - start_m) / (end_m - start_m)
        return between(self._points[leg], self._points[leg + 1], share)


def predict_path(
    position: Waypoint,
    velocity: Point,
    onward: Sequence[Waypoint],
    graphs: Sequence[LegGraph],
    point_of: Callable[[Waypoint], Point],
    turning_m: float,
    *,
    piloted: bool = False,
) -> PredictedPath:
    """The path through `onward`, after any side trip that the UAV's motion shows."""

    def path_through(waypoints: Sequence[Waypoint], good_for_m: float = math.inf) -> PredictedPath:
        corners = [position, *waypoints]
        points = [point_of(corner) for corner in corners]
        return PredictedPath(points, _turnings(corners, graphs, point_of), turning_m, good_for_m)

    at_corner = not piloted and distance_m(position[:2], onward[0][:2]) < _ON_LEG_M
    while len(onward) > 1 and span_m(position, onward[0]) < STRAY_M:
        onward = onward[1:]
    point = point_of(position)
    goal = point_of(onward[0])
    if _heads_for(point, velocity, goal):
        return path_through(onward)

    # It may be on another leg of its sortie, such as an approach to a head.
    ends = [end for graph in graphs for end in graph.ends_near(position, _ON_LEG_M)]
    ends_ahead = [end for end in ends if _heads_for(point, velocity, point_of(end))]
    if ends_ahead:
        furthest = max(ends_ahead, key=lambda end: span_m(position, end))
        return path_through([furthest, *onward])

    # It follows no leg that we know, so it is taken to fly straight on.
    ahead_s = _straight_on_s(point, velocity, goal)
    level_s = _SWING_S if at_corner else ahead_s
    lat, lon = moved(position[:2], velocity[0] * level_s, velocity[1] * level_s)
    guess = (lat, lon, position[2] + velocity[2] * ahead_s)
    guessed_m = _progress_m(point, point_of(guess))
    path = path_through([guess, *onward], good_for_m=guessed_m / _GUESS_RENEWALS)
    # A gust or a climb looks the same, so it may as well keep to its route.
    planned = [point_of(waypoint) for waypoint in (position, *onward)]
    return path.with_branches([beginning(planned, turning_m)])


def _turnings(
    corners: Sequence[Waypoint], graphs: Sequence[LegGraph], point_of: Callable[[Waypoint], Point]
) -> list[Turning]:
    turnings = []
    for graph in graphs:
        above_pad = (*graph.sortie.path[-1], graph.sortie.heights_m[-1])
        for index, corner in enumerate(corners):
            # All ways home end above the pad, but none is entered there.
            if corner != above_pad:
                turnings += [Turning(index, point_of(end)) for end in graph.neighbours(corner)]
    return turnings
