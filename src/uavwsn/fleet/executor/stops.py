"""What to do about the stop ahead: skip it, wait, wait longer, fly closer or give a head up."""

import logging

from uavwsn.autopilot.tasks import Task
from uavwsn.fleet.executor.corridors import ON_TRACK_M, span_m
from uavwsn.fleet.executor.course import Course
from uavwsn.fleet.executor.helm import Helm
from uavwsn.fleet.executor.inbox import Inbox
from uavwsn.fleet.executor.memory import Store
from uavwsn.fleet.executor.route import Point
from uavwsn.fleet.executor.visit import Visit

# A hold is extended this long before it would end, and by at least that much.
_EXTEND_AT_S, _EXTENSION_S = 2.0, 20.0
# A stop that the autopilot left too soon is gone back to from no further than this.
_TURN_BACK_M = 150.0
_log = logging.getLogger(__name__)


class Stops:
    def __init__(self, store: Store, inbox: Inbox, course: Course, helm: Helm) -> None:
        self._store, self._inbox, self._course, self._helm = store, inbox, course, helm
        self._visit: Visit | None = None
        self._hold_began_s: float | None = None
        self._left_early: Point | None = None
        self._sortie = course.sortie

    @property
    def visiting(self) -> bool:
        return self._visit is not None

    @property
    def note(self) -> str:
        point = self._point
        return f"closer to {point.approach[0]}" if point and point.approach else ""

    @property
    def _point(self) -> Point | None:
        points, index = self._course.route.points, self._helm.index
        return points[index] if 0 <= index < len(points) else None

    def forget_visit(self) -> None:
        self._visit = None
        self.restart_hold()

    def restart_hold(self) -> None:
        self._hold_began_s = self._left_early = None

    def follow(self, index_before: int) -> None:
        """Notice a stop that the autopilot left while its heads were still wanted."""
        if self._sortie is not self._course.sortie:
            self._sortie = self._course.sortie
            self.forget_visit()
        if self._helm.index > index_before:
            self._hold_began_s = None
            passed = self._course.route.points[max(index_before, 0) : self._helm.index]
            stops = (point for point in passed if point.stop is not None and self._is_near(point))
            self._left_early = self._left_early or next(filter(self._is_wanted, stops), None)

    def next_task(self, time_s: float) -> Task[None] | None:
        left, self._left_early = self._left_early, None
        if left and self._is_wanted(left) and self._extend(left):
            return None
        point = self._point
        if self._visit and not (point and self._visit.is_at(point) and self._is_wanted(point)):
            self._visit = None
        if point is None or point.stop is None:
            return None
        arrived = span_m(self._course.position, point.at) < ON_TRACK_M
        if not self._is_wanted(point):
            return self._leave() if arrived or self._course.sortie.open_sky else None
        if arrived and self._visit is None:
            self._visit = Visit(point, self._course.sortie.stops[point.stop], self._inbox, time_s)
        if arrived and self._hold_began_s is None:
            self._hold_began_s = time_s
        if self._visit and self._hold_began_s is not None:
            self._wait(self._visit, point, time_s, time_s - self._hold_began_s)
        return None

    def _is_near(self, point: Point) -> bool:
        return span_m(self._course.position, point.at) < _TURN_BACK_M

    def _is_wanted(self, point: Point) -> bool:
        stops = self._course.sortie.stops
        if point.stop is None or point.stop >= len(stops):
            return False
        return bool(self._inbox.pending(stops[point.stop]))

    def _leave(self) -> Task[None]:
        points, index = self._course.route.points, self._helm.index + 1
        while self._course.sortie.open_sky and points[index].stop is not None:
            if self._is_wanted(points[index]):
                break
            index += 1
        return self._helm.jump_to(index)

    def _wait(self, visit: Visit, point: Point, time_s: float, held_s: float) -> None:
        if not visit.is_futile(time_s):
            if held_s > max(point.hold_s - _EXTEND_AT_S, _EXTEND_AT_S):
                self._extend(point)
            return
        head, closer = visit.next_step()
        if closer and self._extend(closer):
            return
        limit = "the battery allows" if closer else "the UAV may fly"
        where = "" if self._inbox.onboard_fault else f", from as close as {limit}"
        self._store.memory.given_up[head] = visit.trouble_with(head) + where
        self._store.save()
        _log.warning("gave up head %s: %s", head, self._store.memory.given_up[head])

    def _extend(self, point: Point) -> bool:
        """Begin a new hold at `point`, if the battery allows one."""
        goal = point.model_copy(update={"hold_s": _EXTENSION_S})
        if self._course.is_returning or not self._course.affords(goal):
            return False
        self._course.head_for(goal)
        return True
