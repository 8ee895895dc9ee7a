"""Where a flying UAV should be going: its sortie, the orders it has had and its battery."""

import logging
import math

from uavwsn.autopilot.tasks import Task
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.fleet.executor.energy import Energy
from uavwsn.fleet.executor.helm import Helm
from uavwsn.fleet.executor.inbox import Inbox
from uavwsn.fleet.executor.memory import Store, Takeoff
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.fleet.executor.route import Point, Route, flying_s, with_longer_holds
from uavwsn.model import motion
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Sortie
from uavwsn.model.scenario import FleetSettings

_ENERGY_PERIOD_S = 1.0
# Shorter moves are left to add up, so that position noise does not count as distance.
_ODOMETER_STEP_M = 2.0
_log = logging.getLogger(__name__)


class Course:
    def __init__(
        self, fleet: FleetSettings, store: Store, inbox: Inbox, takeoff: Takeoff, helm: Helm
    ) -> None:
        self._dynamics, self._store, self._inbox = fleet.dynamics, store, inbox
        self._takeoff, self._helm = takeoff, helm
        self._navigator = Navigator(takeoff.sorties, takeoff.route)
        self._counted = takeoff.position
        self._weighed_s = -math.inf
        self.energy = Energy(takeoff.uav, fleet, takeoff.charge)
        # The battery has nothing to spare beyond the way home; it has less than that.
        self.is_low = self.is_critical = False

    @property
    def sortie(self) -> Sortie:
        return self._takeoff.sorties[-1]

    @property
    def route(self) -> Route:
        return self._takeoff.route

    @property
    def position(self) -> Waypoint:
        return self._takeoff.position

    @property
    def is_replacing_sortie(self) -> bool:
        goal = self._takeoff.goal
        return goal == self._navigator.first and self.sortie.id not in self._takeoff.sortie_ids

    @property
    def is_returning(self) -> bool:
        return bool(self._takeoff.returning)

    @property
    def is_landing(self) -> bool:
        return self._takeoff.goal is None and self._helm.index >= len(self.route.points)

    @property
    def has_stops_ahead(self) -> bool:
        goal = self._takeoff.goal
        if goal is None:
            return any(p.stop is not None for p in self.route.points[max(self._helm.index, 0) :])
        return goal != self._navigator.home and bool(self.sortie.stops)

    @property
    def next_path_index(self) -> int:
        points = self.route.points
        return points[min(self._helm.index, len(points) - 1)].path_index * (self._helm.index >= 0)

    def way_home(self) -> list[Waypoint]:
        return self._navigator.way_home(self.position)

    def follow(self, telemetry: Telemetry) -> None:
        takeoff = self._takeoff
        takeoff.airborne_s = max(takeoff.airborne_s, telemetry.time_s - takeoff.began_s)
        if telemetry.position is None:
            return
        takeoff.position = telemetry.position
        if (moved_m := distance_m(self._counted[:2], self.position[:2])) > _ODOMETER_STEP_M:
            takeoff.length_m += moved_m
            self._counted = self.position
        if takeoff.airborne_s - self._weighed_s >= _ENERGY_PERIOD_S:
            self._weighed_s = takeoff.airborne_s
            self.energy.update(takeoff.airborne_s, telemetry.battery)
            home_s = self._home_s(self.position)
            self.is_low |= self.energy.spare_s(home_s) < 0
            self.is_critical |= self.energy.is_critical(home_s)

    def review(self) -> None:
        """Take in the orders, the battery and any new sortie."""
        takeoff, action = self._takeoff, self._inbox.action
        if action == "land" and not takeoff.landing:
            takeoff.landing = "told to land"
            self._store.save()
        if action == "return":
            self.turn_home("recalled")
        if self.is_low and (self.has_stops_ahead or action == "pause"):
            self.turn_home("the battery is down to what the way home takes")
        assignment = self._store.memory.assignment
        if assignment and assignment.sortie and self._accepts(assignment.sortie):
            self._take(assignment.sortie)

    def affords(self, point: Point) -> bool:
        """Whether the UAV can go there, hold, and still get home."""
        there_s = motion.path_s(
            [self.position, point.at], self._takeoff.uav.speed_mps, self._dynamics
        )
        return self.energy.spare_s(there_s + point.hold_s + self._home_s(point.at)) > 0

    def head_for(self, goal: Point) -> None:
        self._takeoff.goal = goal
        self._store.save()

    def turn_home(self, why: str) -> None:
        takeoff = self._takeoff
        if not takeoff.returning:
            _log.info("returning: %s", why)
            takeoff.returning = why
            if self.has_stops_ahead or takeoff.goal:
                takeoff.goal = self._navigator.home
            self._store.save()

    def abandon_mission(self, why: str) -> None:
        self._takeoff.without_mission = f"returning without a mission: {why}"
        self._takeoff.returning = self._takeoff.returning or why
        self._store.save()

    def load_next_route(self) -> Task[None]:
        """Swap to the route from the present goal. A goal set meanwhile is left for next time."""
        takeoff, goal, sorties = self._takeoff, self._takeoff.goal, self._takeoff.sorties
        assert goal is not None
        sortie, navigator = self.sortie, self._navigator

        def make_route() -> Route:
            route = navigator.route(
                self.position, goal, lambda stop: bool(self._inbox.pending(sortie.stops[stop]))
            )
            return with_longer_holds(route, takeoff.uav, self._dynamics, self.energy.budget_s)

        yield from self._helm.swap(make_route)
        if takeoff.goal is goal and takeoff.sorties is sorties:
            takeoff.goal = None
        if goal.order == 0:
            self._note_held(sortie)
        self._navigator = Navigator(takeoff.sorties, takeoff.route)
        self._store.save()

    def _home_s(self, start: Waypoint) -> float:
        track = [start, *self._navigator.way_home(start)]
        return flying_s(track, self._takeoff.uav, self._dynamics)

    def _accepts(self, sortie: Sortie) -> bool:
        takeoff = self._takeoff
        if not sortie.starts_airborne or sortie.id in takeoff.sortie_ids or sortie == self.sortie:
            return False
        if takeoff.landing or takeoff.without_mission or self._store.memory.has_flown(sortie.id):
            return False
        return not (sortie.stops and (takeoff.returning or self.is_low))

    def _take(self, sortie: Sortie) -> None:
        takeoff = self._takeoff
        same_way = sortie.open_sky and self.route.points[-1].at == sortie.waypoints[-1]
        homebound = takeoff.goal is None and not self.has_stops_ahead
        undisturbed = not sortie.stops and homebound and (same_way or self.is_landing)
        takeoff.sorties = (*takeoff.sorties, sortie)
        self._navigator = Navigator(takeoff.sorties, takeoff.route)
        if undisturbed:
            home = self._navigator.home
            points = (
                home.model_copy(update={"at": p.at, "hold_s": p.hold_s}) for p in self.route.points
            )
            takeoff.route = self.route.model_copy(update={"points": tuple(points)})
            self._note_held(sortie)
        else:
            takeoff.goal = self._navigator.first
        self._store.save()

    def _note_held(self, sortie: Sortie) -> None:
        if sortie.id not in self._takeoff.sortie_ids:
            self._takeoff.sortie_ids = (*self._takeoff.sortie_ids, sortie.id)
