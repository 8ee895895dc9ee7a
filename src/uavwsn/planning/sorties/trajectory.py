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
    """The heights of `path` are above the pad, and `holds_s` is by index into it."""
    times = flight_time.timetable(path, holds_s, takes_off=not airborne)
    # Each point twice if the UAV holds there.
    holds_there = times.departures_s > times.arrivals_s
    used = np.column_stack((np.ones(len(path), bool), holds_there)).ravel()
    times_s = np.column_stack((times.arrivals_s, times.departures_s)).ravel()[used]
    first = path[0] if airborne else _on_ground(path[0])
    points = np.vstack((first, np.repeat(path, 2, axis=0)[used], _on_ground(path[-1])))
    points[:, 2] += flight_time.uav.ground_m
    return Trajectory(np.hstack((0, times_s, times.end_s)), points, times.arrivals_s)


def _on_ground(point: Points) -> Points:
    return np.array([point[0], point[1], 0.0])


def path_of(sortie: Sortie, plane: LocalPlane) -> Points:
    return np.column_stack((plane.to_xy(sortie.path), sortie.heights_m))


def trajectory_of(sortie: Sortie, plane: LocalPlane, flight_time: FlightTime) -> Trajectory:
    holds_s = {stop.path_index: stop.hold_s for stop in sortie.stops}
    return trajectory(path_of(sortie, plane), holds_s, flight_time, sortie.starts_airborne)
