"""Keep-out zones and flight boundaries from GeoJSON, KML, QGroundControl and Mission Planner."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

from shapely import Polygon

from uavwsn.errors import InputError
from uavwsn.formats.coordinates import parse_number
from uavwsn.formats.features import Features, Shape, read_features
from uavwsn.formats.opening import open_file
from uavwsn.formats.points.headers import words_of
from uavwsn.formats.projection import crs_of, to_wgs84
from uavwsn.model.document import LatLon
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import FieldSettings
from uavwsn.model.site import Zone
from uavwsn.wording import numbered, one_line, quoted

MAX_VERTICES = 20_000

Kind = Literal["keep_out", "boundary"]
# Whole names only: an "airport boundary" is something to keep out of.
_BOUNDARY = {"boundary", "flightboundary", "flightarea", "inclusion", "keepin"}
_KEEP_OUT = {"keepout", "exclusion", "nofly"}
# MAV_CMD_NAV_FENCE_*
_POLYGONS: dict[int, Kind] = {5001: "boundary", 5002: "keep_out"}
_CIRCLES: dict[int, Kind] = {5003: "boundary", 5004: "keep_out"}


@dataclass(frozen=True)
class _Drawn:
    """A zone as the file has it, before it is checked."""

    where: str
    kind: Kind
    lat_lons: list[Any]
    radius: Any = None
    name: str = ""


def read_fence(path: Path, field: FieldSettings) -> tuple[list[Zone], list[str]]:
    """The zones in a file, and warnings."""
    opened = open_file(path, field.encoding)
    warnings = list(opened.warnings)
    if opened.kind in ("gpx", "xlsx"):
        raise _not_a_fence(path)
    if opened.kind == "text":
        drawn = _mission_planner(opened.content, path, warnings)
    elif isinstance(opened.content, dict) and opened.content.get("fileType") == "Plan":
        drawn = _qgroundcontrol(opened.content.get("geoFence") or {}, path)
    else:
        drawn = _from_features(read_features(opened, path), path, field.crs, warnings)
    if not drawn:
        raise InputError(f"{path} holds no fence: draw a polygon in it, or leave the file out")
    if sum(len(zone.lat_lons) for zone in drawn) > MAX_VERTICES:
        raise InputError(f"{path} has more than the limit of {MAX_VERTICES:,} corners: simplify it")
    names = [path.stem] if len(drawn) == 1 else [f"{path.stem} {n + 1}" for n in range(len(drawn))]
    return [_checked(zone, name, path) for zone, name in zip(drawn, names, strict=True)], warnings


def _not_a_fence(path: Path) -> InputError:
    return InputError(
        f"{path} is not a fence: use GeoJSON, KML, a QGroundControl .plan, or a Mission Planner "
        ".waypoints, .fen or .poly file"
    )


def _number(value: Any) -> float:
    return parse_number(str(value).replace(",", "."))


def _checked(drawn: _Drawn, fallback_name: str, path: Path) -> Zone:
    where = f"{path}, {drawn.where}"
    try:
        points: list[LatLon] = [(_number(lat), _number(lon)) for lat, lon, *_ in drawn.lat_lons]
        radius_m = None if drawn.radius is None else _number(drawn.radius)
    except (TypeError, ValueError):
        raise InputError(f"{where}: a coordinate or radius is not a number: correct it") from None
    for lat, lon in points:
        if not (abs(lat) <= 90 and abs(lon) <= 360):
            raise InputError(
                f"{where}: latitude {lat:.10g}, longitude {lon:.10g} is not on Earth: check their "
                "order, or give --crs EPSG:N if these are metres"
            )
    points = [(lat, math.remainder(lon, 360)) for lat, lon in points]
    if radius_m is None:
        points = [point for i, point in enumerate(points) if point != points[(i + 1) % len(points)]]
        if len(points) < 3:
            raise InputError(f"{where}: a polygon needs three corners or more")
        if not Polygon(LocalPlane(points[0]).to_xy(points)).is_valid:
            raise InputError(f"{where}: the outline crosses itself or has no area: draw it again")
    elif radius_m <= 0:
        raise InputError(f"{where}: a circle needs a radius above 0")
    name = one_line(drawn.name[:200]) or fallback_name
    return Zone(name=name, kind=drawn.kind, points=tuple(points), radius_m=radius_m)


def _qgroundcontrol(fence: Any, path: Path) -> list[_Drawn]:
    def kind(item: Any) -> Kind:
        return "boundary" if _is_true(item["inclusion"]) else "keep_out"

    try:
        # Version 1 had one polygon, to stay inside.
        drawn = (
            [_Drawn("geoFence", "boundary", list(fence["polygon"]))] if fence.get("polygon") else []
        )
        for number, item in enumerate(fence.get("polygons", []), 1):
            drawn.append(_Drawn(f"polygon {number}", kind(item), list(item["polygon"])))
        for number, item in enumerate(fence.get("circles", []), 1):
            circle = item["circle"]
            drawn.append(
                _Drawn(f"circle {number}", kind(item), [circle["center"]], circle["radius"])
            )
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path} has a damaged geoFence: save it again in QGroundControl"
        ) from None
    return drawn


def _mission_planner(text: str, path: Path, warnings: list[str]) -> list[_Drawn]:
    lines = [
        (number, re.split(r"[\s;]+" if re.search(r"[\t;]|\d \S", line) else r"[\s,]+", line))
        for number, raw in enumerate(text.split("\n", 10 * MAX_VERTICES), 1)
        if (line := raw.strip().replace(", ", " ")) and not line.startswith("#")
    ]
    if lines and lines[0][1][:2] == ["QGC", "WPL"]:
        return list(_fence_items(lines[1:], path, warnings))
    points = [cells for _, cells in lines]
    if not points or any(len(cells) != 2 for cells in points):
        raise _not_a_fence(path)
    where = numbered("line", [number for number, _ in lines])
    if path.suffix.lower() == ".fen":
        # Its first point is where to return to.
        return [_Drawn(where, "boundary", points[1:])]
    return [_Drawn(where, "keep_out", points)]


def _fence_items(
    lines: list[tuple[int, list[str]]], path: Path, warnings: list[str]
) -> Iterator[_Drawn]:
    items = []
    for number, cells in lines:
        try:
            items.append((int(cells[3]), _number(cells[4]), number, (cells[8], cells[9])))
        except (IndexError, ValueError):
            raise InputError(f"{path}, line {number}: not a waypoint line: save it again") from None
    # The first parameter is a circle's radius, or the number of corners in a polygon.
    for (command, size), group in groupby(items, lambda item: item[:2]):
        numbers, points = zip(*(item[2:] for item in group), strict=True)
        if command in _CIRCLES:
            for number, point in zip(numbers, points, strict=True):
                yield _Drawn(f"line {number}", _CIRCLES[command], [point], size)
        elif command in _POLYGONS:
            where, corners = numbered("line", numbers), max(int(size), 1)
            mismatch = f"{where}: {len(points)} corners, where each line says {size:g}"
            if len(points) < corners:
                warnings.append(f"{path.name}, {mismatch}. Check the outline in the report.")
            elif len(points) % corners:
                raise InputError(f"{path}, {mismatch}: save the fence again in Mission Planner")
            for start in range(0, len(points), corners):
                yield _Drawn(where, _POLYGONS[command], list(points[start : start + corners]))


def _from_features(
    features: Features, path: Path, crs: str | None, warnings: list[str]
) -> list[_Drawn]:
    drawn, skipped = [], []
    for shape in features.shapes:
        where = f"{features.noun} {shape.number}"
        properties = {"".join(words_of(key)): value for key, value in shape.properties.items()}
        name = str(properties.get("name") or "")
        kind, radius = _kind(properties), properties.get("radiusm", properties.get("radius"))
        if shape.kind == "none" or (shape.kind == "point" and radius in (None, "")):
            skipped.append(shape.number)
            continue
        outline, *holes = _rings(shape, features.crs, crs, f"{path}, {where}")
        if shape.kind == "line" and (not outline or outline[0] != outline[-1]):
            raise InputError(f"{path}, {where}: an open line encloses nothing: draw a polygon")
        drawn.append(_Drawn(where, kind, outline, radius if shape.kind == "point" else None, name))
        if kind == "boundary":
            drawn += [
                _Drawn(where, "keep_out", hole, None, f"hole in {name or where}") for hole in holes
            ]
        elif holes:
            warnings.append(
                f"{path.name}: the holes in {quoted(name or where)} are kept out of too."
            )
    if skipped:
        warnings.append(
            f"{path.name}: left out {numbered(features.noun, skipped)}: neither a polygon nor a "
            "point with a radius_m."
        )
    return drawn


def _is_true(value: Any) -> bool:
    return str(value).strip().lower() in ("true", "1", "yes")


def _kind(properties: dict[str, Any]) -> Kind:
    if properties.get("inclusion") not in (None, ""):
        return "boundary" if _is_true(properties["inclusion"]) else "keep_out"
    for key in ("kind", "type", "role", "name"):
        word = "".join(words_of(str(properties.get(key))))
        if word in _BOUNDARY | _KEEP_OUT:
            return "boundary" if word in _BOUNDARY else "keep_out"
    return "keep_out"


def _rings(shape: Shape, declared: str | None, given: str | None, where: str) -> list[list[Any]]:
    """Each ring as latitudes and longitudes."""
    try:
        rings = [[(_number(x), _number(y)) for x, y, *_ in ring] for ring in shape.rings]
    except ValueError:
        raise InputError(f"{where}: a coordinate is missing or not a number: correct it") from None
    crs = declared or (given if any(abs(y) > 360 for _, y in rings[0]) else None)
    if not crs or not all(rings):
        return [[(y, x) for x, y in ring] for ring in rings]
    converted = [to_wgs84(crs_of(crs), ring) for ring in rings]
    if any(None in ring for ring in converted):
        raise InputError(f"{where}: outside the area of {crs_of(crs).name}: check the CRS")
    return converted
