"""Changing mode and mission in the air, and knowing when someone else has done so."""

import math

from uavwsn.autopilot import transfer
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Task, wait
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import FIRST_PATH_ITEM, Mission, end_of_paths
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import moved

# For so long after a change, word of the state before it may be merely late.
_LATE_S = 1.5
# A hold's position lies so far ahead that the aircraft slows down to it without turning back.
_LEAD_S = 1.3
_AT_REST_MPS, _BRAKING_S = 1.5, 8.0
# PX4 rejects a mission if our reading it back keeps its own check from the storage.
_CHECKING_S = 2.0


class ModeController:
    def __init__(self, context: ExecutorContext, active: ActiveSortie) -> None:
        self._autopilot, self._store, self._active = context.autopilot, context.store, active
        self._link, self._telemetry = self._autopilot.link, self._autopilot.telemetry
        self._former: tuple[Mode, ...] = ()
        self._changed_s = -math.inf
        self._total_agreed_s = self._index_agreed_s = self._link.now_s
        self._hold_at: Waypoint | None = None
        self._numbered: tuple[Mission, int] | None = None
        # The point being flown to: -1 during the takeoff, one past the last during the landing.
        self.index = -1

    def is_in(self, mode: Mode) -> bool:
        return self._active.modes == (mode,)

    @property
    def is_ours(self) -> bool:
        return any(map(self._autopilot.is_in, self._active.modes))

    @property
    def has_our_mission(self) -> bool:
        return self._link.now_s - self._total_agreed_s <= _LATE_S

    @property
    def knows_index(self) -> bool:
        return self._telemetry.age_s(mav.MAVLINK_MSG_ID_MISSION_CURRENT) <= _LATE_S

    def notice_dropped_mission(self) -> bool:
        """Whether the autopilot has just given up our mission. Its hold is then ours to end."""
        words = self._autopilot.flavour.drops_mission_with
        if not (words and self.is_in(Mode.MISSION) and self._autopilot.is_in(Mode.STANDBY)):
            return False
        if words not in self._telemetry.explained("", self._link.now_s - 2 * _LATE_S):
            return False
        self._active.modes = (Mode.STANDBY,)
        return True

    def takeover(self) -> str:
        """Why the aircraft is no longer ours to command, if it is not."""
        flavour, now_s = self._autopilot.flavour, self._link.now_s
        mode = flavour.mode_name(self._telemetry.custom_mode)
        if flavour.in_failsafe(self._telemetry.system_status):
            return f"a failsafe took over, in {mode} mode"
        late = now_s - self._changed_s < _LATE_S and any(map(self._autopilot.is_in, self._former))
        if not self.is_ours and not late:
            return f"a pilot or a failsafe chose {mode} mode"
        return "" if self.has_our_mission else "someone else changed the mission"

    def follow(self) -> None:
        """Update `index` from telemetry, unless that describes a mission other than ours."""
        mission, now_s = self._active.mission, self._link.now_s
        item, total = self._telemetry.mission_index, self._telemetry.mission_total
        if mission.return_paths:
            end = self._first_item - 1 if self._active.loaded else 2**16
            self._autopilot.return_items = range(FIRST_PATH_ITEM, end)
        # ArduCopter's total leaves out home.
        expected = self._first_item + len(mission.points) + 1 - self._autopilot.flavour.stores_home
        if not self._active.loaded or total in (None, expected):
            self._total_agreed_s = now_s
        if not self._active.loaded or total not in (None, expected) or item is None:
            return
        index = min(item - self._first_item, len(mission.points))
        # Item 0 also stands for a mission that has ended.
        if index >= self.index or (item and now_s - self._index_agreed_s > _LATE_S):
            self.index, self._index_agreed_s = max(index, -mission.takes_off), now_s

    def keep_alive(self) -> None:
        """Renew a hold, or keep the autopilot ready for one."""
        if Mode.HOLD not in self._active.modes:
            self._hold_at = None
        elif self._hold_at is None:
            self._hold_at = self._stopping_point()
        self._autopilot.keep_hold(self._hold_at or self._active.position)

    def choose(self, mode: Mode) -> Task[None]:
        active = self._active
        if self.is_in(mode):
            return
        # Only on a heartbeat of this tick, so as not to override a choice not yet heard of.
        yield from self._autopilot.next_heartbeat()
        self._former = active.modes
        active.modes = tuple(dict.fromkeys((*active.modes, mode)))
        self._store.save()
        if mode == Mode.HOLD and not self._autopilot.is_in(mode):
            self._hold_at = self._stopping_point()
            self._autopilot.keep_hold(self._hold_at, now=True)
        yield from self._autopilot.set_mode(mode)
        if mode == Mode.HOLD and self._hold_at:
            self._autopilot.keep_hold(self._hold_at, now=True)
        active.modes, self._changed_s = (mode,), self._link.now_s
        self._store.save()

    def come_to_rest(self) -> Task[None]:
        until_s = self._telemetry.time_s + _BRAKING_S

        def at_rest() -> bool:
            speed_mps = math.hypot(*self._telemetry.velocity_mps)
            return speed_mps < _AT_REST_MPS or self._telemetry.time_s > until_s

        yield from wait(self._link, _BRAKING_S, at_rest)

    def load(self, mission: Mission) -> Task[None]:
        """Upload another mission. It may not be resumed until it has been read back."""
        active, flavour = self._active, self._autopilot.flavour
        pairs = zip(active.mission.return_paths, mission.return_paths, strict=False)
        common = next((i for i, (old, new) in enumerate(pairs) if old != new), None)
        kept = active.mission.return_paths[: len(mission.return_paths)][:common]
        active.loaded = False
        if active.mission.return_paths or mission.return_paths:
            # With nothing stale behind them, the return paths are whole wherever the upload ends.
            active.mission = active.mission.model_copy(update={"return_paths": kept})
            self._store.save()
            yield from transfer.truncate(self._link, end_of_paths(kept) if kept else 1)
        else:
            self._store.save()
        if not self.is_in(Mode.HOLD) or not self.is_ours:
            # It flies on during the upload, and so must first come back to where the legs begin.
            mission = mission.model_copy(update={"start": 0})
        first = mission.first_item(flavour) + mission.start
        yield from transfer.store(
            self._autopilot, mission.items(active.uav, flavour), current=first
        )
        yield from self._autopilot.set_index(first)
        active.mission, active.loaded, self.index = mission, True, mission.start
        self.follow()

    def blank_passed_points(self) -> Task[None]:
        """Only where an upload is atomic. No item's number changes, so the aircraft flies on."""
        active = self._active
        mission = active.mission.model_copy(update={"blanked": self.index - 1})
        items = mission.items(active.uav, self._autopilot.flavour)
        yield from transfer.store(self._autopilot, items, settling_s=_CHECKING_S)
        active.mission = active.mission.model_copy(update={"blanked": mission.blanked})
        self._store.save()

    def verify(self) -> Task[bool]:
        """Whether the rest of the mission is ours. Passed points may have been blanked since."""
        items = self._active.mission.items(self._active.uav, self._autopilot.flavour)
        first = self._first_item + self.index if self.index > 0 else 0
        return (yield from transfer.holds(self._autopilot, items, first=first))

    def jump_to(self, index: int) -> Task[None]:
        yield from self._autopilot.set_index(self._first_item + index, or_later=True)

    @property
    def _first_item(self) -> int:
        mission = self._active.mission
        if self._numbered is None or self._numbered[0] is not mission:
            self._numbered = mission, mission.first_item(self._autopilot.flavour)
        return self._numbered[1]

    def _stopping_point(self) -> Waypoint:
        east_m, north_m, up_m = (speed_mps * _LEAD_S for speed_mps in self._telemetry.velocity_mps)
        here = self._active.position
        return *moved(here[:2], east_m, north_m), here[2] + up_m / 2
