"""What traffic control knows of one UAV: its predicted path, and how much of it is claimed."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from uavwsn.fleet import timing
from uavwsn.fleet.traffic.path_predictor import PathPredictor
from uavwsn.fleet.traffic.predicted_path import MOVING_MPS, Point, PredictedPath
from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.scenario import FleetSettings

_HOLDS = (UavState.PAUSED, UavState.GIVING_WAY, UavState.UPLOADING)
# Half a minute of reports.
_FIXES_KEPT = 64


@dataclass(frozen=True)
class Observation:
    """What the fleet manager knows of one UAV. Times are on the vehicle's clock."""

    uav: Uav
    report: UavReport
    # Since the report came.
    age_s: float
    # The one that it was last sent, which it may not have yet.
    sortie: Sortie | None
    wants_launch: bool = False
    silent_after_s: float = timing.SILENT_AFTER_S


class Fix(NamedTuple):
    """A reported position in the air, and when the report came."""

    time_s: float
    point: Point


class Crossing(NamedTuple):
    """A stretch where a UAV's path is too close to another's, as distances along each of them."""

    from_m: float
    to_m: float
    other: "Track"
    other_from_m: float
    other_to_m: float


class Track:
    """One UAV over time: its recent positions, its predicted path and its claim on it.

    In each round traffic control calls `update`, `set_crossings` if any path has changed, and
    `claim`, and then tells it what was decided by the `note_` methods. Nothing else changes it.
    """

    def __init__(self, observed: Observation, fleet: FleetSettings, dock: LatLon) -> None:
        self._observed = observed
        self._now_s = 0.0
        self._flight_time = FlightTime(observed.uav, fleet)
        self._predictor = PathPredictor(observed.uav, observed.report, dock)
        self._fixes: deque[Fix] = deque(maxlen=_FIXES_KEPT)
        self._crossings: list[Crossing] = []
        self._claim_from_m = 0.0
        self._claim_to_m = 0.0
        # When it was last cleared to take off.
        self._cleared_s = -math.inf
        # Each is infinite while it does not apply.
        self._held_since_s = math.inf
        self._right_of_way_since_s = math.inf
        self._collecting_since_s = math.inf
        # Whether it was holding at its last fix, so that it may come home by another way.
        self._may_turn_back = False
        # While it is silent: the UAVs that have no battery left to wait for it.
        self._ignored_by: set[str] = set()

    def update(self, now_s: float, observed: Observation) -> None:
        """Take in the newest report, or the lack of one, and bring the path up to date."""
        report = observed.report
        is_new_report = report is not self._observed.report or not self._fixes
        self._observed = observed
        self._now_s = now_s
        self._predictor.observe(observed.uav, report, observed.sortie)
        self._collecting_since_s = self._since_s(self._collecting_since_s, self._is_at_stop)
        if not self.is_silent:
            self._ignored_by.clear()
        if not report.airborne:
            self._fixes.clear()
            may_launch = observed.sortie is not None or self.is_aloft
            self._predictor.expect_takeoff(may_launch=may_launch, turning_m=self._turning_m())
        elif report.position and is_new_report:
            point = self._predictor.point_of(report.position)
            self._fixes.append(Fix(now_s - observed.age_s, point))
            claim_m = self.reach_m(timing.CLAIM_EARLY_S)
            self._predictor.follow(report.position, turning_m=self._turning_m(), claim_m=claim_m)
            self._may_turn_back = report.state in _HOLDS or self.held_for_s > 0
        elif self.is_silent:
            self._predictor.expect_every_way(may_turn_back=self._may_turn_back)

    def set_crossings(self, crossings: Iterable[Crossing]) -> None:
        self._crossings = sorted(crossings, key=lambda crossing: crossing.from_m)

    def claim(self) -> None:
        """Claim the path as far as it needs to stop, and on past any crossing that this reaches."""
        assert self.path
        # A silent UAV may have stopped where it was last heard, or be anywhere further on.
        # Like one that comes home and cannot hold, it would not stop for a UAV that met it head on.
        must_return = self.is_unstoppable and self._observed.report.state == UavState.RETURNING
        ahead_s = timing.SILENT_CLAIM_S if self.is_silent or must_return else timing.CLAIM_EARLY_S
        length_m = self.reach_m(ahead_s)
        self._claim_from_m = self.path.done_m
        self._claim_to_m = self.path.done_m + length_m
        if self.is_unstoppable:
            return
        for crossing in self._crossings:
            if crossing.from_m > self._claim_to_m:
                break
            other_path = crossing.other.path
            other_has_passed = other_path is None or crossing.other_to_m < other_path.done_m
            if crossing.to_m >= self._claim_from_m and not other_has_passed:
                self._claim_to_m = max(self._claim_to_m, crossing.to_m + length_m)

    def note_decision(self, *, held: bool, granted: bool) -> None:
        """Note whether it must hold, and whether it keeps its claim. Both can be true at once."""
        has_right_of_way = granted and any(map(self._claims, self._crossings))
        self._right_of_way_since_s = self._since_s(self._right_of_way_since_s, has_right_of_way)
        self._held_since_s = self._since_s(self._held_since_s, held)

    def note_cleared(self) -> None:
        """Note that it is being cleared to take off."""
        self._cleared_s = self._now_s

    def note_ignored_by(self, other: "Track") -> None:
        """Note that `other` will not wait for this silent UAV until it is heard again."""
        self._ignored_by.add(other.id)

    def is_ignored_by(self, other: "Track") -> bool:
        return other.id in self._ignored_by

    @property
    def id(self) -> str:
        return self._observed.uav.id

    @property
    def observed(self) -> Observation:
        return self._observed

    @property
    def path(self) -> PredictedPath | None:
        """None while it is not expected to fly."""
        return self._predictor.path

    @property
    def fixes(self) -> Sequence[Fix]:
        """Oldest first. Empty on the ground."""
        return self._fixes

    @property
    def crossings(self) -> Sequence[Crossing]:
        """In the order in which it comes to them."""
        return self._crossings

    @property
    def claim_from_m(self) -> float:
        return self._claim_from_m

    @property
    def claim_to_m(self) -> float:
        return self._claim_to_m

    @property
    def takeoff_s(self) -> float:
        """How long it takes from its pad to its layer."""
        return self._flight_time.takeoff_s(self._observed.uav.altitude_m)

    @property
    def age_s(self) -> float:
        """The age of its last position. A companion that has lost its autopilot still reports."""
        if self._fixes:
            return self._now_s - self._fixes[-1].time_s
        return self._observed.age_s

    @property
    def is_silent(self) -> bool:
        return self.age_s > self._observed.silent_after_s

    @property
    def is_aloft(self) -> bool:
        """Whether it is in the air, or may be by now."""
        report = self._observed.report
        was_just_cleared = self._now_s - self._cleared_s < timing.TAKEOFF_CLAIM_S
        return report.airborne or report.armed or was_just_cleared

    @property
    def is_unstoppable(self) -> bool:
        """Whether it is aloft, and an order to hold cannot be counted on to stop it."""
        if not self.is_aloft:
            return False
        report = self._observed.report
        if self.is_silent or report.state in (UavState.TAKEN_OVER, UavState.CONNECTING):
            return True
        return not (report.can_hold and report.airborne)

    @property
    def is_parked(self) -> bool:
        """Whether it hovers because it is paused or piloted, and not because it gives way."""
        state = self._observed.report.state
        return self._is_at_rest and state in (UavState.PAUSED, UavState.TAKEN_OVER)

    @property
    def in_long_pickup(self) -> bool:
        """Whether it has long been collecting on one spot, which it may leave at any moment."""
        return self._now_s - self._collecting_since_s > timing.LONG_PICKUP_S

    @property
    def has_right_of_way(self) -> bool:
        """Whether it was granted a claim with a crossing in it, in the last decision."""
        return self._right_of_way_since_s < math.inf

    @property
    def held_for_s(self) -> float:
        return max(self._now_s - self._held_since_s, 0)

    def priority(self) -> tuple[bool, bool, float, float]:
        """A key that sorts those that cannot stop first, and those in a long pickup last.

        The rest go by how long they have had the right of way, and then by how long they have held.
        """
        can_stop = not self.is_unstoppable
        return can_stop, self.in_long_pickup, self._right_of_way_since_s, self._held_since_s

    def reach_m(self, extra_s: float = 0) -> float:
        """How far it could get beyond its last known place if told to hold `extra_s` from now."""
        speed_mps = max(self._observed.uav.speed_mps, self._speed_mps)
        flying_s = self.age_s + timing.ROUND_TRIP_S + extra_s
        return speed_mps * flying_s + self._flight_time.braking_m(speed_mps)

    def committed_m(self) -> float:
        """How far it will still fly along its path, whatever it is told now."""
        delay_s = timing.ROUND_TRIP_S + self.age_s
        gives_way = self._observed.report.state == UavState.GIVING_WAY
        is_holding = gives_way and self.held_for_s > delay_s and not self.is_silent
        if self.is_parked or is_holding:
            return self._flight_time.braking_m(self._speed_mps)
        if self.is_unstoppable:
            return self.reach_m()
        # An order to hold may be on its way already.
        return self.reach_m(-min(self.held_for_s, delay_s))

    def clear_m(self) -> float | None:
        """How far it may fly without orders, and still stop short of the first unclaimed crossing.

        None if there is none that a UAV aloft has yet to pass.
        """
        assert self.path
        for crossing in self._crossings:
            other = crossing.other
            is_unclaimed = crossing.from_m > self._claim_to_m
            if is_unclaimed and other.is_aloft and crossing.other_to_m >= other.claim_from_m:
                return max(crossing.from_m - self.path.done_m - self.reach_m(), 0)
        return None

    def conflicts(self, within_s: float = 0) -> list["Track"]:
        """The UAVs aloft that claim a crossing which this one claims, or will do `within_s`."""
        found = []
        for crossing in filter(self._claims, self._crossings):
            other = crossing.other
            if other in found or not other.is_aloft:
                continue
            other_reach_m = other.claim_to_m + within_s * other.observed.uav.speed_mps
            if crossing.other_from_m <= other_reach_m and crossing.other_to_m >= other.claim_from_m:
                found.append(other)
        return found

    def _claims(self, crossing: Crossing) -> bool:
        return crossing.from_m <= self._claim_to_m and crossing.to_m >= self._claim_from_m

    def _since_s(self, since_s: float, applies: bool) -> float:
        """When something began that may have applied since `since_s`. Infinite once it is over."""
        return min(since_s, self._now_s) if applies else math.inf

    def _turning_m(self) -> float:
        """How far it could get along a side leg before an order to hold would stop it."""
        return self.reach_m(-self.age_s)

    @property
    def _speed_mps(self) -> float:
        return math.hypot(*self._observed.report.velocity_mps)

    @property
    def _is_at_rest(self) -> bool:
        return self._speed_mps < MOVING_MPS and not self.is_silent

    @property
    def _is_at_stop(self) -> bool:
        """Whether it hovers to collect. A long pickup goes on while the UAV is told to give way."""
        state = self._observed.report.state
        is_held_in_pickup = self.in_long_pickup and state == UavState.GIVING_WAY
        return self._is_at_rest and (state == UavState.COLLECTING or is_held_in_pickup)
