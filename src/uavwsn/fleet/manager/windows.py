"""Keeps each takeoff to the times at which its heads are on."""

import time

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.model.windows import DAY_S, LONGEST_PLANNED_WAIT_S, hour_and_minute

# Longer than a plan's, since the sortie before may have ended early.
_LONGEST_WAIT_S = 1.5 * LONGEST_PLANNED_WAIT_S
# No aircraft may take off long after the crew's start, when they no longer stand clear.
_LONGEST_WAIT_AFTER_START_S = 120.0


class WindowWatch:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        requests: ReplanRequests,
        recorder: FlightRecorder,
        *,
        autostart: bool,
        simulated_heads: bool,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._requests = requests
        self._recorder = recorder
        self._autostart = autostart
        self._simulated_heads = simulated_heads
        # The sorties that have had their one replan for being too late.
        self._late_sorties: set[str] = set()

    @property
    def _time_of_day_s(self) -> float:
        """For simulated heads, a flight begins at the time for which it was planned."""
        if self._simulated_heads:
            return ((self._schedule.plan.start_time_s or 0) + self._clock.elapsed_s) % DAY_S
        # The flight's own clock stands still while a laptop sleeps, and ignores corrections.
        return time.time() % DAY_S

    @property
    def time_for_replan_s(self) -> float | None:
        """None until the crew has shown when it means to fly."""
        has_begun = self._clock.started_s is not None or bool(self._late_sorties)
        return self._time_of_day_s if has_begun else None

    def _wait_s(self, record: UavRecord) -> float:
        sortie = self._schedule.sortie(record.id)
        if sortie is None or record.duty.is_aloft:
            return 0
        return sortie.takeoff_wait_s(self._time_of_day_s)

    def held_s(self, record: UavRecord) -> float:
        """How much longer it must stay on its pad. After a longer wait it is replanned instead."""
        wait_s = self._wait_s(record)
        return wait_s if wait_s <= _LONGEST_WAIT_S else 0

    def is_too_early_to_start(self, record: UavRecord) -> bool:
        # A rehearsal's clock runs only from the first start.
        is_clock_stopped = self._simulated_heads and self._clock.started_s is None
        if self._autostart or is_clock_stopped:
            return False
        return self.held_s(record) > _LONGEST_WAIT_AFTER_START_S

    def reason(self, record: UavRecord) -> str:
        """What the operator should know of its next takeoff, if anything."""
        wait_s = self._wait_s(record)
        if not wait_s:
            return ""
        takeoff = f"a takeoff at {hour_and_minute(round(self._time_of_day_s + wait_s))} UTC"
        if wait_s > _LONGEST_WAIT_S:
            return f"its heads' windows need {takeoff}; started now, it leaves out those asleep"
        return f"its heads' windows need {takeoff}"

    def check(self, record: UavRecord, *, is_released: bool) -> None:
        sortie = self._schedule.sortie(record.id)
        if sortie is None or not is_released:
            return
        if self.is_too_early_to_start(record):
            record.start_lapsed()
            self._recorder.note(f"{record.id}: {self.reason(record)}: send `start` then", "warning")
        elif self._wait_s(record) > _LONGEST_WAIT_S and sortie.id not in self._late_sorties:
            self._late_sorties.add(sortie.id)
            self._recorder.note(f"{record.id} would miss its heads' windows", "warning")
            self._requests.want_afresh()
