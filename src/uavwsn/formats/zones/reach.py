"""The part of the Earth that a fleet can reach, and drawn zones as shapes on its plane."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from pyproj import Geod
from shapely import Geometry, Polygon
from shapely.affinity import translate

from uavwsn.formats.location import EARTH_RADIUS_M, distances_m
from uavwsn.formats.zones.drawn import Drawn, Ring, on_earth
from uavwsn.model.document import LatLon
from uavwsn.model.plane import LocalPlane

_GEOD = Geod(ellps="WGS84")
# An edge that bends less on the plane is straight.
_STRAIGHT_M = 0.5
_PIECE_DEG = 0.005
# An autopilot draws an edge straight in degrees, which is metres off on a longer one.
_LONGEST_EDGE_M = 8000.0
# An outline that crosses itself keeps its form if its loops hold less than this share of it.
_SMALL_LOOPS = 0.02


class FleetReach:
    def __init__(self, centre: LatLon, radius_m: float) -> None:
        self.centre, self.radius_m, self.plane = centre, radius_m, LocalPlane(centre)

    @cached_property
    def disk(self) -> Polygon:
        return shapely.Point(0, 0).buffer(self.radius_m, quad_segs=32)

    def may_hold(self, drawn: Drawn, slack_m: float = 0) -> bool:
        """A quick test by the box round it, and true where nothing tells its place."""
        known = np.concatenate([np.empty((0, 2)), *(ring[on_earth(ring)] for ring in drawn.rings)])
        if not len(known):
            return True
        radius_m = drawn.radius_m if drawn.radius_m and drawn.radius_m > 0 else 0
        if len(known) == 1:
            away_m = 0.99 * distances_m(self.centre, [known[0, ::-1]])[0]
            return bool(away_m < self.radius_m + radius_m + slack_m)
        known = _unwrapped(known)
        (west, south), (east, north) = known.min(axis=0), known.max(axis=0)
        # A great circle leaves the box toward the pole.
        slack_m += EARTH_RADIUS_M * math.radians(east - west) ** 2 / 8 * drawn.either_way
        half_lon, half_lat = self._half_sides_deg(self.radius_m + radius_m + slack_m)
        off_lon = abs(math.remainder((west + east) / 2 - self.centre[1], 360)) - (east - west) / 2
        return bool(off_lon < half_lon and south - half_lat < self.centre[0] < north + half_lat)

    def xy(self, ring: Ring) -> Ring:
        return self.plane.to_xy(ring[:, ::-1])

    def line(self, ring: Ring, radius_m: float) -> Geometry:
        """A circle's centre or a corridor's middle."""
        if len(ring) == 1:
            return shapely.Point(self.xy(ring)[0])
        return self._projected(shapely.LineString(_unwrapped(ring)), radius_m)

    def hull(self, ring: Ring) -> Geometry:
        return self._projected(shapely.multipoints(_unwrapped(ring)).convex_hull)

    def area(self, ring: Ring, *, either_way: bool = False, least: bool = False) -> Geometry:
        """What an outline encloses, as far as it matters. `least` takes the smaller reading."""
        readings = [ring, _along_great_circles(ring)] if either_way else [ring]
        areas = [self._projected(_enclosed(_unwrapped(each))) for each in readings]
        return shapely.intersection_all(areas) if least else shapely.union_all(areas)

    def is_plain(self, ring: Ring) -> bool:
        """Whether its own corners, joined by straight lines on the plane, are the outline."""
        if crosses_itself(ring):
            return False
        closed = _unwrapped(np.vstack((ring, ring[:1])))
        xy, middles = self.xy(closed), self.xy((closed[1:] + closed[:-1]) / 2)
        if not np.abs(xy).max() < 10 * self.radius_m:
            return False
        chords = shapely.linestrings(np.stack((xy[:-1], xy[1:]), axis=1))
        return bool(shapely.distance(chords, shapely.points(middles)).max() < _STRAIGHT_M)

    def corners(self, outline: Geometry) -> tuple[LatLon, ...]:
        xy = shapely.get_coordinates(outline.simplify(_STRAIGHT_M / 5).segmentize(_LONGEST_EDGE_M))[
            :-1
        ]
        return tuple((lat, lon) for lat, lon in self.plane.to_lat_lon(xy).round(8).tolist())

    def _half_sides_deg(self, distance_m: float) -> tuple[float, float]:
        half_lat = 1.02 * math.degrees(distance_m / EARTH_RADIUS_M)
        narrowest = math.cos(math.radians(min(abs(self.centre[0]) + half_lat, 90)))
        return min(half_lat / max(narrowest, 1e-9), 180), half_lat

    def _projected(self, shape: Geometry, beyond_m: float = 0) -> Geometry:
        """From degrees to the plane, without what lies well beyond the reach."""
        (lat, lon), (wide, high) = self.centre, self._half_sides_deg(1.1 * self.radius_m + beyond_m)
        window = shapely.box(lon - wide, max(lat - high, -90), lon + wide, min(lat + high, 90))
        near = shapely.union_all([translate(shape, t) & window for t in (-720, -360, 0, 360, 720)])
        return shapely.make_valid(shapely.transform(near.segmentize(_PIECE_DEG), self.xy))


def crosses_itself(ring: Ring) -> bool:
    return not Polygon(_unwrapped(ring)).is_valid


def polygons_of(shapes: Geometry | Sequence[Geometry]) -> list[Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(shapes)) if part.area > 0]


def _unwrapped(ring: Ring) -> Ring:
    """With no jump at the date line. An edge from -180 to 180 does span the world."""
    steps = np.diff(ring[:, 0])
    turns = np.where(np.abs(steps) == 360, 0, np.round(steps / 360))
    if np.round(steps / 360).sum() == 0 and np.ptp(np.unwrap(ring[:, 0], period=360)) > 0:
        turns = np.round(steps / 360)
    return np.column_stack((ring[:, 0] - 360 * np.append(0, turns.cumsum()), ring[:, 1]))


def is_tangled(ring: Ring) -> bool:
    """Whether it crosses itself by more than a slip of the pen."""
    return len(ring) > 2 and _without_small_loops(Polygon(_unwrapped(ring))) is None


def _without_small_loops(polygon: Polygon) -> Geometry | None:
    if polygon.is_valid:
        return polygon
    lobes = [Polygon(part.exterior) for part in polygons_of(shapely.make_valid(polygon))]
    whole = shapely.union_all(lobes)
    is_nearly_right = lobes and max(lobe.area for lobe in lobes) > (1 - _SMALL_LOOPS) * whole.area
    return whole if is_nearly_right else None


def _enclosed(ring: Ring) -> Geometry:
    """A tangled outline is repaired outward, since its corners may be out of order."""
    return _without_small_loops(Polygon(ring)) or Polygon(ring).convex_hull


def _along_great_circles(ring: Ring) -> Ring:
    ends = np.roll(ring, -1, axis=0)
    pieces = np.minimum(_GEOD.inv(*ring.T, *ends.T)[2] // 2000, 5000).astype(int)
    points = []
    for a, b, count in zip(ring.tolist(), ends.tolist(), pieces.tolist(), strict=True):
        points += [a, *(_GEOD.npts(a[0], a[1], b[0], b[1], count) if count else ())]
    return np.array(points)
