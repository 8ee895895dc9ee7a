"""Watches that the aircraft keeps to its leg, its height and its pace."""

import math

import numpy as np

from uavwsn.fleet.executor.mission import Mission
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.geo import offset_m, span_m
from uavwsn.model.legs import legs_of, project

# Less than the default buffer round a zone.
_OFF_ROUTE_M = 12.0
# Under an open sky it turns wide, and at full speed.
_OFF_ROUTE_IN_THE_OPEN_M = 60.0
_OFF_HEIGHT_M = 8.0
# One bad position is no stray.
_OFF_FOR_S = 1.5
# It must come _PROGRESS_M nearer in this time, or end a hold this long after it should.
_STALLED_S = 25.0
_PROGRESS_M = 2.0
# One that is meant to be very slow need only make this share of its speed.
_LEAST_PACE = 0.2
UNFINISHED_LANDING = "it does not finish its landing"


class ConformanceMonitor:
    def __init__(self, pad: LatLon, speed_mps: float) -> None:
        self._pad = pad
        self._progress_m = min(_PROGRESS_M, _LEAST_PACE * speed_mps * _STALLED_S)
        # The mission and the index of the point that is being watched.
        self._mission: Mission | None = None
        self._index = 0
        self._legs = np.zeros((1, 2, 3))
        self._off_since_s = math.inf
        # The nearest that it has come to that point, and when.
        self._nearest_m = math.inf
        self._advanced_s = 0.0

    def reset(self) -> None:
        """The aircraft is not flying its mission just now."""
        self._mission = None

    def check(
        self, mission: Mission, index: int, here: Waypoint, time_s: float, *, open_sky: bool
    ) -> str:
        """Take in a position, and say what the aircraft does that it should not, if anything."""
        is_same_mission = self._mission is not None and self._mission.points is mission.points
        if not is_same_mission or self._index != index:
            self._begin_leg(mission, index, here, time_s)
        if not 0 <= index < len(mission.points):
            # By the barometer, the ground may be lower than it was at takeoff.
            here = (*here[:2], max(here[2], 0))
        widest_m = _OFF_ROUTE_IN_THE_OPEN_M if open_sky else _OFF_ROUTE_M
        deviation = self._deviation(here, widest_m)
        self._off_since_s = min(self._off_since_s, time_s) if deviation else math.inf
        if time_s - self._off_since_s >= _OFF_FOR_S:
            return deviation
        return self._check_progress(mission, here, time_s)

    def _target(self, mission: Mission) -> Waypoint:
        if self._index < 0:
            return mission.origin
        if self._index < len(mission.points):
            return mission.points[self._index].at
        return *self._pad, 0

    def _begin_leg(self, mission: Mission, index: int, here: Waypoint, time_s: float) -> None:
        self._mission = mission
        self._index = index
        self._nearest_m = math.inf
        self._advanced_s = time_s
        # The planned leg, and the one from where it was when it turned to this point.
        from_pad = [(*self._pad, 0), *mission.track]
        line = [*from_pad[max(index, 0) : index + 2], self._target(mission), here]
        self._legs = legs_of(np.array([self._local(at) for at in line]))

    def _check_progress(self, mission: Mission, here: Waypoint, time_s: float) -> str:
        away_m = span_m(here, self._target(mission))
        if away_m < self._nearest_m - self._progress_m:
            self._nearest_m = away_m
            self._advanced_s = time_s
        has_arrived = self._nearest_m < 2 * ON_TRACK_M
        allowed_s = _STALLED_S
        if has_arrived:
            is_on_route = 0 <= self._index < len(mission.points)
            allowed_s += mission.points[self._index].hold_s if is_on_route else _STALLED_S
        if time_s - self._advanced_s <= allowed_s:
            return ""
        if has_arrived and self._index >= len(mission.points):
            return UNFINISHED_LANDING
        return "it makes no progress along its route"

    def _deviation(self, here: Waypoint, widest_m: float) -> str:
        at = np.array(self._local(here))
        starts = self._legs[:, 0]
        ends = self._legs[:, 1]
        shares = project(at, self._legs).shares[:, None]
        offs_m = at - starts - shares * (ends - starts)
        aside_m = np.hypot(*offs_m[:, :2].T)
        above_m = offs_m[:, 2]
        excess = np.maximum(aside_m / widest_m, np.abs(above_m) / _OFF_HEIGHT_M)
        leg = int(np.argmin(excess))
        if excess[leg] <= 1:
            return ""
        if aside_m[leg] > widest_m:
            return f"it left its route by {aside_m[leg]:.0f} m"
        side = "above" if above_m[leg] > 0 else "below"
        return f"it was {abs(above_m[leg]):.0f} m {side} its route"

    def _local(self, at: Waypoint) -> tuple[float, float, float]:
        return *offset_m(self._pad, at[:2]), at[2]
