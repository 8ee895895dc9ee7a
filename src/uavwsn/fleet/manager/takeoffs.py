"""Which UAVs are ready to take off, and which ask traffic control for a clearance."""

from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.windows import WindowWatch
from uavwsn.model.flight import UavState


class TakeoffRules:
    """Has no state of its own. With `autostart`, nobody needs the operator's start."""

    def __init__(
        self,
        flight: str,
        clock: FlightClock,
        schedule: Schedule,
        requests: ReplanRequests,
        authority: Authority,
        windows: WindowWatch,
        *,
        autostart: bool,
    ) -> None:
        self._flight = flight
        self._clock = clock
        self._schedule = schedule
        self._requests = requests
        self._authority = authority
        self._windows = windows
        self._autostart = autostart

    def is_ready(self, record: UavRecord) -> bool:
        """Whether the UAV has uploaded and verified the sortie that it should fly next."""
        report = record.live_report
        sortie = self._schedule.sortie(record.id)
        if report is None or sortie is None or record.needs_battery or record.has_twin:
            return False
        has_our_sortie = report.flight == self._flight and report.sortie_id == sortie.id
        return has_our_sortie and report.state == UavState.READY

    def is_released(self, record: UavRecord) -> bool:
        """Whether it is ready and has been told to go, so that it waits only for its turn."""
        if not (self._autostart or record.is_started):
            return False
        if record.duty.is_set_aside or record.duty.paused:
            return False
        return self.is_ready(record) and self._authority.is_ours(self._clock.now_s, record.id)

    def wants_clearance(self, record: UavRecord) -> bool:
        if not self.is_released(record) or self._awaits_planned_start(record):
            return False
        if self._windows.held_s(record):
            return False
        # A clearance already given stands during a replan, which leaves that UAV alone.
        return record.duty.is_aloft or not self._requests.is_under_way

    def _awaits_planned_start(self, record: UavRecord) -> bool:
        """The plan staggers the first takeoffs, from the start or from the last replan."""
        sortie = self._schedule.sortie(record.id)
        # One that has windows to meet goes by the time of day.
        if sortie is None or record.logbook.flown or sortie.takeoff_times_s:
            return False
        if self._clock.started_s is None:
            return True
        planned_s = max(self._schedule.replanned_s or 0, self._clock.started_s)
        return self._clock.since_s(planned_s) < sortie.start_s

    def step_awaited(self, record: UavRecord) -> str | None:
        """The operator's command that would bring its next takeoff nearer, if any."""
        if self._autostart or record.duty.is_aloft or self._schedule.sortie(record.id) is None:
            return None
        if record.needs_battery:
            return "battery_swapped"
        if self.is_ready(record) and not record.is_started:
            return "start"
        return None
