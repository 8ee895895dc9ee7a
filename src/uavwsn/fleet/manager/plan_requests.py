"""What the planner is asked: which UAVs take part, from where, and for which heads."""

from collections.abc import Mapping

from uavwsn.fleet.manager.duty import Location
from uavwsn.fleet.manager.estimates import Estimates
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.traffic_watch import TrafficWatch
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.manager.windows import WindowWatch
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.plan import Plan, PlanRequest, Sortie, UavStart
from uavwsn.model.status import HeadState

_STANDING_STILL = (UavState.GIVING_WAY, UavState.PAUSED, UavState.TAKEN_OVER)
_NOT_FETCHED = (HeadState.PENDING, HeadState.ASSIGNED, HeadState.FAILED)


class PlanRequestBuilder:
    """Has no state of its own."""

    def __init__(
        self,
        schedule: Schedule,
        uavs: UavRecords,
        ledger: HeadLedger,
        store: StoreView,
        estimates: Estimates,
        traffic: TrafficWatch,
        windows: WindowWatch,
    ) -> None:
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger
        self._store = store
        self._estimates = estimates
        self._traffic = traffic
        self._windows = windows

    def build(self, revision: int, head_states: Mapping[str, HeadState]) -> PlanRequest:
        starts = self._starts()
        visitors = self._ledger.visitors()
        # A UAV that takes no part keeps its heads.
        head_ids = tuple(
            head_id
            for head_id in self.wanted_heads(head_states)
            if head_id not in visitors or visitors[head_id] in starts
        )
        tried_by = self._ledger.tried_by()
        return PlanRequest(
            revision=revision,
            plan=self._plan_as_it_stands(starts),
            head_ids=head_ids,
            starts=tuple(starts.values()),
            tried=tuple(tried_by),
            tried_by=tried_by,
            doubted=tuple(uav_id for uav_id in starts if self._ledger.doubts_radio_of(uav_id)),
            backlogs=self._ledger.backlogs(head_ids),
            outdated=tuple(s.id for s in self._schedule.open_sorties() if self._is_outdated(s)),
            standing={
                report.uav: report.position
                for report in self._uavs.live_reports()
                if report.airborne and report.position and report.state in _STANDING_STILL
            },
            time_of_day_s=self._windows.time_for_replan_s,
        )

    def wanted_heads(self, head_states: Mapping[str, HeadState]) -> list[str]:
        """Those that are still worth a visit."""
        return [
            head_id
            for head_id, state in head_states.items()
            if state in _NOT_FETCHED and not self._ledger.is_given_up(head_id)
        ]

    def can_take_part(self, uav_id: str) -> bool:
        return self._start_of(self._uavs[uav_id]) is not None

    def ending_sortie(self, start: UavStart) -> Sortie | None:
        """The sortie that a UAV is finishing, when it enters the replan from its pad."""
        if start.position is None and self._uavs[start.id].duty.is_aloft:
            return self._schedule.sortie(start.id)
        return None

    def _is_outdated(self, sortie: Sortie) -> bool:
        """One in the air has heads behind it, and a new mission for each of them would not pay."""
        is_present = sortie is self._schedule.sortie(sortie.uav)
        if is_present and self._uavs[sortie.uav].duty.is_aloft:
            return any(self._ledger.is_dropped(head_id) for head_id in sortie.head_ids)
        return self._ledger.heads_left(sortie) != sortie.head_ids

    def _starts(self) -> dict[str, UavStart]:
        starts = {}
        for uav_id, record in self._uavs.items():
            if start := self._start_of(record):
                conditions = self._estimates.conditions(uav_id)
                starts[uav_id] = start.model_copy(update={"conditions": conditions})
        return starts

    def _start_of(self, record: UavRecord) -> UavStart | None:
        """Where and with what a UAV enters a replan. None if it must keep its sorties."""
        report = record.live_report
        if report is None or report.state == UavState.CONNECTING:
            return None
        if record.duty.is_overdue or record.is_launching:
            return None
        if not record.duty.is_aloft:
            return self._start_on_ground(record, report)
        if report.state == UavState.TAKING_OFF or report.position is None:
            return None
        return self._start_in_air(record, report, report.position)

    def _start_on_ground(self, record: UavRecord, report: UavReport) -> UavStart | None:
        if record.duty.is_set_aside:
            return None
        # Without a sortie, what it is not ready for has been taken from it.
        if report.state == UavState.NOT_READY and self._schedule.sortie(record.id) is not None:
            return None
        return UavStart(id=record.id, ready_in_s=self._estimates.swap_left_s(record.id))

    def _start_in_air(
        self, record: UavRecord, report: UavReport, position: Waypoint
    ) -> UavStart | None:
        duty = record.duty
        takes_new_route = report.obeys and report.state not in (
            UavState.LANDING,
            UavState.TAKEN_OVER,
        )
        from_here = UavStart(
            id=record.id,
            position=position,
            endurance_left_s=report.endurance_left_s,
            takes_heads=not duty.is_set_aside,
        )
        if duty.is_set_aside:
            return from_here if takes_new_route and self._needs_way_home(record) else None
        if takes_new_route and duty.location != Location.HOMEBOUND:
            return from_here
        landing_s = self._estimates.flight_time(record.id).landing_s(position[2])
        swap_s = self._schedule.plan.scenario.fleet.battery_swap_s
        return UavStart(id=record.id, ready_in_s=landing_s + swap_s)

    def _needs_way_home(self, record: UavRecord) -> bool:
        if self._traffic.is_stuck(record.id):
            return True
        sortie = self._schedule.sortie(record.id)
        if sortie is None or record.duty.action != "return":
            return False
        # Without stops the sortie is a way home. Under an open sky the UAV flies straight anyway.
        return bool(sortie.stops) and not sortie.open_sky

    def _plan_as_it_stands(self, starts: Mapping[str, UavStart]) -> Plan:
        """The plan with only what is left to fly, and with the heads' measured power."""
        plan = self._schedule.plan
        sorties = [sortie for uav_id in self._uavs for sortie in self._schedule.queue(uav_id)]
        # Those from a pad that has moved are no good, but the search starts from their order.
        sorties += [
            sortie
            for sortie in plan.sorties
            if sortie.uav in starts and self._is_from_former_pad(sortie)
        ]
        endings = (self.ending_sortie(start) for start in starts.values())
        ending_ids = {sortie.id for sortie in endings if sortie is not None}
        trimmed = tuple(self._trimmed(sortie) for sortie in sorties if sortie.id not in ending_ids)
        heads = tuple(
            head.model_copy(update={"offset_db": self._store.offset_db(head)})
            for head in plan.heads
        )
        return plan.model_copy(update={"sorties": trimmed, "heads": heads})

    def _is_from_former_pad(self, sortie: Sortie) -> bool:
        return (
            sortie.id in self._schedule.closed_sorties
            and sortie.path[-1] != self._schedule.uavs[sortie.uav].pad
            and not self._uavs[sortie.uav].duty.is_aloft
        )

    def _trimmed(self, sortie: Sortie) -> Sortie:
        """The sortie with only the heads that it has still to visit."""
        heads_left = set(self._ledger.heads_left(sortie))
        stops = []
        for stop in sortie.stops:
            head_ids = tuple(head_id for head_id in stop.heads if head_id in heads_left)
            stops.append(stop.model_copy(update={"heads": head_ids}))
        return sortie.model_copy(update={"stops": tuple(stops)})
