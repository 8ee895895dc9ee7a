"""The legs that the planner found clear: sorties' paths, approaches and ways home."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from uavwsn.model.document import Waypoint
from uavwsn.model.geo import between, offset_m, span_m
from uavwsn.model.legs import HEIGHT_WEIGHT, Projection, project
from uavwsn.model.plan import Sortie

# Nearer than this to a leg or a point is on it.
ON_TRACK_M = 4.0

Leg = tuple[Waypoint, Waypoint]
# For each point the distance to the root, and the next point on the way.
Tree = dict[Waypoint, tuple[float, Waypoint]]


def grown(start: Tree, neighbours: Mapping[Waypoint, Mapping[Waypoint, float]]) -> Tree:
    """`start` as it stands, and the shortest way to it from every other point (Dijkstra)."""
    tree: Tree = {}
    queue = sorted((length_m, at, onward) for at, (length_m, onward) in start.items())
    while queue:
        length_m, at, onward = heapq.heappop(queue)
        if at not in tree:
            tree[at] = length_m, onward
            for other, leg_m in neighbours.get(at, {}).items():
                if other not in start:
                    heapq.heappush(queue, (length_m + leg_m, other, at))
    return tree


class LegGraph:
    def __init__(self, sorties: Sequence[Sortie], flown: Sequence[Waypoint] = ()) -> None:
        """From the sorties of one takeoff, in order, and the mission being flown."""
        self.sortie = sorties[-1]
        # Each with its ends in metres from the pad.
        self._legs: dict[Leg, list[tuple[float, float, float]]] = {}
        self._neighbours: dict[Waypoint, dict[Waypoint, float]] = defaultdict(dict)
        self._trees: dict[Waypoint, Tree] = {}
        self._add(flown)
        for sortie in sorties:
            if sortie.starts_airborne:
                self._join(sortie.waypoints[0])
            self._add_sortie(sortie)
        if flown:
            self._join(flown[0])

    def neighbours(self, corner: Waypoint) -> Iterable[Waypoint]:
        return self._neighbours.get(corner, ())

    def ends_near(self, point: Waypoint, within_m: float) -> list[Waypoint]:
        """The ends of the legs that pass within that distance."""
        pairs = zip(self._legs, self._project(point, self._legs, 1).distances_m, strict=True)
        return [end for leg, off_m in pairs if off_m < within_m for end in leg]

    def distance_m(self, point: Waypoint, leg: Leg) -> float:
        """How far the point is from one leg, mostly sideways."""
        return self._feet(point, [leg])[0][0]

    def shortest_path(self, start: Waypoint, end: Waypoint) -> list[Waypoint]:
        """The points to fly, from anywhere on a leg to the end of one, `end` included."""
        if end not in self._trees:
            self._trees[end] = grown({end: (0, end)}, self._neighbours)
        tree = self._trees[end]
        feet = self._feet(start, [leg for leg in self._legs if leg[0] in tree])
        if not feet:
            return [end]
        least_m = min(off_m for off_m, _, _ in feet)
        _, foot, point = min(
            (span_m(start, foot) + span_m(foot, point) + tree[point][0], foot, point)
            for off_m, foot, leg in feet
            if off_m < least_m + ON_TRACK_M / 2
            for point in leg
        )
        path = [foot, point] if span_m(start, foot) > ON_TRACK_M else [point]
        while path[-1] != end:
            path.append(tree[path[-1]][1])
        return path

    def _add_sortie(self, sortie: Sortie) -> None:
        path = sortie.waypoints
        self._add(path)
        for stop in sortie.stops:
            for onward in (stop.way_home, *stop.approach.values()):
                self._add([path[stop.path_index], *onward])

    def _add(self, points: Sequence[Waypoint]) -> None:
        for a, b in pairwise(points):
            self._legs[a, b] = [self._local(a), self._local(b)]
            self._neighbours[a][b] = self._neighbours[b][a] = span_m(a, b)

    def _join(self, point: Waypoint) -> None:
        """Connect a place where the UAV has been to the legs that it was on."""
        feet = self._feet(point, [leg for leg in self._legs if point not in leg])
        for off_m, foot, (a, b) in feet:
            if off_m < 2 * ON_TRACK_M:
                via = foot if span_m(foot, point) > 2 * ON_TRACK_M else point
                self._add([a, via, b])
                self._add([via, point])

    def _local(self, point: Waypoint) -> tuple[float, float, float]:
        return *offset_m(self.sortie.path[-1], point[:2]), point[2]

    def _project(self, point: Waypoint, legs: Iterable[Leg], height_weight: float) -> Projection:
        ends = [self._legs.get(leg) or [*map(self._local, leg)] for leg in legs]
        scale = np.array((1, 1, height_weight))
        return project(scale * self._local(point), scale * np.reshape(ends, (-1, 2, 3)))

    def _feet(self, point: Waypoint, legs: list[Leg]) -> list[tuple[float, Waypoint, Leg]]:
        """For each leg: how far the point is from it, mostly sideways, and its nearest point."""
        offs_m, shares = (part.tolist() for part in self._project(point, legs, HEIGHT_WEIGHT))
        feet = (between(*leg, share) for leg, share in zip(legs, shares, strict=True))
        return list(zip(offs_m, feet, legs, strict=True))
