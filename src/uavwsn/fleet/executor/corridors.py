"""The legs that the planner found clear, and the shortest way along them."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.plan import Sortie

# Nearer than this to a leg or a point is on it.
ON_TRACK_M = 4.0
# Small, so that a climbing UAV belongs to the leg above it.
_HEIGHT_WEIGHT = 0.05

Leg = tuple[Waypoint, Waypoint]


def span_m(a: Waypoint, b: Waypoint) -> float:
    return math.hypot(distance_m(a[:2], b[:2]), a[2] - b[2])


def nearest_on(leg: Leg, point: Waypoint) -> tuple[float, Waypoint]:
    """How far `point` is from the leg, mostly sideways, and where on the leg."""
    a, b = leg
    along = (*offset_m(a[:2], b[:2]), (b[2] - a[2]) * _HEIGHT_WEIGHT)
    to_point = (*offset_m(a[:2], point[:2]), (point[2] - a[2]) * _HEIGHT_WEIGHT)
    dot = sum(u * v for u, v in zip(along, to_point, strict=True))
    share = min(max(dot / (math.hypot(*along) ** 2 or 1), 0), 1)
    foot = (*moved(a[:2], along[0] * share, along[1] * share), a[2] + (b[2] - a[2]) * share)
    return math.dist([u * share for u in along], to_point), foot


class Corridors:
    def __init__(self, sorties: Iterable[Sortie], flown: Sequence[Waypoint] = ()) -> None:
        """From the sorties of one takeoff, in order, and the route being flown."""
        self._legs: dict[Leg, None] = {}
        self._neighbours: dict[Waypoint, dict[Waypoint, float]] = defaultdict(dict)
        self._trees: dict[Waypoint, dict[Waypoint, tuple[float, Waypoint]]] = {}
        self._add(flown)
        for sortie in sorties:
            if sortie.starts_airborne:
                self._join(sortie.waypoints[0])
            self._add_sortie(sortie)
        if flown:
            self._join(flown[0])

    def way(self, start: Waypoint, end: Waypoint) -> list[Waypoint]:
        """The points to fly, from anywhere on a leg to the end of one, `end` included."""
        tree = self._tree(end)
        feet = [(*nearest_on(leg, start), leg) for leg in self._legs if leg[0] in tree]
        if not feet:
            return [end]
        least_m = min(off_m for off_m, _, _ in feet)
        _, foot, point = min(
            (span_m(start, foot) + span_m(foot, point) + tree[point][0], foot, point)
            for off_m, foot, leg in feet
            if off_m < least_m + ON_TRACK_M / 2
            for point in leg
        )
        way = [foot, point] if span_m(start, foot) > ON_TRACK_M else [point]
        while way[-1] != end:
            way.append(tree[way[-1]][1])
        return way

    def _add_sortie(self, sortie: Sortie) -> None:
        path = sortie.waypoints
        self._add(path)
        for stop in sortie.stops:
            for onward in (stop.way_home, *stop.approach.values()):
                self._add([path[stop.path_index], *onward])

    def _add(self, points: Sequence[Waypoint]) -> None:
        for a, b in pairwise(points):
            self._legs[a, b] = None
            self._neighbours[a][b] = self._neighbours[b][a] = span_m(a, b)

    def _join(self, point: Waypoint) -> None:
        """Connect a place where the UAV has been to the legs that it was on."""
        feet = [(*nearest_on(leg, point), leg) for leg in self._legs if point not in leg]
        for off_m, foot, (a, b) in feet:
            if off_m < 2 * ON_TRACK_M:
                via = foot if span_m(foot, point) > 2 * ON_TRACK_M else point
                self._add([a, via, b])
                self._add([via, point])

    def _tree(self, end: Waypoint) -> dict[Waypoint, tuple[float, Waypoint]]:
        """For each point the distance to `end` and the next point on the way (Dijkstra)."""
        if end not in self._trees:
            tree = self._trees[end] = {}
            queue = [(0.0, end, end)]
            while queue:
                length_m, point, onward = heapq.heappop(queue)
                if point not in tree:
                    tree[point] = length_m, onward
                    for neighbour, leg_m in self._neighbours[point].items():
                        heapq.heappush(queue, (length_m + leg_m, neighbour, point))
        return self._trees[end]
