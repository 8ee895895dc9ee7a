"""Where a flying UAV should be going: its sortie, the orders it has had and its battery."""

import logging
import math

from uavwsn.autopilot.tasks import Task
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.fleet.executor.battery_monitor import BatteryMonitor
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import Mission, MissionPoint, with_longer_holds
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.document import Waypoint
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Sortie
from uavwsn.model.reserve import Reserve

_ENERGY_PERIOD_S = 1.0
# Shorter moves are left to add up, so that position noise does not count as distance.
_ODOMETER_STEP_M = 2.0
_log = logging.getLogger(__name__)


class Guidance:
    def __init__(
        self, context: ExecutorContext, active: ActiveSortie, controller: ModeController
    ) -> None:
        self._store, self._inputs = context.store, context.inputs
        self._flight_time = FlightTime(active.uav, context.fleet)
        self._active, self._controller = active, controller
        self._navigator = Navigator(active.sorties, active.mission)
        self._counted = active.position
        self._weighed_s = -math.inf
        self.battery = BatteryMonitor(active.uav, context.fleet, active.charge)
        # The battery has nothing to spare beyond the way home; it has less than that.
        self.is_low = self.is_critical = False

    @property
    def sortie(self) -> Sortie:
        return self._active.sorties[-1]

    @property
    def mission(self) -> Mission:
        return self._active.mission

    @property
    def position(self) -> Waypoint:
        return self._active.position

    @property
    def is_replacing_sortie(self) -> bool:
        goal = self._active.goal
        return goal == self._navigator.first and self.sortie.id not in self._active.sortie_ids

    @property
    def is_returning(self) -> bool:
        return bool(self._active.returning)

    @property
    def is_landing(self) -> bool:
        return self._active.goal is None and self._controller.index >= len(self.mission.points)

    @property
    def has_stops_ahead(self) -> bool:
        goal = self._active.goal
        if goal is None:
            ahead = self.mission.points[max(self._controller.index, 0) :]
            return any(point.stop is not None for point in ahead)
        return goal != self._navigator.home and bool(self.sortie.stops)

    @property
    def next_path_index(self) -> int:
        points, index = self.mission.points, self._controller.index
        return points[min(index, len(points) - 1)].path_index if index >= 0 else 0

    def way_home(self) -> list[Waypoint]:
        return self._navigator.way_home(self.position)

    def follow(self, telemetry: Telemetry) -> None:
        active = self._active
        active.airborne_s = max(active.airborne_s, telemetry.time_s - active.began_s)
        if telemetry.position is None:
            return
        active.position = telemetry.position
        if (moved_m := distance_m(self._counted[:2], self.position[:2])) > _ODOMETER_STEP_M:
            active.length_m += moved_m
            self._counted = self.position
        if active.airborne_s - self._weighed_s >= _ENERGY_PERIOD_S:
            self._weighed_s = active.airborne_s
            self.battery.update(active.airborne_s, telemetry.battery)
            home_s = self._home_s(self.position)
            self.is_low |= self.battery.spare_s(home_s) < 0
            self.is_critical |= self.battery.spare_s(home_s, Reserve.CRITICAL) < 0

    def review(self) -> None:
        """Take in the orders, the battery and any new sortie."""
        active, action = self._active, self._inputs.action
        if action == "land" and not active.landing:
            active.landing = "told to land"
            self._store.save()
        if action == "return":
            self.turn_home("recalled")
        if self.is_low and (self.has_stops_ahead or action == "pause"):
            self.turn_home("the battery is down to what the way home takes")
        assignment = self._store.stored.assignment
        if assignment and assignment.sortie and self._accepts(assignment.sortie):
            self._take(assignment.sortie)

    def affords(self, point: MissionPoint) -> bool:
        """Whether the UAV can go there, hold, and still get home."""
        there_s = self._flight_time.path_s([self.position, point.at])
        return self.battery.spare_s(there_s + point.hold_s + self._home_s(point.at)) > 0

    def head_for(self, goal: MissionPoint) -> None:
        self._active.goal = goal
        self._store.save()

    def turn_home(self, why: str) -> None:
        active = self._active
        if not active.returning:
            _log.info("returning: %s", why)
            active.returning = why
            if self.has_stops_ahead or active.goal:
                active.goal = self._navigator.home
            self._store.save()

    def abandon_mission(self, why: str) -> None:
        self._active.without_mission = f"returning without a mission: {why}"
        self._active.returning = self._active.returning or why
        self._store.save()

    def load_next_mission(self) -> Task[None]:
        """Upload the mission that starts at the goal. A goal set meanwhile waits for the next."""
        active, goal, sorties = self._active, self._active.goal, self._active.sorties
        assert goal is not None
        sortie, navigator = self.sortie, self._navigator

        def make_mission() -> Mission:
            mission = navigator.mission(
                self.position, goal, lambda stop: bool(self._inputs.pending(sortie.stops[stop]))
            )
            return with_longer_holds(mission, self._flight_time, self.battery.spare_s())

        yield from self._controller.swap(make_mission)
        if active.goal is goal and active.sorties is sorties:
            active.goal = None
        if goal.order == 0:
            self._note_held(sortie)
        self._navigator = Navigator(active.sorties, active.mission)
        self._store.save()

    def _home_s(self, start: Waypoint) -> float:
        return self._flight_time.until_landed_s([start, *self._navigator.way_home(start)])

    def _accepts(self, sortie: Sortie) -> bool:
        active = self._active
        if not sortie.starts_airborne or sortie.id in active.sortie_ids or sortie == self.sortie:
            return False
        if active.landing or active.without_mission or self._store.stored.has_flown(sortie.id):
            return False
        return not (sortie.stops and (active.returning or self.is_low))

    def _take(self, sortie: Sortie) -> None:
        active = self._active
        same_way = sortie.open_sky and self.mission.points[-1].at == sortie.waypoints[-1]
        homebound = active.goal is None and not self.has_stops_ahead
        undisturbed = not sortie.stops and homebound and (same_way or self.is_landing)
        active.sorties = (*active.sorties, sortie)
        self._navigator = Navigator(active.sorties, active.mission)
        if undisturbed:
            home = self._navigator.home
            points = (
                home.model_copy(update={"at": p.at, "hold_s": p.hold_s})
                for p in self.mission.points
            )
            active.mission = self.mission.model_copy(update={"points": tuple(points)})
            self._note_held(sortie)
        else:
            active.goal = self._navigator.first
        self._store.save()

    def _note_held(self, sortie: Sortie) -> None:
        if sortie.id not in self._active.sortie_ids:
            self._active.sortie_ids = (*self._active.sortie_ids, sortie.id)
