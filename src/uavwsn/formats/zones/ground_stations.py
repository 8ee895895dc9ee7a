"""Fences as QGroundControl and Mission Planner save them."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.opening import check_count
from uavwsn.formats.zones.drawn import Drawn, fault_of, number_of, ring_of
from uavwsn.model.site import ZoneKind
from uavwsn.wording import numbered

# MAV_CMD_NAV_FENCE_*
_POLYGONS: dict[int, ZoneKind] = {5001: "boundary", 5002: "keep_out"}
_CIRCLES: dict[int, ZoneKind] = {5003: "boundary", 5004: "keep_out"}
_RETURN_POINT, _UNKNOWN_FENCES = 5000, range(5005, 5100)
_RETURNS = "a return point; each UAV returns to its own pad"
_FENCE_KEYS = {"version", "polygon", "polygons", "circles", "breachReturn", "parameters"}

_Lines = list[tuple[int, list[str]]]


def not_a_fence(path: Path) -> InputError:
    return InputError(
        f"{path} is not a fence: use GeoJSON, KML, a GeoPackage, a shapefile, ED-269, ED-318, "
        "OpenAir, a QGroundControl .plan, or a Mission Planner .waypoints, .fen or .poly file"
    )


def _drawn(where: str, kind: ZoneKind, lat_lons: Any, radius: Any = None) -> Drawn:
    rings, radius_m = (ring_of(lat_lons)[:, ::-1],), None if radius is None else number_of(radius)
    fault = fault_of(rings, radius_m)
    return Drawn(where, kind, rings, radius_m, fault=fault, damaged=bool(fault))


def qgroundcontrol(document: dict[str, Any], path: Path) -> list[Drawn]:
    def kind(item: Any) -> ZoneKind:
        return "boundary" if str(item["inclusion"]).lower() in ("true", "1", "yes") else "keep_out"

    try:
        fence = document.get("geoFence") or {}
        if document["fileType"] == "GeoFence":
            fence = {key: document[key] for key in _FENCE_KEYS & set(document)}
        # Version 1 had one polygon, to stay inside.
        drawn = [_drawn("geoFence", "boundary", fence["polygon"])] if fence.get("polygon") else []
        for number, item in enumerate(fence.get("polygons", []), 1):
            drawn.append(_drawn(f"polygon {number}", kind(item), item["polygon"]))
        for number, item in enumerate(fence.get("circles", []), 1):
            centre, radius = item["circle"]["center"], str(item["circle"]["radius"])
            drawn.append(_drawn(f"circle {number}", kind(item), [centre], radius))
        if fence.get("breachReturn"):
            drawn.append(Drawn("breachReturn", moot=_RETURNS))
        unknown = "this part of a fence is not known: save it as polygons and circles"
        drawn += [
            Drawn(key, fault=unknown) for key in fence if key not in _FENCE_KEYS and fence[key]
        ]
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path} has a damaged geoFence: save it again in QGroundControl"
        ) from None
    return drawn


def mission_planner(text: str, path: Path, warnings: list[str]) -> list[Drawn]:
    check_count(text.count("\n"), path)
    lines = [
        (number, re.split(r"[\s;]+" if re.search(r"[\t;]|\d \S", line) else r"[\s,]+", line))
        for number, raw in enumerate(text.split("\n"), 1)
        if (line := raw.replace('"', "").strip().replace(", ", " ")) and not line.startswith("#")
    ]
    if lines and lines[0][1][:2] == ["QGC", "WPL"]:
        return list(_fence_items(lines[1:], path, warnings))
    points = [cells for _, cells in lines]
    if not points or any(len(cells) != 2 for cells in points):
        raise not_a_fence(path)
    where = numbered("line", [number for number, _ in lines])
    # A fence has a return point first, so its outline closes on the second.
    if path.suffix.lower() == ".fen" or (points[4:] and points[0] != points[1] == points[-1]):
        return [Drawn(f"line {lines[0][0]}", moot=_RETURNS), _drawn(where, "boundary", points[1:])]
    return [_drawn(where, "keep_out", points)]


def _fence_items(lines: _Lines, path: Path, warnings: list[str]) -> Iterator[Drawn]:
    items, mission = [], list[int]()
    for number, cells in lines:
        try:
            size = float(cells[4].replace(",", "."))
            items.append((int(cells[3]), size, number, (cells[8], cells[9])))
        except (IndexError, ValueError):
            raise InputError(f"{path}, line {number}: not a waypoint line: save it again") from None
    # The first parameter is a circle's radius, or the number of corners in a polygon.
    for (command, size), group in groupby(items, lambda item: item[:2]):
        numbers, points = zip(*(item[2:] for item in group), strict=True)
        where = numbered("line", numbers)
        if command in _CIRCLES:
            for number, point in zip(numbers, points, strict=True):
                yield _drawn(f"line {number}", _CIRCLES[command], [point], size)
        elif command in _POLYGONS:
            corners = int(size) if 1 <= size < 1e6 else 1
            mismatch = f"{where}: {len(points)} corners, where each line says {size:g}"
            if len(points) < corners:
                warnings.append(f"{path.name}, {mismatch}. Check the outline in the report.")
            elif len(points) % corners:
                raise InputError(f"{path}, {mismatch}: save the fence again in Mission Planner")
            for start in range(0, len(points), corners):
                part = slice(start, start + corners)
                yield _drawn(numbered("line", numbers[part]), _POLYGONS[command], points[part])
        elif command == _RETURN_POINT:
            yield Drawn(where, moot=_RETURNS)
        elif command in _UNKNOWN_FENCES:
            yield Drawn(where, fault=f"fence item {command} is not known: use polygons and circles")
        else:
            mission += numbers
    if mission:
        yield Drawn(numbered("line", mission), moot="part of a mission, and no zone")
