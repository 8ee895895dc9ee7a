"""Vector files as layers of shapes, for sensors and zones alike.

GeoJSON, KML and GPX are read here and not by GDAL. People edit them by hand, and GDAL takes a
mistyped coordinate for 0, and drops a damaged polygon, a link or a circle's radius without a word.
"""

from pathlib import Path

from uavwsn.formats.features.geojson import geojson_layer
from uavwsn.formats.features.markup import gpx_layer, kml_layer, station_layer
from uavwsn.formats.features.shape import Layer
from uavwsn.formats.opening import Opened


def read_layers(opened: Opened, path: Path, encoding: str | None) -> list[Layer]:
    if opened.kind == "gis":
        from uavwsn.formats.features.gis import gis_layers

        return gis_layers(opened.content, path, encoding)
    if opened.kind == "json":
        return [geojson_layer(opened.content, path)]
    readers = {"kml": kml_layer, "gpx": gpx_layer, "stations": station_layer}
    return [readers[opened.kind](opened.content)]
