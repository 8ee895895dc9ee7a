"""Waypoints that keep PX4 on a sloping leg.

From 1.18 it goes to a waypoint's height at once, whatever the distance, and swings about that
height by metres. And if it passes a waypoint at the wrong height, it flies straight on for ever.
Its return ignores holds and speed items, so only the waypoints' spacing can set its pace: it never
flies faster than lets it stop at the waypoint after next.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from uavwsn.model.document import Waypoint
from uavwsn.model.geo import between, distance_m
from uavwsn.model.scenario import Dynamics

# The most that one waypoint differs in height from the one before.
STEP_M = 4.0
# What preflight asks of MPC_ACC_HOR.
ACCELERATION_MPS2 = 3.0
# What preflight asks of MPC_JERK_AUTO.
JERK_MPS3 = 4.0
# What preflight asks of NAV_MC_ALT_RAD.
RADIUS_M = 4.0
# A faster climb or descent swings further.
VERTICAL_MPS = 2.5
# It swings higher than low, by twice this.
_SWING_BIAS_M = 0.5
# The share of the rate of climb or descent that a slope may ask for.
_PACE = 0.85
# It turns to the next waypoint this far from one, and halts at any that are closer together.
_ACCEPTED_M = 2.0
# The rise in each level metre above which no spacing is close enough, so that a leg ends in a halt.
_CLIFF = 0.5


class StepCounts(NamedTuple):
    steps: int
    # Whether the leg's end is given twice, which makes PX4 halt there.
    halts: bool

    @property
    def added_points(self) -> int:
        return self.steps + 1 if self.halts else self.steps


def stepped(
    track: Sequence[Waypoint], speed_mps: float, dynamics: Dynamics
) -> list[list[Waypoint]]:
    """The points to put before the end of each leg of a track that a landing follows."""
    legs = [_steps(start, end, speed_mps, dynamics) for start, end in pairwise(track)]
    # It swings all the way to a point that a change of height follows, so the last is given twice.
    if legs and track[-1] not in legs[-1]:
        legs[-1].append(track[-1])
    return legs


def step_counts(level_m: float, rise_m: float, speed_mps: float, dynamics: Dynamics) -> StepCounts:
    """What a leg needs that is `level_m` long on the map, and climbs by `rise_m`."""
    height_m = abs(rise_m)
    if height_m <= min(STEP_M / 2, level_m / 10):
        return StepCounts(0, halts=False)
    is_cliff = height_m > _CLIFF * level_m
    if level_m < 2 * _ACCEPTED_M:
        return StepCounts(0, halts=is_cliff and height_m > RADIUS_M / 2)
    steps = height_m / STEP_M
    rate_mps = dynamics.climb_mps if rise_m > 0 else dynamics.descent_mps
    most_mps = _PACE * rate_mps * level_m / height_m
    if most_mps < speed_mps:
        steps = max(steps, level_m / _spacing_m(most_mps))
    # A rounding error must not add a step.
    return StepCounts(math.ceil(steps - 1e-6), halts=is_cliff)


def _spacing_m(speed_mps: float) -> float:
    """The distance between waypoints that keeps PX4 down to this speed."""
    # The end of the next leg is a spacing and a half away on average.
    return max((_stopping_m(speed_mps) - _ACCEPTED_M) / 1.5, 0.9 * _ACCEPTED_M)


def _steps(start: Waypoint, end: Waypoint, speed_mps: float, dynamics: Dynamics) -> list[Waypoint]:
    rise_m = end[2] - start[2]
    count, halts = step_counts(distance_m(start[:2], end[:2]), rise_m, speed_mps, dynamics)
    # Each step has the height of its middle, and the last half step that of the end.
    half_step_m = 1 / (count + 0.5) / 2 * rise_m
    base_m = start[2] - half_step_m - _SWING_BIAS_M
    points: list[Waypoint] = []
    for step in range(1, count + 1):
        share = step / (count + 0.5)
        lat, lon, _ = between(start, end, share)
        points.append((lat, lon, base_m + share * rise_m))
    if halts:
        points.append(end)
    return points


def slowed(dynamics: Dynamics) -> Dynamics:
    """The rates of climb and descent that are made good over steps."""
    rates = {"climb_mps": _PACE * dynamics.climb_mps, "descent_mps": _PACE * dynamics.descent_mps}
    return dynamics.model_copy(update=rates)


def _stopping_m(speed_mps: float) -> float:
    """The distance in which it stops from this speed, as PX4 reckons it."""
    return speed_mps**2 / (2 * ACCELERATION_MPS2) + speed_mps * 2 * ACCELERATION_MPS2 / JERK_MPS3
