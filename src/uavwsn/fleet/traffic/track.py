"""What traffic control knows of one UAV: its way, and how much of it the UAV claims."""

import math
from collections import deque
from dataclasses import dataclass

from uavwsn.fleet.traffic.predicted_path import Chart, Point, PredictedPath, point_of, predict_path
from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.scenario import FleetSettings

# The longest that a report, or an order, takes to arrive.
LATE_S = 2.0
# Asking a little early lets a UAV that is refused stop short of the other's way.
_EARLY_S = 1.5
_SILENT_S = 10.0
# A silent UAV is taken to fly on, at no less than this share of its speed after this pause.
_SILENT_PACE, _SILENT_PAUSE_S = 0.5, 30.0
# From a clearance until the UAV reports that it has armed.
_ARMING_S = 10.0


@dataclass(frozen=True)
class Observation:
    uav: Uav
    report: UavReport
    age_s: float
    sortie: Sortie | None
    wants_launch: bool = False


class Track:
    """One UAV over time: its recent positions, its predicted path and its claim on it."""

    def __init__(self, observed: Observation, fleet: FleetSettings, dock: LatLon) -> None:
        self.id, self.observed, self._fleet, self._dock = observed.uav.id, observed, fleet, dock
        self.path: PredictedPath | None = None
        self.fixes: deque[tuple[float, Point]] = deque(maxlen=64)
        self.cleared_s = -math.inf
        # The UAVs that have waited long enough for this silent one.
        self.outwaited_by: set[str] = set()
        # Where its way is close to another's: (from, to, other, from there, to there).
        self.crossings: list[tuple[float, float, Track, float, float]] = []
        self.from_m = self.to_m = 0.0
        self._charts: list[Chart] = []
        self._aim: object = None
        self._now_s = 0.0
        # Since when it has been held; since when it has had a crossing with leave to go.
        self._held_s = self._granted_s = math.inf

    def update(self, now_s: float, observed: Observation) -> None:
        fresh = observed.report is not self.observed.report or not self.fixes
        self.observed, self._now_s = observed, now_s
        uav, report, sortie = observed.uav, observed.report, observed.sortie
        if sortie and not (self._charts and self._charts[-1].sortie_id == sortie.id):
            flown = [chart for chart in self._charts if chart.sortie_id == report.sortie_id]
            self._charts = [*flown, Chart(sortie, uav, self._dock)]
        if not self.silent:
            self.outwaited_by.clear()
        if not report.airborne:
            self.fixes.clear()
            self._expect_takeoff()
        elif report.position and fresh:
            self.fixes.append((now_s - observed.age_s, point_of(report.position, uav, self._dock)))
            self._follow(self.fixes[-1][1])

    @property
    def silent(self) -> bool:
        return self.observed.age_s > _SILENT_S

    @property
    def aloft(self) -> bool:
        report = self.observed.report
        return report.airborne or report.armed or self._now_s - self.cleared_s < _ARMING_S

    @property
    def unstoppable(self) -> bool:
        report = self.observed.report
        beyond_orders = report.state in (UavState.TAKEN_OVER, UavState.CONNECTING)
        return self.aloft and (self.silent or beyond_orders or not report.airborne)

    @property
    def parked(self) -> bool:
        """At rest for reasons of its own."""
        report = self.observed.report
        at_rest = math.hypot(*report.velocity_mps) < 1 and not self.silent
        return at_rest and report.state in (UavState.PAUSED, UavState.TAKEN_OVER)

    def reach_m(self, extra_s: float = 0) -> float:
        """How far it could get beyond its last known place if told to hold `extra_s` from now."""
        speed_mps = max(self.observed.uav.speed_mps, math.hypot(*self.observed.report.velocity_mps))
        return speed_mps * (self.observed.age_s + 2 * LATE_S + extra_s) + self._braking_m(speed_mps)

    def committed_m(self) -> float:
        """How much of its way no order can take back any more."""
        report, told_s = self.observed.report, 2 * LATE_S + self.observed.age_s
        holding = report.state == UavState.GIVING_WAY and self.held_for_s > told_s
        if self.parked or (holding and not self.silent):
            return self._braking_m(math.hypot(*report.velocity_mps))
        return self.reach_m(0 if self.unstoppable else -min(self.held_for_s, told_s))

    def claim(self) -> None:
        assert self.path
        observed, gap_m = self.observed, self.reach_m(_EARLY_S)
        self.to_m = self.path.done_m + gap_m
        unheard_s = max(observed.age_s - _SILENT_PAUSE_S, 0)
        self.from_m = self.path.done_m + _SILENT_PACE * observed.uav.speed_mps * unheard_s
        for from_m, to_m, other, _, to_there_m in self.crossings:
            if from_m > self.to_m or self.unstoppable:
                break
            if to_m >= self.from_m and other.path and to_there_m >= other.path.done_m:
                self.to_m = max(self.to_m, to_m + gap_m)

    def decided(self, *, held: bool, going: bool) -> None:
        crossing = any(a <= self.to_m and b >= self.from_m for a, b, *_ in self.crossings)
        self._granted_s = min(self._granted_s, self._now_s) if going and crossing else math.inf
        self._held_s = min(self._held_s, self._now_s) if held else math.inf

    @property
    def held_for_s(self) -> float:
        return max(self._now_s - self._held_s, 0)

    @property
    def precedence(self) -> tuple[bool, float, float]:
        """Least goes first."""
        return not self.unstoppable, self._granted_s, self._held_s

    def _braking_m(self, speed_mps: float) -> float:
        return speed_mps**2 / (2 * self._fleet.dynamics.acceleration_mps2)

    def _pad(self) -> Point:
        return point_of((*self.observed.uav.pad, 0), self.observed.uav, self._dock)

    def _expect_takeoff(self) -> None:
        expected = self._charts and (self.observed.sortie or self.aloft)
        aim = self._charts[-1].sortie_id if expected else None
        if aim != self._aim:
            self._aim, self.path = aim, None
            if expected:
                chart, pad = self._charts[-1], self._pad()
                self.path = predict_path(
                    pad, (0, 0, 0), [*chart.path, pad], [chart], self._turning_m()
                )

    def _follow(self, point: Point) -> None:
        report, pad = self.observed.report, self._pad()
        charts = [chart for chart in self._charts if chart.sortie_id == report.sortie_id]
        sinking = report.state == UavState.LANDING
        piloted = report.state == UavState.TAKEN_OVER
        aim = (report.sortie_id, report.next_path_index, self._charts[-1:], sinking, piloted)
        if self.path and aim == self._aim and self.path.follow(point, report.velocity_mps):
            return
        if sinking:
            onward = [(point[0], point[1], min(pad[2], point[2]))]
        elif piloted or not charts:
            onward = [point if piloted else (pad[0], pad[1], point[2])]
        else:
            onward = [*charts[0].path[report.next_path_index :], pad]
        # A new sortie may be taken up at any moment.
        coming = [chart.path[1] for chart in self._charts[-1:] if chart not in charts]
        self._aim = aim
        self.path = predict_path(
            point, report.velocity_mps, onward, self._charts, self._turning_m(), coming
        )

    def _turning_m(self) -> float:
        return self.reach_m(-self.observed.age_s)
