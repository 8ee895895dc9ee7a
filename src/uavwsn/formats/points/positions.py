"""The WGS84 position of each row of a table, or a message that says which rows lack one."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

from uavwsn.formats.coordinates import (
    MGRS,
    UTM,
    Axis,
    parse_angle,
    parse_mgrs,
    parse_position,
    split_pair,
)
from uavwsn.formats.location import distances_m
from uavwsn.formats.points.columns import MAX_LOCAL_M, ColumnMap, is_empty
from uavwsn.formats.points.headers import order_in, unit_of, words_of
from uavwsn.formats.points.system_names import WGS84
from uavwsn.formats.points.systems import StatedSystems
from uavwsn.formats.points.table import Cell, Row
from uavwsn.formats.projection import crs_of, to_wgs84
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import FieldSettings
from uavwsn.wording import length, quoted, some

# Two systems that put a point further apart than this disagree.
_SAME_M = 5.0
_WKT_POINT = re.compile(r"(?:SRID=(\d+);)?POINT ?Z? ?\( ?(\S+) ([^ )]+)[^)]*\)", re.IGNORECASE)

T = TypeVar("T")
Pair = tuple[float, float]


def read_positions(columns: ColumnMap, settings: FieldSettings) -> tuple[list[LatLon], str]:
    """The positions, and in words how they were read."""
    table, crs = columns.table, settings.crs
    if table.from_geometry and columns.index.get("x") == 0:
        pairs = each_row(columns, lambda row: _pair(columns, row, "x", "y", _angle_or_number))
        if table.crs:
            return _converted(columns, pairs, [table.crs] * len(pairs), "")
        # GeoJSON, KML and GPX are in WGS84, whatever their attributes say of the survey.
        if table.noun != "station" and not _is_projected(pairs):
            return _converted(columns, pairs, [WGS84] * len(pairs), "")
        return _from_xy(columns, settings, pairs, crs if _is_projected(pairs) else None, "")
    if "position" in columns.index:
        order = settings.order or order_in(columns.header("position")) or _order(columns, settings)
        pairs = each_row(columns, lambda row: _combined(columns, row, order))
        words = f"position from {quoted(columns.header('position'))}"
        return _from_xy(columns, settings, pairs, crs if _is_projected(pairs) else None, words)
    if "x" in columns.index and "y" in columns.index:
        return _from_x_and_y(columns, settings)
    pairs = each_row(columns, lambda row: _pair(columns, row, "lon", "lat", _angle))
    words = f"latitude from {quoted(columns.header('lat'))}, longitude from "
    words += quoted(columns.header("lon"))
    if crs and crs_of(crs).is_projected and any(abs(lat) <= 90 for _, lat in pairs):
        crs, words = None, f"{words} (so the CRS was not needed)"
    return _from_xy(columns, settings, pairs, crs, words)


def _is_projected(pairs: list[Pair]) -> bool:
    return any(abs(y) > 90 for _, y in pairs)


def each_row(columns: ColumnMap, read: Callable[[Row], T], remedy: str | None = None) -> list[T]:
    """What `read` gives for each row. Its ValueErrors become one message."""
    values, problems = [], {}
    for row in columns.table.rows:
        try:
            values.append(read(row))
        except ValueError as error:
            problems[row[0]] = str(error)
    if problems:
        first = next(iter(problems.values()))
        more = " (the first of them)" if len(set(problems.values())) > 1 else ""
        if remedy is None:
            remedy = f"{more}: correct it, or remove the {columns.table.noun}"
        raise columns.table.error(list(problems), first + remedy)
    return values


def _pair(
    columns: ColumnMap,
    row: Row,
    first: str,
    second: str,
    read: Callable[[ColumnMap, Row, str], float],
) -> Pair:
    if is_empty(columns.cell(row, first)) or is_empty(columns.cell(row, second)):
        raise ValueError("no position")
    values = []
    for role in (first, second):
        try:
            values.append(read(columns, row, role))
        except ValueError as error:
            cell = quoted(columns.cell(row, role))
            raise ValueError(f"{cell} under {quoted(columns.header(role))} {error}") from None
    return values[0], values[1]


def _angle(columns: ColumnMap, row: Row, role: str) -> float:
    axis: Axis = "lat" if role in ("lat", "y") else "lon"
    cell, letter = columns.cell(row, role), columns.cell(row, f"{axis}_hemisphere")
    if not letter and not re.search("[-A-Za-z]", str(cell)):
        # As in "Longitude (°W)".
        words = set(words_of(columns.header(role)))
        south_or_west, other = ({"s", "south"}, {"n", "north"})
        if axis == "lon":
            south_or_west, other = ({"w", "west"}, {"e", "east"})
        if words & south_or_west and not words & other:
            letter = "S" if axis == "lat" else "W"
    if isinstance(cell, str) or letter:
        return parse_angle(f"{cell} {letter}", axis)
    return cell


def _number(columns: ColumnMap, row: Row, role: str) -> float:
    return columns.number(columns.cell(row, role), role, convert=False)


def _angle_or_number(columns: ColumnMap, row: Row, role: str) -> float:
    cell: Cell = columns.cell(row, role)
    return parse_angle(cell, "lat" if role == "y" else "lon") if isinstance(cell, str) else cell


def _order(columns: ColumnMap, settings: FieldSettings) -> str:
    """People write the latitude first. Programs write [a, b] both ways."""
    rows = [row for row in columns.table.rows if str(columns.cell(row, "position")).startswith("[")]
    try:
        pairs = [_combined(columns, row, "lon-lat") for row in rows]
    except ValueError:
        return "lat-lon"
    if not pairs or any(abs(second) > 90 for _, second in pairs):
        return "lat-lon"
    if any(abs(first) > 90 for first, _ in pairs):
        return "lon-lat"
    if settings.dock:
        as_written_m, swapped_m = distances_m(settings.dock, [pairs[0], pairs[0][::-1]])
        return "lat-lon" if as_written_m < swapped_m else "lon-lat"
    raise columns.table.error(
        [row[0] for row in rows],
        f"{quoted(columns.cell(rows[0], 'position'))} may have latitude or longitude first: "
        "say which with --order lat-lon or --order lon-lat (field.order)",
    )


def _combined(columns: ColumnMap, row: Row, order: str) -> Pair:
    text = " ".join(str(columns.cell(row, "position")).split())
    if is_empty(text):
        raise ValueError("no position")
    try:
        if point := _WKT_POINT.fullmatch(text):
            return parse_angle(point[2], "lon"), parse_angle(point[3], "lat")
        if MGRS.fullmatch(text):
            return parse_mgrs(text)[::-1]
        if grid := UTM.fullmatch(text):
            return float(grid[2]), float(grid[3])
        if text.startswith("["):
            # JSON may quote the numbers, and add a height.
            text = ", ".join(part.strip("[]'\" ") for part in text.split(", ")[:2])
        if order == "lon-lat":
            lon, lat = split_pair(text)
            return parse_angle(lon, "lon"), parse_angle(lat, "lat")
        return parse_position(text)[::-1]
    except ValueError as error:
        raise ValueError(f"{quoted(text)} {error}") from None


def _from_x_and_y(columns: ColumnMap, settings: FieldSettings) -> tuple[list[LatLon], str]:
    names = f"{quoted(columns.header('x'))} and {quoted(columns.header('y'))}"
    crs, origin = settings.crs, settings.origin
    read = _angle if crs and crs_of(crs).is_geographic else _number
    pairs = each_row(columns, lambda row: _pair(columns, row, "x", "y", read))
    if read is _number and (origin or "km" in words_of(columns.header("x"))):
        # A CRS has its own unit, which may be feet, so only kilometres are converted for one.
        east, north = (unit_of(columns.header(role), role) for role in ("x", "y"))
        pairs = [(x * east, y * north) for x, y in pairs]
    large = max(abs(value) for pair in pairs for value in pair) > MAX_LOCAL_M
    if read is _number and not origin and _are_plainly_degrees(pairs):
        return _from_xy(columns, settings, pairs, None, f"longitude and latitude from {names}")
    if origin and not large:
        points = LocalPlane(origin).to_lat_lon(pairs).tolist()
        words = f"x and y from {names}, east and north of {origin[0]:g}, {origin[1]:g}"
        return [(lat, lon) for lat, lon in points], words
    if not crs and not all(_stated(columns, settings, pairs)):
        example = f"{names}, such as {pairs[0][0]:.10g}, {pairs[0][1]:.10g},"
        raise columns.table.error(
            [number for number, _ in columns.table.rows],
            f"{example} are projected coordinates, and the file does not say in which system: "
            "give it with --crs EPSG:N (field.crs), such as EPSG:32611 for UTM zone 11 north"
            if large
            else f"{example} do not say where on Earth they are. For local metres, give the "
            "position of 0, 0 with --origin LAT,LON (field.origin); for degrees or a map grid, "
            "give --crs EPSG:N (field.crs)",
        )
    return _from_xy(columns, settings, pairs, crs, f"x and y from {names}")


def _are_plainly_degrees(pairs: list[Pair]) -> bool:
    """Whether X and Y must be degrees, because as metres the field would be tiny."""
    xs, ys = zip(*pairs, strict=True)
    on_earth = max(map(abs, xs)) <= 180 and max(map(abs, ys)) <= 90
    precise = any(round(value, 3) != value for value in xs + ys)
    return on_earth and precise and max(xs) - min(xs) < 1 and max(ys) - min(ys) < 1


def _stated(columns: ColumnMap, settings: FieldSettings, pairs: list[Pair]) -> list[str | None]:
    """The CRS that the file itself gives for each row."""
    systems, points = StatedSystems(columns, settings.crs, settings.dock), iter(pairs)

    def of(row: Row) -> str | None:
        x, y = next(points)
        point = _WKT_POINT.fullmatch(str(columns.cell(row, "position")))
        if point and point[1] and int(point[1]):
            return f"EPSG:{point[1]}"
        return systems.of(row, y if max(abs(x), abs(y)) > 360 else None)

    return each_row(columns, of, remedy="")


def _from_xy(
    columns: ColumnMap, settings: FieldSettings, pairs: list[Pair], given: str | None, words: str
) -> tuple[list[LatLon], str]:
    """`given` is the user's CRS, if it can be meant for these numbers."""
    stated = _stated(columns, settings, pairs)
    if given and crs_of(given).is_projected:
        stated = [name if name and crs_of(name).is_projected else None for name in stated]
    positions, words = _converted(
        columns, pairs, [name or given or WGS84 for name in stated], words
    )
    if given and any(stated):
        asked = to_wgs84(crs_of(given), pairs)
        off_m = [distance_m(a, b) if a else 1e7 for a, b in zip(asked, positions, strict=True)]
        if max(off_m) > _SAME_M:
            name = crs_of(stated[off_m.index(max(off_m))] or given).name
            raise columns.table.error(
                _numbers_where(columns, [each > _SAME_M for each in off_m]),
                f"the file says {name}, which is {length(_SAME_M)} or more from where --crs "
                "(field.crs) puts it: leave that out, or overrule the file with --crs-column none",
            )
    return positions, words


