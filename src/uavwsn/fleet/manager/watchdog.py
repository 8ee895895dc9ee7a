"""Drawing conclusions from the passing of time: a UAV is overdue, or will not visit its heads."""

from uavwsn.fleet import timing
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.dispatcher import Dispatcher
from uavwsn.fleet.manager.estimates import Estimates
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.pickups import PickupWatch
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager_settings import ManagerSettings
from uavwsn.model.flight import UavState


class SortieWatchdog:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        ledger: HeadLedger,
        estimates: Estimates,
        dispatcher: Dispatcher,
        pickups: PickupWatch,
        recorder: FlightRecorder,
        settings: ManagerSettings,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._ledger = ledger
        self._estimates = estimates
        self._dispatcher = dispatcher
        self._pickups = pickups
        self._recorder = recorder
        self._settings = settings
        # For each UAV that a pilot or a failsafe has, since when.
        self._taken_over_s: dict[str, float] = {}

    def check_progress(self, record: UavRecord) -> None:
        """Notice that a UAV is overdue, or has turned back with heads left."""
        report = record.live_report
        if report is None:
            self._check_overdue(record, record.contact.heard_s)
        elif report.state == UavState.CONNECTING:
            # The companion answers, but it has lost its autopilot.
            self._check_overdue(record, record.contact.state_since_s)
        elif report.state == UavState.RETURNING:
            self._check_turned_back(record)

    def _check_overdue(self, record: UavRecord, silent_since_s: float) -> None:
        if not record.duty.is_flying:
            return
        if self._clock.now_s - silent_since_s < self._settings.overdue_after_s:
            return
        if record.duty.paused or record.contact.state == UavState.PAUSED:
            needs_s = self._schedule.uavs[record.id].endurance_s
        else:
            needs_s = self._estimates.sortie_left_s(record.id)
        allowed_s = needs_s * timing.OVERDUE_FACTOR + timing.OVERDUE_EXTRA_S
        allowed_s += self._dispatcher.longest_wait_s(record)
        if self._clock.since_s(silent_since_s) > allowed_s:
            self._recorder.note(f"{record.id} is overdue: its heads go to the others", "error")
            record.became_overdue()
            self._ledger.carrier_lost(record.id)

    def _check_turned_back(self, record: UavRecord) -> None:
        contact = record.contact
        if contact.heard_s - contact.state_since_s < timing.TURNED_BACK_AFTER_S:
            return
        # With many heads on board a brief names only some of them, so its own count decides.
        if contact.heads_ahead == 0 or not self._dispatcher.has_assignment(record):
            return
        sortie = self._schedule.sortie(record.id)
        if sortie is None:
            return
        heads_left = self._ledger.heads_left(sortie)
        if not heads_left:
            return
        self._recorder.note(f"{record.id} turned back with {len(heads_left)} heads left", "warning")
        record.turned_back()
        self._ledger.withdraw(sortie, heads_left)
        for head_id in heads_left:
            self._pickups.note_backlog(record, head_id)

    def check_heads(self, record: UavRecord) -> None:
        """Free the heads of a UAV that is set aside. It keeps them through a short takeover."""
        if record.duty.is_piloted:
            taken_over_s = self._taken_over_s.setdefault(record.id, self._clock.now_s)
            if self._clock.since_s(taken_over_s) < self._settings.hand_back_s:
                return
        else:
            self._taken_over_s.pop(record.id, None)
        if record.duty.is_set_aside:
            self._ledger.free_heads_of(record.id)

    def close_empty_sorties(self, record: UavRecord) -> None:
        """Nothing takes off for heads that others have taken."""
        queue = self._schedule.queue(record.id)
        not_begun = queue[1:] if record.duty.is_aloft else queue
        self._schedule.close(sortie for sortie in not_begun if not self._ledger.heads_left(sortie))
