"""Makes a mission one that the autopilot can be left alone with.

Flown to its end with every hold, it lands with half the reserve. It fits the autopilot, keeps to
its slopes, and lets a failsafe's return follow checked legs.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from uavwsn.autopilot import slopes
from uavwsn.autopilot.flavour import Flavour, Rejoin
from uavwsn.fleet.executor import nearest_point, return_paths
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.fleet.executor.mission import Mission, MissionPoint, ReturnPaths
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import span_m
from uavwsn.model.plan import Uav
from uavwsn.model.scenario import FleetSettings

# Holds are uploaded longer than planned, so that a slow pickup rarely needs a new mission.
# With a renewed hold it makes the longest that a state of ours may outlast us.
EXTRA_HOLD_S = 20.0
# A stop is worth flying to for this much of its hold. The rest of the data waits for another visit.
_USEFUL_HOLD_S = 10.0
# A new mission leaves this share of a battery spare, so that it need not be changed again at once.
_SLACK = 0.01
# Return paths take up to so many of the stops' own ways home, at least this far apart.
_SHORTCUTS, _SHORTCUTS_APART_M = 4, 400.0


class MissionBuilder:
    def __init__(
        self, uav: Uav, fleet: FleetSettings, flavour: Flavour, budget: EnergyBudget
    ) -> None:
        self._uav, self._fleet, self._flavour, self._budget = uav, fleet, flavour, budget
        # The autopilot has refused this many items.
        self.too_many = math.inf
        # The time that may pass before the mission is flown.
        self.held_s = 0.0

    def build(self, whole: Mission, navigator: Navigator, kept: ReturnPaths = ()) -> Mission:
        """As much of `whole` as battery and autopilot allow, and then the way home."""
        stops = [i for i, point in enumerate(whole.points) if point.stop is not None]
        count = self._affordable(whole, stops, navigator)
        while True:
            mission = self._with_holds(_cut(whole, stops, count, navigator))
            for mission in self._made_safe(mission, navigator, kept):  # noqa: B020
                if len(mission.items(self._uav, self._flavour)) < self.too_many:
                    return mission
            if count <= 1:
                return mission
            count = count * 3 // 4

    def spare_s(
        self, here: Waypoint, points: Sequence[MissionPoint], *, takes_off: bool = False
    ) -> float:
        """What the battery has to spare after flying these points, holding and landing."""
        flight_time = self._budget.flight_time
        halts = [i for i, point in enumerate(points, 1) if point.hold_s]
        flying_s = flight_time.until_landed_s([here, *(point.at for point in points)], halts)
        flying_s += flight_time.takeoff_s(here[2]) if takes_off else 0
        return self._budget.spare_s(flying_s, sum(point.hold_s for point in points))

    def affords(self, here: Waypoint, goal: MissionPoint, navigator: Navigator) -> bool:
        """Whether the UAV can go to a stop, do some good there, and still get home."""
        way = [*map(goal.passing, navigator.way(here, goal.at)[:-1]), _briefly(goal)]
        return self.spare_s(here, [*way, *navigator.points_home(goal.at)]) > 0

    @property
    def _slack_s(self) -> float:
        return _SLACK * self._budget.battery.full_s + self.held_s

    def _affordable(self, whole: Mission, stops: Sequence[int], navigator: Navigator) -> int:
        """How many of the stops the battery reaches."""
        for count in range(len(stops), 0, -1):
            points = list(_cut(whole, stops, count, navigator).points)
            points[stops[count - 1]] = _briefly(points[stops[count - 1]])
            spare_s = self.spare_s(whole.origin, points, takes_off=whole.takes_off)
            if spare_s > (self._slack_s if count > 1 or self.held_s else 0):
                return count
        # Preflight has judged the battery for a takeoff.
        return min(len(stops), whole.takes_off)

    def _with_holds(self, mission: Mission) -> Mission:
        """Lengthen the holds by half of what is spare, or shorten the last by what is lacking."""
        holding = [i for i, point in enumerate(mission.points) if point.hold_s]
        spare_s = self.spare_s(mission.origin, mission.points, takes_off=mission.takes_off)
        spare_s -= self._slack_s
        points = list(mission.points)
        for i in holding if spare_s > 0 else holding[-1:]:
            more_s = min(spare_s / 2 / len(holding), EXTRA_HOLD_S) if spare_s > 0 else spare_s
            hold_s = max(points[i].hold_s + math.floor(more_s), _briefly(points[i]).hold_s)
            points[i] = points[i].model_copy(update={"hold_s": hold_s})
        return mission.model_copy(update={"points": tuple(points)})

    def _made_safe(
        self, mission: Mission, navigator: Navigator, kept: ReturnPaths
    ) -> Iterator[Mission]:
        """The mission with what its autopilot's return needs, in ever shorter forms."""
        if not self._flavour.follows_slopes:
            mission = mission.model_copy(update={"points": self._stepped(mission)})
        if navigator.sortie.open_sky:
            yield mission
        elif self._flavour.rejoins == Rejoin.NEAREST_POINT:
            points = nearest_point.with_own_points(mission.origin, mission.points)
            # The first leg needs a point at its start too.
            behind = [] if mission.takes_off else [points[0].passing(mission.origin)]
            yield mission.model_copy(update={"points": (*behind, *points), "start": len(behind)})
        else:
            ways = [[at, *navigator.way_home(at)] for at in (mission.origin, *_turnings(mission))]
            for earlier, shortcuts in ((kept, ways), (kept, ways[:1]), ((), ways[:1])):
                paths = return_paths.extended(earlier, mission.track, shortcuts)
                if return_paths.can_be_searched(paths) or not (earlier or shortcuts[1:]):
                    yield mission.model_copy(update={"return_paths": paths})

    def _stepped(self, mission: Mission) -> tuple[MissionPoint, ...]:
        legs = slopes.stepped(mission.track, self._uav.speed_mps, self._fleet.dynamics)
        points: list[MissionPoint] = []
        for steps, end in zip(legs, mission.points, strict=True):
            points += [*map(end.passing, steps), end]
        return tuple(points)


def _briefly(point: MissionPoint) -> MissionPoint:
    return point.model_copy(update={"hold_s": min(point.hold_s, _USEFUL_HOLD_S)})


def _cut(whole: Mission, stops: Sequence[int], count: int, navigator: Navigator) -> Mission:
    """The mission as far as so many of its stops, and from there home."""
    if count == len(stops):
        return whole
    kept = whole.points[: stops[count - 1] + 1] if count else ()
    points = (*kept, *navigator.points_home(kept[-1].at if kept else whole.origin))
    return whole.model_copy(update={"points": points, "left_out": whole.points[stops[count]].order})


def _turnings(mission: Mission) -> list[Waypoint]:
    """A few stops, spread along the mission, from which a return may leave it."""
    marks_m = np.cumsum([span_m(a, b) for a, b in pairwise(mission.track)])
    apart_m = max(marks_m[-1] / (_SHORTCUTS + 1), _SHORTCUTS_APART_M)
    stops: dict[int, Waypoint] = {}
    for point, mark_m in zip(mission.points, marks_m, strict=True):
        if (
            point.stop is not None
            and not point.approach
            and apart_m < mark_m < marks_m[-1] - apart_m
        ):
            stops.setdefault(int(mark_m / apart_m), point.at)
    return list(stops.values())
