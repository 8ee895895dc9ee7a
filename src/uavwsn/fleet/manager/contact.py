"""What the fleet manager last heard from one UAV, and last said to it."""

from dataclasses import dataclass, field

from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Assignment, Orders, UavReport, UavState
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import Conditions


@dataclass
class Contact:
    heard_s: float
    report: UavReport | None = None
    state_since_s: float = 0
    # The last that it gave of each, and when it measured that.
    position: Waypoint | None = None
    measured: Conditions | None = None
    measured_s: float = 0
    pickup: PickupReport = field(default_factory=PickupReport)
    link: LinkReport = field(default_factory=LinkReport)
    assignment: Assignment | None = None
    assignment_sent_s: float = 0
    orders: Orders | None = None
    orders_sent_s: float = 0
    # The operator's start, good for one takeoff. A restart of the ground station forgets it.
    started: bool = False
    # Since it last landed.
    took_data: bool = False
    cleared_s: float | None = None
    # Since when only a new route could get it moving.
    stuck_since_s: float | None = None
    # Since when it has had a sortie without being ready for it.
    unready_since_s: float | None = None

    def hear(self, now_s: float, report: UavReport) -> None:
        if self.report is None or (self.report.state, self.report.serial) != (
            report.state,
            report.serial,
        ):
            self.state_since_s = now_s
        self.report, self.heard_s = report, now_s
        self.position = report.position or self.position
        if report.measured:
            self.measured, self.measured_s = report.measured, now_s

    @property
    def state(self) -> UavState:
        return self.report.state if self.report else UavState.OFFLINE

    @property
    def has_assignment(self) -> bool:
        """Whether its last report answers our newest assignment."""
        if self.report is None or self.assignment is None:
            return False
        return self.report.serial == self.assignment.serial
