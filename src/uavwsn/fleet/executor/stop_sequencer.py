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

# A hold is extended this long before it would end, or the autopilot would have moved on.
_EXTEND_AT_S = 2.0
# By at least this much. The mission builder adds what the battery can spare.
_EXTENSION_S = 10.0
# A stop that the autopilot left too soon is gone back to from no further than this.
_TURN_BACK_M = 150.0
_log = logging.getLogger(__name__)


class StopSequencer:
    def __init__(
        self, context: ExecutorContext, guidance: Guidance, controller: ModeController
    ) -> None:
        self._onboard = context.onboard
        self._inputs = context.inputs
        self._guidance = guidance
        self._controller = controller
        self._wait: StopWait | None = None
        self._hold_began_s: float | None = None
        self._left_early: MissionPoint | None = None
        self._sortie = guidance.sortie
        # By stop. They last through pauses and closer approaches.
        self._shares: dict[int, StopShare] = {}
        # Until when the present wait has been added to its stop's share.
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
        point = self._point
        if point is None or point.stop is None or point.stop not in self._shares:
            return 0
        return self._shares[point.stop].waited_s

    @property
    def note(self) -> str:
        point = self._point
        return f"closer to {point.approach[0]}" if point and point.approach else ""

    def end_wait(self) -> None:
        self._stop_waiting()
        self.restart_hold()

    def restart_hold(self) -> None:
        self._hold_began_s = None
        self._left_early = None

    def follow(self, index_before: int) -> None:
        """Notice a stop that the autopilot left while its heads were still wanted."""
        if self._sortie is not self._guidance.sortie:
            self._sortie = self._guidance.sortie
            self._shares = {}
            self.end_wait()
        if self._controller.index <= index_before:
            return
        self._hold_began_s = None
        for point in self._guidance.mission.points[max(index_before, 0) : self._controller.index]:
            if self._left_early is None and self._is_wanted(point) and self._is_near(point):
                self._left_early = point

    def next_task(self, time_s: float) -> Task[None] | None:
        if self._go_back_to_stop():
            return None
        point = self._point
        if self._wait and not (point and self._wait.is_at(point) and self._is_wanted(point)):
            self._stop_waiting()
        if point is None or point.stop is None:
            return None
        has_arrived = span_m(self._guidance.position, point.at) < ON_TRACK_M
        if not self._is_wanted(point):
            return self._leave() if has_arrived or self._sortie_cuts_corners else None
        if has_arrived and self._wait is None:
            stop = self._guidance.sortie.stops[point.stop]
            self._wait = StopWait(point, stop, self._inputs, time_s)
        if has_arrived and self._hold_began_s is None:
            self._hold_began_s = time_s
        if self._wait and self._hold_began_s is not None and not self._put_off(point.stop, time_s):
            self._go_on_waiting(self._wait, point, time_s)
        return None

    @property
    def _point(self) -> MissionPoint | None:
        points = self._guidance.mission.points
        index = self._controller.index
        return points[index] if 0 <= index < len(points) else None

    @property
    def _sortie_cuts_corners(self) -> bool:
        return self._guidance.sortie.open_sky

    def _stop_waiting(self) -> None:
        self._wait = None
        self._counted_s = None

    def _go_back_to_stop(self) -> bool:
        """Turn back to a stop that was left too soon, and say whether there is one to go to."""
        point = self._left_early
        self._left_early = None
        return point is not None and self._is_wanted(point) and self._extend(point)

    def _put_off(self, number: int, time_s: float) -> bool:
        """Leave the heads that would keep the UAV from the others. Says if there are any."""
        stop = self._sortie.stops[number]
        pickup = self._inputs.pickup
        if number not in self._shares:
            self._shares[number] = StopShare(stop, pickup)
        share = self._shares[number]
        share.add_wait(0 if self._counted_s is None else time_s - self._counted_s, pickup)
        self._counted_s = time_s
        heads = set(share.used_up_by(pickup)).intersection(self._inputs.pending(stop))
        if heads:
            self._onboard.put_off_heads(heads)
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
        points = self._guidance.mission.points
        index = self._controller.index + 1
        if self._sortie_cuts_corners:
            while points[index].stop is not None and not self._is_wanted(points[index]):
                index += 1
        return self._controller.jump_to(index)

    def _go_on_waiting(self, wait: StopWait, point: MissionPoint, time_s: float) -> None:
        wait.follow(time_s)
        if not wait.has_timed_out(time_s):
            if self.held_s(time_s) > max(point.hold_s - _EXTEND_AT_S, _EXTEND_AT_S):
                self._extend(point)
            return
        head, closer = wait.next_step()
        if closer and self._extend(closer):
            return
        reason = wait.trouble_with(head)
        if not self._inputs.onboard_fault:
            limit = "the battery allows" if closer else "the UAV may fly"
            reason += f", from as close as {limit}"
        self._onboard.give_up_head(head, reason)
        _log.warning("gave up head %s: %s", head, reason)

    def _extend(self, point: MissionPoint) -> bool:
        """Begin a new hold at `point`, if the battery allows one."""
        goal = point.model_copy(update={"hold_s": _EXTENSION_S})
        if self._onboard.active.is_homebound or not self._guidance.affords(goal):
            return False
        self._onboard.head_for(goal)
        return True
