"""The wind, from how far the aircraft leans.

What it leans beyond its acceleration balances drag, and drag grows with the speed through the air.
How it grows is the airframe's secret, so many drag laws are tried side by side. Each implies a
wind, and is believed the more, the less that wind changes when the aircraft changes speed. So the
first acceleration finds a tailwind too, which the ground speed does not show. After a small change
of speed very different laws fit about as well, and their disagreement is the doubt.
"""

import math
from collections.abc import Sequence

import numpy as np

from uavwsn.autopilot.telemetry import Motion
from uavwsn.model.legs import Array

_GRAVITY_MPS2 = 9.81
_WINDOW_S = 1.0
# Drag, as an acceleration, at _REFERENCE_MPS; and the power of the airspeed with which it grows.
_REFERENCE_MPS = 10.0
_LAWS = np.meshgrid(np.geomspace(0.5, 12, 96), np.linspace(1, 2, 11))
_DRAGS_MPS2 = _LAWS[0].ravel()
_POWERS = _LAWS[1].ravel()
# How quickly a law's wind follows what it implies.
_FOLLOWING_S = 10.0
# The laws can be told apart once the ground velocity has changed by this much.
_TELLING_MPS = 2.5
# Attitude and velocity are not measured at quite the same time, which matters in a manoeuvre.
_STEADY_MPS2 = 0.5
# A climb changes the drag: each m/s counts as this much of a manoeuvre.
_CLIMB_PER_S = 0.6
# No law fits a real airframe better than this.
_LEAST_MISFIT = 0.05
# Belief falls with this power of the misfit.
_SHARPNESS = 10
# A wind that is stronger by this much is e times as rare.
_USUAL_WIND_MPS = 6.0


class WindEstimator:
    def __init__(self, above_m: float) -> None:
        """The wind lower than `above_m` is not that of the cruise, and is left out."""
        self._above_m = above_m
        self._window: list[Motion] = []
        self._winds_mps: Array | None = None
        self._misfits = np.zeros(len(_POWERS))
        # The seconds of steady flight that those winds rest on.
        self._seen_s = 0.0
        self._usual_mps = np.zeros(2)
        self._changed_mps = 0.0
        # East and north; None until it is known.
        self.wind_mps: Array | None = None
        self.doubt_mps = 0.0
        # The drag of hovering in that wind.
        self._hover_drag_mps2 = 0.0
        # Of the last window, if the aircraft flew steadily.
        self.steady_mps: Array | None = None

    def add(self, motion: Motion) -> bool:
        """Says whether a window was completed."""
        window = self._window
        if window and not 0 <= motion.time_s - window[-1].time_s < 2 * _WINDOW_S:
            window.clear()
        window.append(motion)
        if motion.time_s - window[0].time_s < _WINDOW_S:
            return False
        self._window = [motion]
        self.steady_mps = None
        self._weigh(window)
        return True

    def least_airspeed_mps(self, lean_deg: float) -> float:
        """How fast it goes through the air at this lean, at the least. 0 if that is not known."""
        drag_mps2 = _GRAVITY_MPS2 * math.tan(math.radians(lean_deg))
        if self.wind_mps is None or not 0 < self._hover_drag_mps2 < drag_mps2:
            return 0.0
        # No drag grows faster than with the square.
        return math.hypot(*self.wind_mps) * math.sqrt(drag_mps2 / self._hover_drag_mps2)

    def _weigh(self, window: Sequence[Motion]) -> None:
        span_s = window[-1].time_s - window[0].time_s
        velocities_mps = np.array([motion.velocity_mps for motion in window])
        leans = np.array([_lean(*motion.attitude) for motion in window])
        acceleration = (velocities_mps[-1] - velocities_mps[0]) / span_s
        drag = _mean(leans) * (_GRAVITY_MPS2 + acceleration[2]) - acceleration[:2]
        velocity_mps = _mean(velocities_mps)[:2]
        jolt_mps2 = math.hypot(*acceleration[:2]) + _GRAVITY_MPS2 * np.ptp(leans, axis=0).max()
        climb_mps2 = _CLIMB_PER_S * _mean(velocities_mps)[2]
        trust = 1 / (1 + (math.hypot(jolt_mps2, climb_mps2) / _STEADY_MPS2) ** 2)
        implied_mps = velocity_mps - _airspeeds_mps(drag)
        if self._winds_mps is None or (window[0].height_m < self._above_m and not self._is_known):
            self._winds_mps = implied_mps
            self._usual_mps = velocity_mps.copy()
            self._seen_s = trust
            return
        if window[0].height_m < self._above_m:
            return
        change_mps = math.dist(velocity_mps, self._usual_mps)
        steady_s = trust * span_s
        share = steady_s / (self._seen_s + steady_s)
        if change_mps > _TELLING_MPS / 4:
            misfit = _drags_mps2(velocity_mps - self._winds_mps) - drag
            self._misfits += trust * (1 - share) * (misfit**2).sum(axis=1)
        self._seen_s = min(self._seen_s + steady_s, _FOLLOWING_S)
        self._winds_mps += share * (implied_mps - self._winds_mps)
        self._usual_mps += steady_s / _FOLLOWING_S * (velocity_mps - self._usual_mps)
        if jolt_mps2 < _STEADY_MPS2:
            self._changed_mps = max(self._changed_mps, change_mps)
            self.steady_mps = velocity_mps
        if self._is_known:
            self._conclude(self._winds_mps)

    def _conclude(self, winds_mps: Array) -> None:
        """By the median, since a few laws that fit badly imply gales."""
        speeds_mps = np.hypot(*winds_mps.T)
        beliefs = (self._misfits + _LEAST_MISFIT) ** -_SHARPNESS
        beliefs *= np.exp(-speeds_mps / _USUAL_WIND_MPS)
        order = np.argsort(speeds_mps)
        summed = np.cumsum(beliefs[order])
        middle, high = order[np.searchsorted(summed, np.array((0.5, 0.84)) * summed[-1])]
        self.wind_mps = winds_mps[middle].copy()
        self.doubt_mps = float(speeds_mps[high] - speeds_mps[middle])
        self._hover_drag_mps2 = math.hypot(*_drags_mps2(winds_mps)[middle])

    @property
    def _is_known(self) -> bool:
        return self._changed_mps > _TELLING_MPS


def _mean(samples: Array) -> Array:
    return np.asarray((samples[1:] + samples[:-1]).mean(axis=0) / 2)


def _lean(roll: float, pitch: float, yaw: float) -> tuple[float, float]:
    """The thrust east and north, for each unit of it that points up."""
    forward = -math.tan(pitch)
    right = math.tan(roll) / math.cos(pitch)
    sin = math.sin(yaw)
    cos = math.cos(yaw)
    return forward * sin + right * cos, forward * cos - right * sin


def _drags_mps2(airspeeds_mps: Array) -> Array:
    shares = np.hypot(*airspeeds_mps.T) / _REFERENCE_MPS
    return (
        np.asarray((_DRAGS_MPS2 * shares ** (_POWERS - 1))[:, None] * airspeeds_mps)
        / _REFERENCE_MPS
    )


def _airspeeds_mps(drag: Array) -> Array:
    size = max(math.hypot(*drag), 1e-9)
    return np.asarray(
        (_REFERENCE_MPS * (size / _DRAGS_MPS2) ** (1 / _POWERS))[:, None] * drag / size
    )
