"""Where a flying UAV should be going: its sortie, the orders it has had and its battery."""

import logging
import math
from collections.abc import Sequence
from itertools import pairwise

from uavwsn.autopilot.flavour import LONGEST_ORPHANED_S, Mode
from uavwsn.autopilot.tasks import NoRoom, Task
from uavwsn.fleet.executor import return_paths
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.fleet.executor.causes import LOW_BATTERY, RECALLED, Cause, CauseKind
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import Mission, MissionPoint
from uavwsn.fleet.executor.mission_builder import MissionBuilder
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import distance_m, span_m
from uavwsn.model.plan import Sortie
from uavwsn.model.reserve import Reserve

_CHECK_BATTERY_EVERY_S = 2.0
# A mission that no longer fits the battery is kept this long, in case that was a gust.
_DOUBT_S = 12.0
# Nearer than this to a point, the aircraft may slow down.
_SLOWING_M = 50.0
# So it may on a leg that is steeper than this.
_STEEP = 0.1
# After any other cause it keeps to the way home that it has.
_TAKES_NEW_WAY_HOME = (CauseKind.RECALL, CauseKind.BATTERY)
_log = logging.getLogger(__name__)


class Guidance:
    def __init__(self, context: ExecutorContext, controller: ModeController) -> None:
        self._onboard = context.onboard
        self._inputs = context.inputs
        self._telemetry = context.autopilot.telemetry
        self._controller = controller
        active = self._active
        flavour = context.autopilot.flavour
        fleet = context.fleet_at_slowest
        self.budget = EnergyBudget(
            active.uav, fleet, flavour, active.sorties[0], active.gauge, active.measured
        )
        self._builder = MissionBuilder(active.uav, context.fleet, flavour, self.budget)
        self._navigator = Navigator(active.sorties, active.mission)
        self._battery_checked_s = -math.inf
        # Since when the mission has not fitted the battery.
        self._short_since_s = math.inf
        # The time that the shortest way home takes, landing included.
        self.home_s = 0.0
        # What the battery has beyond that.
        self.spare_s = self.budget.spare_s()
        # The battery has nothing to spare for a pause.
        self.is_low = False
        # It has nothing to spare even for giving way.
        self.is_critical = False

    @property
    def sortie(self) -> Sortie:
        return self._active.sortie

    @property
    def mission(self) -> Mission:
        return self._active.mission

    @property
    def position(self) -> Waypoint:
        return self._active.position

    @property
    def is_replacing_sortie(self) -> bool:
        active = self._active
        return active.goal == self._navigator.first and active.sortie.id not in active.sortie_ids

    @property
    def is_landing(self) -> bool:
        return self._active.goal is None and self._controller.index >= len(self.mission.points)

    @property
    def has_stops_ahead(self) -> bool:
        goal = self._active.goal
        if goal is None:
            return self._mission_has_stops or self._first_left_out() is not None
        return goal != self._navigator.home and bool(self.sortie.stops)

    @property
    def next_path_index(self) -> int:
        index = self._controller.index
        if index < 0:
            return 0
        points = self.mission.points
        return points[min(index, len(points) - 1)].path_index

    @property
    def detour_m(self) -> float:
        """How much longer the rest of the mission is than the shortest way home."""
        rest = [self.position, *(point.at for point in self._ahead)]
        return _length_m(rest) - _length_m(self._way_home)

    def affords(self, point: MissionPoint) -> bool:
        return self._builder.affords(self.position, point, self._navigator)

    def follow(self) -> None:
        self.budget.follow(self._telemetry, self._active.airborne_s, cruising=self._is_cruising)

    def review(self, held_s: float) -> None:
        """Take in the orders, the battery and any new sortie. `held_s` of a hold have passed."""
        if self._inputs.action == "return":
            self.turn_home(RECALLED)
        assignment = self._onboard.stored.assignment
        if assignment and assignment.sortie and self._accepts(assignment.sortie):
            self._take(assignment.sortie)
        unchecked_s = self._active.airborne_s - self._battery_checked_s
        if self._active.lifted_off and unchecked_s >= _CHECK_BATTERY_EVERY_S:
            self._check_way_home()
            self._check_mission_fits(held_s)
        self._go_on_to_left_out_stop()

    def take_up_again(self) -> None:
        """Go on with the sortie by a new mission."""
        if self._active.goal is None:
            ahead = self._ahead if self._mission_has_stops else ()
            self._onboard.head_for(self._navigator.next_planned(ahead))

    def head_home(self) -> None:
        """By a new mission, even if the present one leads there."""
        self._onboard.head_for(self._navigator.home)

    def turn_home(self, cause: Cause) -> None:
        """Leave the remaining stops, unless something has already cut the sortie short."""
        if self._active.is_homebound:
            return
        _log.info("returning: %s", cause.reason)
        if self._mission_has_stops or self._active.goal:
            self.head_home()
        self._onboard.add_cause(cause)

    def load_next_mission(self) -> Task[None]:
        """Upload the mission that starts at the goal. A goal set meanwhile waits for the next."""
        before = self._active
        assert before.goal is not None
        delay_s = self._orphaned_s
        mission = yield from self._load_as_much_as_fits(before.goal, delay_s)
        if self._active.goal is before.goal and self._active.sorties is before.sorties:
            self._onboard.note_goal_loaded()
        if mission.left_out is not None and not (self._mission_has_stops or delay_s):
            self.turn_home(LOW_BATTERY)
        if before.goal.order == 0:
            self._onboard.note_sortie_loaded(before.sortie.id)
        self._navigator = Navigator(self._active.sorties, self.mission)
        self._short_since_s = math.inf

    @property
    def _active(self) -> ActiveSortie:
        return self._onboard.active

    @property
    def _ahead(self) -> Sequence[MissionPoint]:
        return self.mission.points[max(self._controller.index, 0) :]

    @property
    def _mission_has_stops(self) -> bool:
        return any(point.stop is not None for point in self._ahead)

    @property
    def _way_home(self) -> list[Waypoint]:
        return [self.position, *self._navigator.way_home(self.position)]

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
        if self._active.is_homebound or self.mission.left_out is None:
            return None
        return self._navigator.stop_from(self.mission.left_out, self._is_wanted)

    def _go_on_to_left_out_stop(self) -> None:
        """After the mission's last stop, try those for which it had no battery or no room."""
        if self._active.goal or self._orphaned_s or self._mission_has_stops:
            return
        stop = self._first_left_out()
        if stop is None:
            return
        if self.affords(stop):
            self._onboard.head_for(stop)
        else:
            self.turn_home(LOW_BATTERY)

    def _load_as_much_as_fits(self, goal: MissionPoint, delay_s: float) -> Task[Mission]:
        while True:
            whole = self._navigator.mission(self.position, goal, self._is_wanted)
            kept = return_paths.needed_from(self.mission.return_paths, self.position)
            mission = self._builder.build(whole, self._navigator, kept, delay_s)
            try:
                yield from self._controller.load(mission)
                return mission
            except NoRoom:
                if not self._builder.can_build_shorter(mission):
                    raise
                self._builder.note_no_room(mission)

    def _check_way_home(self) -> None:
        budget = self.budget
        self._battery_checked_s = self._active.airborne_s
        self._onboard.note_conditions(budget.measured, budget.battery.gauge)
        self.home_s = budget.flight_time.until_landed_s(self._way_home)
        self.spare_s = budget.spare_s(self.home_s)
        if self.spare_s < LONGEST_ORPHANED_S and self._inputs.action == "pause":
            self.is_low = True
        if budget.spare_s(self.home_s, reserve=Reserve.CRITICAL) < 0:
            self.is_critical = True
        if self.is_low:
            self.turn_home(LOW_BATTERY)

    def _check_mission_fits(self, held_s: float) -> None:
        """See that the mission, flown to its end without us, would still land on the pad."""
        ahead = self._ahead
        if self._active.goal or not ahead or self._controller.index < 0:
            return
        spare_s = self._builder.spare_s(self.position, ahead) + min(held_s, ahead[0].hold_s)
        # A new mission can do no better than the shortest way home.
        can_be_shortened = self._mission_has_stops or self.spare_s > spare_s + LONGEST_ORPHANED_S
        if spare_s > self._orphaned_s or not can_be_shortened:
            self._short_since_s = math.inf
            return
        airborne_s = self._active.airborne_s
        self._short_since_s = min(self._short_since_s, airborne_s)
        if airborne_s - self._short_since_s >= _DOUBT_S or self.spare_s < 2 * _DOUBT_S:
            self.take_up_again()

    def _accepts(self, sortie: Sortie) -> bool:
        active = self._active
        is_known = sortie.id in active.sortie_ids or sortie.id == active.sortie.id
        if is_known or not sortie.starts_airborne or self._onboard.stored.has_flown(sortie.id):
            return False
        if active.is_homebound and sortie.stops:
            return False
        return all(cause.kind in _TAKES_NEW_WAY_HOME for cause in active.standing_causes)

    def _take(self, sortie: Sortie) -> None:
        if not self._active.returns_straight:
            sortie = sortie.model_copy(update={"open_sky": False})
        needs_no_upload = self._is_already_flying(sortie)
        self._onboard.add_sortie(sortie)
        self._navigator = Navigator(self._active.sorties, self.mission)
        if needs_no_upload:
            home = self._navigator.home
            points = tuple(home.passing(point.at) for point in self.mission.points)
            self._onboard.relabel_mission(points)
            self._onboard.note_sortie_loaded(sortie.id)
        else:
            self._onboard.head_for(self._navigator.first)

    def _is_already_flying(self, sortie: Sortie) -> bool:
        """Whether a new sortie is only a way home, and the mission is as good a one."""
        if sortie.stops or self._active.goal or self.has_stops_ahead:
            return False
        above_pad = self.mission.points[-1].at
        if self.is_landing or span_m(self.position, above_pad) < ON_TRACK_M:
            return True
        return sortie.open_sky and above_pad == sortie.waypoints[-1]


def _length_m(way: Sequence[Waypoint]) -> float:
    return sum(span_m(a, b) for a, b in pairwise(way))
