"""How long flying takes. The planner, the executor and the fleet manager all ask this model."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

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
# A gentler turn is no corner.
STRAIGHT_RAD = 0.02
# A corner is rounded from this far before it: both autopilots' acceptance radius.
ROUNDING_M = 2.0
# The share of a leg's time from rest to rest that ArduCopter saves at an end that it flies through.
OVERLAP = 0.2
# Stands for no headway at all, and keeps times finite.
CRAWL_MPS = 0.05
# An aircraft that is no faster than the wind by this much is given no work.
LEAST_HEADWAY_MPS = 1.0
# A step that is shorter over the ground has no direction, and the UAV halts there.
_LEAST_STEP_M = 0.01


class Timetable(NamedTuple):
    """The times of a sortie, from its start."""

    # At each point of the path.
    arrivals_s: Array
    departures_s: Array
    # When the UAV has landed and disarmed.
    end_s: float


class FlightTime:
    """The times of one UAV. A `direction` is a vector east and north, of any length."""

    def __init__(
        self,
        uav: Uav,
        fleet: FleetSettings,
        conditions: Conditions | None = None,
        leg_jerk_mps3: float = math.inf,
    ) -> None:
        """Without `conditions` the wind is the scenario's.

        `leg_jerk_mps3` is for an autopilot that shapes each leg from rest to rest, and overlaps it
        only with its neighbours.
        """
        self.uav = uav
        self._dynamics = fleet.dynamics
        self._leg_jerk_mps3 = leg_jerk_mps3
        self.conditions = conditions or Conditions(wind=fleet.wind)
        self.airspeed_mps = self.conditions.max_airspeed_mps or uav.airspeed_mps
        self.endurance_s = self.conditions.endurance_s or uav.endurance_s
        wind_mps = self.conditions.wind.speed_mps
        self._calm_mps = min(uav.speed_mps, self.airspeed_mps)
        # Whether its speed depends on the direction. With airspeed to spare, it does not.
        self.feels_wind = wind_mps > max(self.airspeed_mps - uav.speed_mps, 0)
        headway_mps = self.airspeed_mps - wind_mps
        self.beats_wind = wind_mps == 0 or headway_mps > LEAST_HEADWAY_MPS - 1e-9
        # What braking to rest and speeding up again cost, and the distance flown in that time.
        self.halt_s = self._calm_mps / fleet.dynamics.acceleration_mps2
        self.halt_m = 2 * self.braking_m(self._calm_mps)

    def ground_speed_mps(self, direction: Array) -> float:
        """The cruise speed, or as much of it as the greatest airspeed allows in the wind."""
        if not self.feels_wind:
            return self._calm_mps
        return float(self.ground_speeds_mps(np.asarray(direction)))

    def ground_speeds_mps(self, directions: Array) -> Array:
        """The same for many directions, along the last axis."""
        east, north = self.conditions.wind.velocity_mps
        x, y = directions[..., 0], directions[..., 1]
        length = np.maximum(np.hypot(x, y), 1e-300)
        behind_mps = (east * x + north * y) / length
        across_mps = (east * y - north * x) / length
        spare = self.airspeed_mps**2 - across_mps**2
        most_mps = np.where(spare > 0, behind_mps + np.sqrt(np.abs(spare)), 0)
        return np.maximum(np.minimum(most_mps, self.uav.speed_mps), CRAWL_MPS)

    def round_trip_mps(self, directions: Array) -> Array:
        """The mean speed out along each direction and back."""
        return 2 / (
            1 / self.ground_speeds_mps(directions) + 1 / self.ground_speeds_mps(-directions)
        )

    @cached_property
    def round_trip_range_mps(self) -> tuple[float, float]:
        """The least and the greatest of those, over all directions."""
        if not self.feels_wind:
            return self._calm_mps, self._calm_mps
        bearings = np.radians(self.conditions.wind.from_deg + np.arange(91))
        speeds_mps = self.round_trip_mps(np.column_stack((np.sin(bearings), np.cos(bearings))))
        return float(speeds_mps.min()), float(speeds_mps.max())

    def braking_m(self, speed_mps: float) -> float:
        return speed_mps**2 / (2 * self._dynamics.acceleration_mps2)

    def cruise_s(self, length_m: float, direction: Array) -> float:
        """The time for a distance at full speed all the way."""
        return length_m / self.ground_speed_mps(direction)

    def leg_s(self, length_m: float, direction: Array) -> float:
        """The time from rest to rest along one straight, level leg."""
        return _run_s(length_m, self.ground_speed_mps(direction), self._dynamics.acceleration_mps2)

    def vertical_s(self, rise_m: Array | float) -> Array:
        return np.maximum(rise_m / self._dynamics.climb_mps, -rise_m / self._dynamics.descent_mps)

    def legs_s(self, steps: Array, halts: Iterable[int] = ()) -> Array:
        """The time for each step east, north and up: the slower of moving and climbing.

        The UAV halts before the steps in `halts` and at a point that is given twice. It slows for
        corners, but not where only height bends.
        """
        acceleration = self._dynamics.acceleration_mps2
        lengths_m = np.hypot(steps[:, 0], steps[:, 1])
        passing_mps = self._passing_speeds_mps(steps, lengths_m, halts)
        marks = sorted(passing_mps)
        runs_m = np.add.reduceat(lengths_m, marks[:-1])
        tops_mps = self.ground_speeds_mps(np.add.reduceat(steps[:, :2], marks[:-1]))
        runs_s = _runs_s(
            runs_m.tolist(), tops_mps.tolist(), [passing_mps[i] for i in marks], acceleration
        )
        times_s = lengths_m * np.repeat(runs_s / np.maximum(runs_m, _LEAST_STEP_M), np.diff(marks))
        if self._leg_jerk_mps3 < math.inf:
            shaped_s = np.cbrt(32 * np.hypot(lengths_m, steps[:, 2]) / self._leg_jerk_mps3)
            moving = np.ones(len(steps) + 1)
            moving[[i for i in marks if not passing_mps[i]]] = 0
            times_s = np.maximum(times_s, shaped_s * (1 - OVERLAP * (moving[:-1] + moving[1:])))
        return np.maximum(times_s, self.vertical_s(steps[:, 2]))

    def _passing_speeds_mps(
        self, steps: Array, lengths_m: Array, halts: Iterable[int]
    ) -> dict[int, float]:
        """The greatest speed at each corner and halt, by the step that begins there."""
        acceleration = self._dynamics.acceleration_mps2
        turns = np.abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))))
        passing_mps = {
            int(i) + 1: math.sqrt(acceleration * ROUNDING_M / abs(math.tan(turns[i] / 2)))
            for i in np.flatnonzero(turns > STRAIGHT_RAD)
        }
        for index in (0, *halts, len(steps)):
            passing_mps[index] = 0
        for index in np.flatnonzero(lengths_m < _LEAST_STEP_M).tolist():
            passing_mps[index] = 0
            passing_mps[index + 1] = 0
        return passing_mps

    def timetable(self, path: Array, holds_s: Mapping[int, float], *, takes_off: bool) -> Timetable:
        """Time a sortie: the takeoff, each leg and hold, and the landing under the last point.

        `path` is in metres east, north and above the pad. `holds_s` is by index into it.
        """
        held_s = np.zeros(len(path))
        held_s[list(holds_s)] = list(holds_s.values())
        steps_s = self.legs_s(np.diff(path, axis=0), holds_s) + held_s[:-1]
        arrivals_s = np.cumsum(np.append(0, steps_s))
        if takes_off:
            arrivals_s += self.takeoff_s(path[0, 2])
        departures_s = arrivals_s + held_s
        end_s = departures_s[-1] + self.landing_s(path[-1, 2])
        return Timetable(arrivals_s, departures_s, float(end_s))

    def until_landed_s(
        self, path: Sequence[Waypoint], halts: Iterable[int] = (), *, takes_off: bool = False
    ) -> float:
        """The time to fly waypoints and land, with a halt but no hold at each index in `halts`."""
        holds_s = dict.fromkeys(halts, 0.0)
        return self.timetable(_in_metres(path), holds_s, takes_off=takes_off).end_s

    def path_s(self, path: Sequence[Waypoint], halts: Iterable[int] = ()) -> float:
        """The time along waypoints, with neither takeoff nor landing."""
        return float(self.legs_s(np.diff(_in_metres(path), axis=0), halts).sum())

    def takeoff_s(self, height_m: float) -> float:
        """The time from arming to cruise height."""
        climb_mps = self._dynamics.climb_mps
        acceleration = self._dynamics.acceleration_mps2
        return SPOOL_UP_S + _run_s(max(height_m, 0), climb_mps, acceleration)

    def landing_s(self, height_m: float) -> float:
        """The time from above the pad to disarmed."""
        fast_m = max(height_m - SLOW_DESCENT_M, 0)
        slow_m = min(max(height_m, 0), SLOW_DESCENT_M)
        return fast_m / self._dynamics.descent_mps + slow_m / self._dynamics.landing_mps + DISARM_S


def _in_metres(path: Sequence[Waypoint]) -> Array:
    """East and north of the first waypoint, and the height."""
    steps_m = [offset_m(start[:2], end[:2]) for start, end in pairwise(path)]
    xy = np.cumsum([(0.0, 0.0), *steps_m], axis=0)
    return np.column_stack((xy, [waypoint[2] for waypoint in path]))


def _runs_s(
    runs_m: list[float], tops_mps: list[float], passing_mps: list[float], acceleration_mps2: float
) -> Array:
    """The times of straight runs, one after another, with a limit to the speed at each's ends."""
    speeds_mps = list(passing_mps)

    def reached_mps(run: int, from_mps: float) -> float:
        return min(math.sqrt(from_mps**2 + 2 * acceleration_mps2 * runs_m[run]), tops_mps[run])

    # No faster than it can get to from the point before, nor than it can brake from for the next.
    for run in range(len(runs_m)):
        speeds_mps[run + 1] = min(speeds_mps[run + 1], reached_mps(run, speeds_mps[run]))
    for run in reversed(range(len(runs_m))):
        speeds_mps[run] = min(speeds_mps[run], reached_mps(run, speeds_mps[run + 1]))
    runs = zip(runs_m, tops_mps, pairwise(speeds_mps), strict=True)
    return np.array(
        [_run_s(run_m, top, acceleration_mps2, *at_ends) for run_m, top, at_ends in runs]
    )


def _run_s(
    length_m: float, top_mps: float, acceleration_mps2: float, in_mps: float = 0, out_mps: float = 0
) -> float:
    """Speeding up, cruising and braking."""
    ends = (in_mps**2 + out_mps**2) / 2
    peak_mps = min(top_mps, math.sqrt(acceleration_mps2 * length_m + ends))
    cruise_m = length_m - (peak_mps**2 - ends) / acceleration_mps2
    return (2 * peak_mps - in_mps - out_mps) / acceleration_mps2 + cruise_m / top_mps
