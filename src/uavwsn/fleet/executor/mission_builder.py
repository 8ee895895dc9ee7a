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
# Return paths take up to so many of the stops' own ways home.
_SHORTCUTS = 4
# Closer together, they would save less than their items cost.
_SHORTCUTS_APART_M = 400.0


class MissionBuilder:
    def __init__(
        self, uav: Uav, fleet: FleetSettings, flavour: Flavour, budget: EnergyBudget
    ) -> None:
        self._uav = uav
        self._fleet = fleet
        self._flavour = flavour
        self._budget = budget
        # The autopilot has refused this many items.
        self._too_many_items = math.inf

    def build(
        self, whole: Mission, navigator: Navigator, kept: ReturnPaths = (), delay_s: float = 0
    ) -> Mission:
        """As much of `whole` as battery and autopilot allow, and then the way home.

        The return paths `kept` stay as they are. `delay_s` may pass before the mission is flown.
        """
        stops = [i for i, point in enumerate(whole.points) if point.stop is not None]
        count = self._affordable(whole, stops, navigator, delay_s)
        while True:
            shortened = self._with_holds(_cut(whole, stops, count, navigator), delay_s)
            for mission in self._made_safe(shortened, navigator, kept):
                if self._item_count(mission) < self._too_many_items:
                    return mission
            if count <= 1:
                return mission
            count = count * 3 // 4

    def can_build_shorter(self, mission: Mission) -> bool:
        """False for a mission that is known to be too long, and so is the shortest there is."""
        return self._item_count(mission) < self._too_many_items

    def note_no_room(self, mission: Mission) -> None:
        self._too_many_items = self._item_count(mission)

    def spare_s(
        self, here: Waypoint, points: Sequence[MissionPoint], *, takes_off: bool = False
    ) -> float:
        """What the battery has to spare after flying these points, holding and landing."""
        flight_time = self._budget.flight_time
        halts = [i for i, point in enumerate(points, 1) if point.hold_s]
        path = [here, *(point.at for point in points)]
        flying_s = flight_time.until_landed_s(path, halts, takes_off=takes_off)
        return self._budget.spare_s(flying_s, sum(point.hold_s for point in points))

    def affords(self, here: Waypoint, goal: MissionPoint, navigator: Navigator) -> bool:
        """Whether the UAV can go to a stop, do some good there, and still get home."""
        way = [*map(goal.passing, navigator.way(here, goal.at)[:-1]), _briefly(goal)]
        return self.spare_s(here, [*way, *navigator.points_home(goal.at)]) > 0

    def _item_count(self, mission: Mission) -> int:
        return len(mission.items(self._uav, self._flavour))

    def _slack_s(self, delay_s: float) -> float:
        return _SLACK * self._budget.battery.full_s + delay_s

    def _affordable(
        self, whole: Mission, stops: Sequence[int], navigator: Navigator, delay_s: float
    ) -> int:
        """How many of the stops the battery reaches."""
        for count in range(len(stops), 0, -1):
            points = list(_cut(whole, stops, count, navigator).points)
            last = stops[count - 1]
            points[last] = _briefly(points[last])
            spare_s = self.spare_s(whole.origin, points, takes_off=whole.takes_off)
            # One stop that can be flown to at once is worth the slack.
            needed_s = 0 if count == 1 and not delay_s else self._slack_s(delay_s)
            if spare_s > needed_s:
                return count
        # Preflight has judged the battery for a takeoff.
        return 1 if stops and whole.takes_off else 0

    def _with_holds(self, mission: Mission, delay_s: float) -> Mission:
        """Lengthen the holds by half of what is spare, or shorten the last by what is lacking."""
        holding = [i for i, point in enumerate(mission.points) if point.hold_s]
        spare_s = self.spare_s(mission.origin, mission.points, takes_off=mission.takes_off)
        spare_s -= self._slack_s(delay_s)
        points = list(mission.points)
        if spare_s > 0:
            for i in holding:
                points[i] = _held_longer(points[i], min(spare_s / 2 / len(holding), EXTRA_HOLD_S))
        elif holding:
            points[holding[-1]] = _held_longer(points[holding[-1]], spare_s)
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
            for paths in _return_paths_for(mission, navigator, kept):
                yield mission.model_copy(update={"return_paths": paths})

    def _stepped(self, mission: Mission) -> tuple[MissionPoint, ...]:
        legs = slopes.stepped(mission.track, self._uav.speed_mps, self._fleet.dynamics)
        points: list[MissionPoint] = []
        for steps, end in zip(legs, mission.points, strict=True):
            points += [*map(end.passing, steps), end]
        return tuple(points)


def _briefly(point: MissionPoint) -> MissionPoint:
    return point.model_copy(update={"hold_s": min(point.hold_s, _USEFUL_HOLD_S)})


def _held_longer(point: MissionPoint, more_s: float) -> MissionPoint:
    """`more_s` may be negative, but a hold stays long enough to be of use."""
    hold_s = max(point.hold_s + math.floor(more_s), _briefly(point).hold_s)
    return point.model_copy(update={"hold_s": hold_s})


def _return_paths_for(
    mission: Mission, navigator: Navigator, kept: ReturnPaths
) -> Iterator[ReturnPaths]:
    """With the stops' shortcuts, then without them, and then without the kept paths either."""
    ways = [[at, *navigator.way_home(at)] for at in (mission.origin, *_turnings(mission))]
    for earlier, shortcuts in ((kept, ways), (kept, ways[:1]), ((), ways[:1])):
        paths = return_paths.extended(earlier, mission.track, shortcuts)
        is_shortest_form = not earlier and len(shortcuts) == 1
        if is_shortest_form or return_paths.can_be_searched(paths):
            yield paths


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
        is_planned_stop = point.stop is not None and not point.approach
        if is_planned_stop and apart_m < mark_m < marks_m[-1] - apart_m:
            stops.setdefault(int(mark_m / apart_m), point.at)
    return list(stops.values())