def _converted(
    columns: ColumnMap, pairs: list[Pair], names: list[str], words: str
) -> tuple[list[LatLon], str]:
    """From the CRS named for each pair."""
    members = defaultdict(list)
    for index, name in enumerate(names):
        members[name].append(index)
    degrees = all(crs_of(name).is_geographic for name in members)
    _refuse_zeros(columns, pairs, degrees)
    if degrees:
        pairs = _on_earth(columns, pairs)
    positions = [(lat, lon) for lon, lat in pairs]
    systems = {name: crs_of(name) for name in members if name != WGS84 or not degrees}
    for name, crs in systems.items():
        points = dict(
            zip(members[name], to_wgs84(crs, [pairs[i] for i in members[name]]), strict=True)
        )
        if outside := [columns.table.rows[index][0] for index, at in points.items() if not at]:
            raise columns.table.error(
                outside,
                f"outside the area of {crs.name}: check --crs (field.crs), and that x is the "
                "easting",
            )
        positions = [points.get(index) or at for index, at in enumerate(positions)]
    within = f" in {some(crs.name for crs in systems.values())}" if systems else ""
    return positions, f"{words}{within}".strip()


def _numbers_where(columns: ColumnMap, flags: list[bool]) -> list[int]:
    return [row[0] for row, flag in zip(columns.table.rows, flags, strict=True) if flag]


