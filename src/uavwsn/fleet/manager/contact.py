"""What the fleet manager last heard from one UAV."""

from dataclasses import dataclass, field, replace

from uavwsn.model.document import Waypoint
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import Conditions


@dataclass(frozen=True)
class Contact:
    # When its newest report came. Until one has, when the fleet manager began to listen.
    heard_s: float
    report: UavReport | None = None
    # Since when it has reported this state, for this assignment.
    state_since_s: float = 0
    # The last position and measurements that it gave, since not every report has them.
    position: Waypoint | None = None
    measured: Conditions | None = None
    measured_s: float = 0
    pickup: PickupReport = field(default_factory=PickupReport)
    link: LinkReport = field(default_factory=LinkReport)
    # By its own count, of the sortie in its newest assignment. None if it sends no briefs.
    heads_ahead: int | None = None

    @property
    def state(self) -> UavState:
        return self.report.state if self.report else UavState.OFFLINE

    def with_report(self, now_s: float, report: UavReport) -> "Contact":
        last = self.report
        is_same = last is not None and (last.state, last.serial) == (report.state, report.serial)
        return replace(
            self,
            heard_s=now_s,
            report=report,
            state_since_s=self.state_since_s if is_same else now_s,
            position=report.position or self.position,
            measured=report.measured or self.measured,
            measured_s=now_s if report.measured else self.measured_s,
        )
