"""What each UAV is told: its assignment, and its orders."""

import heapq

from uavwsn.fleet.manager.duty import DutyEvent
from uavwsn.fleet.manager.replanning import Replanning
from uavwsn.fleet.manager.state import FleetState
from uavwsn.fleet.traffic import SILENT_S, Observation, TrafficControl
from uavwsn.model.flight import Assignment, Orders, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Uav
from uavwsn.model.site import Head

_RESEND_ASSIGNMENT_S = 2.0
_REPEAT_ORDERS_S = 0.5
# Flying time between two replans for UAVs that stand face to face.
_UNSTICK_S = 30.0
# A piloted UAV may also collect from so many heads round it, chosen again after so long a way.
_NEARBY_HEADS, _NEARBY_STEP_M = 30, 100.0


def _with_at_most(head: Head, share_bytes: int | None) -> Head:
    is_less = share_bytes is not None and share_bytes < head.data_bytes
    return head.model_copy(update={"data_bytes": share_bytes}) if is_less else head


class Dispatcher:
    def __init__(self, state: FleetState, replanning: Replanning) -> None:
        self._state, self._replanning = state, replanning
        self.traffic = TrafficControl(state.plan.scenario.fleet, state.plan.dock)
        self.clearances = self.traffic.update(state.now_s * state.speedup, [])
        self._serial = 0
        self._unstuck_s: float | None = None

    def _next_serial(self) -> int:
        # The clock makes serials rise across restarts and flights; reports correct a slow clock.
        reports = [contact.report for contact in self._state.contacts.values() if contact.report]
        heard = [max(report.serial, report.orders_serial) for report in reports]
        self._serial = max(self._serial, int(self._state.now_s * 1000), *heard) + 1
        return self._serial

    def assignment(self, uav: Uav) -> Assignment | None:
        """The assignment to send now, if it has changed or is not yet acknowledged."""
        state, contact = self._state, self._state.contacts[uav.id]
        if contact.report is None or not state.is_ours(uav.id):
            return None
        swapping = state.duty(uav.id).landed_s is not None
        sortie = None if swapping else state.sortie(uav.id)
        # Its own finished heads stay listed, so that it can still hand them their receipts.
        head_ids = [*(state.heads_of(sortie) if sortie else ()), *self._nearby_heads(uav.id)]
        stops = sortie.stops if sortie else ()
        shares = {stop.heads[0]: stop.share_bytes for stop in stops if stop.share_bytes}
        heads = tuple(
            _with_at_most(state.heads[head_id], shares.get(head_id))
            for head_id in dict.fromkeys(head_ids)
            if state.carrier(head_id) in (None, uav.id)
        )
        last, report = contact.assignment, contact.report
        overtaken = last and report and report.serial > last.serial
        if last is None or overtaken or (last.uav, last.sortie, last.heads) != (uav, sortie, heads):
            contact.assignment = Assignment(
                flight=state.progress.flight,
                serial=self._next_serial(),
                station=state.authority.station,
                uav=uav,
                sortie=sortie,
                site=state.site,
                heads=heads,
                newest_first=state.plan.scenario.heads.backlog == "newest",
                zones=state.plan.uploaded_zones,
                premises=state.plan.premises,
                map_origin=state.plan.map_origin,
            )
        elif contact.has_assignment or (
            state.now_s - contact.assignment_sent_s < _RESEND_ASSIGNMENT_S
        ):
            return None
        contact.assignment_sent_s = state.now_s
        return contact.assignment

    def _nearby_heads(self, uav_id: str) -> list[str]:
        """Those that a pilot may be flying to, whoever was to visit them."""
        state, contact = self._state, self._state.contacts[uav_id]
        if not (state.duty(uav_id).piloted and contact.position):
            contact.nearby = None
            return []
        here = contact.position[:2]
        if contact.nearby is None or distance_m(here, contact.nearby[0]) > _NEARBY_STEP_M:
            wanted = (
                head
                for head in state.plan.heads
                if head.id not in state.progress.dropped
                and state.carrier(head.id) in (None, uav_id)
            )
            nearest = heapq.nsmallest(_NEARBY_HEADS, wanted, lambda h: distance_m(here, h.position))
            contact.nearby = here, sorted(head.id for head in nearest)
        return contact.nearby[1]

    def is_ready(self, uav_id: str) -> bool:
        """Whether the UAV has uploaded and verified the sortie that it should fly next."""
        state = self._state
        report, sortie = state.live_report(uav_id), state.sortie(uav_id)
        return bool(
            report
            and sortie
            and report.state == UavState.READY
            and (report.flight, report.sortie_id) == (state.progress.flight, sortie.id)
            and state.duty(uav_id).landed_s is None
            and state.now_s > state.contacts[uav_id].twin_until_s
        )

    def _wants_launch(self, uav_id: str) -> bool:
        state, duty, sortie = self._state, self._state.duty(uav_id), self._state.sortie(uav_id)
        started = (state.autostart or state.contacts[uav_id].started) and state.is_ours(uav_id)
        if not (sortie and started and self.is_ready(uav_id)) or duty.out or duty.action != "fly":
            return False
        if state.progress.started_s is None:
            state.progress.started_s = state.now_s
        planned_s = max(self._replanning.planned_s or 0, state.progress.started_s)
        staggered = not duty.flown and state.since_s(planned_s) < sortie.start_s
        # A clearance already given stands during a replan, which leaves that UAV alone.
        return not staggered and (duty.aloft or not self._replanning.busy)

    def watch_traffic(self) -> None:
        state = self._state
        observations = [
            Observation(
                uav=state.uavs[uav_id],
                report=contact.report,
                age_s=state.since_s(contact.heard_s),
                sortie=state.sortie(uav_id),
                wants_launch=self._wants_launch(uav_id),
                silent_after_s=max(SILENT_S, state.speedup),
            )
            for uav_id, contact in state.contacts.items()
            if contact.report and not state.duty(uav_id).lost
        ]
        before = self.clearances
        self.clearances = self.traffic.update(state.now_s * state.speedup, observations)
        both_m = self.traffic.least_separation_m, state.progress.least_separation_m
        state.progress.least_separation_m = min((m for m in both_m if m is not None), default=None)
        for uav_id, other in self.clearances.give_way.items():
            if uav_id not in before.give_way:
                state.recorder.note(f"{uav_id} gives way to {other}")
        for uav_id, contact in state.contacts.items():
            is_stuck = uav_id in self.clearances.stuck
            contact.stuck_since_s = (contact.stuck_since_s or state.now_s) if is_stuck else None
        due = self._unstuck_s is None or state.since_s(self._unstuck_s) > _UNSTICK_S
        if self.clearances.stuck and due and not self._replanning.busy:
            self._unstuck_s = state.now_s
            self._replanning.want()

    def orders(self, uav_id: str) -> Orders | None:
        """The orders to send now, if they have changed or are due again as a heartbeat."""
        state, duty, contact = self._state, self._state.duty(uav_id), self._state.contacts[uav_id]
        action, launch = duty.action, None
        # "Fly" would end a hold that we do not know of yet.
        if not state.is_ours(uav_id) or (contact.report is None and action == "fly"):
            return None
        # A recalled UAV keeps returning after giving way, once it has taken the recall.
        may_hold = action == "fly" or (action == "return" and contact.state != UavState.FLYING)
        if may_hold and uav_id in self.clearances.give_way:
            action = "give_way"
        if uav_id in self.clearances.launch and contact.report:
            launch = contact.report.ready_token
            contact.cleared_s = state.now_s
            duty.fire(DutyEvent.AIRBORNE)
        last = contact.orders
        same = last is not None and (last.action, last.launch) == (action, launch)
        if same and state.now_s - contact.orders_sent_s < _REPEAT_ORDERS_S:
            return None
        contact.orders_sent_s = state.now_s
        contact.orders = Orders(
            flight=state.progress.flight,
            serial=self._next_serial(),
            station=state.authority.station,
            action=action,
            launch=launch,
            lost_link=self.clearances.lost_link.get(uav_id),
        )
        return contact.orders
