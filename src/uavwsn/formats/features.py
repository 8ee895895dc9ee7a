"""GeoJSON, KML and GPX as one list of named shapes, for sensors and fences alike."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element

from uavwsn.errors import InputError
from uavwsn.formats.opening import Opened, check_count

# Longitude or easting, latitude or northing and perhaps height, as the file spells them.
Vertex = list[Any]
_NO_PARTS: list[tuple[Any, list[list[Vertex]]]] = [("none", [])]
_WGS84 = re.compile(r"CRS:?84|\b4326$|\b4979$", re.IGNORECASE)


@dataclass(frozen=True)
class Shape:
    # The place of its feature in the file, from 1.
    number: int
    # `none` is a feature without a geometry.
    kind: Literal["point", "line", "polygon", "none"]
    # One list for a point or a line. For a polygon its outline, then its holes.
    rings: list[list[Vertex]]
    properties: dict[str, Any]


@dataclass(frozen=True)
class Features:
    # What messages call one of them.
    noun: str
    shapes: list[Shape] = field(default_factory=list)
    # Only old GeoJSON, which GIS programs still write, can name one.
    crs: str | None = None


def read_features(opened: Opened, path: Path) -> Features:
    if opened.kind == "kml":
        return Features("placemark", list(_kml_shapes(opened.content)))
    if opened.kind == "gpx":
        return Features("waypoint", list(_gpx_shapes(opened.content)))
    return _geojson(opened.content, path)


def _geojson(data: Any, path: Path) -> Features:
    if isinstance(data, list):
        data = {"type": "FeatureCollection", "features": data}
    data = data if isinstance(data, dict) else {}
    features = data.get("features") if "features" in data else [data]
    if "type" not in data or not isinstance(features, list):
        raise InputError(f"{path} is JSON but not GeoJSON: export it as GeoJSON or CSV")
    check_count(len(features), path)
    shapes: list[Shape] = []
    for number, feature in enumerate(features, 1):
        try:
            properties = {"id": feature["id"]} if "id" in feature else {}
            properties |= feature.get("properties") or {}
            geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
            parts = list(_geojson_parts(geometry)) or _NO_PARTS
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            raise InputError(
                f"{path}, feature {number}: not valid GeoJSON: export it again"
            ) from None
        shapes += (Shape(number, kind, rings, properties) for kind, rings in parts)
    return Features("feature", shapes, _declared_crs(data.get("crs")))


def _geojson_parts(geometry: Any) -> Iterator[tuple[Any, list[list[Vertex]]]]:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        for inner in geometry["geometries"]:
            yield from _geojson_parts(inner)
        return
    single = geometry["type"].removeprefix("Multi")
    kind = {"Point": "point", "LineString": "line", "Polygon": "polygon"}[single]
    for part in (
        [geometry["coordinates"]] if single == geometry["type"] else geometry["coordinates"]
    ):
        if part:
            rings = {"point": [[part]], "line": [part], "polygon": part}[kind]
            if not all(isinstance(vertex, list) for ring in rings for vertex in ring):
                raise ValueError
            yield kind, rings


def _declared_crs(crs: Any) -> str | None:
    if isinstance(crs, dict) and isinstance(crs.get("properties"), dict):
        crs = crs["properties"].get("name") or crs["properties"].get("code")
    return None if not crs or _WGS84.search(str(crs)) else str(crs)


def _kml_shapes(root: Element) -> Iterator[Shape]:
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        properties = {"name": placemark.findtext("name", "")}
        for data in placemark.iter("Data"):
            properties[data.get("name", "")] = data.findtext("value", "")
        for data in placemark.iter("SimpleData"):
            properties[data.get("name", "")] = data.text or ""
        parts: list[tuple[Any, list[list[Vertex]]]] = []
        for point in placemark.iter("Point"):
            parts.append(("point", [[_kml_point(point)]]))
        for line in [*placemark.iter("LineString"), *placemark.findall("LinearRing")]:
            parts.append(("line", [_kml_vertices(line)]))
        for polygon in placemark.iter("Polygon"):
            rings = [*polygon.findall("outerBoundaryIs/*"), *polygon.findall("innerBoundaryIs/*")]
            parts.append(("polygon", [_kml_vertices(ring) for ring in rings] or [[]]))
        parts += [("line", [[]]) for _ in placemark.iter("Track")]
        yield from (Shape(number, kind, rings, properties) for kind, rings in parts or _NO_PARTS)


def _kml_vertices(geometry: Element) -> list[Vertex]:
    text = ",".join(part.strip() for part in geometry.findtext("coordinates", "").split(","))
    return [vertex.split(",") for vertex in text.split()]


def _kml_point(point: Element) -> Vertex:
    vertex = [value for vertex in _kml_vertices(point) for value in vertex]
    # Otherwise the third number is a height above the ground, or a filler.
    above_sea = point.findtext("altitudeMode", "").strip() == "absolute"
    return vertex if above_sea or len(vertex) != 3 else vertex[:2]


def _gpx_shapes(root: Element) -> Iterator[Shape]:
    points = list(root.iter("wpt")) or list(root.iter("rtept"))
    for number, point in enumerate(points, 1):
        vertex = [point.get("lon"), point.get("lat"), point.findtext("ele")]
        yield Shape(number, "point", [[vertex]], {"name": point.findtext("name", "")})
