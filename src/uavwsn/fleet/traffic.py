"""Keeps flying UAVs apart by saying who may take off and who must hold.

Each UAV claims its way ahead, as far as it could fly before an order to hold would stop it. A
claim that reaches another UAV's way runs on to the next place where waiting blocks nobody, as a
train is never left standing on a junction. Claims are granted whole and in the order of asking,
so UAVs that keep to their sorties never wait for each other in a circle.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from uavwsn.fleet.airways import Chart, Point, Way, between, foot, likely_way, point_of
from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.legs import STRAY_M, distances_m, meetings
from uavwsn.model.motion import takeoff_s
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.scenario import FleetSettings

# The longest that a report, or an order, takes to arrive.
LATE_S = 2.0
# Asking a little early lets a UAV that is refused stop short of the other's way.
_EARLY_S = 1.5
_SILENT_S = 5.0
# A silent UAV is taken to fly on, at no less than this share of its speed after this pause.
_SILENT_PACE, _SILENT_PAUSE_S = 0.5, 30.0
# Hovering for a UAV that may no longer exist would in the end be the greater danger.
_PATIENCE_S = 60.0
_STUCK_AFTER_S = 8.0
# From a clearance until the UAV reports that it has armed.
_ARMING_S = 10.0


@dataclass(frozen=True)
class Track:
    uav: Uav
    report: UavReport
    age_s: float
    sortie: Sortie | None
    wants_launch: bool = False


@dataclass(frozen=True)
class Advice:
    launch: frozenset[str] = frozenset()
    # For each UAV that must stay on its pad, or hold in the air: the one it waits for.
    wait: dict[str, str] = field(default_factory=dict)
    give_way: dict[str, str] = field(default_factory=dict)
    # Blocked by a UAV that is not going to move. Only a new route helps.
    stuck: frozenset[str] = frozenset()


class _Craft:
    """What is remembered of one UAV."""

    def __init__(self, track: Track, fleet: FleetSettings, dock: LatLon) -> None:
        self.id, self.track, self._fleet, self._dock = track.uav.id, track, fleet, dock
        self.way: Way | None = None
        self.fixes: deque[tuple[float, Point]] = deque(maxlen=64)
        self.cleared_s = -math.inf
        self.held_s: float | None = None
        # Since when it has had a crossing within its claim, with leave to go.
        self.granted_s: float | None = None
        # Where its way is close to another's: (from, to, other, from there, to there).
        self.crossings: list[tuple[float, float, _Craft, float, float]] = []
        self.from_m = self.to_m = 0.0
        self._charts: list[Chart] = []
        self._aim: object = None
        self._now_s = 0.0

    def see(self, now_s: float, track: Track) -> None:
        fresh = track.report is not self.track.report or not self.fixes
        self.track, self._now_s = track, now_s
        uav, report, sortie = track.uav, track.report, track.sortie
        if sortie and not (self._charts and self._charts[-1].sortie_id == sortie.id):
            flown = [chart for chart in self._charts if chart.sortie_id == report.sortie_id]
            self._charts = [*flown, Chart(sortie, uav, self._dock)]
        if not report.airborne:
            self.fixes.clear()
            self._expect_takeoff()
        elif report.position and fresh:
            self.fixes.append((now_s - track.age_s, point_of(report.position, uav, self._dock)))
            self._follow(self.fixes[-1][1])

    @property
    def silent(self) -> bool:
        return self.track.age_s > _SILENT_S

    @property
    def aloft(self) -> bool:
        report = self.track.report
        return report.airborne or report.armed or self._now_s - self.cleared_s < _ARMING_S

    @property
    def unstoppable(self) -> bool:
        report = self.track.report
        beyond_orders = report.state in (UavState.TAKEN_OVER, UavState.CONNECTING)
        return self.aloft and (self.silent or beyond_orders or not report.airborne)

    @property
    def parked(self) -> bool:
        """At rest for reasons of its own."""
        report = self.track.report
        at_rest = math.hypot(*report.velocity_mps) < 1 and not self.silent
        return at_rest and report.state in (UavState.PAUSED, UavState.TAKEN_OVER)

    def reach_m(self, extra_s: float = 0) -> float:
        """How far it could get beyond its last known place if told to hold `extra_s` from now."""
        speed_mps = max(self.track.uav.speed_mps, math.hypot(*self.track.report.velocity_mps))
        return speed_mps * (self.track.age_s + 2 * LATE_S + extra_s) + self._braking_m(speed_mps)

    def committed_m(self) -> float:
        """How much of its way no order can take back any more."""
        report = self.track.report
        if self.parked or (
            report.state == UavState.GIVING_WAY and self._held_for_s > 2 * LATE_S + self.track.age_s
        ):
            return self._braking_m(math.hypot(*report.velocity_mps))
        if self.unstoppable or self.held_s is None:
            return self.reach_m()
        return self.reach_m(-min(self._held_for_s, 2 * LATE_S + self.track.age_s))

    def claim(self) -> None:
        assert self.way
        track, gap_m = self.track, self.reach_m(_EARLY_S)
        self.to_m = self.way.done_m + gap_m
        unheard_s = max(track.age_s - _SILENT_PAUSE_S, 0)
        self.from_m = self.way.done_m + _SILENT_PACE * track.uav.speed_mps * unheard_s
        for from_m, to_m, other, _, to_there_m in self.crossings:
            if from_m > self.to_m or self.unstoppable:
                break
            if to_m >= self.from_m and other.way and to_there_m >= other.way.done_m:
                self.to_m = max(self.to_m, to_m + gap_m)

    @property
    def _held_for_s(self) -> float:
        return 0 if self.held_s is None else self._now_s - self.held_s

    def _braking_m(self, speed_mps: float) -> float:
        return speed_mps**2 / (2 * self._fleet.dynamics.acceleration_mps2)

    def _pad(self) -> Point:
        return point_of((*self.track.uav.pad, 0), self.track.uav, self._dock)

    def _expect_takeoff(self) -> None:
        expected = self._charts and (self.track.sortie or self.aloft)
        aim = self._charts[-1].sortie_id if expected else None
        if aim != self._aim:
            self._aim, self.way = aim, None
            if expected:
                chart, pad = self._charts[-1], self._pad()
                self.way = likely_way(
                    pad, (0, 0, 0), [*chart.path, pad], [chart], self._turning_m()
                )

    def _follow(self, point: Point) -> None:
        report, pad = self.track.report, self._pad()
        charts = [chart for chart in self._charts if chart.sortie_id == report.sortie_id]
        sinking = report.state == UavState.LANDING
        piloted = report.state == UavState.TAKEN_OVER
        aim = (report.sortie_id, report.next_path_index, self._charts[-1:], sinking, piloted)
        if self.way and aim == self._aim and self.way.follow(point, report.velocity_mps):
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
        self.way = likely_way(
            point, report.velocity_mps, onward, self._charts, self._turning_m(), coming
        )

    def _turning_m(self) -> float:
        return self.reach_m(-self.track.age_s)


class Traffic:
    def __init__(self, fleet: FleetSettings, dock: LatLon) -> None:
        self._fleet, self._dock = fleet, dock
        self._within_m = fleet.separation_m + STRAY_M
        self._crafts: dict[str, _Craft] = {}
        self._crossings: dict[tuple[Way, Way], list[list[float]]] = {}
        self._ways: list[Way | None] = []
        self._gaps: dict[tuple[str, str], Point] = {}
        self.least_separation_m: float | None = None

    def update(self, now_s: float, tracks: Sequence[Track]) -> Advice:
        """Times are those of the aircraft, so simulated seconds in a simulation."""
        self._crafts = {
            track.uav.id: self._crafts.get(track.uav.id) or _Craft(track, self._fleet, self._dock)
            for track in tracks
        }
        for track in tracks:
            self._crafts[track.uav.id].see(now_s, track)
        self._measure()
        self._find_crossings()
        crafts = [craft for craft in self._crafts.values() if craft.way]
        for craft in crafts:
            craft.claim()
        give_way = self._holds(now_s, [craft for craft in crafts if craft.aloft])
        launch, wait = self._takeoffs(now_s, crafts)
        return Advice(launch, wait, give_way, self._stuck(now_s, give_way))

    def _find_crossings(self) -> None:
        crafts = list(self._crafts.values())
        if self._ways == [craft.way for craft in crafts]:
            return
        self._ways, known, self._crossings = [craft.way for craft in crafts], self._crossings, {}
        for craft in crafts:
            craft.crossings = []
        for a, b in combinations(crafts, 2):
            if a.way and b.way:
                pair = a.way, b.way
                found = known[pair] if pair in known else a.way.crossings(b.way, self._within_m)
                self._crossings[pair] = found
                a.crossings += [(a0, a1, b, b0, b1) for a0, a1, b0, b1 in found]
                b.crossings += [(b0, b1, a, a0, a1) for a0, a1, b0, b1 in found]
        for craft in crafts:
            craft.crossings.sort(key=lambda crossing: crossing[0])

    @staticmethod
    def _rivals(craft: _Craft, further_s: float = 0) -> list[_Craft]:
        """The UAVs aloft that claim a crossing which this one claims, or will in `further_s`."""
        found = {
            other: None
            for from_m, to_m, other, from_there_m, to_there_m in craft.crossings
            if from_m <= craft.to_m
            and to_m >= craft.from_m
            and other.aloft
            and from_there_m <= other.to_m + further_s * other.track.uav.speed_mps
            and to_there_m >= other.from_m
        }
        return list(found)

    def _holds(self, now_s: float, crafts: list[_Craft]) -> dict[str, str]:
        def precedence(craft: _Craft) -> tuple[bool, float, float]:
            granted_s = math.inf if craft.granted_s is None else craft.granted_s
            return not craft.unstoppable, granted_s, now_s if craft.held_s is None else craft.held_s

        going, holds = set[_Craft](), {}
        for craft in sorted(crafts, key=precedence):
            rivals = [] if craft.unstoppable else self._rivals(craft)
            if craft.held_s is not None and now_s - craft.held_s > _PATIENCE_S:
                rivals = [other for other in rivals if not other.silent]
            # One that has leave to go may still be stopped, if this one is in its way.
            first = next((other for other in rivals if other in going), None)
            if first := first or next((o for o in rivals if self._blocks(o, craft)), None):
                holds[craft.id] = first.id
            elif not craft.parked:
                going.add(craft)
        for craft in crafts:
            claims = craft in going and any(
                from_m <= craft.to_m and to_m >= craft.from_m
                for from_m, to_m, *_ in craft.crossings
            )
            craft.granted_s = (
                (now_s if craft.granted_s is None else craft.granted_s) if claims else None
            )
            craft.held_s = (
                (now_s if craft.held_s is None else craft.held_s) if craft.id in holds else None
            )
        return holds

    def _blocks(self, other: _Craft, craft: _Craft) -> bool:
        """Whether `other` is, or cannot help getting, in the way that `craft` claims."""
        assert other.way and craft.way
        there = other.way.stretch(other.from_m, other.way.done_m + other.committed_m())
        ahead = craft.way.stretch(craft.from_m, craft.to_m)
        # Two that are too close already may still move apart.
        within_m = min(self._within_m, distances_m(ahead[0, 0], there[:1, [0, 0]])[0] - 0.5)
        return bool(len(meetings(ahead, there, max(within_m, 0.1)).legs[0]))

    def _takeoffs(
        self, now_s: float, crafts: list[_Craft]
    ) -> tuple[frozenset[str], dict[str, str]]:
        launch, wait = set(), {}
        for craft in crafts:
            if not craft.track.wants_launch:
                continue
            # Waiting on the pad costs no battery, so it also yields to those still on their way.
            climb_s = takeoff_s(craft.track.uav.altitude_m, self._fleet.dynamics)
            if not craft.aloft and (rivals := self._rivals(craft, climb_s)):
                wait[craft.id] = rivals[0].id
            else:
                launch.add(craft.id)
                craft.cleared_s = now_s
        return frozenset(launch), wait

    def _stuck(self, now_s: float, holds: dict[str, str]) -> frozenset[str]:
        """Those whose chain of waiting ends at a parked UAV, or comes round to themselves."""
        stuck = set()
        for uav_id in holds:
            chain = [uav_id]
            while chain[-1] in holds and holds[chain[-1]] not in chain:
                chain.append(holds[chain[-1]])
            hopeless = holds.get(chain[-1]) == uav_id or self._crafts[holds[uav_id]].parked
            if hopeless and now_s - (self._crafts[uav_id].held_s or now_s) > _STUCK_AFTER_S:
                stuck.add(uav_id)
        return frozenset(stuck)

    def _measure(self) -> None:
        """Compare each pair at the newest time for which both positions are known."""
        flying = [craft for craft in self._crafts.values() if craft.fixes and not craft.silent]
        before, self._gaps = self._gaps, {}
        for a, b in combinations(flying, 2):
            least_m = math.inf if self.least_separation_m is None else self.least_separation_m
            if math.dist(a.fixes[-1][1], b.fixes[-1][1]) > least_m + a.reach_m() + b.reach_m():
                continue
            time_s = min(a.fixes[-1][0], b.fixes[-1][0])
            if time_s < max(a.fixes[0][0], b.fixes[0][0]):
                continue
            p, q = _fix_at(a.fixes, time_s), _fix_at(b.fixes, time_s)
            gap = (p[0] - q[0], p[1] - q[1], p[2] - q[2])
            last_gap = before.get((a.id, b.id), gap)
            self._gaps[a.id, b.id] = gap
            self.least_separation_m = min(least_m, foot(last_gap, gap, (0, 0, 0))[0])


def _fix_at(fixes: Sequence[tuple[float, Point]], time_s: float) -> Point:
    later_s, later = fixes[-1]
    for earlier_s, earlier in reversed(fixes):
        if earlier_s <= time_s:
            return between(earlier, later, (time_s - earlier_s) / (later_s - earlier_s or 1))
        later_s, later = earlier_s, earlier
    return later
