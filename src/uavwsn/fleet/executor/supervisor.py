"""One takeoff, from arming to disarming.

Whenever no exchange with the autopilot is under way, the next one follows from the stored
takeoff and the telemetry alone. That is also how a restarted executor carries on.
"""

import logging
import math
from contextlib import suppress

from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.tasks import Failed, Task, step, wait
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.guidance import Guidance
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.stop_sequencer import StopSequencer
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.flight import UavState

# Below this a hold could be mistaken for a landing, or end in one.
_LOWEST_HOLD_M = 3.0
_RESUME_TRIES = 3
_SAVE_S = 30.0
_EXPLANATION_S = 5.0
_log = logging.getLogger(__name__)


class SortieSupervisor:
    def __init__(self, context: ExecutorContext, active: ActiveSortie, *, adopted: bool) -> None:
        self._autopilot, self._store, self._inputs = (
            context.autopilot,
            context.store,
            context.inputs,
        )
        self._telemetry, self.active = context.autopilot.telemetry, active
        self._controller = ModeController(context, active)
        self.guidance = Guidance(context, active, self._controller)
        self._sequencer = StopSequencer(context, self.guidance, self._controller)
        self._task: Task[None] | None = None
        self._verified = self._speed_set = not adopted
        self._failed_resumes = 0
        self._saved_s = -math.inf
        # The executor is about to exit; it has no time left for a swap.
        self.stopping = self.out_of_time = False
        self._task_aims = self._aims

    @property
    def busy(self) -> bool:
        return self._task is not None

    @property
    def is_held(self) -> bool:
        """Whether the aircraft would hover where it is if the executor ended now."""
        active = self.active
        return not active.taken_over and bool({Mode.HOLD, Mode.GUIDED} & set(active.modes))

    def tick(self) -> None:
        active, telemetry = self.active, self._telemetry
        self._follow()
        if active.taken_over or (active.lifted_off and not telemetry.in_air):
            self._task = None
            return
        if active.lifted_off and (why := self._controller.takeover()):
            since_s = self._inputs.now_s - _EXPLANATION_S
            active.taken_over, self._task = telemetry.explained(why, since_s), None
            self._store.save()
            return
        self.guidance.review()
        if self._task is None or self._task_aims != self._aims:
            self._task, self._task_aims = self._next_task(), self._aims
        if self._task and (self._controller.is_ours or not active.lifted_off):
            self._step(self._task)

    def interrupt(self) -> None:
        """Drop the exchange under way because the link is down, without counting a failure."""
        self._task = None
        self._sequencer.end_wait()

    def state(self) -> tuple[UavState, str]:
        active, guidance = self.active, self.guidance
        if active.taken_over:
            return UavState.TAKEN_OVER, active.taken_over
        if active.landing or self._controller.is_in(Mode.LAND):
            return UavState.LANDING, active.landing or active.without_mission
        if active.without_mission:
            return UavState.RETURNING, active.without_mission
        if guidance.is_replacing_sortie:
            return UavState.UPLOADING, ""
        if self._controller.is_in(Mode.HOLD) and self._wants_hold():
            return UavState.PAUSED if self._inputs.action == "pause" else UavState.GIVING_WAY, ""
        if active.goal is None and self._controller.index < 0:
            return UavState.TAKING_OFF, ""
        if guidance.is_landing:
            return UavState.LANDING, active.returning
        if not guidance.has_stops_ahead:
            return UavState.RETURNING, active.returning
        return (
            UavState.COLLECTING if self._sequencer.is_waiting else UavState.FLYING,
            self._sequencer.note,
        )

    @property
    def _aims(self) -> tuple[bool, ...]:
        """The conditions whose change cancels the exchange that is under way."""
        active = self.active
        holding = self._wants_hold() and not (active.goal or active.without_mission)
        return bool(active.landing), bool(active.without_mission), holding, self.out_of_time

    def _follow(self) -> None:
        active, telemetry = self.active, self._telemetry
        before = self._controller.index
        self._controller.follow()
        self.guidance.follow(telemetry)
        self._sequencer.follow(before)
        lifting = telemetry.in_air and not active.lifted_off
        active.lifted_off |= telemetry.in_air
        if lifting or self._inputs.now_s - self._saved_s > _SAVE_S:
            self._saved_s = self._inputs.now_s
            self._store.save()

    def _step(self, task: Task[None]) -> None:
        try:
            if not step(task):
                self._task = None
        except Failed as error:
            _log.warning("%s", error)
            self._task = wait(self._autopilot.link, 0.5)

    def _next_task(self) -> Task[None] | None:
        active, controller = self.active, self._controller
        if not active.lifted_off:
            called_off = active.landing or active.returning
            return self._autopilot.set_armed(False) if called_off else None
        if active.landing:
            return None if controller.is_in(Mode.LAND) else controller.choose(Mode.LAND)
        if self.out_of_time and self.is_held and not active.loaded:
            return self._return_before_exit()
        if active.without_mission:
            return (
                None
                if controller.is_in(Mode.LAND) or controller.is_in(Mode.RETURN)
                else self._return_without_mission()
            )
        if not self._autopilot.located:
            return None
        can_hold = self.is_held or active.position[2] > _LOWEST_HOLD_M
        if active.goal and can_hold and (self.is_held or not self.stopping):
            return self._swap()
        if self._wants_hold() and can_hold:
            self._sequencer.end_wait()
            return None if controller.is_in(Mode.HOLD) else controller.choose(Mode.HOLD)
        if not self._verified:
            return self._verify()
        if not controller.is_in(Mode.MISSION):
            return self._resume()
        if not self._speed_set:
            return self._restore_speed()
        return None if active.goal else self._sequencer.next_task(self._telemetry.time_s)

    def _wants_hold(self) -> bool:
        if self.stopping:
            return False
        if self._inputs.action == "pause":
            return not self.guidance.is_low
        return self._inputs.action == "give_way" and not self.guidance.is_critical

    def _verify(self) -> Task[None]:
        """After a restart, read the mission back. If that fails, trust its number of items."""
        with suppress(Failed):
            if not (yield from self._controller.verify()):
                self.active.taken_over = "someone else changed the mission"
                self._store.save()
        self._verified = True

    def _swap(self) -> Task[None]:
        try:
            yield from self.guidance.load_next_mission()
            self._verified = True
            self._sequencer.restart_hold()
        except Failed as error:
            if self.active.returning:
                self.guidance.abandon_mission(str(error))
            else:
                self.guidance.turn_home(str(error))
            raise

    def _resume(self) -> Task[None]:
        assert self.active.loaded
        try:
            self._speed_set = False
            yield from self._controller.choose(Mode.MISSION)
            self._failed_resumes = 0
        except Failed as error:
            self._failed_resumes += 1
            if self._failed_resumes >= _RESUME_TRIES:
                self.guidance.abandon_mission(str(error))
            raise

    def _restore_speed(self) -> Task[None]:
        """Set the cruise speed again, which both autopilots forget when the mode changes."""
        with suppress(Failed):
            yield from self._autopilot.set_speed(self.active.uav.speed_mps)
        self._speed_set = True

    def _return_before_exit(self) -> Task[None]:
        """Select the autopilot's straight return, unless there are zones that it might cross."""
        assignment = self._store.stored.assignment
        if not (assignment and assignment.zones):
            self.guidance.abandon_mission("the executor was stopped during an upload")
            yield from self._controller.choose(Mode.RETURN)

    def _return_without_mission(self) -> Task[None]:
        """Return by the autopilot's straight line where that is clear, else by guided legs."""
        if not self.guidance.sortie.open_sky:
            with suppress(Failed):
                yield from self._controller.steer_along(self.guidance.way_home())
                yield from self._controller.choose(Mode.LAND)
                return
        yield from self._controller.choose(Mode.RETURN)
