"""Missions from where the UAV is: on through a sortie, closer to a head, or home."""

from collections.abc import Callable, Sequence

from uavwsn.fleet.executor.mission import Mission, MissionPoint, planned_points
from uavwsn.fleet.leg_graph import ON_TRACK_M, LegGraph
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m, span_m
from uavwsn.model.plan import Sortie


class Navigator:
    def __init__(self, sorties: Sequence[Sortie], mission: Mission) -> None:
        """Navigate the last of `sorties`, while the UAV is flying `mission`."""
        self.sortie = sorties[-1]
        self._planned = planned_points(self.sortie)
        self._had_open_sky = len(sorties) > 1 and sorties[-2].open_sky
        self._graph = None if self.sortie.open_sky else LegGraph(sorties, mission.track)

    @property
    def home(self) -> MissionPoint:
        return self._planned[-1]

    @property
    def first(self) -> MissionPoint:
        return self._planned[0]

    def way_home(self, here: Waypoint) -> list[Waypoint]:
        if distance_m(here[:2], self.home.at[:2]) < ON_TRACK_M:
            return [(*self.home.at[:2], max(here[2], ON_TRACK_M))]
        return self.way(here, self.home.at)

    def points_home(self, here: Waypoint) -> tuple[MissionPoint, ...]:
        return tuple(map(self.home.passing, self.way_home(here)))

    def next_planned(self, ahead: Sequence[MissionPoint]) -> MissionPoint:
        """The first of a mission's points from which a new mission can take up the sortie."""
        for point in ahead:
            if point.stop is not None:
                planned_s = self._planned[point.order].hold_s
                return point.model_copy(update={"hold_s": min(point.hold_s, planned_s)})
            if point.at == self._planned[point.order].at:
                return self._planned[point.order]
        return self.home

    def stop_from(self, order: int, is_wanted: Callable[[int], bool]) -> MissionPoint | None:
        stops = (p for p in self._planned[order:] if p.stop is not None and is_wanted(p.stop))
        return next(stops, None)

    def mission(
        self, here: Waypoint, goal: MissionPoint, is_wanted: Callable[[int], bool]
    ) -> Mission:
        """A mission to `goal` and through the rest of the sortie, holding at wanted stops."""
        points = [goal, *self._planned[goal.order + 1 :]]
        if goal == self.first and goal.stop is None and len(points) > 1:
            points = self._entered(here, points)
        if goal.approach:
            back = self.way(goal.at, points[1].at)[:-1]
            points = [goal, *map(points[1].passing, back), *points[1:]]
        points = self._without_unwanted(points, is_wanted)
        if len(points) == 1:
            return Mission(origin=here, takes_off=False, points=self.points_home(here))
        # A new sortie begins near the UAV, where the one before found nothing in the way.
        direct = points[0].order == 0 and self._had_open_sky
        way = [] if direct else self.way(here, points[0].at)[:-1]
        return Mission(origin=here, takes_off=False, points=(*map(points[0].passing, way), *points))

    def _entered(self, here: Waypoint, points: list[MissionPoint]) -> list[MissionPoint]:
        """Drop a new sortie's first point, where the UAV was, unless it is off the first leg."""
        off_m = self._graph.distance_m(here, (points[0].at, points[1].at)) if self._graph else 0
        return points[1:] if off_m < ON_TRACK_M else points

    def _without_unwanted(
        self, points: list[MissionPoint], wanted: Callable[[int], bool]
    ) -> list[MissionPoint]:
        kept = []
        for point in points:
            if point.stop is None or wanted(point.stop):
                kept.append(point)
            elif not self.sortie.open_sky:
                kept.append(point.passing(point.at))
        return kept

    def way(self, start: Waypoint, end: Waypoint) -> list[Waypoint]:
        if self._graph:
            return _distinct(start, self._graph.shortest_path(start, end))
        # Reach the layer before moving sideways.
        layer = (*start[:2], self.home.at[2])
        return _distinct(start, [layer, end]) if start[2] < min(layer[2], end[2]) else [end]


def _distinct(start: Waypoint, way: list[Waypoint]) -> list[Waypoint]:
    """The path without those corners that are very close to the one before, or to its end."""
    kept = [start]
    for point in way[:-1]:
        if span_m(kept[-1], point) > ON_TRACK_M and span_m(point, way[-1]) > ON_TRACK_M / 4:
            kept.append(point)
    return [*kept[1:], way[-1]]
