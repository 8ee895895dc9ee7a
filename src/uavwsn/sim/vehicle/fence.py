"""The shapes in a stored fence."""

import math
from collections.abc import Iterator, Sequence

from uavwsn.model.document import LatLon
from uavwsn.model.geo import offset_m
from uavwsn.sim.vehicle.port import mavlink
from uavwsn.sim.vehicle.storage import StoredItem

POLYGONS = (
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION,
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION,
)
CIRCLES = (mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION)
INCLUSIONS = (POLYGONS[0], CIRCLES[0])
COMMANDS = (*POLYGONS, *CIRCLES, mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT)


def _shapes(items: Sequence[StoredItem]) -> Iterator[Sequence[StoredItem]]:
    start = 0
    while start < len(items):
        first = items[start]
        size = max(1, int(first.params[0])) if first.command in POLYGONS else 1
        if first.command in POLYGONS + CIRCLES:
            yield items[start : start + size]
        start += size


def well_formed(items: Sequence[StoredItem]) -> bool:
    """Whether each polygon has the vertices that it announces."""
    return all(
        len(shape) >= 3
        and all((v.command, v.params[0]) == (shape[0].command, len(shape)) for v in shape)
        for shape in _shapes(items)
        if shape[0].command in POLYGONS
    )


class Fence:
    def __init__(self, items: Sequence[StoredItem], origin: LatLon) -> None:
        self._shapes = [
            (shape[0], [offset_m(origin, item.latlon) for item in shape])
            for shape in _shapes(items)
        ]

    def forbids(self, east_m: float, north_m: float) -> bool:
        for first, points in self._shapes:
            if first.command in CIRCLES:
                inside = math.dist(points[0], (east_m, north_m)) < first.params[0]
            else:
                inside = _encloses(points, east_m, north_m)
            if inside != (first.command in INCLUSIONS):
                return True
        return False


def _encloses(corners: list[tuple[float, float]], x: float, y: float) -> bool:
    inside = False
    for (x0, y0), (x1, y1) in zip(corners, [*corners[1:], corners[0]], strict=True):
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside
