"""Changing mode and mission in the air, and knowing when someone else has done so."""

import math
from collections.abc import Callable, Sequence

from uavwsn.autopilot import transfer
from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.tasks import Failed, Task, wait
from uavwsn.fleet.executor.corridors import ON_TRACK_M, span_m
from uavwsn.fleet.executor.memory import Store, Takeoff
from uavwsn.fleet.executor.route import Route
from uavwsn.model.document import Waypoint

# For so long after a change, word of the state before it may be merely late.
_LATE_S = 1.5
_RESEND_LEG_S = 3.0


class Helm:
    def __init__(self, autopilot: Autopilot, store: Store, takeoff: Takeoff) -> None:
        self._autopilot, self._store, self._takeoff = autopilot, store, takeoff
        self._link, self._telemetry = autopilot.link, autopilot.telemetry
        self._former: tuple[Mode, ...] = ()
        self._changed_s = -math.inf
        self._total_agreed_s = self._index_agreed_s = self._link.now_s
        # The point being flown to: -1 during the takeoff, one past the last during the landing.
        self.index = -1

    def is_in(self, mode: Mode) -> bool:
        return self._takeoff.modes == (mode,)

    @property
    def is_ours(self) -> bool:
        return any(map(self._autopilot.is_in, self._takeoff.modes))

    def takeover(self) -> str:
        """Why the aircraft is no longer ours to command, if it is not."""
        flavour, now_s = self._autopilot.flavour, self._link.now_s
        mode = flavour.mode_name(self._telemetry.custom_mode)
        if flavour.in_failsafe(self._telemetry.system_status):
            return f"a failsafe took over, in {mode} mode"
        late = now_s - self._changed_s < _LATE_S and any(map(self._autopilot.is_in, self._former))
        if not self.is_ours and not late:
            return f"a pilot or a failsafe chose {mode} mode"
        if now_s - self._total_agreed_s > _LATE_S:
            return "someone else changed the mission"
        return ""

    def follow(self) -> None:
        """Take the index from telemetry, if that is about our mission."""
        route, now_s = self._takeoff.route, self._link.now_s
        item, total = self._telemetry.mission_index, self._telemetry.mission_total
        # ArduCopter's total leaves out home.
        expected = route.takes_off + len(route.points) + 2
        if not self._takeoff.loaded or total in (None, expected):
            self._total_agreed_s = now_s
        if not self._takeoff.loaded or total not in (None, expected) or item is None:
            return
        index = min(item - route.first_item(self._autopilot.flavour), len(route.points))
        # Item 0 also stands for a mission that has ended.
        if index >= self.index or (item and now_s - self._index_agreed_s > _LATE_S):
            self.index, self._index_agreed_s = max(index, -route.takes_off), now_s

    def choose(self, mode: Mode) -> Task[None]:
        takeoff = self._takeoff
        if self.is_in(mode):
            return
        # Only on a heartbeat of this tick, so as not to override a choice not yet heard of.
        yield from self._autopilot.next_heartbeat()
        self._former = takeoff.modes
        takeoff.modes = tuple(dict.fromkeys((*takeoff.modes, mode)))
        self._store.save()
        yield from self._autopilot.set_mode(mode)
        takeoff.modes, self._changed_s = (mode,), self._link.now_s
        self._store.save()

    def swap(self, make_route: Callable[[], Route]) -> Task[None]:
        """Hold and load another route. Until that is read back, the mission is not to be flown."""
        takeoff, flavour = self._takeoff, self._autopilot.flavour
        yield from self.choose(Mode.HOLD)
        route = make_route()
        takeoff.loaded = False
        self._store.save()
        yield from transfer.store(self._autopilot, route.items(takeoff.uav, flavour))
        yield from self._autopilot.set_index(route.first_item(flavour))
        takeoff.route, takeoff.loaded, self.index = route, True, 0

    def verify(self) -> Task[bool]:
        items = self._takeoff.route.items(self._takeoff.uav, self._autopilot.flavour)
        return (yield from transfer.holds(self._autopilot, items))

    def jump_to(self, index: int) -> Task[None]:
        first = self._takeoff.route.first_item(self._autopilot.flavour)
        yield from self._autopilot.set_index(first + index, or_later=True)

    def steer_along(self, way: Sequence[Waypoint]) -> Task[None]:
        """Fly these legs without a mission, one command at a time."""
        yield from self.choose(Mode.GUIDED)
        for point in way:

            def reached(point: Waypoint = point) -> bool:
                return span_m(self._takeoff.position, point) < ON_TRACK_M

            while not reached():
                yield from self._autopilot.reposition(point, self._takeoff.uav.speed_mps)
                before = self._takeoff.position
                while not (yield from wait(self._link, _RESEND_LEG_S, reached)):
                    if span_m(before, self._takeoff.position) < 1:
                        raise Failed("the autopilot does not follow guided legs")
                    before = self._takeoff.position
