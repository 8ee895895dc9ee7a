"""KML, GPX and the seismologists' StationXML."""

from collections.abc import Iterator
from itertools import product
from typing import Any
from xml.etree.ElementTree import Element

from uavwsn.formats.features.shape import Layer, Shape, ShapeKind, Vertex

# What the points in each folder of a plan.kml are. Those in a sortie's folder are stops.
_OWN_FOLDERS = {"Heads": "head", "Sensors": "sensor", "Pads": "pad"}


def kml_layer(root: Element) -> Layer:
    own, shapes = _own_kinds(root), list[Shape]()
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        properties: dict[str, Any] = {"name": placemark.findtext("name", "")}
        properties |= {"kind": own[placemark]} if placemark in own else {}
        for data in placemark.iter("Data"):
            properties[data.get("name", "")] = data.findtext("value", "")
        for data in placemark.iter("SimpleData"):
            properties[data.get("name", "")] = data.text or ""
        parts = list(_kml_parts(placemark)) or [("none", [])]
        shapes += (Shape(number, kind, rings, properties) for kind, rings in parts)
    for number, link in enumerate(root.iter("NetworkLink"), 1):
        about = {"name": link.findtext("name", ""), "href": link.findtext(".//href", "").strip()}
        shapes.append(Shape(number, "link", [], about))
    for number, overlay in enumerate(root.iter("GroundOverlay"), 1):
        sides = product(("west", "east"), ("south", "north"))
        box = [[overlay.findtext(f"LatLonBox/{side}") for side in corner] for corner in sides]
        corners = [v for quad in overlay.iter("LatLonQuad") for v in _kml_vertices(quad)] or box
        shapes.append(Shape(number, "picture", [corners], {"name": overlay.findtext("name", "")}))
    return Layer("placemark", shapes)


def _own_kinds(root: Element) -> dict[Element, str]:
    """What each placemark is, if this is a plan.kml."""
    folders = {f.findtext("name", ""): f for f in root.iterfind("Document/Folder")}
    if root.findtext("Document/name") != "Flight plan" or not {*_OWN_FOLDERS} <= set(folders):
        return {}
    kinds = {}
    for name, folder in folders.items():
        for mark in folder.iter("Placemark"):
            if name == "Zones":
                kinds[mark] = mark.findtext("description", "")
            elif name in _OWN_FOLDERS:
                kinds[mark] = _OWN_FOLDERS[name]
            elif folder.findtext("Placemark/name") == name:
                kinds[mark] = "sortie" if mark.find("Point") is None else "stop"
    return kinds


def _kml_parts(placemark: Element) -> Iterator[tuple[ShapeKind, list[list[Vertex]]]]:
    for point in placemark.iter("Point"):
        yield "point", [[_kml_point(point)]]
    for place in placemark.iterfind(".//Model/Location"):
        yield "point", [[[place.findtext("longitude"), place.findtext("latitude")]]]
    bounding = set()
    for polygon in placemark.iter("Polygon"):
        outlines, holes = (polygon.findall(f"{side}BoundaryIs/*") for side in ("outer", "inner"))
        bounding |= {*outlines, *holes}
        for outline in outlines or [polygon]:
            bounding |= set(outline.iter())
            yield "polygon", [_kml_vertices(ring) for ring in (outline, *holes)]
    for line in placemark.iter("LineString"):
        if line not in bounding:
            yield "line", [_kml_vertices(line)]
    for ring in placemark.iter("LinearRing"):
        if ring not in bounding:
            yield "polygon", [_kml_vertices(ring)]
    for track in placemark.iter("Track"):
        yield "line", [[(coord.text or "").split() for coord in track.iter("coord")]]


def _kml_vertices(geometry: Element) -> list[Vertex]:
    text = ",".join(part.strip() for part in geometry.findtext(".//coordinates", "").split(","))
    return [vertex.split(",") for vertex in text.split()]


def _kml_point(point: Element) -> Vertex:
    vertex = [value for vertex in _kml_vertices(point) for value in vertex]
    # Otherwise the third number is a height above the ground, or a filler.
    above_sea = point.findtext("altitudeMode", "").strip() == "absolute"
    return vertex if above_sea or len(vertex) != 3 else vertex[:2]


def gpx_layer(root: Element) -> Layer:
    def vertex(point: Element) -> Vertex:
        return [point.get("lon"), point.get("lat"), point.findtext("ele")]

    points = list(root.iter("wpt")) or list(root.iter("rtept"))
    shapes = [
        Shape(number, "point", [[vertex(point)]], {"name": point.findtext("name", "")})
        for number, point in enumerate(points, 1)
    ]
    return Layer("waypoint", shapes)


def station_layer(root: Element) -> Layer:
    shapes = []
    for number, station in enumerate(root.iter("Station"), 1):
        vertex = [station.findtext(tag) for tag in ("Longitude", "Latitude", "Elevation")]
        datum = next((lat.get("datum") for lat in station.iterfind("Latitude")), None)
        shapes.append(
            Shape(number, "point", [[vertex]], {"id": station.get("code"), "datum": datum})
        )
    return Layer("station", shapes)
