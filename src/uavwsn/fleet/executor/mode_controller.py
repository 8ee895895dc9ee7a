"""Changing mode and mission in the air, and knowing when someone else has done so."""

import math

from uavwsn.autopilot import transfer
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.items import Item
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Task, wait
from uavwsn.fleet import timing
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import FIRST_PATH_ITEM, Mission, ReturnPaths, end_of_paths
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import moved

# A hold's position lies so far ahead that the aircraft slows down to it without turning back.
_LEAD_S = 1.3
_AT_REST_MPS = 1.5
# In a gusty wind it may never seem to be at rest.
_LONGEST_BRAKING_S = 8.0
# PX4 rejects a mission if our reading it back keeps its own check from the storage.
_CHECKING_S = 2.0
# MAVLink numbers items with 16 bits.
_END_OF_ITEMS = 2**16


class ModeController:
    def __init__(self, context: ExecutorContext) -> None:
        self._onboard = context.onboard
        self._autopilot = context.autopilot
        self._link = context.autopilot.link
        self._telemetry = context.autopilot.telemetry
        self._former_modes: tuple[Mode, ...] = ()
        self._mode_changed_s = -math.inf
        # When the autopilot's count of items, and its current item, last agreed with ours.
        self._total_agreed_s = self._link.now_s
        self._index_agreed_s = self._link.now_s
        self._hold_at: Waypoint | None = None
        # A mission with the number of its first point's item, which is slow to work out.
        self._numbered: tuple[Mission, int] | None = None
        # The point being flown to: -1 during the takeoff, one past the last during the landing.
        self.index = -1

    def is_in(self, mode: Mode) -> bool:
        """Whether this is the mode that we chose last, and saw the autopilot take."""
        return self._active.modes == (mode,)

    @property
    def is_ours(self) -> bool:
        """Whether the autopilot is in a mode that we chose."""
        return any(self._autopilot.is_in(mode) for mode in self._active.modes)

    @property
    def has_our_mission(self) -> bool:
        return self._link.now_s - self._total_agreed_s <= timing.AUTOPILOT_DELAY_S

    @property
    def knows_index(self) -> bool:
        return self._telemetry.age_s(mav.MAVLINK_MSG_ID_MISSION_CURRENT) <= timing.AUTOPILOT_DELAY_S

    @property
    def has_dropped_mission(self) -> bool:
        """Whether the autopilot has just given up our mission, and waits in standby."""
        event = self._autopilot.flavour.drops_mission_with
        if not (event and self.is_in(Mode.MISSION) and self._autopilot.is_in(Mode.STANDBY)):
            return False
        since_s = self._link.now_s - 2 * timing.AUTOPILOT_DELAY_S
        return self._telemetry.events_s.get(event, -math.inf) >= since_s

    def takeover(self) -> str:
        """Why the aircraft is no longer ours to command, if it is not."""
        flavour = self._autopilot.flavour
        mode_name = flavour.mode_name(self._telemetry.custom_mode)
        if flavour.in_failsafe(self._telemetry.system_status):
            return f"a failsafe took over, in {mode_name} mode"
        if not (self.is_ours or self._shows_former_mode):
            return f"a pilot or a failsafe chose {mode_name} mode"
        if not self.has_our_mission:
            return "someone else changed the mission"
        return ""

    def follow(self) -> None:
        """Update `index` from telemetry, unless that describes a mission other than ours."""
        active = self._active
        now_s = self._link.now_s
        if active.mission.return_paths:
            end = self._first_item - 1 if active.loaded else _END_OF_ITEMS
            self._autopilot.return_items = range(FIRST_PATH_ITEM, end)
        elif active.loaded:
            # Its points now have the numbers that an earlier mission's return paths had.
            self._autopilot.return_items = range(0)
        if not active.loaded:
            self._total_agreed_s = now_s
        elif self._telemetry.mission_total in (None, self._expected_total):
            self._total_agreed_s = now_s
            self._follow_index()

    def keep_alive(self) -> None:
        """Renew a hold, or keep the autopilot ready for one."""
        if Mode.HOLD not in self._active.modes:
            self._hold_at = None
        elif self._hold_at is None:
            self._hold_at = self._stopping_point()
        self._autopilot.keep_hold(self._hold_at or self._active.position)

    def choose(self, mode: Mode) -> Task[None]:
        if self.is_in(mode):
            return
        # Only on a heartbeat of this tick, so as not to override a choice not yet heard of.
        yield from self._autopilot.next_heartbeat()
        self._former_modes = self._active.modes
        self._onboard.expect_mode(mode)
        if mode == Mode.HOLD and not self._autopilot.is_in(mode):
            self._hold_at = self._stopping_point()
            self._autopilot.keep_hold(self._hold_at, now=True)
        yield from self._autopilot.set_mode(mode)
        if mode == Mode.HOLD and self._hold_at:
            self._autopilot.keep_hold(self._hold_at, now=True)
        self._onboard.confirm_mode(mode)
        self._mode_changed_s = self._link.now_s

    def come_to_rest(self) -> Task[None]:
        until_s = self._telemetry.time_s + _LONGEST_BRAKING_S

        def at_rest() -> bool:
            speed_mps = math.hypot(*self._telemetry.velocity_mps)
            return speed_mps < _AT_REST_MPS or self._telemetry.time_s > until_s

        yield from wait(self._link, _LONGEST_BRAKING_S, at_rest)

    def load(self, mission: Mission) -> Task[None]:
        """Upload another mission. It may not be resumed until it has been read back."""
        old_paths = self._active.mission.return_paths
        kept = _common_start(old_paths, mission.return_paths)
        self._onboard.begin_upload(kept)
        if old_paths or mission.return_paths:
            # With nothing stale behind them, the return paths are whole wherever the upload ends.
            yield from transfer.truncate(self._link, end_of_paths(kept) if kept else 1)
        if not (self.is_in(Mode.HOLD) and self.is_ours):
            # It flies on during the upload, and so must first come back to where the legs begin.
            mission = mission.model_copy(update={"start": 0})
        first = mission.first_item(self._autopilot.flavour) + mission.start
        yield from transfer.store(self._autopilot, self.items_of(mission), current=first)
        yield from self._autopilot.set_index(first)
        self._onboard.finish_upload(mission)
        self.index = mission.start
        self.follow()

    def blank_passed_points(self) -> Task[None]:
        """Only where an upload is atomic. No item's number changes, so the aircraft flies on."""
        count = self.index - 1
        blanked = self._active.mission.model_copy(update={"blanked": count})
        yield from transfer.store(self._autopilot, self.items_of(blanked), settling_s=_CHECKING_S)
        self._onboard.note_blanked(count)

    def verify(self) -> Task[bool]:
        """Whether the rest of the mission is ours. Passed points may have been blanked since."""
        items = self.items_of(self._active.mission)
        first = self._first_item + self.index if self.index > 0 else 0
        return (yield from transfer.holds(self._autopilot, items, first=first))

    def jump_to(self, index: int) -> Task[None]:
        yield from self._autopilot.set_index(self._first_item + index, or_later=True)

    def items_of(self, mission: Mission) -> list[Item]:
        return mission.items(self._active.uav, self._autopilot.flavour)

    @property
    def _active(self) -> ActiveSortie:
        return self._onboard.active

    @property
    def _shows_former_mode(self) -> bool:
        """Whether what we hear may only be late word of the mode before our last change."""
        if self._link.now_s - self._mode_changed_s >= timing.AUTOPILOT_DELAY_S:
            return False
        return any(self._autopilot.is_in(mode) for mode in self._former_modes)

    @property
    def _first_item(self) -> int:
        mission = self._active.mission
        if self._numbered is None or self._numbered[0] is not mission:
            self._numbered = (mission, mission.first_item(self._autopilot.flavour))
        return self._numbered[1]

    @property
    def _expected_total(self) -> int:
        with_landing = self._first_item + len(self._active.mission.points) + 1
        # ArduCopter's total leaves out home.
        return with_landing - 1 if self._autopilot.flavour.stores_home else with_landing

    def _follow_index(self) -> None:
        item = self._telemetry.mission_index
        if item is None:
            return
        mission = self._active.mission
        index = min(item - self._first_item, len(mission.points))
        # A step back may be late word, and item 0 also stands for a mission that has ended.
        disagreed_s = self._link.now_s - self._index_agreed_s
        has_gone_back = item > 0 and disagreed_s > timing.AUTOPILOT_DELAY_S
        if index >= self.index or has_gone_back:
            self.index = max(index, -1 if mission.takes_off else 0)
            self._index_agreed_s = self._link.now_s

    def _stopping_point(self) -> Waypoint:
        east_m, north_m, up_m = (speed_mps * _LEAD_S for speed_mps in self._telemetry.velocity_mps)
        here = self._active.position
        return *moved(here[:2], east_m, north_m), here[2] + up_m / 2


def _common_start(old: ReturnPaths, new: ReturnPaths) -> ReturnPaths:
    common = []
    for old_path, new_path in zip(old, new, strict=False):
        if old_path != new_path:
            break
        common.append(old_path)
    return tuple(common)
