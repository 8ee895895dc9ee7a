"""One takeoff, from arming to disarming: the events that it raises, and the work of each state.

Both follow from the stored state and the telemetry alone. That is also how a restarted executor
carries on.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress

from uavwsn.autopilot.client import SILENCE_S
from uavwsn.autopilot.flavour import Mode, Rejoin
from uavwsn.autopilot.tasks import Failed, Task, step, wait
from uavwsn.fleet import timing
from uavwsn.fleet.executor import nearest_point
from uavwsn.fleet.executor.causes import COMPANION_SILENT, TOLD_TO_LAND, Cause, CauseKind
from uavwsn.fleet.executor.conformance import UNFINISHED_LANDING, ConformanceMonitor
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.guidance import Guidance
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.states import ExecutorEvent, ExecutorState
from uavwsn.fleet.executor.stop_sequencer import StopSequencer
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.executor.throttle_watch import ThrottleWatch
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import UavState
from uavwsn.model.geo import distance_m

# Below this a hold could be mistaken for a landing, or end in one.
_LOWEST_HOLD_M = 3.0
# Halfway through these the mission is uploaded afresh.
_RESUME_TRIES = 4
_RETRY_S = 0.5
# After straying this often the aircraft waits for its pilot.
_MOST_STRAYS = 3
# It then tries again, since the pilot may not be watching.
_HALT_S = 30.0
_WORTH_SHORTENING_M = 50.0
# A silence of ours, or a warning of the autopilot's, explains a change of mode for this long.
_EXPLANATION_S = 5.0
_log = logging.getLogger(__name__)


class SortieSupervisor:
    def __init__(self, context: ExecutorContext, *, adopted: bool) -> None:
        """`adopted` if this process did not see the sortie begin."""
        self._onboard = context.onboard
        self._inputs = context.inputs
        self._autopilot = context.autopilot
        self._telemetry = context.autopilot.telemetry
        self._controller = ModeController(context)
        self.guidance = Guidance(context, self._controller)
        self._sequencer = StopSequencer(context, self.guidance, self._controller)
        self._monitor = ConformanceMonitor(self._active.uav.pad, self._active.uav.speed_mps)
        self.throttle = ThrottleWatch(context)
        self._task: Task[None] | None = None
        # Whether this process has seen that the autopilot's mission is the stored one.
        self._verified = not adopted
        # Whether the autopilot was found in the mode of our holds, and has not left it since.
        self._found_holding = adopted
        self._failed_resumes = 0
        self._adopted_s = context.inputs.now_s if adopted else -math.inf
        self._gap_ended_s = -math.inf
        # The mission, by its origin, and the point at which blanking was last considered.
        self._blanked_at: tuple[Waypoint, int] | None = None
        self._has_shortened_return = False
        self._work: dict[ExecutorState, Callable[[], Task[None] | None]] = {
            ExecutorState.CALLED_OFF: lambda: self._autopilot.set_armed(False),
            ExecutorState.FLYING: self._fly,
            ExecutorState.HOLDING: lambda: self._keep(Mode.HOLD),
            ExecutorState.LOADING: self._load,
            ExecutorState.RESUMING: self._resume,
            ExecutorState.HALTED: self._halt,
            ExecutorState.RETURNING: self._return,
            ExecutorState.LANDING_HERE: lambda: self._keep(Mode.LAND),
            ExecutorState.FAILSAFE: self._shorten_return,
            ExecutorState.TAKEN_OVER: self._follow_pilot,
        }

    @property
    def busy(self) -> bool:
        return self._task is not None and self._state != ExecutorState.HALTED

    @property
    def obeys(self) -> bool:
        return self._state not in (ExecutorState.FAILSAFE, ExecutorState.TAKEN_OVER)

    @property
    def can_hold(self) -> bool:
        is_final = self._state in (ExecutorState.RETURNING, ExecutorState.LANDING_HERE)
        return self.obeys and not (is_final or self.guidance.is_critical)

    @property
    def waited_s(self) -> float:
        return self._sequencer.waited_s

    @property
    def is_returning(self) -> bool:
        """Whether the autopilot is in a return mode, whoever chose it."""
        return self._autopilot.is_in(Mode.RETURN) or self._autopilot.is_in(Mode.RETURN_ON_LEGS)

    @property
    def has_lost_gps(self) -> bool:
        # Just after a restart, the receiver may only not have been heard yet.
        has_listened = self._inputs.now_s - self._adopted_s > SILENCE_S
        return has_listened and self._autopilot.has_lost_gps

    @property
    def leaves_hold_to_autopilot(self) -> bool:
        """Whether it was found in a hold that may be a pilot's, or ours from before a restart.

        The disk may have been behind, so we cannot tell. We neither take the aircraft nor keep it
        hovering: the autopilot must go on missing us, and bring it home.
        """
        return self._found_holding and not self.obeys

    def tick(self) -> None:
        self._follow()
        self.throttle.tick()
        if self._active.lifted_off and not self._telemetry.in_air:
            self._task = None
            return
        self._raise_events()
        commands_flight = self.obeys and self._active.lifted_off
        if commands_flight:
            self._controller.keep_alive()
        if self._task is None and self._state in self._work:
            self._task = self._work[self._state]()
        # A mode that is not ours may be late word, or a takeover. Either way, nothing is sent.
        if commands_flight and not self._controller.is_ours:
            return
        if self._task:
            self._step(self._task)

    def interrupt(self) -> None:
        """Drop the exchange under way because the link is down, without counting a failure."""
        self._task = None
        self._sequencer.end_wait()
        self._monitor.reset()

    def shown(self) -> tuple[UavState, str]:
        """The state as operators know it, and the reason."""
        reason = self._active.reason
        match self._state:
            case ExecutorState.TAKEN_OVER:
                return UavState.TAKEN_OVER, reason
            case ExecutorState.LANDING_HERE:
                return UavState.LANDING, reason
            case ExecutorState.RETURNING | ExecutorState.FAILSAFE:
                return UavState.LANDING if self.guidance.is_landing else UavState.RETURNING, reason
            case ExecutorState.HALTED:
                return UavState.PAUSED, reason
        return self._shown_on_mission()

    def _shown_on_mission(self) -> tuple[UavState, str]:
        if self.guidance.is_replacing_sortie:
            return UavState.UPLOADING, ""
        is_holding = self._state in (ExecutorState.HOLDING, ExecutorState.LOADING)
        if is_holding and self._controller.is_in(Mode.HOLD) and self._wants_hold():
            return UavState.PAUSED if self._inputs.action == "pause" else UavState.GIVING_WAY, ""
        if self._active.goal is None and self._controller.index < 0:
            return UavState.TAKING_OFF, ""
        if self.guidance.is_landing:
            return UavState.LANDING, self._active.reason
        if not self.guidance.has_stops_ahead:
            return UavState.RETURNING, self._active.reason
        if self._sequencer.is_waiting:
            return UavState.COLLECTING, self._sequencer.note
        return UavState.FLYING, self._sequencer.note

    @property
    def _active(self) -> ActiveSortie:
        return self._onboard.active

    @property
    def _state(self) -> ExecutorState:
        return self._onboard.state

    def _follow(self) -> None:
        telemetry = self._telemetry
        last_seen_s = self._active.began_s + self._active.airborne_s
        if telemetry.time_s - last_seen_s > timing.COMPANION_GAP_S:
            self._gap_ended_s = self._inputs.now_s
        if not self._autopilot.is_in(Mode.HOLD):
            self._found_holding = False
        self._onboard.note_motion(telemetry.time_s, telemetry.position, in_air=telemetry.in_air)
        index_before = self._controller.index
        self._controller.follow()
        self.guidance.follow()
        self._sequencer.follow(index_before)

    # Events.

    def _fire(self, event: ExecutorEvent, cause: Cause | None = None) -> None:
        if self._onboard.fire(event, cause):
            self._task = None
            self._monitor.reset()
            if event == ExecutorEvent.HOLD:
                self._sequencer.end_wait()

    def _raise_events(self) -> None:
        if self._active.lifted_off:
            self._fire(ExecutorEvent.LIFTED_OFF)
            self._notice_dropped_mission()
            self._notice_takeover()
        if self._inputs.action == "land":
            self._fire(ExecutorEvent.TOLD_TO_LAND, TOLD_TO_LAND)
        self.guidance.review(self._sequencer.held_s(self._telemetry.time_s))
        if self._active.is_homebound:
            self._fire(ExecutorEvent.SENT_HOME)
        if not self._autopilot.located:
            return
        if self._state == ExecutorState.FLYING:
            self._notice_straying()
        if not self._is_clear_of_ground:
            return
        if self._active.goal:
            self._fire(ExecutorEvent.NEW_GOAL)
        elif self._wants_hold():
            self._fire(ExecutorEvent.HOLD)
        else:
            self._fire(ExecutorEvent.GO_ON)

    @property
    def _is_clear_of_ground(self) -> bool:
        active = self._active
        # Out on its route, the ground may lie below the pad.
        is_on_route = 0 <= self._controller.index < len(active.mission.points)
        return active.position[2] > _LOWEST_HOLD_M or Mode.HOLD in active.modes or is_on_route

    def _notice_dropped_mission(self) -> None:
        if self.obeys and self._controller.has_dropped_mission:
            # Nobody else chose that standby, so it is ours to end.
            self._onboard.confirm_mode(Mode.STANDBY)
            self.guidance.take_up_again()

    def _notice_takeover(self) -> None:
        reason = self._controller.takeover()
        if not reason or self._state == ExecutorState.TAKEN_OVER:
            return
        in_our_failsafe = self._state == ExecutorState.FAILSAFE
        was_silent = self._inputs.now_s - self._gap_ended_s < _EXPLANATION_S
        if self._autopilot.is_in(Mode.LAND) and (self.guidance.is_landing or in_our_failsafe):
            # ArduCopter goes on with a landing in another mode, when any failsafe trips in it.
            self._fire(ExecutorEvent.OUR_FAILSAFE)
        elif self._comes_home_by_itself and (was_silent or in_our_failsafe):
            self._fire(ExecutorEvent.OUR_FAILSAFE, COMPANION_SILENT)
        else:
            self._yield_control(
                self._telemetry.explained(reason, self._inputs.now_s - _EXPLANATION_S)
            )

    @property
    def _comes_home_by_itself(self) -> bool:
        in_failsafe = self._autopilot.flavour.in_failsafe(self._telemetry.system_status)
        # Which item it flies may not have been heard yet.
        left_hold = Mode.HOLD in self._active.modes and self._autopilot.is_in(Mode.MISSION)
        return self.is_returning or in_failsafe or left_hold

    def _yield_control(self, reason: str) -> None:
        self._fire(ExecutorEvent.TAKEOVER, Cause(kind=CauseKind.TAKEOVER, reason=reason))

    def _notice_straying(self) -> None:
        active = self._active
        fault = self._monitor.check(
            active.mission,
            self._controller.index,
            active.position,
            self._telemetry.time_s,
            open_sky=active.sortie.open_sky,
        )
        if fault == UNFINISHED_LANDING:
            # It may be on the ground without knowing it, where a hold would lift it again.
            self._onboard.note_unfinished_landing()
        elif fault and active.goal is None:
            _log.error("%s", fault)
            self._onboard.note_stray(fault)
            self.guidance.head_home()
            if len(self._active.strays) >= _MOST_STRAYS:
                self._fire(ExecutorEvent.KEEPS_STRAYING)

    def _wants_hold(self) -> bool:
        if self._inputs.action == "pause":
            return not self.guidance.is_low
        if self._inputs.waits_for_orders:
            return self.guidance.spare_s > 0
        return self._inputs.action == "give_way" and not self.guidance.is_critical

    # The work of each state.

    def _step(self, task: Task[None]) -> None:
        """Run a task up to its next wait. An event that it fires has already ended it."""
        try:
            if not step(task) and self._task is task:
                self._task = None
        except Failed as error:
            _log.warning("%s", error)
            if self._task is task:
                self._task = wait(self._autopilot.link, _RETRY_S)

    def _keep(self, mode: Mode) -> Task[None] | None:
        return None if self._controller.is_in(mode) else self._controller.choose(mode)

    def _fly(self) -> Task[None] | None:
        if self._active.goal:
            return None
        return self._sequencer.next_task(self._telemetry.time_s) or self._blank_passed_points()

    def _blank_passed_points(self) -> Task[None] | None:
        mission = self._active.mission
        index = self._controller.index
        if not self._returns_by_nearest_point or self._active.sortie.open_sky:
            return None
        if not 0 < index < len(mission.points) or self._blanked_at == (mission.origin, index):
            return None
        self._blanked_at = (mission.origin, index)
        if nearest_point.must_blank(mission, index):
            return self._controller.blank_passed_points()
        return None

    @property
    def _returns_by_nearest_point(self) -> bool:
        return self._autopilot.flavour.rejoins == Rejoin.NEAREST_POINT

    def _load(self) -> Task[None]:
        try:
            yield from self._controller.choose(Mode.HOLD)
            if not self._active.sortie.open_sky:
                yield from self._controller.come_to_rest()
            if self._active.goal:
                yield from self.guidance.load_next_mission()
                self._verified = True
                self._sequencer.restart_hold()
        except Failed as error:
            if self._active.is_homebound:
                self._give_up_missions(error)
            else:
                self.guidance.turn_home(Cause(kind=CauseKind.NO_MISSION, reason=str(error)))
            raise
        self._fire(ExecutorEvent.DONE)

    def _resume(self) -> Task[None]:
        assert self._active.loaded
        if not self._verified:
            # After a restart, read the mission back. If that fails, trust its number of items.
            with suppress(Failed):
                if not (yield from self._controller.verify()):
                    self._yield_control("someone else changed the mission")
                    return
            self._verified = True
        try:
            yield from self._controller.choose(Mode.MISSION)
        except Failed as error:
            self._failed_resumes += 1
            if self._failed_resumes >= _RESUME_TRIES:
                self._give_up_missions(error)
            elif self._failed_resumes == _RESUME_TRIES // 2:
                self.guidance.take_up_again()
            raise
        self._failed_resumes = 0
        # Both autopilots forget the speed when the mode changes.
        with suppress(Failed):
            yield from self._autopilot.set_speed(self._active.uav.speed_mps)
        self._fire(ExecutorEvent.DONE)

    def _give_up_missions(self, error: Failed) -> None:
        reason = f"returning without a new mission: {error}"
        self._fire(ExecutorEvent.NO_MISSION, Cause(kind=CauseKind.NO_MISSION, reason=reason))

    def _halt(self) -> Task[None]:
        yield from self._controller.choose(Mode.HOLD)
        until_s = self._telemetry.time_s + _HALT_S
        while self._telemetry.time_s < until_s:
            yield
        self._fire(ExecutorEvent.DONE)

    def _return(self) -> Task[None] | None:
        has_paths = bool(self._active.mission.return_paths)
        return self._keep(Mode.RETURN_ON_LEGS if has_paths else Mode.RETURN)

    def _follow_pilot(self) -> Task[None] | None:
        if not self._autopilot.is_in(Mode.MISSION):
            self._onboard.note_pilots_mode()
            return self._shorten_return()
        if self._autopilot.flavour.in_failsafe(self._telemetry.system_status):
            return None
        # An order to land is older than the pilot's choice, and would overrule it at once.
        if self._inputs.action == "land" or not self._autopilot.located:
            return None
        if self._active.may_be_handed_back and self._controller.has_our_mission:
            return self._take_back()
        return None

    def _take_back(self) -> Task[None]:
        # A mission that was not loaded whole is about to be replaced anyway.
        mission_is_ours = True
        if self._active.loaded:
            mission_is_ours = yield from self._controller.verify()
        yield from self._autopilot.next_heartbeat()
        if not self._autopilot.is_in(Mode.MISSION):
            return
        if not mission_is_ours:
            self._onboard.refuse_hand_back()
            return
        self._onboard.accept_hand_back()
        self._verified = True
        self._sequencer.end_wait()
        # The autopilot would fly straight on from wherever the pilot has left it.
        self.guidance.take_up_again()
        self._fire(ExecutorEvent.HANDED_BACK)

    def _shorten_return(self) -> Task[None] | None:
        """Where a return would fly the rest of the route, put the way home in its place."""
        if not (self._returns_by_nearest_point and self.is_returning):
            return None
        if self._active.returns_straight or self._has_shortened_return:
            return None
        if not (self._controller.has_our_mission and self._controller.knows_index):
            return None
        # It may be landing, and a new mission would lift it again.
        if distance_m(self._active.position[:2], self._active.uav.pad) < ON_TRACK_M:
            return None
        # It flies on during an upload, and then turns back to where it was.
        if self.guidance.detour_m < _WORTH_SHORTENING_M:
            return None
        self._has_shortened_return = True
        self.guidance.head_home()
        return self.guidance.load_next_mission()
