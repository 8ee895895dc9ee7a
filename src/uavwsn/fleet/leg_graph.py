"""The legs that the planner found clear: sorties' paths, approaches and ways home."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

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


class _Foot(NamedTuple):
    """The point of a leg that is nearest to some place."""

    # How far the place is from it, mostly sideways.
    off_m: float
    point: Waypoint
    leg: Leg


def grown(start: Tree, neighbours: Mapping[Waypoint, Mapping[Waypoint, float]]) -> Tree:
    """`start` as it stands, and the shortest way to it from every other point (Dijkstra)."""
    tree: Tree = {}
    queue = sorted((length_m, at, onward) for at, (length_m, onward) in start.items())
    while queue:
        length_m, at, onward = heapq.heappop(queue)
        if at in tree:
            continue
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
        # The shortest ways to each point that has been asked for.
        self._trees: dict[Waypoint, Tree] = {}
        self._add(flown)
        for sortie in sorties:
            if sortie.starts_airborne:
                self._join(sortie.waypoints[0])
            self._add_sortie(sortie)
        if flown:
            self._join(flown[0])

    def neighbours(self, corner: Waypoint) -> Iterable[Waypoint]:
        """The other ends of the legs that meet at this corner."""
        return self._neighbours.get(corner, ())

    def ends_near(self, point: Waypoint, within_m: float) -> list[Waypoint]:
        """The ends of the legs that pass within that distance."""
        offs_m = self._project(point, self._legs, height_weight=1).distances_m
        ends: list[Waypoint] = []
        for leg, off_m in zip(self._legs, offs_m, strict=True):
            if off_m < within_m:
                ends += leg
        return ends

    def distance_m(self, point: Waypoint, leg: Leg) -> float:
        """How far the point is from one leg, mostly sideways."""
        return self._feet(point, [leg])[0].off_m

    def shortest_path(self, start: Waypoint, end: Waypoint) -> list[Waypoint]:
        """The points to fly, from anywhere on a leg to the end of one, `end` included."""
        if end not in self._trees:
            self._trees[end] = grown({end: (0, end)}, self._neighbours)
        tree = self._trees[end]
        feet = self._feet(start, [leg for leg in self._legs if leg[0] in tree])
        if not feet:
            return [end]
        foot, corner = _best_entry(start, feet, tree)
        path = [foot, corner] if span_m(start, foot) > ON_TRACK_M else [corner]
        while path[-1] != end:
            _, onward = tree[path[-1]]
            path.append(onward)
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
            length_m = span_m(a, b)
            self._neighbours[a][b] = length_m
            self._neighbours[b][a] = length_m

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
        ends = [self._legs.get(leg) or [self._local(end) for end in leg] for leg in legs]
        scale = np.array((1, 1, height_weight))
        return project(scale * self._local(point), scale * np.reshape(ends, (-1, 2, 3)))

    def _feet(self, point: Waypoint, legs: list[Leg]) -> list[_Foot]:
        """The nearest point of each of these legs."""
        offs_m, shares = self._project(point, legs, HEIGHT_WEIGHT)
        return [
            _Foot(off_m, between(*leg, share), leg)
            for leg, off_m, share in zip(legs, offs_m.tolist(), shares.tolist(), strict=True)
        ]


def _best_entry(start: Waypoint, feet: list[_Foot], tree: Tree) -> tuple[Waypoint, Waypoint]:
    """Where to join one of the nearest legs, and which end to fly to, for the shortest way."""
    near_m = min(foot.off_m for foot in feet) + ON_TRACK_M / 2
    entries = []
    for foot in feet:
        if foot.off_m >= near_m:
            continue
        for corner in foot.leg:
            onward_m, _ = tree[corner]
            length_m = span_m(start, foot.point) + span_m(foot.point, corner) + onward_m
            entries.append((length_m, foot.point, corner))
    _, point, corner = min(entries)
    return point, corner
