"""Heads and plans for spreadsheets, handheld receivers, Google Earth and GIS programs."""

import csv
import html
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import shapely
from shapely.affinity import translate
from shapely.geometry import mapping

from uavwsn.formats.head_sleep import SLEEP_COLUMNS, sleep_cells
from uavwsn.formats.shapes import outline, sensors_by_head, uav_colours, unwrapped
from uavwsn.model.document import LatLon
from uavwsn.model.plan import Plan
from uavwsn.model.site import Layout, Place, Zone
from uavwsn.spreadsheet import as_text
from uavwsn.wording import one_line

# About a millimetre.
_DECIMALS = 8


def heads_csv(plan: Plan | Layout) -> str:
    members, text = sensors_by_head(plan), io.StringIO()
    writer = csv.writer(text)
    columns = ["id", "lat", "lon", "installed", "address", "sensor_count", "sensors", "mast_m"]
    writer.writerow([*columns, *SLEEP_COLUMNS])
    for head in plan.heads:
        sensors = members[head.id]
        cells = [head.id, *_degrees(head.position), "yes" if head.installed else "no"]
        cells += [head.address or "", str(len(sensors)), " | ".join(sensors)]
        cells.append(f"{head.mast_m:g}" if head.mast_m else "")
        writer.writerow(map(as_text, [*cells, *sleep_cells(head)]))
    return for_excel(text.getvalue())


def for_excel(text: str) -> str:
    """Excel takes a file without the mark to be in the local code page."""
    return text if text.isascii() else "\ufeff" + text


def heads_gpx(plan: Plan | Layout) -> str:
    members = sensors_by_head(plan)
    return waypoints_gpx((h, h.id, f"Sensors: {', '.join(members[h.id])}") for h in plan.heads)


