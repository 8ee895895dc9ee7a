"""Changing mode and mission in the air, and knowing when someone else has done so."""

import math
from collections.abc import Callable, Sequence

from uavwsn.autopilot import transfer
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.tasks import Failed, Task, wait
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import Mission
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import span_m

# For so long after a change, word of the state before it may be merely late.
_LATE_S = 1.5
_RESEND_LEG_S = 3.0


class ModeController:
    def __init__(self, context: ExecutorContext, active: ActiveSortie) -> None:
        self._autopilot, self._store, self._active = context.autopilot, context.store, active
        self._link, self._telemetry = self._autopilot.link, self._autopilot.telemetry
        self._former: tuple[Mode, ...] = ()
        self._changed_s = -math.inf
        self._total_agreed_s = self._index_agreed_s = self._link.now_s
        # The point being flown to: -1 during the takeoff, one past the last during the landing.
        self.index = -1

    def is_in(self, mode: Mode) -> bool:
        return self._active.modes == (mode,)

    @property
    def is_ours(self) -> bool:
        return any(map(self._autopilot.is_in, self._active.modes))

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
        """Update `index` from telemetry, unless that describes a mission other than ours."""
        mission, now_s = self._active.mission, self._link.now_s
        item, total = self._telemetry.mission_index, self._telemetry.mission_total
        # ArduCopter's total leaves out home.
        expected = mission.takes_off + len(mission.points) + 2
        if not self._active.loaded or total in (None, expected):
            self._total_agreed_s = now_s
        if not self._active.loaded or total not in (None, expected) or item is None:
            return
        index = min(item - mission.first_item(self._autopilot.flavour), len(mission.points))
        # Item 0 also stands for a mission that has ended.
        if index >= self.index or (item and now_s - self._index_agreed_s > _LATE_S):
            self.index, self._index_agreed_s = max(index, -mission.takes_off), now_s

    def choose(self, mode: Mode) -> Task[None]:
        active = self._active
        if self.is_in(mode):
            return
        # Only on a heartbeat of this tick, so as not to override a choice not yet heard of.
        yield from self._autopilot.next_heartbeat()
        self._former = active.modes
        active.modes = tuple(dict.fromkeys((*active.modes, mode)))
        self._store.save()
        yield from self._autopilot.set_mode(mode)
        active.modes, self._changed_s = (mode,), self._link.now_s
        self._store.save()

    def swap(self, make_mission: Callable[[], Mission]) -> Task[None]:
        """Hold, and upload another mission. It may not be flown until it has been read back."""
        active, flavour = self._active, self._autopilot.flavour
        yield from self.choose(Mode.HOLD)
        mission = make_mission()
        active.loaded = False
        self._store.save()
        yield from transfer.store(self._autopilot, mission.items(active.uav, flavour))
        yield from self._autopilot.set_index(mission.first_item(flavour))
        active.mission, active.loaded, self.index = mission, True, 0

    def verify(self) -> Task[bool]:
        items = self._active.mission.items(self._active.uav, self._autopilot.flavour)
        return (yield from transfer.holds(self._autopilot, items))

    def jump_to(self, index: int) -> Task[None]:
        first = self._active.mission.first_item(self._autopilot.flavour)
        yield from self._autopilot.set_index(first + index, or_later=True)

    def steer_along(self, way: Sequence[Waypoint]) -> Task[None]:
        """Fly these legs without a mission, one command at a time."""
        yield from self.choose(Mode.GUIDED)
        for point in way:

            def reached(point: Waypoint = point) -> bool:
                return span_m(self._active.position, point) < ON_TRACK_M

            while not reached():
                yield from self._autopilot.reposition(point, self._active.uav.speed_mps)
                before = self._active.position
                while not (yield from wait(self._link, _RESEND_LEG_S, reached)):
                    if span_m(before, self._active.position) < 1:
                        raise Failed("the autopilot does not follow guided legs")
                    before = self._active.position
