"""How one UAV gets from point to point: round zones and other pads, and over the ground."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Conditions, Uav
from uavwsn.model.scenario import FleetSettings
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.free_space import Airspace, Points, disk
from uavwsn.planning.airspace.terrain import ground_kernels

# Over terrain a UAV stays within this of its layer. A wider band needs fewer waypoints.
BAND_M = 5.0
# PX4 flies up to 4 m above or below a sloping leg, so legs keep inside the clearance and ceiling.
_MARGIN_M = 5.0
# That margin gives way to this much of the band, or every sample would become a waypoint.
_LEAST_BAND_M = 2.0
# Airspace this near other pads may be given up to keep wide of them.
_POCKET_M = 30.0

Xy = tuple[float, ...]


def passing_distance_m(fleet: FleetSettings) -> float:
    """How far planned paths keep from another aircraft, so that neither has to give way."""
    return fleet.separation_m + STRAY_M + 1


class PathFinder:
    def __init__(
        self,
        area: Area,
        uav: Uav,
        fleet: Sequence[Uav],
        hovering: Sequence[Points] = (),
        conditions: Conditions | None = None,
    ) -> None:
        """`hovering` are the positions of other UAVs on this one's level."""
        self.area, self.uav = area, uav
        self.flight_time = FlightTime(uav, area.scenario.fleet, conditions)
        self.pad = area.plane.to_xy(uav.pad)
        wide_m = passing_distance_m(area.scenario.fleet)
        # Between layers of neighbouring pads, over ground that is not level.
        depth_m = wide_m - 0.01 + (2 * BAND_M if area.terrain else 0)
        others = [other for other in fleet if other.id != uav.id]
        self.shares_layer = any(abs(o.altitude_m - uav.altitude_m) < wide_m - 0.01 for o in others)
        columns = [
            area.plane.to_xy(other.pad)
            for other in others
            if other.ground_m + other.altitude_m > uav.ground_m + uav.altitude_m - depth_m
        ]
        # A UAV that holds in the air drifts more than one does over its pad.
        self._others = [
            *((tuple(xy), wide_m) for xy in columns),
            *((tuple(xy), wide_m + 2 * STRAY_M) for xy in hovering),
        ]
        self.airspace = area.airspace.around(self.pad)
        for group in (self._others[: len(columns)], *zip(self._others[len(columns) :])):
            self.airspace = _wide_of(self.airspace, tuple(self.pad), tuple(group))

    def is_open(self, points: Points) -> bool:
        """Whether any straight line between the points is safe, at any time."""
        if self.area.zones or self.area.terrain or self.shares_layer:
            return False
        hull = shapely.multipoints(points[:, :2]).convex_hull
        return all(hull.distance(shapely.Point(xy)) >= wide_m for xy, wide_m in self._others)

    def height_m(self, points: Points) -> Points:
        """The height above its pad at which the UAV flies over each point."""
        if not self.area.terrain:
            return np.full(points.shape[:-1], self.uav.altitude_m)
        return self._bands_m(points.reshape(-1, 2))[:, 1].reshape(points.shape[:-1])

    def path(self, start: Points, end: Points) -> Points:
        """East, north and height of the points to fly after `start`; the last is `end`."""
        entry = self.airspace.nearest(start)
        legs = [self.leg(a, b) for a, b in pairwise([entry, *self.corners(entry, end), end])]
        if entry is not start:
            # A UAV that a replan finds inside a buffer leaves it by the shortest way.
            legs.insert(0, self.leg(self.over_known_ground(start), entry))
        return np.concatenate(legs)

    def corners(self, start: Points, end: Points) -> list[Points]:
        """The corners of the quickest path between two free points, each of which costs a halt."""
        return self.airspace.quickest_corners(start, end, self.flight_time.halt_m)

    def over_known_ground(self, point: Points) -> Points:
        """The point, or the nearest free one if zones or terrain rule it out."""
        return point if self.area.airspace.contains(point) else self.airspace.nearest(point)

    def leg(self, start: Points, end: Points) -> Points:
        """Like `path`, along a straight line."""
        terrain = self.area.terrain
        if not terrain:
            return np.array([[*end, self.uav.altitude_m]])
        steps = math.ceil(2 * np.linalg.norm(end - start) / terrain.cell_m) + 2
        points = start + (np.arange(steps) / (steps - 1))[:, None] * (end - start)
        points[-1] = end
        bands_m, kept = self._bands_m(points), np.zeros(steps, bool)
        ground_kernels().bends(bands_m, kept)
        return np.column_stack((points[kept], bands_m[kept, 1]))

    def _bands_m(self, points: Points) -> Points:
        """For each point the lowest, the best and the highest height above the pad."""
        terrain, scenario, bands_m = (
            self.area.terrain,
            self.area.scenario,
            np.empty((len(points), 3)),
        )
        assert terrain
        limits_m = self.uav.altitude_m, scenario.airspace.clearance_m, scenario.fleet.ceiling_m
        rules = *map(float, limits_m), BAND_M, _LEAST_BAND_M, _MARGIN_M
        grids = terrain.ground, terrain.highest, terrain.lowest
        ground_kernels().band(*grids, terrain.cell_m, rules, points, bands_m)
        return bands_m - self.uav.ground_m


@lru_cache(maxsize=64)
def _wide_of(airspace: Airspace, pad: Xy, others: tuple[tuple[Xy, float], ...]) -> Airspace:
    """The airspace less a disk round each of the others. Cached, since replans need it again."""
    disks = [disk(np.array(xy), wide_m, 8) for xy, wide_m in others]
    disks = [shape for shape in disks if shape.distance(shapely.Point(pad)) > 1]
    if not disks:
        return airspace
    apart = airspace.without(disks).around(np.array(pad))
    # Where they close a corridor or hem the pad in, the UAV must pass them when they are clear.
    surroundings = shapely.MultiPolygon(disks).convex_hull.buffer(_POCKET_M)
    return (
        apart if surroundings.covers(airspace.free.difference(apart.free.buffer(0.1))) else airspace
    )
