"""The airframe: a point mass with limits on acceleration and airspeed, in wind, over terrain."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from uavwsn.model.document import LatLon
from uavwsn.model.geo import moved
from uavwsn.model.wind import CALM
from uavwsn.sim.vehicle.battery import Battery

# Metres, or metres a second, east, north and up from the pad.
Vector = tuple[float, float, float]
STILL: Vector = (0.0, 0.0, 0.0)
GRAVITY_MPS2 = 9.81
# The height of the ground above the pad, at a place east and north of it.
Ground = Callable[[float, float], float]
# Drag at the greatest airspeed, which takes a lean of 30°, and the power with which it grows.
_MOST_DRAG_MPS2, _DRAG_POWER = 5.66, 1.4
_FULL_WIND_FROM_M = 10.0
# Meeting the ground faster than this is a crash.
_CRASH_MPS = 3.0


@dataclass(frozen=True)
class Limits:
    speed_mps: float
    acceleration_mps2: float
    climb_mps: float
    descent_mps: float
    vertical_mps2: float
    # The acceleration across the track, as a multiple of that along it.
    cornering: float = 1.0
    # Whether height changes in step with distance, or as fast as it can.
    follows_slopes: bool = True
    # Whether it meets its height at full rate, and so swings about it.
    swings: bool = False


def mean_acceleration(speed_mps: float, acceleration_mps2: float, jerk_mps3: float) -> float:
    """The constant acceleration that reaches a speed as soon as a jerk-limited one does."""
    return speed_mps / (speed_mps / acceleration_mps2 + acceleration_mps2 / jerk_mps3)


def _approach_mps(distance_m: float, braking_mps2: float, end_mps: float, dt_s: float) -> float:
    """The highest speed from which steps of `dt_s` can still slow to `end_mps` in time."""
    half_step = braking_mps2 * dt_s / 2
    speed = math.sqrt(half_step**2 + end_mps**2 + 2 * braking_mps2 * distance_m) - half_step
    return min(speed, max(end_mps, distance_m / dt_s))


def _toward(value: float, goal: float, most: float) -> float:
    return value + max(-most, min(most, goal - value))


class Body:
    def __init__(self, pad: LatLon, ground_m: float, battery: Battery) -> None:
        self.pad, self.ground_m, self.battery = pad, ground_m, battery
        self.ground: Ground = lambda *_: 0.0
        self.wind = CALM
        self.max_airspeed_mps = 10.0
        self.position = STILL
        self.velocity = STILL
        self.above_ground_m = 0.0
        self.heading_rad = 0.0
        # Its thrust east and north, for each unit of it that points up.
        self.lean = (0.0, 0.0)
        # A velocity that the autopilot fails to correct, as with a bad compass or a weak motor.
        self.drift_mps = STILL
        self.has_gps = self.hears_transmitter = True
        # The pilot's stick, from 0 at the bottom to 1.
        self.throttle = 0.0
        # As MAV_TYPE counts: a quadrotor.
        self.kind = 2
        self.crashed = False
        self.takeoffs = 0

    @property
    def latlon(self) -> LatLon:
        return moved(self.pad, self.position[0], self.position[1])

    @property
    def airborne(self) -> bool:
        return self.above_ground_m > 0

    def fly_to(self, target: Vector, limits: Limits, dt_s: float, end_mps: float = 0) -> None:
        """One step along the straight line to `target`."""
        x, y, z = self.position
        east, north, up = target[0] - x, target[1] - y, target[2] - z
        level_m = math.hypot(east, north)
        level_mps = min(
            limits.speed_mps,
            _approach_mps(level_m, limits.acceleration_mps2, end_mps, dt_s),
            self._most_mps(east / level_m, north / level_m) if level_m else 0,
        )
        vertical_mps = min(
            limits.climb_mps if up > 0 else limits.descent_mps,
            math.inf if limits.swings else _approach_mps(abs(up), limits.vertical_mps2, 0, dt_s),
        )
        level_pace = level_mps / level_m if level_m > 1e-3 else 1 / dt_s
        vertical_pace = vertical_mps / abs(up) if abs(up) > 1e-3 else 1 / dt_s
        if limits.follows_slopes:
            level_pace = vertical_pace = min(level_pace, vertical_pace)
        self.steer((east * level_pace, north * level_pace, up * vertical_pace), limits, dt_s)

    def steer(self, wanted: Vector, limits: Limits, dt_s: float) -> None:
        """One step toward a velocity."""
        east, north, up = self.velocity
        speed_mps, most = math.hypot(wanted[0], wanted[1]), limits.acceleration_mps2 * dt_s
        track = math.atan2(wanted[1], wanted[0]) if speed_mps else math.atan2(north, east)
        cos, sin = math.cos(track), math.sin(track)
        along, across = east * cos + north * sin, north * cos - east * sin
        along = _toward(along, speed_mps, most * limits.cornering if along < 0 else most)
        across = _toward(across, 0, most * limits.cornering)
        up = _toward(up, wanted[2], limits.vertical_mps2 * dt_s)
        wind_east, wind_north = self._wind_mps
        air_east = along * cos - across * sin - wind_east
        air_north = along * sin + across * cos - wind_north
        airspeed_mps = max(math.hypot(air_east, air_north), 1e-6)
        share = min(self.max_airspeed_mps / airspeed_mps, 1)
        after = wind_east + share * air_east, wind_north + share * air_north, up
        drag = _MOST_DRAG_MPS2 * (share * airspeed_mps / self.max_airspeed_mps) ** _DRAG_POWER
        self.lean = (
            (drag * air_east / airspeed_mps + (after[0] - east) / dt_s) / GRAVITY_MPS2,
            (drag * air_north / airspeed_mps + (after[1] - north) / dt_s) / GRAVITY_MPS2,
        )
        self._move(after, dt_s)

    def fall(self, dt_s: float) -> None:
        self.crashed = True
        self._move((0.0, 0.0, self.velocity[2] - GRAVITY_MPS2 * dt_s), dt_s)

    @property
    def _wind_mps(self) -> tuple[float, float]:
        east, north = self.wind.velocity_mps
        share = min(self.above_ground_m / _FULL_WIND_FROM_M, 1)
        return share * east, share * north

    def _most_mps(self, east: float, north: float) -> float:
        """The greatest speed over the ground in a direction."""
        wind_east, wind_north = self._wind_mps
        behind, across = (
            wind_east * east + wind_north * north,
            wind_east * north - wind_north * east,
        )
        return max(behind + math.sqrt(max(self.max_airspeed_mps**2 - across**2, 0)), 0)

    def _move(self, velocity: Vector, dt_s: float) -> None:
        drift = self.drift_mps if self.above_ground_m > _FULL_WIND_FROM_M else STILL
        x, y, z = (
            p + (v + d) * dt_s for p, v, d in zip(self.position, velocity, drift, strict=True)
        )
        ground_m = self.ground(x, y)
        if z <= ground_m:
            if self.airborne:
                self.crashed |= math.hypot(*velocity) > _CRASH_MPS
                self.battery.landed_with.append(self.battery.charge)
                self.position = x, y, ground_m
            self.velocity, self.above_ground_m, self.lean = STILL, 0.0, (0.0, 0.0)
            return
        self.takeoffs += not self.airborne
        self.position, self.velocity, self.above_ground_m = (x, y, z), velocity, z - ground_m
        if abs(velocity[0]) + abs(velocity[1]) > 1:
            self.heading_rad = math.atan2(velocity[0], velocity[1])
