"""Where a flying UAV should be going: its sortie, the orders it has had and its battery."""

import logging
import math
from collections.abc import Sequence

from uavwsn.autopilot.flavour import LONGEST_ORPHANED_S, Mode
from uavwsn.autopilot.tasks import NoRoom, Task
from uavwsn.fleet.executor import return_paths
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import Mission, MissionPoint
from uavwsn.fleet.executor.mission_builder import MissionBuilder
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.fleet.executor.states import Cause
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m, span_m
from uavwsn.model.plan import Sortie
from uavwsn.model.reserve import Reserve

_WEIGHING_S = 2.0
# A mission that no longer fits the battery is kept this long, in case that was a gust.
_DOUBT_S = 12.0
# Shorter moves are left to add up, so that position noise does not count as distance.
_ODOMETER_STEP_M = 2.0
# Nearer than this to a point, or on a leg steeper than this, the aircraft may slow down.
_SLOWING_M, _STEEP = 50.0, 0.1
_LOW_BATTERY = "the battery is down to what the way home takes"
_log = logging.getLogger(__name__)


class Guidance:
    def __init__(
        self, context: ExecutorContext, active: ActiveSortie, controller: ModeController
    ) -> None:
        self._store, self._inputs = context.store, context.inputs
        self._telemetry = context.autopilot.telemetry
        self._active, self._controller = active, controller
        uav, self._flavour = active.uav, context.autopilot.flavour
        self.budget = EnergyBudget(
            uav, context.fleet, self._flavour, active.sorties[0], active.gauge, active.measured
        )
        self._builder = MissionBuilder(uav, context.fleet, self._flavour, self.budget)
        self._navigator = Navigator(active.sorties, active.mission)
        self._counted = active.position
        self._weighed_s, self._short_since_s = -math.inf, math.inf
        # The time that the shortest way home takes, landing included.
        self.home_s = 0.0
        # What the battery has beyond that.
        self.spare_s = self.budget.spare_s()
        # The battery has nothing to spare for a pause; it has nothing even for giving way.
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
    def is_homebound(self) -> bool:
        return self._active.cause is not None

    @property
    def is_landing(self) -> bool:
        return self._active.goal is None and self._controller.index >= len(self.mission.points)

    @property
    def has_stops_ahead(self) -> bool:
        goal = self._active.goal
        if goal is None:
            return self.mission_has_stops or self._first_left_out() is not None
        return goal != self._navigator.home and bool(self.sortie.stops)

    @property
    def mission_has_stops(self) -> bool:
        return any(point.stop is not None for point in self._ahead)

    @property
    def next_path_index(self) -> int:
        points, index = self.mission.points, self._controller.index
        return points[min(index, len(points) - 1)].path_index if index >= 0 else 0

    @property
    def detour_m(self) -> float:
        """How much longer the rest of the mission is than the shortest way home."""
        here = self.position
        ahead, home = [here, *(p.at for p in self._ahead)], [here, *self._navigator.way_home(here)]
        return sum(map(span_m, ahead, ahead[1:])) - sum(map(span_m, home, home[1:]))

    def follow(self) -> None:
        active, telemetry = self._active, self._telemetry
        active.airborne_s = max(active.airborne_s, telemetry.time_s - active.began_s)
        active.position = telemetry.position or active.position
        if (moved_m := distance_m(self._counted[:2], self.position[:2])) > _ODOMETER_STEP_M:
            active.length_m += moved_m
            self._counted = self.position
        self.budget.follow(telemetry, active.airborne_s, cruising=self._is_cruising)

    def review(self, held_s: float) -> None:
        """Take in the orders, the battery and any new sortie. `held_s` of a hold have passed."""
        active, assignment = self._active, self._store.stored.assignment
        if self._inputs.action == "return":
            self.turn_home(Cause.RECALL, "recalled")
        if assignment and assignment.sortie and self._accepts(assignment.sortie):
            self._take(assignment.sortie)
        if active.lifted_off and active.airborne_s - self._weighed_s >= _WEIGHING_S:
            self._weigh(held_s)
        is_free = not (active.goal or self._orphaned_s or self.mission_has_stops)
        if is_free and (stop := self._first_left_out()):
            if self.affords(stop):
                self.head_for(stop)
            else:
                self.turn_home(Cause.BATTERY, _LOW_BATTERY)

    def affords(self, point: MissionPoint) -> bool:
        return self._builder.affords(self.position, point, self._navigator)

    def head_for(self, goal: MissionPoint) -> None:
        self._active.goal = goal
        self._store.save()

    def take_up_again(self) -> None:
        """Go on with the sortie by a new mission."""
        ahead = self._ahead if self.mission_has_stops else ()
        self.head_for(self._active.goal or self._navigator.next_planned(ahead))

    def head_home(self) -> None:
        """By a new mission, even if the present one leads there."""
        self.head_for(self._navigator.home)

    def turn_home(self, cause: Cause, reason: str) -> None:
        active = self._active
        if not self.is_homebound:
            _log.info("returning: %s", reason)
            if self.mission_has_stops or active.goal:
                active.goal = self._navigator.home
            active.cause, active.reason = cause, reason
            self._store.save()

    def load_next_mission(self) -> Task[None]:
        """Upload the mission that starts at the goal. A goal set meanwhile waits for the next."""
        active, goal, sorties = self._active, self._active.goal, self._active.sorties
        assert goal is not None
        sortie, self._builder.held_s = self.sortie, self._orphaned_s
        while True:
            whole = self._navigator.mission(self.position, goal, self._is_wanted)
            kept = return_paths.needed_from(self.mission.return_paths, self.position)
            mission = self._builder.build(whole, self._navigator, kept)
            try:
                yield from self._controller.load(mission)
                break
            except NoRoom:
                count = len(mission.items(active.uav, self._flavour))
                if count >= self._builder.too_many:
                    raise
                self._builder.too_many = count
        if active.goal is goal and active.sorties is sorties:
            active.goal = None
        if mission.left_out is not None and not (self.mission_has_stops or self._builder.held_s):
            self.turn_home(Cause.BATTERY, _LOW_BATTERY)
        if goal.order == 0:
            self._note_held(sortie)
        self._navigator = Navigator(active.sorties, active.mission)
        self._short_since_s = math.inf
        self._store.save()

    @property
    def _ahead(self) -> Sequence[MissionPoint]:
        return self.mission.points[max(self._controller.index, 0) :]

    @property
    def _is_cruising(self) -> bool:
        controller = self._controller
        # The mode that we chose stands through a takeover, and a pilot may fly at any speed.
        on_mission = controller.is_in(Mode.MISSION) and controller.is_ours
        if controller.index < 0 or not (self._ahead and on_mission):
            return False
        target = self._ahead[0].at
        away_m = distance_m(self.position[:2], target[:2])
        return away_m > _SLOWING_M and abs(target[2] - self.position[2]) < _STEEP * away_m

    @property
    def _orphaned_s(self) -> float:
        """How long the aircraft would hover first, if we failed now."""
        return LONGEST_ORPHANED_S if self._inputs.action in ("pause", "give_way") else 0

    def _is_wanted(self, stop: int) -> bool:
        return bool(self._inputs.pending(self.sortie.stops[stop]))

    def _first_left_out(self) -> MissionPoint | None:
        if self.is_homebound or self.mission.left_out is None:
            return None
        return self._navigator.stop_from(self.mission.left_out, self._is_wanted)

    def _weigh(self, held_s: float) -> None:
        """See that the mission, flown to its end without us, would still land on the pad."""
        active, budget, here = self._active, self.budget, self.position
        self._weighed_s, active.measured = active.airborne_s, budget.measured
        self.home_s = budget.flight_time.until_landed_s([here, *self._navigator.way_home(here)])
        self.spare_s = budget.spare_s(self.home_s)
        self.is_low |= self.spare_s < LONGEST_ORPHANED_S and self._inputs.action == "pause"
        self.is_critical |= budget.spare_s(self.home_s, reserve=Reserve.CRITICAL) < 0
        if self.is_low:
            self.turn_home(Cause.BATTERY, _LOW_BATTERY)
        if active.goal or not self._ahead or self._controller.index < 0:
            return
        spare_s = self._builder.spare_s(here, self._ahead) + min(held_s, self._ahead[0].hold_s)
        # A new mission can do no better than the shortest way home.
        if spare_s > self._orphaned_s or not (
            self.mission_has_stops or self.spare_s > spare_s + LONGEST_ORPHANED_S
        ):
            self._short_since_s = math.inf
            return
        self._short_since_s = min(self._short_since_s, active.airborne_s)
        if active.airborne_s - self._short_since_s >= _DOUBT_S or self.spare_s < 2 * _DOUBT_S:
            self.take_up_again()

    def _accepts(self, sortie: Sortie) -> bool:
        active = self._active
        if not sortie.starts_airborne or sortie.id in (*active.sortie_ids, self.sortie.id):
            return False
        if active.cause not in (None, Cause.RECALL, Cause.BATTERY):
            return False
        return not (self._store.stored.has_flown(sortie.id) or (sortie.stops and active.cause))

    def _take(self, sortie: Sortie) -> None:
        active = self._active
        if not active.returns_straight:
            sortie = sortie.model_copy(update={"open_sky": False})
        same_way = sortie.open_sky and self.mission.points[-1].at == sortie.waypoints[-1]
        homebound = active.goal is None and not self.has_stops_ahead
        over_pad = self.is_landing or span_m(self.position, self.mission.points[-1].at) < ON_TRACK_M
        undisturbed = not sortie.stops and homebound and (same_way or over_pad)
        active.sorties = (*active.sorties, sortie)
        self._navigator = Navigator(active.sorties, active.mission)
        if undisturbed:
            points = tuple(self._navigator.home.passing(point.at) for point in self.mission.points)
            active.mission = self.mission.model_copy(update={"points": points, "left_out": None})
            self._note_held(sortie)
        else:
            active.goal = self._navigator.first
        self._store.save()

    def _note_held(self, sortie: Sortie) -> None:
        if sortie.id not in self._active.sortie_ids:
            self._active.sortie_ids = (*self._active.sortie_ids, sortie.id)
