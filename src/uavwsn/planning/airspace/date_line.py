"""Fences without a polygon across the date line, where PX4 would read it inside out."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely import Geometry, Polygon

from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Zone


def cut_at_date_line(zones: Sequence[Zone], plane: LocalPlane) -> tuple[Zone, ...]:
    return tuple(part for zone in zones for part in _cut(zone, plane))


def _cut(zone: Zone, plane: LocalPlane) -> Iterator[Zone]:
    lon_lat = np.array(zone.points)[:, ::-1]
    if zone.radius_m is not None or np.ptp(lon_lat[:, 0]) <= 180:
        yield zone
        return
    closed = shapely.make_valid(Polygon(_eastward(lon_lat)))
    if zone.kind == "boundary":
        # A UAV must be inside every boundary, so it becomes a circle with the rest kept out of.
        xy = plane.to_xy(zone.points)
        centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
        radius_m = float(np.ceil(np.linalg.norm(xy - centre, axis=1).max()))
        lat, lon = plane.to_lat_lon(centre).round(8).tolist()
        yield zone.model_copy(update={"points": ((lat, lon),), "radius_m": radius_m})
        square = centre + 1.1 * radius_m * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        closed = Polygon(_eastward(plane.to_lat_lon(square)[:, ::-1])) - closed
    for west, turn in ((0, 0), (180, 360)):
        for part in _areas(closed & shapely.box(west, -90, west + 180, 90)):
            corners = shapely.get_coordinates(part.exterior)[:-1].tolist()
            points = tuple((lat, lon - turn) for lon, lat in corners)
            yield Zone(name=zone.name, kind="keep_out", points=points)


def _eastward(lon_lat: np.ndarray) -> np.ndarray:
    return np.column_stack((lon_lat[:, 0] % 360, lon_lat[:, 1]))


def _areas(shape: Geometry) -> list[Polygon]:
    return [part for part in shapely.get_parts(shape) if part.area > 0]
