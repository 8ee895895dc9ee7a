"""When a UAV is where along a sortie."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Sortie
from uavwsn.model.plane import LocalPlane
from uavwsn.planning.airspace.free_space import Points


@dataclass(frozen=True)
class Trajectory:
    """A sortie from the pad to the pad, with straight lines between its points."""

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
    path: Points, holds_s: Mapping[int, float], flight_time: FlightTime, airborne: bool
) -> Trajectory:
    """Time a path whose heights are above the pad. `holds_s` is by index into it."""
    held_s = np.zeros(len(path))
    held_s[list(holds_s)] = list(holds_s.values())
    steps_s = np.append(0, flight_time.legs_s(np.diff(path, axis=0), holds_s) + held_s[:-1])
    arrivals_s = np.cumsum(steps_s) + (0 if airborne else flight_time.takeoff_s(path[0, 2]))
    end_s = arrivals_s[-1] + flight_time.landing_s(path[-1, 2])
    # Each point twice if the UAV holds there.
    used = np.column_stack((np.ones(len(path), bool), held_s > 0)).ravel()
    times_s = np.column_stack((arrivals_s, arrivals_s + held_s)).ravel()[used]
    first = path[0] if airborne else path[0] * (1, 1, 0)
    points = np.vstack((first, np.repeat(path, 2, axis=0)[used], path[-1] * (1, 1, 0)))
    points[:, 2] += flight_time.uav.ground_m
    return Trajectory(np.hstack((0, times_s, end_s)), points, arrivals_s)


def path_of(sortie: Sortie, plane: LocalPlane) -> Points:
    return np.column_stack((plane.to_xy(sortie.path), sortie.heights_m))


def trajectory_of(sortie: Sortie, plane: LocalPlane, flight_time: FlightTime) -> Trajectory:
    holds_s = {stop.path_index: stop.hold_s for stop in sortie.stops}
    return trajectory(path_of(sortie, plane), holds_s, flight_time, sortie.starts_airborne)
