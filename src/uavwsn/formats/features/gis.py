"""GeoPackages, shapefiles and the other formats that GIS programs write, through GDAL.

GDAL is given copies, under names of our choosing and in a folder of their own. So no file can
choose its driver or refer to its neighbours, and the user's files are never written to.
"""

import math
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.geometry import mapping

from uavwsn.errors import InputError
from uavwsn.formats.features.geojson import parts_of
from uavwsn.formats.features.shape import Layer, Shape
from uavwsn.formats.opening import MAX_POINTS, Members, check_count, gis_suffix
from uavwsn.wording import quoted

MAX_LAYERS = 200

_DRIVER_PREFIXES = {".gpkg": "GPKG:", ".topojson": "TopoJSON:", ".esrijson": "ESRIJSON:"}
_GML_OPTIONS = {"DOWNLOAD_SCHEMA": "NO", "WRITE_GFS": "NO", "CONSIDER_EPSG_AS_URN": "AUTO"}


def gis_layers(members: Members, path: Path, encoding: str | None) -> list[Layer]:
    layers: list[Layer] = []
    for name, files in _data_sets(members, path):
        with TemporaryDirectory(prefix="uavwsn-") as folder, warnings.catch_warnings():
            # Of heights, measures and curves. A geometry that is lost shows as missing.
            warnings.simplefilter("ignore")
            for inner, content in files.items():
                Path(folder, inner).parent.mkdir(exist_ok=True)
                Path(folder, inner).write_bytes(content)
            main = Path(folder, PurePosixPath(next(iter(files))).parts[0])
            try:
                for layer in _layers(main, path, _options(main, files, encoding)):
                    layers.append(replace(layer, name=name) if layer.name == "data" else layer)
                    check_count(sum(len(each.shapes) for each in layers), path)
            except (DataSourceError, DataLayerError, sqlite3.Error, UnicodeError) as error:
                cause = str(error).replace(str(main), path.name).partition(";")[0].rstrip(".")
                raise InputError(f"{path} cannot be read ({cause}): export it again") from None
    if not layers:
        raise InputError(f"{path} has no layer of points, lines or polygons")
    return layers if layers[1:] else [replace(layers[0], name="")]


def _data_sets(members: Members, path: Path) -> Iterator[tuple[str, Members]]:
    """The name of each, and its files under safe names, with the one to open first."""
    lower = {name.lower(): content for name, content in members.items()}
    databases: dict[PurePosixPath, Members] = {}
    for name, content in members.items():
        place, suffix = PurePosixPath(name), gis_suffix(content)
        if place.suffix in (".gdbtable", ".gdbtablx"):
            databases.setdefault(place.parent, {})[f"data.gdb/{place.name}"] = content
        elif suffix == ".shp" and place.suffix.lower() != ".shx":
            ends = (".shx", ".dbf", ".prj", ".cpg")
            parts = {f"data{end}": lower.get(str(place.with_suffix(end)).lower()) for end in ends}
            if missing := [part[4:] for part in list(parts)[:2] if not parts[part]]:
                raise InputError(
                    f"{path}: the shapefile {quoted(place.stem)} has no {missing[0]} file: keep "
                    "all its files together"
                )
            yield place.stem, {"data.shp": content} | {n: c for n, c in parts.items() if c}
        elif suffix in (".gpkg", ".fgb"):
            log = (
                {f"data{suffix}-wal": lower[log]} if (log := f"{name}-wal".lower()) in lower else {}
            )
            yield place.stem, {f"data{suffix}": content} | log
        elif len(members) == 1:
            yield place.stem, members
    yield from ((place.stem, files) for place, files in databases.items())


def _options(main: Path, files: Members, encoding: str | None) -> dict[str, str]:
    if main.suffix == ".gml":
        return _GML_OPTIONS
    if main.suffix == ".shp" and "data.cpg" not in files:
        table = files["data.dbf"]
        with suppress(UnicodeError):
            table[int.from_bytes(table[8:10], "little") :].decode()
            return {"encoding": "utf-8"}
        return {"encoding": encoding} if encoding else {}
    return {}


def _layers(main: Path, path: Path, options: dict[str, str]) -> Iterator[Layer]:
    source = _DRIVER_PREFIXES.get(main.suffix, "") + str(main)
    if main.suffix == ".gpkg":
        yield from _pictures(main, path)
    # Listing takes no options, so it would let a GML file fetch its schema.
    if main.suffix == ".gml":
        main.write_bytes(main.read_bytes().replace(b"schemaLocation", b"schemaIgnored"))
    listed = pyogrio.list_layers(source)
    if len(listed) > MAX_LAYERS:
        raise InputError(f"{path} has more than the limit of {MAX_LAYERS} layers")
    for index, (name, geometry_type) in enumerate(listed):
        if geometry_type is not None:
            meta, _, geometries, columns = pyogrio.raw.read(
                source, layer=index, max_features=MAX_POINTS + 1, datetime_as_string=True, **options
            )
            check_count(len(geometries), path)
            values = dict(zip(meta["fields"], (c.tolist() for c in columns), strict=True))
            crs = meta["crs"] if meta["crs"] and "Undefined" not in meta["crs"] else None
            yield Layer("feature", list(_shapes(geometries, values)), crs, name)


def _pictures(main: Path, path: Path) -> Iterator[Layer]:
    """The raster layers of a GeoPackage, which GDAL does not list among its vectors."""
    with closing(sqlite3.connect(main)) as database:
        made = dict(database.execute("SELECT name, lower(sql) FROM sqlite_master"))
        if not str(made.get("gpkg_contents")).startswith("create table"):
            raise InputError(f"{path} is a database, but not a GeoPackage: export it as one")
        for name, sql in made.items():
            words = str(sql).replace("(", " ").split()
            # These could read other files, or never end.
            if ("virtual" in words[:2] and "rtree" not in words) or (
                "view" in words[:2] and "with" in words
            ):
                raise InputError(f"{path}: {quoted(name)} is computed: export it as a plain layer")
        rasters = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', ?)"
        for (name,) in database.execute(rasters, ["2d-gridded-coverage"]).fetchall():
            yield Layer("feature", [Shape(1, "picture", [], {"name": name})], None, name)


def _shapes(geometries: Any, values: dict[str, list[Any]]) -> Iterator[Shape]:
    for index, wkb in enumerate(geometries):
        properties = {name: _plain(column[index]) for name, column in values.items()}
        geometry = None
        with suppress(NotImplementedError):
            geometry = shapely.from_wkb(wkb, on_invalid="ignore")
        if geometry is None and wkb is not None:
            yield Shape(index + 1, "broken", [], properties)
            continue
        parts = list(parts_of(mapping(geometry), properties)) if geometry else []
        yield from (Shape(index + 1, *part) for part in parts or [("none", [], properties)])


def _plain(value: Any) -> Any:
    return (
        None
        if isinstance(value, bytes) or (isinstance(value, float) and math.isnan(value))
        else value
    )
