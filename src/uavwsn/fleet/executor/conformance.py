"""Watches that the aircraft keeps to its leg, its height and its pace."""

import math

import numpy as np

from uavwsn.fleet.executor.mission import Mission
from uavwsn.fleet.leg_graph import ON_TRACK_M
from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.geo import offset_m, span_m
from uavwsn.model.legs import legs_of, project

# Less than the default buffer round a zone. Under an open sky it turns wide, and at full speed.
_OFF_ROUTE_M, _OFF_ROUTE_IN_THE_OPEN_M = 12.0, 60.0
_OFF_HEIGHT_M = 8.0
_OFF_FOR_S = 1.5
# It must come this much nearer in so long, or end a hold so long after its time.
_PROGRESS_M, _STALLED_S = 2.0, 25.0
# One that is meant to be very slow need only make this share of its speed.
_LEAST_PACE = 0.2
UNFINISHED_LANDING = "it does not finish its landing"


class ConformanceMonitor:
    def __init__(self, pad: LatLon, speed_mps: float) -> None:
        self._pad = pad
        self._progress_m = min(_PROGRESS_M, _LEAST_PACE * speed_mps * _STALLED_S)
        self._leg: tuple[Mission, int] | None = None
        self._legs = np.zeros((1, 2, 3))
        self._off_s = self._nearest_m = math.inf
        self._advanced_s = 0.0

    def reset(self) -> None:
        """The aircraft is not flying its mission just now."""
        self._leg = None

    def fault(
        self, mission: Mission, index: int, here: Waypoint, time_s: float, *, open_sky: bool
    ) -> str:
        """What the aircraft does that it should not, if anything."""
        pad, count = (*self._pad, 0), len(mission.points)
        point = mission.points[index] if 0 <= index < count else None
        target = point.at if point else mission.origin if index < 0 else pad
        if self._leg is None or self._leg[0].points is not mission.points or self._leg[1] != index:
            self._leg, self._nearest_m, self._advanced_s = (mission, index), math.inf, time_s
            # The planned leg, and the one from where it was when it turned to this point.
            before = [pad, *mission.track][max(index, 0) : index + 2]
            line = [*before, target, here]
            self._legs = legs_of(np.array([self._local(at) for at in line]))
        # By the barometer, the ground may be lower than it was at takeoff.
        here = here if point else (*here[:2], max(here[2], 0))
        if fault := self._deviation(here, _OFF_ROUTE_IN_THE_OPEN_M if open_sky else _OFF_ROUTE_M):
            self._off_s = min(self._off_s, time_s)
            if time_s - self._off_s >= _OFF_FOR_S:
                return fault
        else:
            self._off_s = math.inf
        away_m = span_m(here, target)
        if away_m < self._nearest_m - self._progress_m:
            self._nearest_m, self._advanced_s = away_m, time_s
        hold_s = point.hold_s if point else _STALLED_S
        if time_s - self._advanced_s > _STALLED_S + hold_s * (self._nearest_m < 2 * ON_TRACK_M):
            is_down = index >= count and self._nearest_m < 2 * ON_TRACK_M
            return UNFINISHED_LANDING if is_down else "it makes no progress along its route"
        return ""

    def _deviation(self, here: Waypoint, widest_m: float) -> str:
        at = np.array(self._local(here))
        shares = project(at, self._legs).shares[:, None]
        offs_m = at - self._legs[:, 0] - shares * (self._legs[:, 1] - self._legs[:, 0])
        aside_m, above_m = np.hypot(*offs_m[:, :2].T), offs_m[:, 2]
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
