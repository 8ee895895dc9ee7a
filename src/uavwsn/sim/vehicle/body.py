"""The airframe: a point mass with acceleration limits and a battery, over flat ground."""

import math
from dataclasses import dataclass

from uavwsn.model.document import LatLon
from uavwsn.model.geo import moved

# Metres, or metres a second, east, north and up from the pad.
Vector = tuple[float, float, float]
STILL: Vector = (0.0, 0.0, 0.0)
GRAVITY_MPS2 = 9.81


@dataclass(frozen=True)
class Limits:
    speed_mps: float
    acceleration_mps2: float
    climb_mps: float
    descent_mps: float
    vertical_mps2: float
    # The acceleration across the track, as a multiple of that along it.
    cornering: float = 1.0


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
    def __init__(self, pad: LatLon, ground_m: float, endurance_s: float) -> None:
        self.pad = pad
        self.ground_m = ground_m
        self.endurance_s = endurance_s
        self.position = STILL
        self.velocity = STILL
        self.heading_rad = 0.0
        # From 1 to 0. It is full again after disarming, which stands for the swap.
        self.battery = 1.0
        # How many times faster than its endurance says the battery empties.
        self.drain = 1.0
        self.crashed = False
        self.takeoffs = 0

    @property
    def latlon(self) -> LatLon:
        return moved(self.pad, self.position[0], self.position[1])

    @property
    def airborne(self) -> bool:
        return self.position[2] > 0

    def fly_to(self, target: Vector, limits: Limits, dt_s: float, end_mps: float = 0) -> None:
        """One step along the straight line to `target`."""
        x, y, z = self.position
        east, north, up = target[0] - x, target[1] - y, target[2] - z
        level_m = math.hypot(east, north)
        level_mps = min(
            limits.speed_mps, _approach_mps(level_m, limits.acceleration_mps2, end_mps, dt_s)
        )
        vertical_mps = min(
            limits.climb_mps if up > 0 else limits.descent_mps,
            _approach_mps(abs(up), limits.vertical_mps2, 0, dt_s),
        )
        # Whichever axis takes longer sets the pace of both.
        pace = min(
            level_mps / level_m if level_m > 1e-3 else 1 / dt_s,
            vertical_mps / abs(up) if abs(up) > 1e-3 else 1 / dt_s,
        )
        self.steer((east * pace, north * pace, up * pace), limits, dt_s)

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
        self._move((along * cos - across * sin, along * sin + across * cos, up), dt_s)

    def fall(self, dt_s: float) -> None:
        self.crashed = True
        self._move((0.0, 0.0, self.velocity[2] - GRAVITY_MPS2 * dt_s), dt_s)

    def _move(self, velocity: Vector, dt_s: float) -> None:
        x, y, z = self.position
        height_m = z + velocity[2] * dt_s
        if height_m <= 0:
            self.position, self.velocity = (x, y, 0.0), STILL
            return
        self.takeoffs += z <= 0
        self.position = (x + velocity[0] * dt_s, y + velocity[1] * dt_s, height_m)
        self.velocity = velocity
        if abs(velocity[0]) + abs(velocity[1]) > 1:
            self.heading_rad = math.atan2(velocity[0], velocity[1])

    def use_battery(self, dt_s: float) -> None:
        self.battery = max(0.0, self.battery - self.drain * dt_s / self.endurance_s)
