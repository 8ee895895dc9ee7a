"""What traffic control knows of one UAV: its predicted path, and how much of it is claimed."""

import math
from collections import deque
from dataclasses import dataclass

from uavwsn.fleet import timing
from uavwsn.fleet.leg_graph import LegGraph
from uavwsn.fleet.traffic.predicted_path import Point, PredictedPath, beginning, predict_path
from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import offset_m
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.scenario import FleetSettings

_HOLDS = (UavState.PAUSED, UavState.GIVING_WAY, UavState.UPLOADING)


@dataclass(frozen=True)
class Observation:
    uav: Uav
    report: UavReport
    age_s: float
    sortie: Sortie | None
    wants_launch: bool = False
    silent_after_s: float = timing.SILENT_AFTER_S


class Track:
    """One UAV over time: its recent positions, its predicted path and its claim on it."""

    def __init__(self, observed: Observation, fleet: FleetSettings, dock: LatLon) -> None:
        self.id, self.observed, self._dock = observed.uav.id, observed, dock
        self.flight_time = FlightTime(observed.uav, fleet)
        self.path: PredictedPath | None = None
        self.fixes: deque[tuple[float, Point]] = deque(maxlen=64)
        self.cleared_s = -math.inf
        # The UAVs that have waited long enough for this silent one.
        self.outwaited_by: set[str] = set()
        # Where its path is close to another's: (from, to, other, from there, to there).
        self.crossings: list[tuple[float, float, Track, float, float]] = []
        self.from_m = self.to_m = 0.0
        self._graphs: list[LegGraph] = []
        self._aim: object = None
        self._now_s = 0.0
        # Whether it held when it was last placed, so that it may come home by another way.
        self._may_turn_back = False
        self._has_every_way = False
        self._placed: tuple[Waypoint, int] = (*observed.uav.pad, 0), 0
        # Since when it has been held; since when it has had a crossing with leave to go.
        self._held_s = self._granted_s = math.inf
        self._collecting_s = math.inf

    def update(self, now_s: float, observed: Observation) -> None:
        fresh = observed.report is not self.observed.report or not self.fixes
        self.observed, self._now_s = observed, now_s
        report, sortie = observed.report, observed.sortie
        if sortie and not (self._graphs and self._graphs[-1].sortie.id == sortie.id):
            # One that was sent and then replaced may be the one that arrived.
            flown = self._flown_graphs()
            self._graphs = [*flown, *(self._coming_graphs() if flown else ()), LegGraph([sortie])]
        makes_room = self.lingers and report.state == UavState.GIVING_WAY
        is_at_stop = (report.state == UavState.COLLECTING or makes_room) and self._at_rest
        self._collecting_s = min(self._collecting_s, now_s) if is_at_stop else math.inf
        if not self.silent:
            self.outwaited_by.clear()
        if not report.airborne:
            self.fixes.clear()
            self._expect_takeoff()
        elif report.position and fresh:
            self.fixes.append((now_s - observed.age_s, self._point_of(report.position)))
            self._follow(report.position)
            self._may_turn_back = report.state in _HOLDS or self.held_for_s > 0
            self._placed, self._has_every_way = (report.position, report.next_path_index), False
        elif self.silent and not self._has_every_way:
            self._expect_every_way()

    @property
    def age_s(self) -> float:
        """Of its last position. A companion that has lost its autopilot still reports."""
        return self._now_s - self.fixes[-1][0] if self.fixes else self.observed.age_s

    @property
    def silent(self) -> bool:
        return self.age_s > self.observed.silent_after_s

    @property
    def aloft(self) -> bool:
        report = self.observed.report
        return (
            report.airborne or report.armed or self._now_s - self.cleared_s < timing.TAKEOFF_CLAIM_S
        )

    @property
    def unstoppable(self) -> bool:
        report = self.observed.report
        beyond_orders = report.state in (UavState.TAKEN_OVER, UavState.CONNECTING)
        beyond_orders |= not (report.can_hold and report.airborne)
        return self.aloft and (self.silent or beyond_orders)

    @property
    def _at_rest(self) -> bool:
        return math.hypot(*self.observed.report.velocity_mps) < 1 and not self.silent

    @property
    def parked(self) -> bool:
        """Whether it hovers because it is paused or piloted, and not because it gives way."""
        state = self.observed.report.state
        return self._at_rest and state in (UavState.PAUSED, UavState.TAKEN_OVER)

    @property
    def lingers(self) -> bool:
        """Whether it has long been collecting on one spot, which it may leave at any moment."""
        return self._now_s - self._collecting_s > timing.LONG_PICKUP_S

    def reach_m(self, extra_s: float = 0) -> float:
        """How far it could get beyond its last known place if told to hold `extra_s` from now."""
        speed_mps = max(self.observed.uav.speed_mps, math.hypot(*self.observed.report.velocity_mps))
        late_s = self.age_s + timing.ROUND_TRIP_S + extra_s
        return speed_mps * late_s + self.flight_time.braking_m(speed_mps)

    def committed_m(self) -> float:
        """How far it will still fly along its path, whatever it is told now."""
        report, told_s = self.observed.report, timing.ROUND_TRIP_S + self.age_s
        holding = report.state == UavState.GIVING_WAY and self.held_for_s > told_s
        if self.parked or (holding and not self.silent):
            return self.flight_time.braking_m(math.hypot(*report.velocity_mps))
        return self.reach_m(0 if self.unstoppable else -min(self.held_for_s, told_s))

    def claim(self) -> None:
        assert self.path
        # A silent UAV may have stopped where it was last heard, or be anywhere further on.
        # Like one that comes home and cannot hold, it would not stop for a UAV that met it head on.
        homing = self.unstoppable and self.observed.report.state == UavState.RETURNING
        gap_m = self.reach_m(
            timing.SILENT_CLAIM_S if self.silent or homing else timing.CLAIM_EARLY_S
        )
        self.from_m, self.to_m = self.path.done_m, self.path.done_m + gap_m
        for from_m, to_m, other, _, to_there_m in self.crossings:
            if from_m > self.to_m or self.unstoppable:
                break
            if to_m >= self.from_m and other.path and to_there_m >= other.path.done_m:
                self.to_m = max(self.to_m, to_m + gap_m)

    def clear_m(self) -> float | None:
        """How far it may fly on unheard, and still stop short of a crossing that is not its own."""
        assert self.path
        ahead_m = (
            from_m
            for from_m, _, other, _, to_there_m in self.crossings
            if from_m > self.to_m and other.aloft and to_there_m >= other.from_m
        )
        first_m = next(ahead_m, None)
        return first_m and max(first_m - self.path.done_m - self.reach_m(), 0)

    def decided(self, *, held: bool, going: bool) -> None:
        crossing = any(a <= self.to_m and b >= self.from_m for a, b, *_ in self.crossings)
        self._granted_s = min(self._granted_s, self._now_s) if going and crossing else math.inf
        self._held_s = min(self._held_s, self._now_s) if held else math.inf

    @property
    def has_turn(self) -> bool:
        return self._granted_s < math.inf

    @property
    def held_for_s(self) -> float:
        return max(self._now_s - self._held_s, 0)

    @property
    def priority_key(self) -> tuple[bool, bool, float, float]:
        """Those that cannot stop first and those that linger last; then as let go, then as held."""
        return not self.unstoppable, self.lingers, self._granted_s, self._held_s

    def _point_of(self, waypoint: Waypoint) -> Point:
        return *offset_m(self._dock, waypoint[:2]), waypoint[2] + self.observed.uav.ground_m

    def _flown_graphs(self) -> list[LegGraph]:
        return [g for g in self._graphs if g.sortie.id == self.observed.report.sortie_id]

    def _coming_graphs(self) -> list[LegGraph]:
        """Those of the sorties sent since the one that it flies."""
        flown = self._flown_graphs()
        return self._graphs[self._graphs.index(flown[0]) + 1 :] if flown else self._graphs[-1:]

    def _expect_takeoff(self) -> None:
        expected = self._graphs and (self.observed.sortie or self.aloft)
        aim = self._graphs[-1].sortie.id if expected else None
        if aim != self._aim:
            self._aim, self.path = aim, None
            if expected:
                graph, pad = self._graphs[-1], (*self.observed.uav.pad, 0)
                onward = [*graph.sortie.waypoints, pad]
                self.path = predict_path(
                    pad, (0, 0, 0), onward, [graph], self._point_of, self._turning_m()
                )

    def _follow(self, at: Waypoint) -> None:
        report, pad, flown = self.observed.report, self.observed.uav.pad, self._flown_graphs()
        sinking, piloted = report.state == UavState.LANDING, report.state == UavState.TAKEN_OVER
        # A return of the autopilot's own is on checked legs, but not on those that were planned.
        homing = report.state == UavState.RETURNING and not report.obeys
        piloted |= not (report.obeys or sinking or homing)
        aim = report.sortie_id, report.next_path_index, self._graphs[-1:], sinking, piloted, homing
        velocity = report.velocity_mps
        # A new sortie may be taken up at any moment, from wherever the UAV is then.
        coming = [graph.sortie for graph in self._coming_graphs()]
        is_same = self.path and aim == self._aim and not coming
        if self.path and is_same and self.path.follow(self._point_of(at), velocity):
            return
        if sinking:
            onward = [(*at[:2], min(at[2], 0))]
        elif piloted or not flown:
            onward = [at if piloted else (*pad, at[2])]
        elif homing:
            onward = [*flown[0].shortest_path(at, flown[0].sortie.waypoints[-1]), (*pad, 0)]
        else:
            onward = [*flown[0].sortie.waypoints[report.next_path_index :], (*pad, 0)]
            # As the executor does, it gets to the next planned point by checked legs.
            if onward[1:] and not flown[0].sortie.open_sky and flown[0].ends_near(at, STRAY_M):
                onward[:1] = flown[0].shortest_path(at, onward[0])
        self._aim = aim
        path = predict_path(
            at, velocity, onward, self._graphs, self._point_of, self._turning_m(), piloted=piloted
        )
        ways = [[*map(self._point_of, (at, *sortie.waypoints))] for sortie in coming]
        beginnings = [beginning(way, self.reach_m(timing.CLAIM_EARLY_S)) for way in ways]
        self.path = path.with_branches(beginnings) if coming else path

    def _expect_every_way(self) -> None:
        """Add the sorties that it may have taken up, and the ways by which a hold ends at home."""
        (at, index), pad = self._placed, (*self.observed.uav.pad, 0)
        self._has_every_way, self._aim = True, None
        ways = [[at, *graph.sortie.waypoints, pad] for graph in self._coming_graphs()]
        if self._may_turn_back and (flown := self._flown_graphs()):
            path = flown[0].sortie.waypoints
            ways += [at, *flown[0].shortest_path(at, path[-1]), pad], [at, *path[:index][::-1]]
        if self.path and ways:
            self.path = self.path.with_branches([[*map(self._point_of, way)] for way in ways])

    def _turning_m(self) -> float:
        return self.reach_m(-self.age_s)
