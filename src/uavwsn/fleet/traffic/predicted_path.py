"""The way ahead of a flying UAV, worked out from its sortie and from how it moves."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.geo import offset_m
from uavwsn.model.legs import STRAY_M, Array, legs_of, meetings
from uavwsn.model.plan import Sortie, Uav

# East and north of the dock, and height above sea level.
Point = tuple[float, float, float]

# Progress is counted almost only sideways, so that a whole climb or descent is claimed at once.
_HEIGHT_WEIGHT = 0.05
# Two UAVs that stray this far toward each other use up STRAY_M.
_ON_PATH_M = STRAY_M / 2
_ON_LEG_M = 6.0
_MOVING_MPS = 1.0
# A UAV that follows no known leg is taken to fly straight on, for up to this long.
_LOOKAHEAD_S = 15.0
# The cosine of the widest angle between a leg and the motion of a UAV that follows it.
_ALIGNED = 0.95


def point_of(waypoint: Waypoint, uav: Uav, dock: LatLon) -> Point:
    return (*offset_m(dock, waypoint[:2]), waypoint[2] + uav.ground_m)


def _span_m(a: Point, b: Point) -> float:
    return math.hypot(b[0] - a[0], b[1] - a[1], (b[2] - a[2]) * _HEIGHT_WEIGHT)


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


def foot(a: Point, b: Point, point: Point) -> tuple[float, float]:
    """How far the point is from the leg, and at what share of it."""
    along = sum((q - p) * (x - p) for p, q, x in zip(a, b, point, strict=True))
    share = min(max(along / (math.dist(a, b) ** 2 or 1), 0), 1)
    return math.dist(point, between(a, b, share)), share


def _heads_for(point: Point, velocity: Point, goal: Point) -> bool:
    """True at rest too, when nothing speaks against it."""
    speed_mps, away_m = math.hypot(*velocity), math.dist(point, goal)
    closing = sum(v * (g - p) for v, g, p in zip(velocity, goal, point, strict=True))
    return speed_mps < _MOVING_MPS or closing >= _ALIGNED * speed_mps * away_m


class Chart:
    """Every leg that a sortie allows: its path, its approaches and its ways home."""

    def __init__(self, sortie: Sortie, uav: Uav, dock: LatLon) -> None:
        self.sortie_id = sortie.id
        self.path = [point_of(waypoint, uav, dock) for waypoint in sortie.waypoints]
        self.legs = list(pairwise(self.path))
        for stop in sortie.stops:
            for trip in (stop.way_home, *stop.approach.values()):
                points = (point_of(waypoint, uav, dock) for waypoint in trip)
                self.legs += pairwise((self.path[stop.path_index], *points))
        self.turnings: dict[Point, list[Point]] = defaultdict(list)
        for a, b in self.legs:
            self.turnings[a].append(b)
            self.turnings[b].append(a)
        # All ways home end above the pad, but none is entered there.
        self.turnings.pop(self.path[-1], None)

    def ends_near(self, point: Point) -> list[Point]:
        """The ends of the legs that the point is on."""
        return [end for leg in self.legs if foot(*leg, point)[0] < _ON_LEG_M for end in leg]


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
        self.marks_m = [0.0, *accumulate(map(_span_m, points, points[1:]))]
        self.done_m, self._leg = 0.0, 0
        legs, spans_m = list(pairwise(points)), list(pairwise(self.marks_m))
        for index, toward in turnings:
            start = points[index]
            if length_m := _span_m(start, toward):
                legs.append((start, between(start, toward, min(turning_m / length_m, 1))))
                spans_m.append((self.marks_m[index], self.marks_m[index] + STRAY_M))
        self._legs, self._spans_m = np.array(legs), np.array(spans_m)

    def follow(self, point: Point, velocity: Point) -> bool:
        """Note the UAV's progress. False once it has left this way."""
        for leg in range(self._leg, min(self._leg + 3, len(self.points) - 1)):
            a, b = self.points[leg : leg + 2]
            off_m, share = foot(a, b, point)
            if off_m < _ON_PATH_M and (
                _heads_for(point, velocity, b) or math.dist(point, b) < STRAY_M
            ):
                self._leg, self.done_m = leg, self.marks_m[leg] + share * _span_m(a, b)
                return self.done_m <= self._good_for_m
        return False

    def stretch(self, from_m: float, to_m: float) -> Array:
        """The legs between two marks."""
        first, last = bisect_right(self.marks_m, from_m), bisect_right(self.marks_m, to_m)
        return legs_of(np.array([self._at(from_m), *self.points[first:last], self._at(to_m)]))

    def crossings(self, other: "PredictedPath", within_m: float) -> list[list[float]]:
        """For each stretch that is close to the other way: its two marks here, and there."""
        met = meetings(self._legs, other._legs, within_m)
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
    point: Point,
    velocity: Point,
    onward: Sequence[Point],
    charts: Sequence[Chart],
    reach_m: float,
    coming: Sequence[Point] = (),
) -> PredictedPath:
    """`onward` is where the UAV means to go. Its motion shows any side trip that comes first."""
    ends = [end for chart in charts for end in chart.ends_near(point)]
    while len(onward) > 1 and math.dist(point, onward[0]) < STRAY_M:
        onward = onward[1:]
    guessed_m = math.inf
    if not _heads_for(point, velocity, onward[0]):
        in_a_second = (point[0] + velocity[0], point[1] + velocity[1], point[2] + velocity[2])
        straight_on = between(point, in_a_second, _LOOKAHEAD_S)
        ahead = [end for end in ends if _heads_for(point, velocity, end)]
        onward = [max(ahead, key=lambda end: math.dist(point, end), default=straight_on), *onward]
        guessed_m = math.inf if ahead else _span_m(point, straight_on)
    points = [point, *onward]
    turnings = [
        (index, toward)
        for chart in charts
        for index, corner in enumerate(points)
        for toward in chart.turnings.get(corner, ())
    ]
    turnings += [(0, toward) for toward in coming]
    # A guess is made again well before the UAV gets to its end.
    return PredictedPath(points, turnings, reach_m, good_for_m=guessed_m / 5)
