"""Following each UAV on the ground towards its next takeoff, and giving up on one that is late."""

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.estimates import Estimates
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.manager.windows import WindowWatch
from uavwsn.model.flight import UavState

# Real clock. A UAV that has a sortie is usually heard, and has it uploaded, within this time.
_EXPLAIN_AFTER_S = 30.0


class ReadinessWatch:
    """With `autostart` there is no crew, and batteries swap themselves."""

    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        ledger: HeadLedger,
        estimates: Estimates,
        windows: WindowWatch,
        recorder: FlightRecorder,
        *,
        timeout_s: float,
        autostart: bool,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger
        self._estimates = estimates
        self._windows = windows
        self._recorder = recorder
        self._timeout_s = timeout_s
        self._autostart = autostart
        # For each UAV that has a sortie without being ready for it, since when.
        self._unready_since_s: dict[str, float] = {}
        # The same for one that has not even said what it lacks.
        self._unexplained_since_s: dict[str, float] = {}

    def wait_afresh(self, uav_id: str) -> None:
        self._unready_since_s.pop(uav_id, None)

    def check(self, record: UavRecord) -> None:
        report = record.live_report
        if report is None or report.state in (UavState.CONNECTING, UavState.NOT_READY):
            record.start_lapsed()
        if self._autostart and record.needs_battery and not self._estimates.swap_left_s(record.id):
            record.battery_swapped()
        self._explain_delay(record)
        if not self._is_awaited(record):
            self.wait_afresh(record.id)
            return
        now_s = self._clock.now_s
        waited_s = now_s - self._unready_since_s.setdefault(record.id, now_s)
        if waited_s > self._timeout_s and self._is_replaceable(record):
            why = record.why_not_ready
            text = f"{record.id} did not get ready ({why}): its heads go to others"
            self._recorder.note(text, "error")
            record.did_not_get_ready("did not get ready in time")
            self._ledger.free_heads_of(record.id)

    def _explain_delay(self, record: UavRecord) -> None:
        """A UAV that is `not_ready` says why itself. One that never gets so far does not."""
        report = record.live_report
        is_stuck = report is None or report.state in (UavState.CONNECTING, UavState.UPLOADING)
        is_due = not (record.duty.is_aloft or record.needs_battery)
        if not (is_stuck and is_due and self._schedule.sortie(record.id)):
            self._unexplained_since_s.pop(record.id, None)
            return
        now_s = self._clock.now_s
        if now_s - self._unexplained_since_s.setdefault(record.id, now_s) > _EXPLAIN_AFTER_S:
            self._unexplained_since_s[record.id] = now_s
            text = f"{record.id} is still not ready: {record.why_not_ready}"
            self._recorder.note_once(text, "warning")

    def _is_awaited(self, record: UavRecord) -> bool:
        """Whether the flight has begun, and the UAV should be ready for a sortie but is not."""
        if self._clock.started_s is None and not self._autostart:
            return False
        if record.duty.is_aloft or record.needs_battery or self._schedule.sortie(record.id) is None:
            return False
        # Its crew may well switch it off until then.
        if self._windows.is_too_early_to_start(record):
            return False
        report = record.live_report
        return report is None or report.state != UavState.READY

    def _is_replaceable(self, record: UavRecord) -> bool:
        """With nobody to take its heads, the crew of a real UAV gets all the time it needs."""
        others = (other for other in self._uavs.values() if other is not record)
        return self._autostart or any(other.duty.is_in_service for other in others)
