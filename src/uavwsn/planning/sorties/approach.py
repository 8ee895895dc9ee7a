"""Where else to try a head that is not heard from its stop."""

import math

import numpy as np
import shapely

from uavwsn.model.legs import STRAY_M
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.path_finder import PathFinder

# Shares of the way from a stop to a head. Each step gains at least 3.7 dB.
_SHARES = (0.35, 0.65, 0.85)
_LEAST_STEP_M = 20.0
# Antennas are weak straight up, and shadowing changes over about 50 m. So before going overhead
# the UAV goes round the head, this far out or a little under its height, whichever is more.
_CIRCLE_M, _CIRCLE_PER_HEIGHT, _CIRCLE_POINTS = 50.0, 0.85, 6


def approach(finder: PathFinder, stop: Points, head: Points, *, circles: bool = False) -> Points:
    """Steps toward the free point nearest the head, as far as no long detour is needed."""
    points = _steps(finder, stop, head)
    if circles:
        before, goal = points[-2:] if points[1:] else (stop, stop)
        if circle := _circle(finder, head, before, goal):
            points = [*(points[:-1] or [stop]), *circle, goal]
    return np.concatenate([np.empty((0, 3)), *map(finder.leg, points, points[1:])])


def _steps(finder: PathFinder, stop: Points, head: Points) -> list[Points]:
    goal = finder.airspace.nearest(head)
    corners = finder.corners(stop, goal)
    longest_m = 2 * math.dist(stop, goal) + 100
    if corners and shapely.LineString([stop, *corners, goal]).length > longest_m:
        line = np.linspace(stop, goal, 64)[1:]
        free = finder.airspace.clear(stop, line) & finder.airspace.contains(line)
        goal, corners = (line[free][-1] if free.any() else stop), []
    if math.dist(stop, head) - math.dist(goal, head) < STRAY_M:
        return [stop]
    last = corners[-1] if corners else stop
    length_m = math.dist(last, goal)
    shares = [share for share in _SHARES if (1 - share) * length_m > _LEAST_STEP_M]
    return [stop, *corners, *(last + share * (goal - last) for share in shares), goal]


def _circle(finder: PathFinder, head: Points, start: Points, end: Points) -> list[Points]:
    """Those points round the head that clear legs join, from `start` to `end`."""
    radius_m = max(_CIRCLE_M, _CIRCLE_PER_HEIGHT * finder.uav.altitude_m)
    if math.dist(end, head) > 2 * radius_m:
        return []
    east_m, north_m = start - head
    bearings = math.atan2(north_m, east_m) + np.arange(_CIRCLE_POINTS) * math.tau / _CIRCLE_POINTS
    ring = head + radius_m * np.column_stack((np.cos(bearings), np.sin(bearings)))
    ring = ring[np.linalg.norm(ring - start, axis=1) > _LEAST_STEP_M]
    airspace, kept = finder.airspace, [start]
    if airspace.unlimited:
        return list(ring)
    ring = ring[airspace.contains(ring)]
    for point in ring[airspace.clear(end, ring)] if len(ring) else ():
        if airspace.clear(kept[-1], point[None])[0]:
            kept.append(point)
    return kept[1:]
