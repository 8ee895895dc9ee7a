"""How long flying takes. The planner, the executor and the fleet manager all ask this model."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from uavwsn.model.document import Waypoint
from uavwsn.model.geo import offset_m
from uavwsn.model.legs import Array
from uavwsn.model.plan import Conditions, Uav
from uavwsn.model.scenario import FleetSettings

# Fitted to ArduCopter and PX4 in simulation: see benchmarks/sortie_times.py.
# Arming, spooling up, and settling at the top of the climb.
SPOOL_UP_S = 8.0
# Settling above the pad, detecting the touchdown, and disarming.
DISARM_S = 7.0
# Both autopilots slow to their landing speed at about this height.
SLOW_DESCENT_M = 10.0
# Any sharper turn costs about as much as a halt.
STRAIGHT_RAD = 0.02
# Stands for no headway at all, and keeps times finite.
CRAWL_MPS = 0.05


class FlightTime:
    """The times of one UAV. A `direction` is a vector east and north, of any length."""

    def __init__(
        self, uav: Uav, fleet: FleetSettings, conditions: Conditions | None = None
    ) -> None:
        """Without `conditions` the wind is the scenario's."""
        self.uav, self._dynamics = uav, fleet.dynamics
        self.conditions = conditions or Conditions(wind=fleet.wind)
        self.airspeed_mps = self.conditions.max_airspeed_mps or uav.airspeed_mps
        # What braking to rest and speeding up again cost, and the distance flown in that time.
        self.halt_s = uav.speed_mps / fleet.dynamics.acceleration_mps2
        self.halt_m = 2 * self.braking_m(uav.speed_mps)

    def ground_speed_mps(self, direction: Array) -> float:
        """The cruise speed, or as much of it as the greatest airspeed allows in the wind."""
        east, north = self.conditions.wind.velocity_mps
        length = math.hypot(direction[0], direction[1]) or math.inf
        behind_mps = (east * direction[0] + north * direction[1]) / length
        across_mps = (east * direction[1] - north * direction[0]) / length
        if abs(across_mps) >= self.airspeed_mps:
            return CRAWL_MPS
        most_mps = behind_mps + math.sqrt(self.airspeed_mps**2 - across_mps**2)
        return max(min(self.uav.speed_mps, float(most_mps)), CRAWL_MPS)

    def braking_m(self, speed_mps: float) -> float:
        return speed_mps**2 / (2 * self._dynamics.acceleration_mps2)

    def cruise_s(self, length_m: float, direction: Array) -> float:
        """The time for a distance at full speed all the way."""
        return length_m / self.ground_speed_mps(direction)

    def leg_s(self, length_m: float, direction: Array) -> float:
        """The time from rest to rest along one straight, level leg."""
        speed_mps, acceleration = self.ground_speed_mps(direction), self._dynamics.acceleration_mps2
        return _rest_to_rest_s(length_m, speed_mps, acceleration)

    def vertical_s(self, rise_m: Array | float) -> Array:
        return np.maximum(rise_m / self._dynamics.climb_mps, -rise_m / self._dynamics.descent_mps)

    def legs_s(self, steps: Array, halts: Iterable[int] = ()) -> Array:
        """The time for each step east, north and up: the slower of moving and climbing.

        The UAV halts at corners and before the steps in `halts`, but not where only height bends.
        """
        lengths_m = np.hypot(steps[:, 0], steps[:, 1])
        headings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        corners = np.flatnonzero(np.abs(np.diff(headings)) > STRAIGHT_RAD) + 1
        times_s = np.zeros(len(steps))
        for first, last in pairwise(sorted({0, *corners.tolist(), *halts, len(steps)})):
            run = slice(first, last)
            if (run_m := lengths_m[run].sum()) > 0.01:
                times_s[run] = lengths_m[run] * self.leg_s(run_m, steps[run, :2].sum(0)) / run_m
        return np.maximum(times_s, self.vertical_s(steps[:, 2]))

    def path_s(self, path: Sequence[Waypoint], halts: Iterable[int] = ()) -> float:
        steps = [(*offset_m(a[:2], b[:2]), b[2] - a[2]) for a, b in pairwise(path)]
        return float(self.legs_s(np.reshape(steps, (-1, 3)), halts).sum())

    def until_landed_s(self, path: Sequence[Waypoint], halts: Iterable[int] = ()) -> float:
        """The time along a path that ends above the pad, and for the landing."""
        return self.path_s(path, halts) + self.landing_s(path[-1][2])

    def takeoff_s(self, height_m: float) -> float:
        """The time from arming to cruise height."""
        climb_mps, acceleration = self._dynamics.climb_mps, self._dynamics.acceleration_mps2
        return SPOOL_UP_S + _rest_to_rest_s(max(height_m, 0), climb_mps, acceleration)

    def landing_s(self, height_m: float) -> float:
        """The time from above the pad to disarmed."""
        fast_m, slow_m = max(height_m - SLOW_DESCENT_M, 0), min(max(height_m, 0), SLOW_DESCENT_M)
        return fast_m / self._dynamics.descent_mps + slow_m / self._dynamics.landing_mps + DISARM_S


def _rest_to_rest_s(length_m: float, speed_mps: float, acceleration_mps2: float) -> float:
    if length_m >= speed_mps**2 / acceleration_mps2:
        return length_m / speed_mps + speed_mps / acceleration_mps2
    return 2 * math.sqrt(length_m / acceleration_mps2)
