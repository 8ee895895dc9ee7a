"""The path ahead of a flying UAV, predicted from its sortie and from how it moves."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from itertools import accumulate, pairwise

import numpy as np

from uavwsn.fleet.leg_graph import LegGraph
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m, moved, span_m
from uavwsn.model.legs import HEIGHT_WEIGHT, STRAY_M, Array, encounters, legs_of, project

# East and north of the dock, and height above sea level.
Point = tuple[float, float, float]

# Two UAVs that stray this far toward each other use up STRAY_M.
_ON_PATH_M = STRAY_M / 2
_ON_LEG_M = 6.0
_MOVING_MPS = 1.0
# A UAV that follows no known leg is taken to fly straight on, for up to this long.
_LOOKAHEAD_S = 15.0
# At a corner of its route, such as above its pad, it only swings out for this long.
_SWING_S = 2.0
# The cosine of the widest angle between a leg and the motion of a UAV that follows it.
_ALIGNED = 0.95


def _progress_m(a: Point, b: Point) -> float:
    """A leg's length with height hardly counted, so that a whole climb is claimed at once."""
    return math.hypot(b[0] - a[0], b[1] - a[1], (b[2] - a[2]) * HEIGHT_WEIGHT)


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


def beginning(way: Sequence[Point], length_m: float) -> list[Point]:
    points = [way[0]]
    for a, b in pairwise(way):
        if (leg_m := _progress_m(a, b)) >= length_m:
            return [*points, between(a, b, length_m / leg_m)]
        points.append(b)
        length_m -= leg_m
    return points


def _heads_for(point: Point, velocity: Point, goal: Point) -> bool:
    """Whether the velocity points at the goal, or the UAV is at rest."""
    speed_mps, away_m = math.hypot(*velocity), math.dist(point, goal)
    closing = sum(v * (g - p) for v, g, p in zip(velocity, goal, point, strict=True))
    return speed_mps < _MOVING_MPS or closing >= _ALIGNED * speed_mps * away_m


def _guessed_s(point: Point, velocity: Point, goal: Point) -> float:
    """How long it keeps its velocity. One that is off only in height turns at the goal."""
    level_mps = math.hypot(*velocity[:2])
    if level_mps < _MOVING_MPS or not _heads_for(point, (*velocity[:2], 0), (*goal[:2], point[2])):
        return _LOOKAHEAD_S
    return min(max(math.dist(point[:2], goal[:2]) / level_mps, _SWING_S), _LOOKAHEAD_S)


