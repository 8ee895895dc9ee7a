"""One takeoff, from arming to disarming.

Whenever no exchange with the autopilot is under way, the next one follows from the stored
takeoff and the telemetry alone. That is also how a restarted executor carries on.
"""

import logging
import math
from contextlib import suppress

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.tasks import Failed, Task, step, wait
from uavwsn.fleet.executor.course import Course
from uavwsn.fleet.executor.helm import Helm
from uavwsn.fleet.executor.inbox import Inbox
from uavwsn.fleet.executor.memory import Store, Takeoff
from uavwsn.fleet.executor.stops import Stops
from uavwsn.model.flight import UavState
from uavwsn.model.scenario import FleetSettings

# Below this a hold could be mistaken for a landing, or end in one.
_LOWEST_HOLD_M = 3.0
_RESUME_TRIES = 3
_SAVE_S = 30.0
_EXPLANATION_S = 5.0
_log = logging.getLogger(__name__)


class Flight:
    def __init__(
        self,
        autopilot: Autopilot,
        fleet: FleetSettings,
        store: Store,
        inbox: Inbox,
        takeoff: Takeoff,
        *,
        adopted: bool,
    ) -> None:
        self._autopilot, self._store, self._inbox = autopilot, store, inbox
        self._telemetry = autopilot.telemetry
        self.takeoff, self.adopted = takeoff, adopted
        self._helm = Helm(autopilot, store, takeoff)
        self.course = Course(fleet, store, inbox, takeoff, self._helm)
        self._stops = Stops(store, inbox, self.course, self._helm)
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
        """Whether the aircraft would stay where it is if we vanished now."""
        takeoff = self.takeoff
        return not takeoff.taken_over and bool({Mode.HOLD, Mode.GUIDED} & set(takeoff.modes))

    def tick(self) -> None:
        takeoff, telemetry = self.takeoff, self._telemetry
        self._follow()
        if takeoff.taken_over or (takeoff.lifted_off and not telemetry.in_air):
            self._task = None
            return
        if takeoff.lifted_off and (why := self._helm.takeover()):
            since_s = self._inbox.now_s - _EXPLANATION_S
            takeoff.taken_over, self._task = telemetry.explained(why, since_s), None
            self._store.save()
            return
        self.course.review()
        if self._task is None or self._task_aims != self._aims:
            self._task, self._task_aims = self._next_task(), self._aims
        if self._task and (self._helm.is_ours or not takeoff.lifted_off):
            self._step(self._task)

    def interrupt(self) -> None:
        """The link is down, which is not the failure of whatever was under way."""
        self._task = None
        self._stops.forget_visit()

    def state(self) -> tuple[UavState, str]:
        takeoff, course = self.takeoff, self.course
        if takeoff.taken_over:
            return UavState.TAKEN_OVER, takeoff.taken_over
        if takeoff.landing or self._helm.is_in(Mode.LAND):
            return UavState.LANDING, takeoff.landing or takeoff.without_mission
        if takeoff.without_mission:
            return UavState.RETURNING, takeoff.without_mission
        if course.is_replacing_sortie:
            return UavState.UPLOADING, ""
        if self._helm.is_in(Mode.HOLD) and self._wants_hold():
            return UavState.PAUSED if self._inbox.action == "pause" else UavState.GIVING_WAY, ""
        if takeoff.goal is None and self._helm.index < 0:
            return UavState.TAKING_OFF, ""
        if course.is_landing:
            return UavState.LANDING, takeoff.returning
        if not course.has_stops_ahead:
            return UavState.RETURNING, takeoff.returning
        return UavState.COLLECTING if self._stops.visiting else UavState.FLYING, self._stops.note

    @property
    def _aims(self) -> tuple[bool, ...]:
        """A change in these ends whatever exchange is under way."""
        takeoff = self.takeoff
        holding = self._wants_hold() and not (takeoff.goal or takeoff.without_mission)
        return bool(takeoff.landing), bool(takeoff.without_mission), holding, self.out_of_time

    def _follow(self) -> None:
        takeoff, telemetry = self.takeoff, self._telemetry
        before = self._helm.index
        self._helm.follow()
        self.course.follow(telemetry)
        self._stops.follow(before)
        lifting = telemetry.in_air and not takeoff.lifted_off
        takeoff.lifted_off |= telemetry.in_air
        if lifting or self._inbox.now_s - self._saved_s > _SAVE_S:
            self._saved_s = self._inbox.now_s
            self._store.save()

    def _step(self, task: Task[None]) -> None:
        try:
            if not step(task):
                self._task = None
        except Failed as error:
            _log.warning("%s", error)
            self._task = wait(self._autopilot.link, 0.5)

    def _next_task(self) -> Task[None] | None:
        takeoff, helm = self.takeoff, self._helm
        if not takeoff.lifted_off:
            called_off = takeoff.landing or takeoff.returning
            return self._autopilot.set_armed(False) if called_off else None
        if takeoff.landing:
            return None if helm.is_in(Mode.LAND) else helm.choose(Mode.LAND)
        if self.out_of_time and self.is_held and not takeoff.loaded:
            return self._let_go()
        if takeoff.without_mission:
            return None if helm.is_in(Mode.LAND) or helm.is_in(Mode.RETURN) else self._limp_home()
        if not self._autopilot.located:
            return None
        can_hold = self.is_held or takeoff.position[2] > _LOWEST_HOLD_M
        if takeoff.goal and can_hold and (self.is_held or not self.stopping):
            return self._swap()
        if self._wants_hold() and can_hold:
            self._stops.forget_visit()
            return None if helm.is_in(Mode.HOLD) else helm.choose(Mode.HOLD)
        if not self._verified:
            return self._verify()
        if not helm.is_in(Mode.MISSION):
            return self._resume()
        if not self._speed_set:
            return self._restore_speed()
        return None if takeoff.goal else self._stops.next_task(self._telemetry.time_s)

    def _wants_hold(self) -> bool:
        if self.stopping:
            return False
        if self._inbox.action == "pause":
            return not self.course.is_low
        return self._inbox.action == "give_way" and not self.course.is_critical

    def _verify(self) -> Task[None]:
        """After a restart. If it cannot be read, the number of items has to do as evidence."""
        with suppress(Failed):
            if not (yield from self._helm.verify()):
                self.takeoff.taken_over = "someone else changed the mission"
                self._store.save()
        self._verified = True

    def _swap(self) -> Task[None]:
        try:
            yield from self.course.load_next_route()
            self._verified = True
            self._stops.restart_hold()
        except Failed as error:
            if self.takeoff.returning:
                self.course.abandon_mission(str(error))
            else:
                self.course.turn_home(str(error))
            raise

    def _resume(self) -> Task[None]:
        assert self.takeoff.loaded
        try:
            self._speed_set = False
            yield from self._helm.choose(Mode.MISSION)
            self._failed_resumes = 0
        except Failed as error:
            self._failed_resumes += 1
            if self._failed_resumes >= _RESUME_TRIES:
                self.course.abandon_mission(str(error))
            raise

    def _restore_speed(self) -> Task[None]:
        """Both autopilots forget it when the mode changes."""
        with suppress(Failed):
            yield from self._autopilot.set_speed(self.takeoff.uav.speed_mps)
        self._speed_set = True

    def _let_go(self) -> Task[None]:
        """Where a straight return may cross a zone, waiting for a restart is the lesser risk."""
        assignment = self._store.memory.assignment
        if not (assignment and assignment.zones):
            self.course.abandon_mission("the executor was stopped during an upload")
            yield from self._helm.choose(Mode.RETURN)

    def _limp_home(self) -> Task[None]:
        """The autopilot's own return flies straight, so where that is not clear we steer."""
        if not self.course.sortie.open_sky:
            with suppress(Failed):
                yield from self._helm.steer_along(self.course.way_home())
                yield from self._helm.choose(Mode.LAND)
                return
        yield from self._helm.choose(Mode.RETURN)