def _refuse_zeros(columns: ColumnMap, pairs: list[Pair], degrees: bool) -> None:
    zeros = _numbers_where(columns, [pair == (0, 0) for pair in pairs])
    if not zeros:
        return
    others = (pair for pair in pairs if pair != (0, 0))
    # A generated field may really lie there.
    if not (degrees and any(distance_m((0, 0), (y, x)) < 20_000 for x, y in others if abs(y) < 1)):
        raise columns.table.error(
            zeros,
            "the position is 0, 0, which is what a receiver without a fix records: enter the "
            f"true position, or remove the {columns.table.noun}",
        )


def _on_earth(columns: ColumnMap, pairs: list[Pair]) -> list[Pair]:
    """Refuse impossible positions, and bring longitudes of 0 to 360 into range."""
    wrong = [not (abs(lat) <= 90 and -180 <= lon <= 360) for lon, lat in pairs]
    if any(wrong):
        lon, lat = pairs[wrong.index(True)]
        remedy = "look for a lost decimal point, or give --crs EPSG:N if these are metres"
        if abs(lon) <= 90 and abs(lat) <= 180:
            remedy = "latitude and longitude seem to be swapped"
        raise columns.table.error(
            _numbers_where(columns, wrong),
            f"latitude {lat:.10g}, longitude {lon:.10g} is not on Earth: {remedy}",
        )
    return [(lon - 360 if lon > 180 else lon, lat) for lon, lat in pairs]