class PredictedPath:
    """Points to fly down to the pad, and the first metres of each turning that might be taken."""

    def __init__(
        self,
        points: Sequence[Point],
        turnings: Iterable[tuple[int, Point]],
        turning_m: float,
        good_for_m: float,
    ) -> None:
        self.points, self._good_for_m = points, good_for_m
        self.marks_m = [0.0, *accumulate(map(_progress_m, points, points[1:]))]
        self.done_m, self._leg = 0.0, 0
        legs, spans_m = list(pairwise(points)), list(pairwise(self.marks_m))
        for index, toward in turnings:
            start = points[index]
            if length_m := _progress_m(start, toward):
                legs.append((start, between(start, toward, min(turning_m / length_m, 1))))
                spans_m.append((self.marks_m[index], self.marks_m[index] + STRAY_M))
        self._legs, self._spans_m = np.array(legs), np.array(spans_m)
        self._branches = np.empty((0, 2, 3))

    def with_branches(self, ways: Iterable[Sequence[Point]]) -> "PredictedPath":
        """This path, and other ways that may be taken from where the UAV is now."""
        path = copy(self)
        added = np.concatenate([legs_of(np.array(way)) for way in ways if way[1:]])
        path._branches = np.concatenate((self._branches, added))
        path._legs = np.concatenate((self._legs, added))
        spans_m = np.tile((self.done_m, self.done_m + STRAY_M), (len(added), 1))
        path._spans_m = np.concatenate((self._spans_m, spans_m))
        return path

    def follow(self, point: Point, velocity: Point) -> bool:
        """Note the UAV's progress, and say whether it is still on this path."""
        # A guess from its motion ends with that motion.
        if self._good_for_m < math.inf and math.hypot(*velocity) < _MOVING_MPS:
            return False
        near = self._legs[self._leg : min(self._leg + 3, len(self.points) - 1)]
        offs_m, shares = (part.tolist() for part in project(np.array(point), near))
        for leg, (off_m, share) in enumerate(zip(offs_m, shares, strict=True), self._leg):
            a, b = self.points[leg : leg + 2]
            if off_m < _ON_PATH_M and (
                _heads_for(point, velocity, b) or math.dist(point, b) < STRAY_M
            ):
                self._leg, self.done_m = leg, self.marks_m[leg] + share * _progress_m(a, b)
                return self.done_m <= self._good_for_m
        return False

    def stretch(self, from_m: float, to_m: float) -> Array:
        """The legs between two distances along the path."""
        first, last = bisect_right(self.marks_m, from_m), bisect_right(self.marks_m, to_m)
        legs = legs_of(np.array([self._at(from_m), *self.points[first:last], self._at(to_m)]))
        return np.concatenate((legs, self._branches)) if to_m > from_m else legs

    def crossings(self, other: "PredictedPath", within_m: float) -> list[list[float]]:
        """Each stretch close to the other path: its first and last distance along each of them."""
        met = encounters(self._legs, other._legs, within_m)
        marks_m = [
            spans_m[:, :1] + shares * np.diff(spans_m)
            for spans_m, shares in zip(
                (self._spans_m[met.legs[0]], other._spans_m[met.legs[1]]), met.shares, strict=True
            )
        ]
        return np.hstack(marks_m).tolist()

    def _at(self, mark_m: float) -> Point:
        leg = bisect_right(self.marks_m, mark_m) - 1
        if leg >= len(self.points) - 1:
            return self.points[-1]
        share = (mark_m - self.marks_m[leg]) / (self.marks_m[leg + 1] - self.marks_m[leg])
        return between(self.points[leg], self.points[leg + 1], share)


def predict_path(
    position: Waypoint,
    velocity: Point,
    onward: Sequence[Waypoint],
    graphs: Sequence[LegGraph],
    point_of: Callable[[Waypoint], Point],
    reach_m: float,
    *,
    piloted: bool = False,
) -> PredictedPath:
    """The path through `onward`, after any side trip that the UAV's motion shows."""
    at_corner = not piloted and distance_m(position[:2], onward[0][:2]) < _ON_LEG_M
    while len(onward) > 1 and span_m(position, onward[0]) < STRAY_M:
        onward = onward[1:]
    point, guessed_m, planned = point_of(position), math.inf, onward
    if not _heads_for(point, velocity, point_of(onward[0])):
        ahead_s = _guessed_s(point, velocity, point_of(onward[0]))
        east_m, north_m = (v * (_SWING_S if at_corner else ahead_s) for v in velocity[:2])
        up_m = velocity[2] * ahead_s
        straight_on = (*moved(position[:2], east_m, north_m), position[2] + up_m)
        ends = [end for graph in graphs for end in graph.ends_near(position, _ON_LEG_M)]
        ahead = [end for end in ends if _heads_for(point, velocity, point_of(end))]
        onward = [max(ahead, key=lambda end: span_m(position, end), default=straight_on), *onward]
        guessed_m = math.inf if ahead else _progress_m(point, point_of(straight_on))
    corners = [position, *onward]
    turnings = [
        (index, point_of(toward))
        for graph in graphs
        for index, corner in enumerate(corners)
        # All ways home end above the pad, but none is entered there.
        if corner != (*graph.sortie.path[-1], graph.sortie.heights_m[-1])
        for toward in graph.neighbours(corner)
    ]
    # A guess is made again well before the UAV gets to its end.
    path = PredictedPath([*map(point_of, corners)], turnings, reach_m, good_for_m=guessed_m / 5)
    if guessed_m == math.inf:
        return path
    # A gust or a climb looks the same, so it may as well keep to its route.
    return path.with_branches([beginning([point, *map(point_of, planned)], reach_m)])
