"""What the fleet manager last heard from one UAV, and last said to it."""

import math
from dataclasses import dataclass, field

from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.flight import Assignment, Orders, UavReport, UavState
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import Conditions

# An executor that was heard this recently is still running.
_RUNNING_S = 5.0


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
    # By its own count, of the sortie in its newest assignment. None if it sends no briefs.
    heads_ahead: int | None = None
    assignment: Assignment | None = None
    assignment_sent_s: float = 0
    orders: Orders | None = None
    orders_sent_s: float = 0
    # The operator's start, good for one takeoff. A restart of the ground station forgets it.
    started: bool = False
    cleared_s: float | None = None
    airborne_s: float = 0
    # The head that it last waited for since its takeoff.
    awaited: str | None = None
    # Since when it has had no undelivered data.
    empty_since_s: float = math.inf
    # Since when a pilot or a failsafe has had it.
    taken_over_s: float | None = None
    # What it has given as reasons since it was last in the air, without their figures.
    told: set[str] = field(default_factory=set)
    # Where it has come to stand, when its pad may follow it there, and why that was refused.
    stands_at: LatLon | None = None
    pad_due_s: float = 0
    pad_refusal: str = ""
    # While a pilot flies it: the heads round a place where it was.
    nearby: tuple[LatLon, list[str]] | None = None
    # Since when only a new route could get it moving.
    stuck_since_s: float | None = None
    # Since when it has had a sortie without being ready for it.
    unready_since_s: float | None = None
    # For each executor that uses its name: when it was heard, and whether its aircraft was armed.
    executors: dict[str, tuple[float, bool]] = field(default_factory=dict)
    twin_until_s: float = -math.inf

    def admits(self, now_s: float, report: UavReport) -> bool:
        """Of two aircraft with one name, such as a spare and the old one, the armed one counts."""
        running = {name: it for name, it in self.executors.items() if now_s - it[0] < _RUNNING_S}
        own = running.pop(report.executor, None)
        # Another has spoken since this one last did. After a restart, the old one never does.
        if own and report.executor != list(self.executors)[-1]:
            self.twin_until_s = now_s + _RUNNING_S
        self.executors = running | {report.executor: (now_s, report.armed)}
        return report.armed or not any(armed for _, armed in running.values())

    def hear(self, now_s: float, report: UavReport) -> None:
        if self.report is None or (self.report.state, self.report.serial) != (
            report.state,
            report.serial,
        ):
            self.state_since_s = now_s
        self.report, self.heard_s = report, now_s
        self.position = report.position or self.position
        self.airborne_s = report.airborne_s or self.airborne_s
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
