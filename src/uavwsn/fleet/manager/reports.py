"""Drawing conclusions from what each UAV reports."""

from collections import defaultdict

from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.landings import LandingWatch
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.pickups import PickupWatch
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.model.flight import UavReport, UavState
from uavwsn.wording import gist

# The states whose reasons the operator is told.
_NEWSWORTHY = (UavState.NOT_READY, UavState.RETURNING, UavState.PAUSED)


class ReportReader:
    def __init__(
        self,
        flight: str,
        clock: FlightClock,
        schedule: Schedule,
        ledger: HeadLedger,
        requests: ReplanRequests,
        authority: Authority,
        landings: LandingWatch,
        pickups: PickupWatch,
        recorder: FlightRecorder,
    ) -> None:
        self._flight = flight
        self._clock = clock
        self._schedule = schedule
        self._ledger = ledger
        self._requests = requests
        self._authority = authority
        self._landings = landings
        self._pickups = pickups
        self._recorder = recorder
        # For each UAV, the gist of the reasons that were noted since it was last in the air.
        self._reasons_noted: defaultdict[str, set[str]] = defaultdict(set)

    def hear(self, record: UavRecord, report: UavReport) -> None:
        before = record.contact.report
        record.heard_report(report)
        self._authority.hear_report(self._clock.now_s, report)
        if self._is_inherited_pause(record, before, report):
            record.paused()
        if record.duty.is_overdue and report.state != UavState.CONNECTING:
            record.back_in_contact()
            self._recorder.note(f"{record.id} is back in contact")
        # Whichever flight it is on, it can be recalled.
        if report.airborne:
            record.left_ground()
            self._clock.start_flight()
        if before is None or before.notices != report.notices:
            for notice in report.notices:
                self._recorder.note_once(f"{report.autopilot}: {notice}", "warning")
        self._note_reason(before, report)
        if report.flight == self._flight:
            self._follow_sortie(record, before, report)
            self._follow_pilot(record, report)
        else:
            self._landings.expect_landing(record, report)

    def _is_inherited_pause(
        self, record: UavRecord, before: UavReport | None, report: UavReport
    ) -> bool:
        """A pause stands though we did not give it, or could not save it before a restart."""
        # A UAV that holds of its own accord gives a reason.
        if report.state != UavState.PAUSED or report.reason or record.duty.action != "fly":
            return False
        return before is None or report.station not in ("", self._authority.station)

    def _note_reason(self, before: UavReport | None, report: UavReport) -> None:
        """On the ground each is noted once, however its figures wander and its checks recur."""
        summary = _state_and_reason(report)
        if report.airborne and (before is None or summary != _state_and_reason(before)):
            self._reasons_noted[report.uav].clear()
        if not report.reason or report.state not in _NEWSWORTHY:
            return
        if summary in self._reasons_noted[report.uav]:
            return
        self._reasons_noted[report.uav].add(summary)
        text = f"{report.uav} is {report.state.replace('_', ' ')}: {report.reason}"
        self._recorder.note(text, "warning" if report.state == UavState.NOT_READY else "info")

    def _follow_sortie(
        self, record: UavRecord, before: UavReport | None, report: UavReport
    ) -> None:
        was_airborne = before is not None and before.airborne
        if report.airborne and not was_airborne:
            self._recorder.note(f"{record.id} is in the air")
        self._pickups.hear_report(record, report)
        self._landings.note_reported_landings(record, report)
        self._landings.expect_landing(record, report)
        if report.airborne or report.armed:
            record.left_ground()
            record.start_lapsed()
        elif report.state != UavState.CONNECTING and not record.is_launching:
            self._landings.note_on_ground(record, report)

    def _follow_pilot(self, record: UavRecord, report: UavReport) -> None:
        duty = record.duty
        if report.state == UavState.TAKEN_OVER:
            record.taken_over()
            if record.duty != duty:
                self._recorder.note(f"{record.id} was taken over: {report.reason}", "warning")
        elif duty.is_piloted and report.airborne and report.obeys:
            record.handed_back()
            self._recorder.note(f"{record.id} was handed back by its pilot")
            sortie = self._schedule.sortie(record.id)
            if sortie is None or not self._ledger.heads_left(sortie):
                self._requests.want()


def _state_and_reason(report: UavReport) -> str:
    """Without the reason's figures."""
    return f"{report.state}: {gist(report.reason)}"
