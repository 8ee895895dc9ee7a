"""GeoJSON, with the circles and height limits that ED-318 adds, and ED-269, which preceded it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.features.shape import Layer, Shape, ShapeKind, Vertex
from uavwsn.formats.nested import record_lists
from uavwsn.formats.opening import check_count

_WGS84 = re.compile(r"CRS:?84|\b4326$|\b4979$", re.IGNORECASE)
_KINDS: dict[str, ShapeKind] = {
    "Point": "point",
    "Circle": "point",
    "LineString": "line",
    "Polygon": "polygon",
}
_OWN_KEYS = ("type", "features")
_MALFORMED = (AttributeError, KeyError, TypeError, ValueError, RecursionError)


def features_of(data: Any) -> list[Any] | None:
    """The features, wherever the file has them; None if it has none."""
    if isinstance(data, dict) and isinstance(data.get("features"), list):
        beside = features_of({key: value for key, value in data.items() if key not in _OWN_KEYS})
        return data["features"] + (beside or [])
    if isinstance(data, dict) and "type" in data and _is_feature(data):
        return [data]
    lists = [data] if isinstance(data, list) else record_lists(data)
    found = [item for each in lists if any(map(_is_feature, each)) for item in each]
    inner = (item.get("features") if isinstance(item, dict) else None for item in found)
    pairs = zip(found, inner, strict=True)
    features = [f for item, held in pairs for f in (held if isinstance(held, list) else [item])]
    # A collection inside a wrapper is found both whole and by its list.
    return list({id(feature): feature for feature in features}.values()) or None


def _is_feature(item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    is_geometry = str(item.get("type")).removeprefix("Multi") in (*_KINDS, "GeometryCollection")
    return (
        isinstance(item.get("geometry"), dict | list)
        or item.get("type") in ("Feature", "FeatureCollection")
        or (is_geometry and bool({"coordinates", "geometries"} & set(item)))
    )


def geojson_layer(data: Any, path: Path) -> Layer:
    features = features_of(data)
    if features is None:
        raise InputError(f"{path} is JSON but not GeoJSON: export it as GeoJSON or CSV")
    check_count(len(features), path)
    shapes: list[Shape] = []
    for number, feature in enumerate(features, 1):
        properties: dict[str, Any] = {}
        try:
            if feature.get("type") != "Feature" and "geometry" in feature:
                properties = {
                    k: v for k, v in feature.items() if k not in ("geometry", "properties")
                }
            elif "id" in feature:
                properties = {"id": feature["id"]}
            properties |= feature.get("properties") or {}
            geometry = feature.get(
                "geometry", None if feature.get("type") == "Feature" else feature
            )
            parts = list(parts_of(geometry, properties))
        except _MALFORMED:
            parts = [("broken", [list(_vertices(feature))], properties)]
        shapes += (Shape(number, *part) for part in parts or [("none", [], properties)])
    return Layer("feature", shapes, _declared_crs(data))


def parts_of(
    geometry: Any, properties: dict[str, Any]
) -> Iterator[tuple[ShapeKind, list[list[Vertex]], dict[str, Any]]]:
    """The simple parts of a geometry, each with the properties that hold for it."""
    if geometry is None:
        return
    if isinstance(geometry, list):
        for volume in geometry:
            yield from parts_of(volume, properties)
        return
    if "horizontalProjection" in geometry:
        limits = {key: value for key, value in geometry.items() if key != "horizontalProjection"}
        projection = geometry["horizontalProjection"]
        unit = {"radius_unit": limits.get("uomDimensions")} if "radius" in projection else {}
        yield from parts_of(projection, properties | limits | unit)
        return
    properties = properties | (geometry.get("layer") or {})
    if circle := geometry.get("extent") or ("radius" in geometry and geometry):
        properties |= {"radius": circle["radius"]}
    if geometry["type"] == "GeometryCollection":
        yield from parts_of(list(geometry["geometries"]), properties)
        return
    single = geometry["type"].removeprefix("Multi")
    kind = _KINDS[single]
    coordinates = geometry["center"] if "center" in geometry else geometry["coordinates"]
    for part in [coordinates] if single == geometry["type"] else coordinates:
        if part:
            rings = {"point": [[part]], "line": [part], "polygon": part}[kind]
            if not all(isinstance(vertex, list | tuple) for ring in rings for vertex in ring):
                raise ValueError
            yield kind, rings, properties


def _vertices(value: Any) -> Iterator[Vertex]:
    """Whatever looks like a position in a damaged feature, to tell where it lies."""
    waiting = [value.get("geometry") if isinstance(value, dict) else None]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            waiting += item.values()
        elif isinstance(item, list) and item[1:] and isinstance(item[0], int | float):
            yield item
        elif isinstance(item, list):
            waiting += item


def _declared_crs(data: Any) -> str | None:
    """Only old GeoJSON, which GIS programs still write, can name one."""
    crs = data.get("crs") if isinstance(data, dict) else None
    if isinstance(crs, dict) and isinstance(inner := crs.get("properties"), dict):
        crs = inner.get("name") or inner.get("code") or inner.get("href")
    return None if not crs or _WGS84.search(str(crs)) else str(crs)
