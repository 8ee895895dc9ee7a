"""What each UAV is told: its assignment, and its orders."""

import heapq
from typing import NamedTuple

from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.timing import ORDERS_PERIOD_S
from uavwsn.fleet.traffic import Clearances
from uavwsn.model.document import LatLon
from uavwsn.model.flight import Action, Assignment, Orders, UavReport, UavState, WokenHead
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Sortie
from uavwsn.model.site import Head

# All are design choices.
# Real time. An assignment is large, so it is repeated less often than orders, until it is answered.
_RESEND_ASSIGNMENT_S = 2.0
# A piloted UAV may also collect from so many heads round it, which keeps its assignment small.
_NEARBY_HEADS = 30
# They are chosen again when it has flown this far, since each choice is a new assignment.
_NEARBY_STEP_M = 100.0


class _NearbyHeads(NamedTuple):
    place: LatLon
    head_ids: list[str]


class Dispatcher:
    def __init__(
        self,
        flight: str,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        ledger: HeadLedger,
        authority: Authority,
    ) -> None:
        self._flight = flight
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger
        self._authority = authority
        self._serial = 0
        # By UAV, the last that was sent and when.
        self._assignments: dict[str, Assignment] = {}
        self._assignment_sent_s: dict[str, float] = {}
        self._orders: dict[str, Orders] = {}
        self._orders_sent_s: dict[str, float] = {}
        # For each UAV in the air. We cannot know which of its orders was the last to reach it.
        self._longest_wait_s: dict[str, float] = {}
        # For each UAV that a pilot flies.
        self._nearby: dict[str, _NearbyHeads] = {}

    def has_assignment(self, record: UavRecord) -> bool:
        """Whether the UAV's last report answers our newest assignment."""
        report = record.contact.report
        assignment = self._assignments.get(record.id)
        return report is not None and assignment is not None and report.serial == assignment.serial

    def longest_wait_s(self, record: UavRecord) -> float:
        """The longest that it has been told to wait at a crossing, should its orders stop."""
        return self._longest_wait_s.get(record.id, 0.0)

    def issue_assignment(self, record: UavRecord) -> Assignment | None:
        """Returns the assignment to send now, if it has changed or is not yet acknowledged."""
        now_s = self._clock.now_s
        report = record.contact.report
        if report is None or not self._authority.is_ours(now_s, record.id):
            return None
        self._follow_pilot(record)
        sortie = None if record.needs_battery else self._schedule.sortie(record.id)
        heads = self._heads_for(record.id, sortie)
        if self._is_outdated(report, sortie, heads):
            self._assignments[record.id] = self._new_assignment(record.id, sortie, heads)
        elif not self._is_due_again(record):
            return None
        self._assignment_sent_s[record.id] = now_s
        return self._assignments[record.id]

    def _is_outdated(
        self, report: UavReport, sortie: Sortie | None, heads: tuple[Head, ...]
    ) -> bool:
        last = self._assignments.get(report.uav)
        # A UAV that has a higher serial from before our restart would ignore this one.
        if last is None or report.serial > last.serial:
            return True
        uav = self._schedule.uavs[report.uav]
        return (last.uav, last.sortie, last.heads) != (uav, sortie, heads)

    def _is_due_again(self, record: UavRecord) -> bool:
        if self.has_assignment(record):
            return False
        return self._clock.now_s - self._assignment_sent_s[record.id] >= _RESEND_ASSIGNMENT_S

    def _new_assignment(
        self, uav_id: str, sortie: Sortie | None, heads: tuple[Head, ...]
    ) -> Assignment:
        plan = self._schedule.plan
        kinds = {head.id: plan.scenario.heads.kind_of(head) for head in heads}
        return Assignment(
            flight=self._flight,
            serial=self._take_serial(),
            station=self._authority.station,
            uav=self._schedule.uavs[uav_id],
            sortie=sortie,
            site=self._schedule.site,
            heads=heads,
            woken={
                head_id: WokenHead(range_m=kind.wake_range_m, boot_s=kind.boot_s)
                for head_id, kind in kinds.items()
                if kind.wake_range_m
            },
            newest_first=plan.scenario.heads.backlog == "newest",
            radio_digest=plan.scenario.radio.onboard_digest(),
            zones=plan.uploaded_zones,
            premises=plan.premises,
            map_origin=plan.map_origin,
        )

    def _heads_for(self, uav_id: str, sortie: Sortie | None) -> tuple[Head, ...]:
        """Its own finished heads stay listed, so that it can still hand them their receipts."""
        head_ids = []
        shares_bytes = {}
        if sortie:
            head_ids += self._ledger.heads_of(sortie)
            shares_bytes = {s.heads[0]: s.share_bytes for s in sortie.stops if s.share_bytes}
        if uav_id in self._nearby:
            head_ids += self._nearby[uav_id].head_ids
        return tuple(
            _with_at_most(self._schedule.heads[head_id], shares_bytes.get(head_id))
            for head_id in dict.fromkeys(head_ids)
            if self._ledger.carrier(head_id) in (None, uav_id)
        )

    def _follow_pilot(self, record: UavRecord) -> None:
        """Choose the heads that a pilot may be flying to, whoever was to visit them."""
        position = record.contact.position
        if position is None or not record.duty.is_piloted:
            self._nearby.pop(record.id, None)
            return
        here = position[:2]
        chosen = self._nearby.get(record.id)
        if chosen is not None and distance_m(here, chosen.place) <= _NEARBY_STEP_M:
            return
        wanted = (
            head
            for head in self._schedule.plan.heads
            if not self._ledger.is_dropped(head.id)
            and self._ledger.carrier(head.id) in (None, record.id)
        )
        nearest = heapq.nsmallest(
            _NEARBY_HEADS, wanted, key=lambda head: distance_m(here, head.position)
        )
        self._nearby[record.id] = _NearbyHeads(here, sorted(head.id for head in nearest))

    def issue_orders(self, record: UavRecord, clearances: Clearances) -> Orders | None:
        """Returns the orders to send now, if they have changed or are due again as a heartbeat."""
        now_s = self._clock.now_s
        report = record.contact.report
        if not self._authority.is_ours(now_s, record.id):
            return None
        # "Fly" would end a hold that we do not know of yet.
        if report is None and record.duty.action == "fly":
            return None
        action = _action_for(record, clearances)
        launch = None
        if report is not None and record.id in clearances.launch:
            launch = report.ready_token
            record.cleared_for_takeoff()
        last = self._orders.get(record.id)
        is_same = last is not None and (last.action, last.launch) == (action, launch)
        if is_same and now_s - self._orders_sent_s[record.id] < ORDERS_PERIOD_S:
            return None
        lost_link = clearances.lost_link.get(record.id)
        if lost_link:
            self._longest_wait_s[record.id] = max(self.longest_wait_s(record), lost_link.wait_s)
        elif not record.duty.is_aloft:
            self._longest_wait_s.pop(record.id, None)
        self._orders_sent_s[record.id] = now_s
        self._orders[record.id] = Orders(
            flight=self._flight,
            serial=self._take_serial(),
            station=self._authority.station,
            action=action,
            launch=launch,
            lost_link=lost_link,
        )
        return self._orders[record.id]

    def _take_serial(self) -> int:
        """The clock makes serials rise across restarts and flights. Reports correct a slow one."""
        reports = (record.contact.report for record in self._uavs.values())
        heard = [max(report.serial, report.orders_serial) for report in reports if report]
        self._serial = max(self._serial, int(self._clock.now_s * 1000), *heard) + 1
        return self._serial


def _action_for(record: UavRecord, clearances: Clearances) -> Action:
    action = record.duty.action
    if record.id not in clearances.give_way:
        return action
    # A recalled UAV must have taken the recall first, so that it goes on returning afterwards.
    has_taken_recall = action == "return" and record.contact.state != UavState.FLYING
    if action == "fly" or has_taken_recall:
        return "give_way"
    return action


def _with_at_most(head: Head, share_bytes: int | None) -> Head:
    if share_bytes is None or share_bytes >= head.data_bytes:
        return head
    return head.model_copy(update={"data_bytes": share_bytes})
