"""What follows for each head from what a UAV says of its pickups."""

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.pickup import PickupReport
from uavwsn.wording import size, some

# A UAV that has delivered everything learns within this that the ground has lost some of it.
_DELIVERED_S = 10.0


class PickupWatch:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        ledger: HeadLedger,
        store: StoreView,
        requests: ReplanRequests,
        recorder: FlightRecorder,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger
        self._store = store
        self._requests = requests
        self._recorder = recorder
        # For each UAV that says that it has no undelivered data, since when.
        self._empty_since_s: dict[str, float] = {}
        # The collected heads whose own notes have been passed on.
        self._heads_noted: set[str] = set()

    def hear_pickup(self, record: UavRecord, pickup: PickupReport) -> None:
        before = record.contact.pickup
        record.heard_pickup(pickup)
        if pickup.problem and pickup.problem != before.problem:
            self._recorder.note(f"{record.id}: {pickup.problem}", "error")
        if pickup.warning and pickup.warning != before.warning:
            self._recorder.note_once(f"{record.id}: {pickup.warning}", "warning")
        if pickup.undelivered or pickup.undelivered_bytes:
            self._empty_since_s.pop(record.id, None)
        else:
            self._empty_since_s.setdefault(record.id, self._clock.now_s)
        for head_id, head in pickup.heads.items():
            if head_id not in self._schedule.heads:
                continue
            is_newly_done = head.state == "done" and not self._ledger.was_taken_on_board(head_id)
            if is_newly_done and not record.duty.is_overdue:
                self._ledger.taken_on_board(head_id, record.id)
                self._empty_since_s.pop(record.id, None)
            has_more = head.received_bytes > before.heads.get(head_id, head).received_bytes
            if is_newly_done or has_more:
                self._note_data(record, head_id)

    def _note_data(self, record: UavRecord, head_id: str) -> None:
        record.reached_head()
        for faulty_id, missed in self._ledger.gave_data(head_id, record.id).items():
            why = f"got nothing from {some(missed)}, and {record.id} hears {head_id}"
            reason = f"{why}: check its radio"
            self._recorder.note(f"{faulty_id} {reason}", "error")
            self._uavs[faulty_id].set_aside(reason)
            self._ledger.free_heads_of(faulty_id)

    def hear_report(self, record: UavRecord, report: UavReport) -> None:
        """Free the heads that the UAV gave up, or left with more data than was planned for."""
        is_waiting = report.state == UavState.COLLECTING
        if not (is_waiting or report.given_up or report.put_off):
            return
        sortie = self._schedule.sortie(record.id)
        if sortie is None or sortie.id != report.sortie_id:
            return
        heads_left = self._ledger.heads_left(sortie)
        if is_waiting and heads_left:
            record.waited_for(heads_left[0])
        for head_id in heads_left:
            if reason := report.given_up.get(head_id):
                self.note_miss(record, head_id, reason)
            elif head_id in report.put_off:
                self._ledger.withdraw(sortie, [head_id])
                self.note_backlog(record, head_id)

    def note_miss(self, record: UavRecord, head_id: str, reason: str) -> None:
        self._ledger.missed(head_id, record.id, reason)
        record.reached_head()
        self._recorder.note(f"{record.id} left {head_id}: {reason}", "warning")

    def note_backlog(self, record: UavRecord, head_id: str) -> None:
        """If the UAV left a head half emptied, plan further visits to it."""
        transfer = self._ledger.transfer(head_id, record.id)
        if not (transfer.left_bytes and transfer.received_bytes):
            return
        self._ledger.put_off(head_id, record.id, transfer.received_bytes)
        self._requests.want()
        self._recorder.note(f"{head_id} still holds {size(transfer.left_bytes)}, for later visits")

    def check_cargo(self, record: UavRecord) -> None:
        """Free the heads whose data is neither on the ground nor on board, as with a spare."""
        empty_since_s = self._empty_since_s.get(record.id)
        if empty_since_s is None or record.duty.is_aloft or record.live_report is None:
            return
        if self._store.as_of_s < empty_since_s + _DELIVERED_S:
            return
        del self._empty_since_s[record.id]
        for head_id in self._ledger.carrier_found_empty(record.id):
            self._recorder.note(f"{record.id} no longer has the data of {head_id}", "warning")

    def pass_on_notes(self) -> None:
        """Log what each collected head said of itself, such as that its store is full."""
        collected = self._store.holdings.collected
        for head_id in collected.keys() - self._heads_noted:
            self._heads_noted.add(head_id)
            if note := collected[head_id].note:
                self._recorder.note(f"head {head_id}: {note}", "warning")
