"""Zones in a form that the autopilots can hold: coarser where need be, and only ever outward."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
import shapely
from shapely import Geometry, Point, Polygon

from uavwsn.autopilot.capacity import fence_load
from uavwsn.errors import InputError
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Zone, ZoneKind
from uavwsn.planning.airspace.area import search_reach_m
from uavwsn.planning.airspace.date_line import cut_at_date_line
from uavwsn.planning.airspace.free_space import Airspace, Points, disk, polygon_of, zone_shape
from uavwsn.planning.airspace.outlines import with_fewer_corners
from uavwsn.wording import some

WORKING_AREA = "the working area"

# The room for detours that a working area leaves round the field, the widest first.
_MARGINS_M = (3000.0, 1000.0, 400.0)
# Airspace this far from the likely ways is worth half as much.
_NEAR_M = 50.0
_NEIGHBOURS = 3
_SIDES = 32


@dataclass(frozen=True)
class FenceNeeds:
    """What a coarser fence must leave free, on the plane round the dock."""

    plane: LocalPlane
    buffer_m: float
    pads: Geometry
    heads: Points
    # From how far a head can be served.
    radius_m: float


def fitted_fence(
    zones: Sequence[Zone], needs: FenceNeeds, most_items: int
) -> tuple[Zone, ...] | None:
    """None where the zones can be uploaded as they are."""
    fence = cut_at_date_line(zones, needs.plane)
    if fence_load(fence) <= most_items:
        return None if fence == tuple(zones) else fence
    fitter = _Fitter(zones, needs, most_items)
    while (load := fence_load(fence := cut_at_date_line(fitter.zones, needs.plane))) > most_items:
        if not fitter.shrink_to(fence_load(fitter.zones) - (load - most_items)):
            raise InputError(
                f"the zones in the field need {load} fence items even when simplified, and an "
                f"autopilot holds {most_items}: join zones that lie close together, plan the field "
                "in parts, or raise fleet.autopilot.fence_items if yours holds more"
            )
    return fence


@dataclass(frozen=True, eq=False)
class _FenceShape:
    names: tuple[str, ...]
    kind: ZoneKind
    # A polygon, or the centre of a circle.
    outline: Geometry
    radius_m: float | None = None

    @cached_property
    def area(self) -> Geometry:
        if self.radius_m is None:
            return self.outline
        inward = math.cos(math.pi / _SIDES) if self.kind == "boundary" else 1
        return disk(shapely.get_coordinates(self.outline)[0], inward * self.radius_m, _SIDES)

    @cached_property
    def items(self) -> float:
        # On ArduCopter a circle takes more room than a corner.
        return 1.5 if self.radius_m else len(self.outline.exterior.coords) - 1

    def zone(self, plane: LocalPlane) -> Zone:
        xy = shapely.get_coordinates(self.outline)
        points = plane.to_lat_lon(xy if self.radius_m else xy[:-1]).round(8).tolist()
        name = some(self.names, 3)
        return Zone(
            name=name, kind=self.kind, points=tuple(map(tuple, points)), radius_m=self.radius_m
        )


class _Fitter:
    """Takes, again and again, the step that closes the least airspace for each item it saves."""

    def __init__(self, zones: Sequence[Zone], needs: FenceNeeds, most_items: int) -> None:
        self._needs, self._plane = needs, needs.plane
        self._field = shapely.union_all([needs.pads, shapely.multipoints(needs.heads)])
        self._hull = self._field.convex_hull
        # A route's legs mostly join neighbours.
        places = shapely.multipoints(
            np.vstack(([0, 0], needs.heads[:: len(needs.heads) // 300 + 1]))
        )
        self._ways = shapely.delaunay_triangles(places, only_edges=True) | self._field
        shapes = [shape for zone in zones for shape in self._shapes_of(zone)]
        self._free = self._free_among(shapes)
        # Each may lose half of what it has to spare.
        away_m = shapely.distance(self._free, shapely.points(needs.heads))
        self._heads = shapely.points(needs.heads[away_m < needs.radius_m])
        self._within_m = (away_m[away_m < needs.radius_m] + needs.radius_m) / 2
        # A dock within a buffer has its pads moved out of it.
        pads = needs.pads.buffer(np.nan_to_num(self._free.distance(Point(0, 0))))
        self._pads = (pads & self._free).buffer(-1.5)
        self._avoided = [pads.buffer(needs.buffer_m)]
        for margin_m in _MARGINS_M:
            near = self._within(shapes, margin_m)
            if self._serves(free := self._free_among(near)):
                shapes, self._free = near, free
            if sum(shape.items for shape in shapes) <= most_items:
                break
        self._shapes = dict.fromkeys(shapes)
        self._steps: list[tuple[float, int, tuple[_FenceShape, ...], _FenceShape]] = []
        self._order = count()
        for shape in shapes:
            self._offer(shape)

    @property
    def zones(self) -> list[Zone]:
        return [shape.zone(self._plane) for shape in self._shapes]

    def shrink_to(self, items: float) -> bool:
        """Takes one step at least, and says whether it could."""
        goal = sum(s.items for s in self._shapes) - max(fence_load(self.zones) - items, 0.1)
        while sum(shape.items for shape in self._shapes) > goal:
            if not self._steps:
                return False
            *_, old, new = heapq.heappop(self._steps)
            if all(shape in self._shapes for shape in old):
                self._try(old, new)
        return True

    def _try(self, old: tuple[_FenceShape, ...], new: _FenceShape) -> None:
        shape = zone_shape(new.zone(self._plane), self._plane, self._needs.buffer_m)
        free = self._at_pads(self._free - shape if new.kind == "keep_out" else self._free & shape)
        if self._serves(free):
            self._free = free
            gone = [s for s in self._shapes if s in old or _is_needless(s, new)]
            for each in gone:
                del self._shapes[each]
            new = replace(new, names=tuple(dict.fromkeys(n for s in gone for n in s.names)))
            self._shapes[new] = None
            self._offer(new)
        elif len(old) == 1 and not new.radius_m:
            # Try again with half as many corners, and at last leave that one alone.
            fewer = int(old[0].items - new.items) // 2
            if not fewer:
                self._avoided.append((old[0].area ^ new.area).buffer(-0.001).point_on_surface())
            if fewer or not self._avoided[-1].is_empty:
                self._offer_fewer_corners(old[0], max(fewer, 1))

    def _offer(self, shape: _FenceShape) -> None:
        if not shape.radius_m:
            self._offer_fewer_corners(shape, max(int(shape.items) // 4, 1))
        if shape.kind == "boundary":
            return
        if not shape.radius_m:
            self._push((shape,), _circle_round(shape.area))
        others = [s for s in self._shapes if s.kind == "keep_out" and s is not shape]
        apart_m = shapely.distance(shape.area.envelope, [other.area.envelope for other in others])
        for other in (others[index] for index in np.argsort(apart_m, kind="stable")[:_NEIGHBOURS]):
            both = shape.area | other.area
            self._push((shape, other), _circle_round(both))
            joined = Polygon(both.exterior) if isinstance(both, Polygon) else both.convex_hull
            self._push((shape, other), _FenceShape((), "keep_out", joined.simplify(0)))

    def _offer_fewer_corners(self, shape: _FenceShape, fewer: int) -> None:
        avoided, grow = shapely.GeometryCollection(self._avoided), shape.kind == "keep_out"
        if outline := with_fewer_corners(shape.outline, fewer, self._worth, avoided, grow=grow):
            self._push((shape,), replace(shape, outline=outline))

    def _push(self, old: tuple[_FenceShape, ...], new: _FenceShape) -> None:
        saved = sum(shape.items for shape in old) - new.items
        before = shapely.union_all([shape.area for shape in old])
        closed = new.area - before if new.kind == "keep_out" else before - new.area
        if saved > 0:
            worth = 0 if closed.is_empty else float(self._worth(closed))
            heapq.heappush(self._steps, (worth / saved, next(self._order), old, new))

    def _worth(self, areas: Geometry) -> Points:
        return shapely.area(areas) / (1 + (shapely.distance(areas, self._ways) / _NEAR_M) ** 2)

    def _shapes_of(self, zone: Zone) -> Iterator[_FenceShape]:
        xy = self._plane.to_xy(zone.points)
        if zone.radius_m is not None:
            yield _FenceShape((zone.name,), zone.kind, Point(xy[0]), zone.radius_m)
        else:
            yield from _polygons(zone.name, zone.kind, polygon_of(xy))

    def _within(self, shapes: Sequence[_FenceShape], margin_m: float) -> list[_FenceShape]:
        """A circle to stay in, and what matters of the shapes inside it."""
        circle = _circle_round(self._hull.buffer(margin_m + self._needs.buffer_m, quad_segs=4))
        area = replace(circle, names=(WORKING_AREA,), kind="boundary")
        near, window = [], circle.area.envelope
        for shape in shapes:
            if shape.kind == "boundary" and shape.area.covers(circle.area):
                continue
            if shape.kind == "keep_out" and not shape.area.intersects(circle.area):
                continue
            parts = list(_polygons(shape.names[0], shape.kind, shape.area & window))
            is_shorter = parts and sum(part.items for part in parts) < shape.items
            near += parts if is_shorter and (shape.kind == "keep_out" or not parts[1:]) else [shape]
        saves = sum(shape.items for shape in (area, *near)) < sum(shape.items for shape in shapes)
        # An earlier, wider working area is among those that this one makes needless.
        return [area, *near] if saves else list(shapes)

    def _free_among(self, shapes: Sequence[_FenceShape]) -> Geometry:
        zones = [shape.zone(self._plane) for shape in shapes]
        reach_m = search_reach_m(np.abs(self._field.bounds).max())
        return self._at_pads(Airspace.of(zones, self._plane, self._needs.buffer_m, reach_m).free)

    def _at_pads(self, free: Geometry) -> Geometry:
        parts = shapely.get_parts(free)
        return parts[np.argmin(shapely.distance(parts, Point(0, 0)))] if len(parts) > 1 else free

    def _serves(self, free: Geometry) -> bool:
        shapely.prepare(free)
        has_pads = not free.is_empty and (self._pads.is_empty or free.covers(self._pads))
        return has_pads and bool(shapely.dwithin(free, self._heads, self._within_m).all())


def _polygons(name: str, kind: ZoneKind, area: Geometry) -> Iterator[_FenceShape]:
    for part in shapely.get_parts(area):
        if part.area > 0:
            yield _FenceShape((name,), kind, Polygon(part.exterior))


def _circle_round(area: Geometry) -> _FenceShape:
    centre = shapely.minimum_bounding_circle(area).centroid
    radius_m = np.linalg.norm(shapely.get_coordinates(area) - centre.coords[0], axis=1).max()
    return _FenceShape((), "keep_out", centre, math.ceil(radius_m + 0.01))


def _is_needless(shape: _FenceShape, beside: _FenceShape) -> bool:
    if shape.kind == "boundary" or beside.kind == "boundary":
        return False
    if not beside.radius_m:
        return bool(beside.area.covers(shape.area))
    offsets = shapely.get_coordinates(shape.area) - beside.outline.coords[0]
    return bool(np.linalg.norm(offsets, axis=1).max() <= beside.radius_m)
