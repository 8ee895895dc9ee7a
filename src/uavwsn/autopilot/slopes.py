"""Waypoints that keep PX4 on a sloping leg.

From 1.18 it goes to a waypoint's height at once, whatever the distance, and swings about that
height by metres. And if it passes a waypoint at the wrong height, it flies straight on for ever.
Its return ignores holds and speed items, so only the waypoints' spacing can set its pace: it never
flies faster than lets it stop at the waypoint after next.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from uavwsn.model.document import Waypoint
from uavwsn.model.geo import between, distance_m
from uavwsn.model.scenario import Dynamics

# The most that one waypoint differs in height from the one before.
STEP_M = 4.0
# What preflight asks of MPC_ACC_HOR, MPC_JERK_AUTO and NAV_MC_ALT_RAD.
ACCELERATION_MPS2, JERK_MPS3, RADIUS_M = 3.0, 4.0, 4.0
# A faster climb or descent swings further. It swings higher than low, by twice this.
VERTICAL_MPS, _SWING_BIAS_M = 2.5, 0.5
# The share of the rate of climb or descent that a slope may ask for.
_PACE = 0.85
# It turns to the next waypoint this far from one, and halts at any that are closer together.
_ACCEPTED_M = 2.0
_CLIFF = 0.5


def stepped(
    track: Sequence[Waypoint], speed_mps: float, dynamics: Dynamics
) -> list[list[Waypoint]]:
    """The points to put before the end of each leg of a track that a landing follows."""
    legs = [_steps(start, end, speed_mps, dynamics) for start, end in pairwise(track)]
    # It swings all the way to a point that a change of height follows, so the last is given twice.
    if legs and track[-1] not in legs[-1]:
        legs[-1].append(track[-1])
    return legs


def step_counts(
    level_m: float, rise_m: float, speed_mps: float, dynamics: Dynamics
) -> tuple[int, bool]:
    """How many steps a leg needs, and whether its end is given twice."""
    if abs(rise_m) <= min(STEP_M / 2, level_m / 10):
        return 0, False
    # A point given twice is a halt, and no spacing is close enough on a cliff.
    halts = abs(rise_m) > _CLIFF * level_m
    if level_m < 2 * _ACCEPTED_M:
        return 0, halts and abs(rise_m) > RADIUS_M / 2
    rate_mps = dynamics.climb_mps if rise_m > 0 else dynamics.descent_mps
    most_mps, spacing_m = _PACE * rate_mps * level_m / abs(rise_m), math.inf
    if most_mps < speed_mps:
        # The end of the next leg is a spacing and a half away on average.
        spacing_m = max((_stopping_m(most_mps) - _ACCEPTED_M) / 1.5, 0.9 * _ACCEPTED_M)
    return math.ceil(max(abs(rise_m) / STEP_M, level_m / spacing_m) - 1e-6), halts


def _steps(start: Waypoint, end: Waypoint, speed_mps: float, dynamics: Dynamics) -> list[Waypoint]:
    rise_m = end[2] - start[2]
    count, halts = step_counts(distance_m(start[:2], end[:2]), rise_m, speed_mps, dynamics)
    # Each step has the height of its middle, and the last half step that of the end.
    shares = [step / (count + 0.5) for step in range(1, count + 1)]
    first_m = start[2] - 1 / (count + 0.5) / 2 * rise_m - _SWING_BIAS_M
    return [(*between(start, end, s)[:2], first_m + s * rise_m) for s in shares] + [end] * halts


def slowed(dynamics: Dynamics) -> Dynamics:
    """The rates that are made good over steps."""
    rates = {"climb_mps": dynamics.climb_mps, "descent_mps": dynamics.descent_mps}
    return dynamics.model_copy(update={name: _PACE * rate for name, rate in rates.items()})


def _stopping_m(speed_mps: float) -> float:
    """As PX4 reckons it."""
    return speed_mps**2 / (2 * ACCELERATION_MPS2) + speed_mps * 2 * ACCELERATION_MPS2 / JERK_MPS3
