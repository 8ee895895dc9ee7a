"""One takeoff, from arming to disarming: the events that it raises, and the work of each state.

Both follow from the stored state and the telemetry alone. That is also how a restarted executor
carries on.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress

from uavwsn.autopilot.flavour import PATIENCE_S, Mode, Rejoin
from uavwsn.autopilot.tasks import Failed, Task, step, wait
from uavwsn.fleet.executor import nearest_point
from uavwsn.fleet.executor.conformance import UNFINISHED_LANDING, ConformanceMonitor
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.guidance import Guidance
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.states import Cause, ExecutorEvent, ExecutorState
from uavwsn.fleet.executor.stop_sequencer import StopSequencer
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import UavState

# Below this a hold could be mistaken for a landing, or end in one.
_LOWEST_HOLD_M = 3.0
# Halfway through these the mission is uploaded afresh.
_RESUME_TRIES = 4
# After straying this often the aircraft waits for its pilot, for so long each time.
_MOST_STRAYS, _HALT_S = 3, 30.0
_WORTH_SHORTENING_M = 50.0
_SAVE_S = 30.0
_EXPLANATION_S = 5.0
BROUGHT_HOME = "the autopilot turned home by itself when the companion fell silent"
_log = logging.getLogger(__name__)


class SortieSupervisor:
    def __init__(self, context: ExecutorContext, active: ActiveSortie, *, adopted: bool) -> None:
        self._autopilot, self._inputs = context.autopilot, context.inputs
        self._store, self._stored = context.store, context.store.stored
        self._telemetry, self.active = context.autopilot.telemetry, active
        self._controller = ModeController(context, active)
        self.guidance = Guidance(context, active, self._controller)
        self._sequencer = StopSequencer(context, self.guidance, self._controller)
        self._monitor = ConformanceMonitor(active.uav.pad, active.uav.speed_mps)
        self._task: Task[None] | None = None
        self._verified = not adopted
        self._failed_resumes = 0
        self._saved_s = self._silent_s = -math.inf
        self._blanked_at: tuple[Waypoint, int] | None = None
        self._has_shortened = False
        # What the aircraft did each time that it strayed.
        self.strays: list[str] = []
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
        return self._task is not None and self._stored.state != ExecutorState.HALTED

    @property
    def obeys(self) -> bool:
        return self._stored.state not in (ExecutorState.FAILSAFE, ExecutorState.TAKEN_OVER)

    @property
    def can_hold(self) -> bool:
        is_final = self._stored.state in (ExecutorState.RETURNING, ExecutorState.LANDING_HERE)
        return self.obeys and not (is_final or self.guidance.is_critical)

    @property
    def waited_s(self) -> float:
        return self._sequencer.waited_s

    @property
    def is_returning(self) -> bool:
        """Whether the autopilot is in a return mode, whoever chose it."""
        return self._autopilot.is_in(Mode.RETURN) or self._autopilot.is_in(Mode.RETURN_ON_LEGS)

    def tick(self) -> None:
        active = self.active
        self._follow()
        if active.lifted_off and not self._telemetry.in_air:
            self._task = None
            return
        self._raise_events()
        is_ours = self.obeys
        if is_ours and active.lifted_off:
            self._controller.keep_alive()
        if self._task is None and (work := self._work.get(self._stored.state)):
            self._task = work()
        if self._task and (self._controller.is_ours or not (is_ours and active.lifted_off)):
            self._step(self._task)

    def interrupt(self) -> None:
        """Drop the exchange under way because the link is down, without counting a failure."""
        self._task = None
        self._sequencer.end_wait()
        self._monitor.reset()

    def shown(self) -> tuple[UavState, str]:
        """The state as operators know it, and the reason."""
        active, guidance, state = self.active, self.guidance, self._stored.state
        is_held = self._controller.is_in(Mode.HOLD)
        match state:
            case ExecutorState.TAKEN_OVER:
                return UavState.TAKEN_OVER, active.reason
            case ExecutorState.LANDING_HERE:
                return UavState.LANDING, active.reason
            case ExecutorState.RETURNING | ExecutorState.FAILSAFE:
                return (
                    UavState.LANDING if guidance.is_landing else UavState.RETURNING,
                    active.reason,
                )
            case ExecutorState.HALTED:
                return UavState.PAUSED, active.reason
            case _ if guidance.is_replacing_sortie:
                return UavState.UPLOADING, ""
            case ExecutorState.HOLDING | ExecutorState.LOADING if is_held and self._wants_hold():
                paused = self._inputs.action == "pause"
                return UavState.PAUSED if paused else UavState.GIVING_WAY, ""
        if active.goal is None and self._controller.index < 0:
            return UavState.TAKING_OFF, ""
        if guidance.is_landing:
            return UavState.LANDING, active.reason
        if not guidance.has_stops_ahead:
            return UavState.RETURNING, active.reason
        waiting = self._sequencer.is_waiting
        return UavState.COLLECTING if waiting else UavState.FLYING, self._sequencer.note

    def _follow(self) -> None:
        active, telemetry = self.active, self._telemetry
        if telemetry.time_s - active.began_s - active.airborne_s > PATIENCE_S / 3:
            self._silent_s = self._inputs.now_s
        before = self._controller.index
        self._controller.follow()
        self.guidance.follow()
        self._sequencer.follow(before)
        active.lifted_off |= telemetry.in_air
        if self._inputs.now_s - self._saved_s > _SAVE_S:
            self._saved_s = self._inputs.now_s
            self._store.save()

    def _fire(self, event: ExecutorEvent, cause: Cause | None = None, reason: str = "") -> None:
        if self._store.fire(event):
            self._task = None
            self._monitor.reset()
            if event == ExecutorEvent.TAKEOVER:
                self.active.before_takeover = self.active.cause, self.active.reason
            if cause:
                self.active.cause, self.active.reason = cause, reason
            if event == ExecutorEvent.HOLD:
                self._sequencer.end_wait()
            self._store.save()

    def _raise_events(self) -> None:
        active = self.active
        if active.lifted_off:
            self._fire(ExecutorEvent.LIFTED_OFF)
            if self.obeys and self._controller.notice_dropped_mission():
                self.guidance.take_up_again()
            self._notice_takeover()
        if self._inputs.action == "land":
            self._fire(ExecutorEvent.TOLD_TO_LAND, Cause.LAND_ORDER, "told to land")
        self.guidance.review(self._sequencer.held_s(self._telemetry.time_s))
        if active.cause:
            self._fire(ExecutorEvent.SENT_HOME)
        if not self._autopilot.located:
            return
        if self._stored.state == ExecutorState.FLYING:
            self._watch()
        if active.position[2] > _LOWEST_HOLD_M or Mode.HOLD in active.modes or self._is_far:
            hold = ExecutorEvent.HOLD if self._wants_hold() else ExecutorEvent.GO_ON
            self._fire(ExecutorEvent.NEW_GOAL if active.goal else hold)

    @property
    def _is_far(self) -> bool:
        """Whether it is out on its route, where the ground may lie below the pad."""
        return 0 <= self._controller.index < len(self.active.mission.points)

    def _notice_takeover(self) -> None:
        why, state = self._controller.takeover(), self._stored.state
        if not why or state == ExecutorState.TAKEN_OVER:
            return
        in_failsafe = self._autopilot.flavour.in_failsafe(self._telemetry.system_status)
        landing = self._autopilot.is_in(Mode.LAND) and (
            self.guidance.is_landing or state == ExecutorState.FAILSAFE
        )
        was_silent = self._inputs.now_s - self._silent_s < _EXPLANATION_S
        # Which item it flies may not have been heard yet.
        left_hold = Mode.HOLD in self.active.modes and self._autopilot.is_in(Mode.MISSION)
        comes_home = self.is_returning or in_failsafe or left_hold
        if landing:
            # ArduCopter goes on with a landing in another mode, when any failsafe trips in it.
            self._fire(ExecutorEvent.OUR_FAILSAFE)
        elif comes_home and (was_silent or state == ExecutorState.FAILSAFE):
            self._fire(ExecutorEvent.OUR_FAILSAFE, Cause.SILENCE, BROUGHT_HOME)
        else:
            why = self._telemetry.explained(why, self._inputs.now_s - _EXPLANATION_S)
            self._fire(ExecutorEvent.TAKEOVER, Cause.TAKEOVER, why)

    def _watch(self) -> None:
        active, open_sky = self.active, self.guidance.sortie.open_sky
        index, time_s = self._controller.index, self._telemetry.time_s
        fault = self._monitor.fault(
            active.mission, index, active.position, time_s, open_sky=open_sky
        )
        # It may be on the ground without knowing it, where a hold would lift it again.
        if fault == UNFINISHED_LANDING:
            self.strays = [fault]
        elif fault and active.goal is None:
            _log.error("%s", fault)
            self.strays.append(fault)
            active.cause, active.reason = Cause.STRAYED, fault
            self.guidance.head_home()
            if len(self.strays) >= _MOST_STRAYS:
                self._fire(ExecutorEvent.KEEPS_STRAYING)

    def _wants_hold(self) -> bool:
        if self._inputs.action == "pause":
            return not self.guidance.is_low
        if self._inputs.waits_unordered:
            return self.guidance.spare_s > 0
        return self._inputs.action == "give_way" and not self.guidance.is_critical

    def _step(self, task: Task[None]) -> None:
        try:
            if not step(task) and self._task is task:
                self._task = None
        except Failed as error:
            _log.warning("%s", error)
            if self._task is task:
                self._task = wait(self._autopilot.link, 0.5)

    def _keep(self, mode: Mode) -> Task[None] | None:
        return None if self._controller.is_in(mode) else self._controller.choose(mode)

    def _fly(self) -> Task[None] | None:
        mission, index = self.active.mission, self._controller.index
        if self.active.goal:
            return None
        if task := self._sequencer.next_task(self._telemetry.time_s):
            return task
        by_nearest = self._autopilot.flavour.rejoins == Rejoin.NEAREST_POINT
        if not by_nearest or self.guidance.sortie.open_sky or not 0 < index < len(mission.points):
            return None
        if self._blanked_at == (mission.origin, index):
            return None
        self._blanked_at = mission.origin, index
        must = nearest_point.must_blank(mission, index)
        return self._controller.blank_passed_points() if must else None

    def _load(self) -> Task[None]:
        try:
            yield from self._controller.choose(Mode.HOLD)
            if not self.guidance.sortie.open_sky:
                yield from self._controller.come_to_rest()
            if self.active.goal:
                yield from self.guidance.load_next_mission()
                self._verified = True
                self._sequencer.restart_hold()
        except Failed as error:
            if self.guidance.is_homebound:
                self._give_up_missions(error)
            else:
                self.guidance.turn_home(Cause.NO_MISSION, str(error))
            raise
        self._fire(ExecutorEvent.DONE)

    def _resume(self) -> Task[None]:
        assert self.active.loaded
        if not self._verified:
            # After a restart, read the mission back. If that fails, trust its number of items.
            with suppress(Failed):
                if not (yield from self._controller.verify()):
                    reason = "someone else changed the mission"
                    return self._fire(ExecutorEvent.TAKEOVER, Cause.TAKEOVER, reason)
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
            yield from self._autopilot.set_speed(self.active.uav.speed_mps)
        self._fire(ExecutorEvent.DONE)

    def _give_up_missions(self, error: Failed) -> None:
        reason = f"returning without a new mission: {error}"
        self._fire(ExecutorEvent.NO_MISSION, Cause.NO_MISSION, reason)

    def _halt(self) -> Task[None]:
        yield from self._controller.choose(Mode.HOLD)
        until_s = self._telemetry.time_s + _HALT_S
        while self._telemetry.time_s < until_s:
            yield
        self._fire(ExecutorEvent.DONE)

    def _return(self) -> Task[None] | None:
        has_paths = bool(self.active.mission.return_paths)
        return self._keep(Mode.RETURN_ON_LEGS if has_paths else Mode.RETURN)

    def _follow_pilot(self) -> Task[None] | None:
        active, autopilot = self.active, self._autopilot
        if not autopilot.is_in(Mode.MISSION):
            if not active.may_be_handed_back:
                active.may_be_handed_back = True
                self._store.save()
            return self._shorten_return()
        in_failsafe = autopilot.flavour.in_failsafe(self._telemetry.system_status)
        # An order to land is older than the pilot's choice, and would overrule it at once.
        is_free = not in_failsafe and self._inputs.action != "land" and autopilot.located
        is_ours = active.may_be_handed_back and self._controller.has_our_mission
        return self._take_back() if is_free and is_ours else None

    def _take_back(self) -> Task[None]:
        active = self.active
        is_ours = not active.loaded or (yield from self._controller.verify())
        yield from self._autopilot.next_heartbeat()
        if not self._autopilot.is_in(Mode.MISSION):
            return
        active.may_be_handed_back = False
        if is_ours:
            (active.cause, active.reason), active.modes = active.before_takeover, (Mode.MISSION,)
            self._verified = True
            self._sequencer.end_wait()
            # The autopilot would fly straight on from wherever the pilot has left it.
            self.guidance.take_up_again()
            self._fire(ExecutorEvent.HANDED_BACK)

    def _shorten_return(self) -> Task[None] | None:
        """Where a return would fly the rest of the route, put the way home in its place."""
        active, by_nearest = self.active, self._autopilot.flavour.rejoins == Rejoin.NEAREST_POINT
        if not (by_nearest and self.is_returning and self._controller.has_our_mission):
            return None
        if active.returns_straight or self._has_shortened or not self._controller.knows_index:
            return None
        # It flies on during an upload, and then turns back to where it was.
        if self.guidance.detour_m < _WORTH_SHORTENING_M:
            return None
        self._has_shortened = True
        self.guidance.head_home()
        return self.guidance.load_next_mission()
