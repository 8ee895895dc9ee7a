"""From a coordinate reference system to WGS84."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.wording import quoted

# Surveys often run a little over the edge of their zone.
_AREA_SLACK_DEG = 3.0


@lru_cache(maxsize=64)
def crs_of(name: str) -> CRS:
    try:
        crs = CRS.from_user_input(int(name) if name.isdecimal() else name.replace(": ", ":"))
    except CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{quoted(name)} is not a known coordinate system for maps: give --crs (field.crs) "
            "an EPSG code, such as EPSG:32633 for UTM zone 33 north"
        )
    return crs


def is_modern(crs: CRS) -> bool:
    """Whether its datum is on the satellites' ellipsoid, and so near WGS84 even without a shift."""
    return crs.ellipsoid is not None and round(crs.ellipsoid.semi_major_metre) == 6378137


@lru_cache(maxsize=64)
def _transformer(crs: CRS) -> Transformer:
    try:
        return Transformer.from_crs(
            crs.to_2d(), 4326, always_xy=True, allow_ballpark=is_modern(crs)
        )
    except ProjError:
        raise InputError(
            f"{crs.name} cannot be converted to WGS84: export as lat and lon in WGS84"
        ) from None


def transformed(crs: CRS, points_xy: ArrayLike) -> NDArray[np.float64]:
    """Rows of longitude and latitude."""
    x, y = np.asarray(points_xy, float).reshape(-1, 2).T
    return np.column_stack(_transformer(crs).transform(x.tolist(), y.tolist()))


def to_wgs84(crs: CRS, points_xy: Sequence[tuple[float, float]]) -> list[LatLon | None]:
    """Convert points, giving None for those outside the area that the system is meant for."""
    bounds = crs.area_of_use.bounds if crs.area_of_use else (-180.0, -90.0, 180.0, 90.0)
    points = ((lat, lon) for lon, lat in transformed(crs, points_xy).tolist())
    return [point if _within(point, bounds) else None for point in points]


def _within(point: LatLon, bounds: tuple[float, float, float, float]) -> bool:
    (lat, lon), (west, south, east, north) = point, bounds
    if not (abs(lat) <= 90 and south - _AREA_SLACK_DEG <= lat <= north + _AREA_SLACK_DEG):
        return False
    slack = _AREA_SLACK_DEG / max(math.cos(math.radians(lat)), 0.01)
    width = east - west if east >= west else east - west + 360
    return (lon - west + slack) % 360 <= width + 2 * slack
