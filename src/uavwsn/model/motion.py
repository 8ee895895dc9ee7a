"""How long flying takes. The planner and the executor share these, so they agree."""

import math

from uavwsn.model.scenario import Dynamics

SPOOL_UP_S = 4.0
DISARM_S = 2.0
# Both autopilots slow to their landing speed at about this height.
SLOW_DESCENT_M = 10.0


def leg_s(length_m: float, speed_mps: float, dynamics: Dynamics) -> float:
    """From rest to rest along one straight leg."""
    if length_m >= speed_mps**2 / dynamics.acceleration_mps2:
        return length_m / speed_mps + speed_mps / dynamics.acceleration_mps2
    return 2 * math.sqrt(length_m / dynamics.acceleration_mps2)


def takeoff_s(height_m: float, dynamics: Dynamics) -> float:
    """From arming to cruise height."""
    return SPOOL_UP_S + leg_s(height_m, dynamics.climb_mps, dynamics)


def landing_s(height_m: float, dynamics: Dynamics) -> float:
    """From above the pad to disarmed."""
    slow_m = min(height_m, SLOW_DESCENT_M)
    return (height_m - slow_m) / dynamics.descent_mps + slow_m / dynamics.landing_mps + DISARM_S
