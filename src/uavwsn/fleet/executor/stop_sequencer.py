"""What to do about the stop ahead: skip it, wait, wait longer, fly closer or give a head up."""

import logging

from uavwsn.autopilot.tasks import Task
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.guidance import Guidance
from uavwsn.fleet.executor.mission import MissionPoint
from uavwsn.fleet.executor.mode_controller import ModeController
from uavwsn.fleet.executor.share import StopShare
from uavwsn.fleet.executor.stop_wait import StopWait
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.geo import span_m

# A hold is extended this long before it would end, and by at least that much.
_EXTEND_AT_S, _EXTENSION_S = 2.0, 10.0
# A stop that the autopilot left too soon is gone back to from no further than this.
_TURN_BACK_M = 150.0
_log = logging.getLogger(__name__)


class StopSequencer:
    def __init__(
        self, context: ExecutorContext, guidance: Guidance, controller: ModeController
    ) -> None:
        self._store, self._inputs = context.store, context.inputs
        self._guidance, self._controller = guidance, controller
        self._wait: StopWait | None = None
        self._hold_began_s: float | None = None
        self._left_early: MissionPoint | None = None
        self._sortie = guidance.sortie
        # By stop. They last through pauses and closer approaches.
        self._shares: dict[int, StopShare] = {}
        self._counted_s: float | None = None

    @property
    def is_waiting(self) -> bool:
        return self._wait is not None

    def held_s(self, time_s: float) -> float:
        """How much of the present point's hold has passed."""
        return 0 if self._hold_began_s is None else time_s - self._hold_began_s

    @property
    def waited_s(self) -> float:
        """All the time spent at the stop ahead."""
        stop = self._point.stop if self._point else None
        return self._shares[stop].waited_s if stop is not None and stop in self._shares else 0

    @property
    def note(self) -> str:
        point = self._point
        return f"closer to {point.approach[0]}" if point and point.approach else ""

    @property
    def _point(self) -> MissionPoint | None:
        points, index = self._guidance.mission.points, self._controller.index
        return points[index] if 0 <= index < len(points) else None

    def end_wait(self) -> None:
        self._wait = self._counted_s = None
        self.restart_hold()

    def restart_hold(self) -> None:
        self._hold_began_s = self._left_early = None

    def follow(self, index_before: int) -> None:
        """Notice a stop that the autopilot left while its heads were still wanted."""
        if self._sortie is not self._guidance.sortie:
            self._sortie, self._shares = self._guidance.sortie, {}
            self.end_wait()
        if self._controller.index > index_before:
            self._hold_began_s = None
            passed = self._guidance.mission.points[max(index_before, 0) : self._controller.index]
            stops = (point for point in passed if point.stop is not None and self._is_near(point))
            self._left_early = self._left_early or next(filter(self._is_wanted, stops), None)

    def next_task(self, time_s: float) -> Task[None] | None:
        left, self._left_early = self._left_early, None
        if left and self._is_wanted(left) and self._extend(left):
            return None
        point = self._point
        if self._wait and not (point and self._wait.is_at(point) and self._is_wanted(point)):
            self._wait = self._counted_s = None
        if point is None or point.stop is None:
            return None
        arrived = span_m(self._guidance.position, point.at) < ON_TRACK_M
        if not self._is_wanted(point):
            return self._leave() if arrived or self._guidance.sortie.open_sky else None
        if arrived and self._wait is None:
            self._wait = StopWait(
                point, self._guidance.sortie.stops[point.stop], self._inputs, time_s
            )
        if arrived and self._hold_began_s is None:
            self._hold_began_s = time_s
        if self._wait and self._hold_began_s is not None and not self._put_off(point.stop, time_s):
            self._go_on_waiting(self._wait, point, time_s, self.held_s(time_s))
        return None

    def _put_off(self, number: int, time_s: float) -> bool:
        """Leave the heads that would keep the UAV from the others. Says if there are any."""
        stop, pickup = self._sortie.stops[number], self._inputs.pickup
        share = self._shares[number] = self._shares.get(number) or StopShare(stop, pickup)
        share.waited_s += time_s - (self._counted_s or time_s)
        self._counted_s = time_s
        if heads := set(share.used_up_by(pickup)).intersection(self._inputs.pending(stop)):
            self._store.stored.put_off |= heads
            self._store.save()
            _log.info("left %s with data for a later visit", ", ".join(sorted(heads)))
        return bool(heads)

    def _is_near(self, point: MissionPoint) -> bool:
        return span_m(self._guidance.position, point.at) < _TURN_BACK_M

    def _is_wanted(self, point: MissionPoint) -> bool:
        stops = self._guidance.sortie.stops
        if point.stop is None or point.stop >= len(stops):
            return False
        return bool(self._inputs.pending(stops[point.stop]))

    def _leave(self) -> Task[None]:
        points, index = self._guidance.mission.points, self._controller.index + 1
        while self._guidance.sortie.open_sky and points[index].stop is not None:
            if self._is_wanted(points[index]):
                break
            index += 1
        return self._controller.jump_to(index)

    def _go_on_waiting(
        self, wait: StopWait, point: MissionPoint, time_s: float, held_s: float
    ) -> None:
        if not wait.is_futile(time_s):
            if held_s > max(point.hold_s - _EXTEND_AT_S, _EXTEND_AT_S):
                self._extend(point)
            return
        head, closer = wait.next_step()
        if closer and self._extend(closer):
            return
        limit = "the battery allows" if closer else "the UAV may fly"
        where = "" if self._inputs.onboard_fault else f", from as close as {limit}"
        self._store.stored.given_up[head] = wait.trouble_with(head) + where
        self._store.save()
        _log.warning("gave up head %s: %s", head, self._store.stored.given_up[head])

    def _extend(self, point: MissionPoint) -> bool:
        """Begin a new hold at `point`, if the battery allows one."""
        goal = point.model_copy(update={"hold_s": _EXTENSION_S})
        if self._guidance.is_homebound or not self._guidance.affords(goal):
            return False
        self._guidance.head_for(goal)
        return True
