"""How long flying takes. The planner and the executor share these, so they agree."""

import math
from collections.abc import Sequence
from itertools import pairwise

from uavwsn.model.document import Waypoint
from uavwsn.model.geo import offset_m
from uavwsn.model.scenario import Dynamics

# Fitted to ArduCopter and PX4 in simulation: see benchmarks/sortie_times.py.
# Arming, spooling up, and settling at the top of the climb.
SPOOL_UP_S = 8.0
# Settling above the pad, detecting the touchdown, and disarming.
DISARM_S = 7.0
# Both autopilots slow to their landing speed at about this height.
SLOW_DESCENT_M = 10.0
# Any sharper turn costs about as much as a halt.
STRAIGHT_RAD = 0.02


def leg_s(length_m: float, speed_mps: float, dynamics: Dynamics) -> float:
    """From rest to rest along one straight leg."""
    if length_m >= speed_mps**2 / dynamics.acceleration_mps2:
        return length_m / speed_mps + speed_mps / dynamics.acceleration_mps2
    return 2 * math.sqrt(length_m / dynamics.acceleration_mps2)


def path_s(points: Sequence[Waypoint], speed_mps: float, dynamics: Dynamics) -> float:
    """Through each point, halting at corners, as fast as the slower of moving and climbing."""
    total_s = run_m = heading = 0.0
    for a, b in pairwise(points):
        east_m, north_m = offset_m(a[:2], b[:2])
        before, heading = heading, math.atan2(north_m, east_m)
        if abs(math.remainder(heading - before, math.tau)) > STRAIGHT_RAD:
            run_m = 0
        so_far_s, run_m = leg_s(run_m, speed_mps, dynamics), run_m + math.hypot(east_m, north_m)
        level_s = leg_s(run_m, speed_mps, dynamics) - so_far_s
        rate_mps = dynamics.climb_mps if b[2] > a[2] else dynamics.descent_mps
        total_s += max(level_s, abs(b[2] - a[2]) / rate_mps)
    return total_s


def takeoff_s(height_m: float, dynamics: Dynamics) -> float:
    """From arming to cruise height."""
    return SPOOL_UP_S + leg_s(height_m, dynamics.climb_mps, dynamics)


def landing_s(height_m: float, dynamics: Dynamics) -> float:
    """From above the pad to disarmed."""
    slow_m = min(height_m, SLOW_DESCENT_M)
    return (height_m - slow_m) / dynamics.descent_mps + slow_m / dynamics.landing_mps + DISARM_S
