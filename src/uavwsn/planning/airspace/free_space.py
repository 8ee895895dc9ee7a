"""Where a UAV may fly on the local plane, and the shortest way between two points of it."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from shapely import Geometry, Polygon

from uavwsn.errors import InputError
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Zone

Points = NDArray[np.float64]

_WORLD_M = 1e6
_WORLD = shapely.box(-_WORLD_M, -_WORLD_M, _WORLD_M, _WORLD_M)
# The table of ways between corners grows with the square of this.
MOST_CORNERS = 2500
_MOST_SIGHTS_KEPT = 5000
# Corners stand this far inside the free area, so that rounding never puts a leg outside it.
_INSET_M = 0.25
# Outlines may be this much coarser than the zone, always on the safe side. It saves waypoints.
_COARSENESS_M = 1.0
# Autopilots measure a circle on a sphere, and so find its edge up to 0.7 % of its radius off.
_SPHERE_ERROR = 0.008
SEVERAL_BOUNDARIES = (
    "With several boundaries, a UAV stays where all those round the dock overlap. To fly in any of "
    "them, join them into one feature"
)


def has_several_boundaries(zones: Iterable[Zone]) -> bool:
    return sum(zone.kind == "boundary" for zone in zones) > 1


def disk(centre: Points, radius_m: float, sides: int) -> Polygon:
    """A regular polygon that contains the circle."""
    angles = (np.arange(sides) + 0.5) * 2 * math.pi / sides
    outer_m = radius_m / math.cos(math.pi / sides)
    return Polygon(centre + outer_m * np.column_stack((np.cos(angles), np.sin(angles))))


def within(centre: Points, radius_m: float) -> Polygon:
    """A polygon inside the circle, and nowhere more than a metre or two from it."""
    sides = int(np.clip(math.pi * math.sqrt(radius_m / (2 * _COARSENESS_M)), 12, 256))
    return disk(centre, radius_m * math.cos(math.pi / sides), sides)


def polygon_of(outline: Points) -> Geometry:
    """The area inside an outline, which may cross itself. Without an area it stays a line."""
    valid = shapely.make_valid(Polygon(outline))
    areas = [part for part in shapely.get_parts(valid) if part.area > 0]
    return shapely.union_all(areas) if areas else valid


def _grown(shape: Geometry, by_m: float) -> Geometry:
    """A shape with few corners, at least `by_m` larger all round; smaller if negative."""
    simple = shape.simplify(_COARSENESS_M)
    lost_corners = shapely.get_num_coordinates(simple) < shapely.get_num_coordinates(shape)
    if lost_corners:
        by_m += math.copysign(_COARSENESS_M, by_m)
    return simple.buffer(by_m, join_style="mitre", mitre_limit=1.5)


def zone_shape(zone: Zone, plane: LocalPlane, buffer_m: float = 0) -> Geometry:
    """What a keep-out zone forbids, or a boundary allows, with the buffer."""
    points = plane.to_xy(zone.points)
    if buffer_m and zone.radius_m:
        buffer_m = max(buffer_m, _SPHERE_ERROR * zone.radius_m)
    buffer_m = max(buffer_m, 0.01)
    outward_m = buffer_m if zone.kind == "keep_out" else -buffer_m
    if zone.radius_m is None:
        return _grown(polygon_of(points), outward_m)
    radius_m = max(zone.radius_m + outward_m, 0.01)
    sides = int(np.clip(math.pi * math.sqrt(radius_m / (4 * _COARSENESS_M)), 12, 64))
    if zone.kind == "boundary":
        radius_m *= math.cos(math.pi / sides)
    return disk(points[0], radius_m, sides)


def cross(a: Points, b: Points) -> Points:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _norm(vectors: Points) -> Points:
    return np.hypot(vectors[..., 0], vectors[..., 1])


class Airspace:
    """The area that is free to fly in."""

    def __init__(self, free: Geometry = _WORLD) -> None:
        self.free = free
        self.unlimited = free is _WORLD
        shapely.prepare(free)
        self._sights: dict[bytes, Points] = {}

    @classmethod
    def of(
        cls, zones: Iterable[Zone], plane: LocalPlane, buffer_m: float, reach_m: float = _WORLD_M
    ) -> "Airspace":
        """Inside every boundary and outside every keep-out zone, up to `reach_m` each way."""
        shapes = [(zone.kind, zone_shape(zone, plane, buffer_m)) for zone in zones]
        if not shapes:
            return cls()
        boundaries = [shape for kind, shape in shapes if kind == "boundary"]
        free = shapely.intersection_all(
            [shapely.box(*(reach_m * s for s in (-1, -1, 1, 1))), *boundaries]
        )
        return cls(free).without([shape for kind, shape in shapes if kind == "keep_out"])

    def without(self, obstacles: Sequence[Geometry]) -> "Airspace":
        return Airspace(self.free.difference(shapely.union_all(obstacles))) if obstacles else self

    def around(self, point: Points) -> "Airspace":
        """The connected part that holds `point`, or is nearest to it."""
        return min(self._parts, key=lambda part: part.free.distance(shapely.Point(point)))

    def contains(self, points: Points) -> NDArray[np.bool_]:
        return shapely.contains_xy(self._inner, points[..., 0], points[..., 1])

    def nearest(self, point: Points) -> Points:
        """The point itself if it is free, else the nearest that is."""
        if self.contains(point):
            return point
        return np.array(shapely.shortest_line(self._core, shapely.Point(point)).coords[0])

    def clear(self, starts: Points, ends: Points) -> NDArray[np.bool_]:
        """Whether each straight leg stays in the free area."""
        legs = np.stack(np.broadcast_arrays(starts, ends), axis=-2)
        if self.unlimited or not legs.size:
            return np.ones(legs.shape[:-2], dtype=bool)
        return shapely.covers(self.free, shapely.linestrings(legs))

    def shortest_corners(self, start: Points, end: Points) -> list[Points]:
        """The corners of the shortest way between two free points of a connected airspace."""
        if np.array_equal(start, end) or self.clear(start, end):
            return []
        distances, previous = self._graph
        from_start, to_end = self._sight(start), self._sight(end)
        firsts, lasts = np.flatnonzero(from_start < np.inf), np.flatnonzero(to_end < np.inf)
        totals = from_start[firsts, None] + distances[np.ix_(firsts, lasts)] + to_end[lasts]
        i, j = np.unravel_index(np.argmin(totals), totals.shape)
        chain = [lasts[j]]
        while chain[-1] != firsts[i]:
            chain.append(previous[firsts[i], chain[-1]])
        return list(self._corners[0][chain[::-1]])

    def quickest_corners(self, start: Points, end: Points, corner_m: float) -> list[Points]:
        """Like `shortest_corners`, when each corner costs as much as `corner_m` of flying."""
        points = [start, *self.shortest_corners(start, end), end]
        while len(points) > 3:
            a, b, c, d = (np.array(points[i : len(points) - 3 + i]) for i in range(4))
            # Two corners that turn the same way become one, where their outer legs meet.
            with np.errstate(divide="ignore", invalid="ignore"):
                on, back = np.array([cross(c - b, c - d), cross(c - b, b - a)]) / cross(
                    b - a, c - d
                )
                merged = b + on[:, None] * (b - a)
                extra_m = _norm(merged - b) + _norm(merged - c) - _norm(c - b)
            worth = np.flatnonzero((on > 0) & (back > 0) & (extra_m < corner_m))
            worth = worth[self.clear(b[worth], merged[worth]) & self.clear(merged[worth], c[worth])]
            if not len(worth):
                break
            best = worth[np.argmin(extra_m[worth])]
            points[best + 1 : best + 3] = [merged[best]]
        return points[1:-1]

    def distances_m(self, starts: Points, ends: Points) -> Points:
        """The length of the shortest way from each start to each end."""
        lengths = np.linalg.norm(starts[:, None] - ends, axis=2)
        if self.unlimited:
            return lengths
        for row, start in zip(lengths, starts, strict=True):
            blocked = np.flatnonzero(~self.clear(start, ends) & (row > 0))
            if len(blocked):
                sight = self._sight(start)
                seen = sight < np.inf
                to_corners = np.min(sight[seen, None] + self._graph[0][seen], axis=0)
                onward = np.array([self._sight(end) for end in ends[blocked]])
                row[blocked] = np.min(to_corners + onward, axis=1)
        return lengths

    @cached_property
    def _parts(self) -> list["Airspace"]:
        parts = shapely.get_parts(self.free)
        return [Airspace(part) for part in parts] if len(parts) > 1 else [self]

    @cached_property
    def _inner(self) -> Geometry:
        """Where stops may stand."""
        inner = self.free.buffer(-1.5 * _INSET_M, join_style="mitre")
        shapely.prepare(inner)
        return inner

    @cached_property
    def _core(self) -> Geometry:
        return self.free.buffer(-2 * _INSET_M, join_style="mitre")

    @cached_property
    def _corners(self) -> tuple[Points, Points, Points]:
        """The corners that jut into the free area, and the two edges that leave each."""
        rows = []
        for part in shapely.get_parts(self.free.buffer(-_INSET_M, join_style="mitre")):
            for ring in shapely.get_rings(shapely.geometry.polygon.orient(part)):
                at = shapely.get_coordinates(ring)[:-1]
                back, on = np.roll(at, 1, axis=0) - at, np.roll(at, -1, axis=0) - at
                rows.append(np.stack((at, back, on))[:, cross(back, on) > 0])
        at, back, on = np.concatenate(rows, axis=1)
        if len(at) > MOST_CORNERS:
            raise InputError(
                f"the zones and terrain gaps within reach have {len(at)} corners to fly round, "
                f"and the limit is {MOST_CORNERS}: merge or simplify them"
            )
        return at, back, on

    def _grazes(self, point: Points) -> NDArray[np.bool_]:
        """Which corners a line from `point` only touches. Shortest paths turn at no others."""
        at, back, on = self._corners
        return cross(point - at, back) * cross(point - at, on) >= -1e-3

    def _sight(self, point: Points) -> Points:
        """The distance to each corner that a shortest way may reach first; inf for the others."""
        key = point.tobytes()
        if key not in self._sights:
            if len(self._sights) > _MOST_SIGHTS_KEPT:
                self._sights.clear()
            at = self._corners[0]
            seen = np.flatnonzero(self._grazes(point))
            seen = seen[self.clear(point, at[seen])]
            self._sights[key] = np.full(len(at), np.inf)
            self._sights[key][seen] = np.linalg.norm(at[seen] - point, axis=1)
        return self._sights[key]

    @cached_property
    def _graph(self) -> tuple[Points, NDArray[np.int32]]:
        """The shortest distances between all corners, and the corner before the last of each."""
        at = self._corners[0]
        grazes = np.array([self._grazes(corner) for corner in at])
        i, j = np.nonzero(np.triu(grazes & grazes.T, 1))
        clear = self.clear(at[i], at[j])
        i, j = i[clear].astype(np.int32), j[clear].astype(np.int32)
        legs = csr_array((np.linalg.norm(at[i] - at[j], axis=1) + 1e-9, (i, j)), (len(at),) * 2)
        return shortest_path(legs, method="D", directed=False, return_predecessors=True)
