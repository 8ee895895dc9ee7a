"""When a UAV is where along a sortie."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uavwsn.model.motion import STRAIGHT_RAD, landing_s, leg_s, takeoff_s
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import Dynamics
from uavwsn.planning.airspace.free_space import Points


@dataclass(frozen=True)
class Trajectory:
    """A whole trajectory, climb and descent included, that is straight between its points."""

    # From the sortie's start.
    times_s: Points
    # East, north and height above sea level.
    points: Points
    # At each point of the path.
    arrivals_s: Points

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    def at(self, times_s: Points) -> Points:
        return np.column_stack([np.interp(times_s, self.times_s, axis) for axis in self.points.T])


def trajectory(
    path: Points, holds_s: Mapping[int, float], uav: Uav, dynamics: Dynamics, airborne: bool
) -> Trajectory:
    """`path` has heights above the pad, and `holds_s` is by index into it."""
    held_s = np.zeros(len(path))
    held_s[list(holds_s)] = list(holds_s.values())
    steps_s = np.append(0, _legs_s(path, holds_s, uav.speed_mps, dynamics) + held_s[:-1])
    arrivals_s = np.cumsum(steps_s) + (0 if airborne else takeoff_s(max(path[0, 2], 0), dynamics))
    end_s = arrivals_s[-1] + landing_s(max(path[-1, 2], 0), dynamics)
    # Each point twice if the UAV holds there.
    used = np.column_stack((np.ones(len(path), bool), held_s > 0)).ravel()
    times_s = np.column_stack((arrivals_s, arrivals_s + held_s)).ravel()[used]
    first = path[0] if airborne else path[0] * (1, 1, 0)
    points = np.vstack((first, np.repeat(path, 2, axis=0)[used], path[-1] * (1, 1, 0)))
    points[:, 2] += uav.ground_m
    return Trajectory(np.hstack((0, times_s, end_s)), points, arrivals_s)


def path_of(sortie: Sortie, plane: LocalPlane) -> Points:
    return np.column_stack((plane.to_xy(sortie.path), sortie.heights_m))


def trajectory_of(sortie: Sortie, uav: Uav, plane: LocalPlane, dynamics: Dynamics) -> Trajectory:
    holds_s = {stop.path_index: stop.hold_s for stop in sortie.stops}
    return trajectory(path_of(sortie, plane), holds_s, uav, dynamics, sortie.starts_airborne)


def _legs_s(
    path: Points, holds_s: Mapping[int, float], speed_mps: float, dynamics: Dynamics
) -> Points:
    """The UAV halts at stops and corners, but not where only its height bends."""
    steps = np.diff(path, axis=0)
    lengths_m = np.hypot(steps[:, 0], steps[:, 1])
    headings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
    corners = np.flatnonzero(np.abs(np.diff(headings)) > STRAIGHT_RAD) + 1
    times_s = np.zeros(len(steps))
    for first, last in pairwise(sorted({0, *corners.tolist(), *holds_s, len(steps)})):
        run_m = lengths_m[first:last].sum()
        if run_m > 0.01:
            times_s[first:last] = lengths_m[first:last] * leg_s(run_m, speed_mps, dynamics) / run_m
    climbs_s = np.maximum(steps[:, 2] / dynamics.climb_mps, -steps[:, 2] / dynamics.descent_mps)
    return np.maximum(times_s, climbs_s)