def waypoints_gpx(waypoints: Iterable[tuple[Place, str, str]]) -> str:
    """Each has a name and a description."""
    root = Element(
        "gpx", version="1.1", creator="uavwsn", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for place, name, description in waypoints:
        lat, lon = _degrees(place.position)
        point = SubElement(root, "wpt", lat=lat, lon=lon)
        _add(point, "name", name)
        _add(point, "desc", description)
    return _xml(root)


def heads_kml(plan: Plan | Layout) -> str:
    root, document = _kml("Cluster heads")
    _add_heads(document, plan)
    return _xml(root)


def plan_kml(plan: Plan) -> str:
    root, document = _kml("Flight plan")
    small = SubElement(document, "Style", id="sensor")
    _add(SubElement(small, "IconStyle"), "scale", "0.4")
    _add(SubElement(small, "LabelStyle"), "scale", "0")
    _add_heads(_folder(document, "Heads"), plan)
    folder = _folder(document, "Sensors")
    for sensor in plan.sensors:
        _pin(folder, sensor.id, f"Head: {sensor.head}", sensor.position, style="#sensor")
    folder = _folder(document, "Pads")
    for uav in plan.uavs:
        _pin(folder, f"{uav.id} pad", f"Flies at {uav.altitude_m:g} m", uav.pad)
    _add_sorties(document, plan)
    folder = _folder(document, "Zones")
    for zone in plan.zones:
        mark = _placemark(folder, zone.name, zone.kind.replace("_", "-"))
        _style(mark, "#c62828", filled=zone.kind == "keep_out")
        data = SubElement(mark, "ExtendedData")
        for name, value in _circle(zone).items():
            _add(SubElement(data, "Data", name=name), "value", str(value))
        ring = SubElement(SubElement(SubElement(mark, "Polygon"), "outerBoundaryIs"), "LinearRing")
        corners = outline(zone)
        _add(ring, "coordinates", " ".join(map(_lon_lat, [*corners, corners[0]])))
    return _xml(root)


def plan_geojson(plan: Plan) -> str:
    members = sensors_by_head(plan)
    features = [
        _point(s.position, kind="sensor", id=s.id, head=s.head, margin_db=s.margin_db)
        for s in plan.sensors
    ]
    for head in plan.heads:
        facts = {"installed": head.installed, "unserved": plan.unserved.get(head.id)}
        features.append(
            _point(head.position, kind="head", id=head.id, sensors=members[head.id], **facts)
        )
    features += [_point(uav.pad, kind="pad", id=uav.id) for uav in plan.uavs]
    for sortie in plan.sorties:
        facts = sortie.model_dump(
            include={"id", "uav", "altitude_m", "length_m", "duration_s", "start_s", "hidden_share"}
        )
        features.append(
            _feature(_cut(shapely.LineString(_xy(sortie.path))), kind="sortie", **facts)
        )
        for stop in sortie.stops:
            facts = stop.model_dump(include={"heads", "hold_s", "arrive_s"})
            features.append(_point(stop.position, kind="stop", sortie=sortie.id, **facts))
    for zone in plan.zones:
        polygon = shapely.geometry.polygon.orient(shapely.Polygon(_xy(outline(zone))))
        features.append(_feature(_cut(polygon), kind=zone.kind, name=zone.name, **_circle(zone)))
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _circle(zone: Zone) -> dict[str, float]:
    """What lets a circle that is drawn as a polygon be read back as a circle."""
    if zone.radius_m is None:
        return {}
    lat, lon = zone.points[0]
    return {"centre_lat": lat, "centre_lon": lon, "radius_m": zone.radius_m}


def _feature(geometry: dict[str, Any], **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _point(position: LatLon, **properties: Any) -> dict[str, Any]:
    return _feature({"type": "Point", "coordinates": _xy([position])[0]}, **properties)


def _xy(points: Sequence[LatLon]) -> list[tuple[float, float]]:
    first_lon = points[0][1]
    return [
        (round(unwrapped(lon, first_lon), _DECIMALS), round(lat, _DECIMALS)) for lat, lon in points
    ]


def _cut(shape: Any) -> dict[str, Any]:
    """Cut a shape at the antimeridian, as RFC 7946 asks."""
    west, _, east, _ = shape.bounds
    if west < -180 or east > 180:
        shifted = (translate(shape, turn) for turn in (-360, 0, 360))
        pieces = shapely.get_parts([shapely.clip_by_rect(s, -180, -90, 180, 90) for s in shifted])
        join = shapely.MultiPolygon if shape.geom_type == "Polygon" else shapely.MultiLineString
        shape = join([piece for piece in pieces if not piece.is_empty])
    return mapping(shape)


def _degrees(position: LatLon) -> list[str]:
    return [f"{value:.{_DECIMALS}f}" for value in position]


def _lon_lat(position: LatLon) -> str:
    return ",".join(reversed(_degrees(position)))


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = one_line(text)


def _xml(root: Element) -> str:
    ElementTree.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _kml(name: str) -> tuple[Element, Element]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", name)
    return root, document


def _folder(parent: Element, name: str) -> Element:
    folder = SubElement(parent, "Folder")
    _add(folder, "name", name)
    return folder


def _placemark(parent: Element, name: str, description: str) -> Element:
    mark = SubElement(parent, "Placemark")
    _add(mark, "name", name)
    # Viewers show a description as HTML.
    _add(mark, "description", html.escape(description, quote=False))
    return mark


def _pin(parent: Element, name: str, description: str, position: LatLon, style: str = "") -> None:
    mark = _placemark(parent, name, description)
    if style:
        _add(mark, "styleUrl", style)
    _add(SubElement(mark, "Point"), "coordinates", _lon_lat(position))


def _style(mark: Element, colour: str, filled: bool = False) -> None:
    blue_green_red = colour[5:7] + colour[3:5] + colour[1:3]
    style = SubElement(mark, "Style")
    line = SubElement(style, "LineStyle")
    _add(line, "color", f"ff{blue_green_red}")
    _add(line, "width", "3")
    _add(SubElement(style, "PolyStyle"), "color", f"{'55' if filled else '00'}{blue_green_red}")


def _add_heads(parent: Element, plan: Plan | Layout) -> None:
    members = sensors_by_head(plan)
    for head in plan.heads:
        _pin(parent, head.id, f"Sensors: {', '.join(members[head.id])}", head.position)


def _add_sorties(document: Element, plan: Plan) -> None:
    colours, over_terrain = uav_colours(plan), plan.scenario.airspace.terrain is not None
    ground_m = {uav.id: uav.ground_m for uav in plan.uavs}
    for sortie in plan.sorties:
        folder = _folder(document, sortie.id)
        mark = _placemark(folder, sortie.id, f"{sortie.length_m:.0f} m, {sortie.duration_s:.0f} s")
        _style(mark, colours[sortie.uav])
        line = SubElement(mark, "LineString")
        _add(line, "altitudeMode", "absolute" if over_terrain else "relativeToGround")
        vertices = (
            f"{_lon_lat((lat, lon))},{height_m + ground_m[sortie.uav]:.1f}"
            for lat, lon, height_m in sortie.waypoints
        )
        _add(line, "coordinates", " ".join(vertices))
        for number, stop in enumerate(sortie.stops, 1):
            about = f"Holds {stop.hold_s:.0f} s for {', '.join(stop.heads)}"
            _pin(folder, f"{sortie.id} stop {number}", about, stop.position)
