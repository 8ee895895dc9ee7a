"""From a coordinate reference system to WGS84."""

import math
from collections.abc import Sequence

from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.wording import quoted

# Surveys often run a little over the edge of their zone.
_AREA_SLACK_DEG = 3.0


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


def to_wgs84(crs: CRS, points_xy: Sequence[tuple[float, float]]) -> list[LatLon | None]:
    """Convert points, giving None for those outside the area that the system is meant for."""
    try:
        transformer = Transformer.from_crs(crs, 4326, always_xy=True)
    except ProjError:
        raise InputError(
            f"{crs.name} cannot be converted to WGS84: export as lat and lon"
        ) from None
    lons, lats = transformer.transform([x for x, _ in points_xy], [y for _, y in points_xy])
    bounds = crs.area_of_use.bounds if crs.area_of_use else (-180.0, -90.0, 180.0, 90.0)
    return [point if _within(point, bounds) else None for point in zip(lats, lons, strict=True)]


def _within(point: LatLon, bounds: tuple[float, float, float, float]) -> bool:
    (lat, lon), (west, south, east, north) = point, bounds
    if not (abs(lat) <= 90 and south - _AREA_SLACK_DEG <= lat <= north + _AREA_SLACK_DEG):
        return False
    slack = _AREA_SLACK_DEG / max(math.cos(math.radians(lat)), 0.01)
    width = east - west if east >= west else east - west + 360
    return (lon - west + slack) % 360 <= width + 2 * slack
