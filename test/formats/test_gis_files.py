"""What GIS programs and spreadsheets save, and what we write ourselves."""

import json
import shutil
import socket
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer
from support.plans import DOCK
from support.ports import free_port
from support.zone_files import feature, field_with, plan_with, ring, square, written

from uavwsn.errors import InputError
from uavwsn.formats.outputs import write_outputs
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m
from uavwsn.model.plane import LocalPlane

PINS = {"Süd": shapely.Point(8.5, 47.4), "007": shapely.Point(8.51, 47.41)}
YARD = {"Yard": shapely.Polygon(square(300, 100, 400, 200))}
DRIVERS = {
    "gpkg": "GPKG",
    "shp": "ESRI Shapefile",
    "fgb": "FlatGeobuf",
    "gml": "GML",
    "gdb": "OpenFileGDB",
}


def save(path, shapes, crs="EPSG:4326", layer=None, **options):
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    moved = shapely.transform(
        list(shapes.values()), lambda xy: np.column_stack(project(*xy.T.tolist()))
    )
    kind = next(shape.geom_type for shape in shapes.values() if shape)
    pyogrio.raw.write(
        path,
        shapely.to_wkb(moved),
        [np.array(list(shapes), object)],
        ["name"],
        driver=DRIVERS[path.suffix[1:]],
        geometry_type=kind,
        crs=crs,
        layer=layer,
        **options,
    )
    return path


def sensors_in(path, **settings):
    return read_site(
        load_scenario(path, {k.replace("__", "."): v for k, v in settings.items()})
    ).sensors


def are_the_pins(sensors):
    found = {sensor.id: sensor.position for sensor in sensors}
    return found.keys() == PINS.keys() and all(
        distance_m(found[name], (pin.y, pin.x)) < 0.05 for name, pin in PINS.items()
    )


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2056"])
@pytest.mark.parametrize("suffix", DRIVERS)
def test_points_and_zones_in_each_format(tmp_path, suffix, crs):
    assert are_the_pins(sensors_in(save(tmp_path / f"a b.{suffix}", PINS, crs)))
    path = save(tmp_path / f"zones.{suffix}", YARD, crs)
    before = sorted(tmp_path.rglob("zones*"))
    (zone,) = read_site(field_with(tmp_path, path)).zones
    assert zone.name == "Yard"
    assert shapely.Polygon(LocalPlane(DOCK).to_xy(zone.points)).bounds == pytest.approx(
        (300, 100, 400, 200), abs=0.05
    )
    assert sorted(tmp_path.rglob("zones*")) == before


def test_a_shapefile_zipped_or_by_another_part_or_with_one_missing(tmp_path):
    (tmp_path / "set").mkdir()
    path = save(tmp_path / "set/pins.shp", PINS, "EPSG:32632")
    shutil.make_archive(tmp_path / "pins", "zip", tmp_path, "set")
    assert are_the_pins(sensors_in(tmp_path / "pins.zip"))
    path.with_suffix(".cpg").unlink()
    assert are_the_pins(sensors_in(path.with_suffix(".dbf")))
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        sensors_in(path)
    assert are_the_pins(sensors_in(path, field__crs="EPSG:32632"))
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"has no \.shx file"):
        sensors_in(path)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb"])
def test_a_file_that_is_cut_short_loses_no_zone_unseen(tmp_path, suffix):
    path = save(
        tmp_path / f"zones.{suffix}", YARD | {"Barn": shapely.Polygon(square(0, 500, 50, 550))}
    )
    path.write_bytes(path.read_bytes()[: -60 if suffix != "gpkg" else 20_000])
    with pytest.raises(InputError, match=f"zones.{suffix}"):
        read_site(field_with(tmp_path, path))


def test_layers(tmp_path):
    path = save(tmp_path / "field.gpkg", PINS, layer="loggers")
    save(path, YARD, "EPSG:2056", layer="sheds")
    save(path, {"": shapely.Polygon(square(-2000, -2000, 2000, 2000))}, layer="Boundary")
    site = read_site(load_scenario(path, {"airspace.fences": [path]}))
    assert are_the_pins(site.sensors)
    assert [zone.kind for zone in site.zones] == ["boundary", "keep_out"]
    save(path, {"h": shapely.Point(8.52, 47.4)}, layer="heads")
    with pytest.raises(InputError, match="layers 'loggers', 'heads': choose one with --sheet"):
        sensors_in(path)
    site = read_site(load_scenario(path, {"field.sheet": "loggers", "heads.installed": path}))
    assert (len(site.sensors), [head.id for head in site.installed_heads]) == (2, ["h"])


def test_edits_that_an_open_gis_program_has_not_written_back(tmp_path):
    path = save(tmp_path / "zones.gpkg", YARD, layer="zones", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editing:
        editing.execute("PRAGMA journal_mode = WAL")
        editing.execute("UPDATE zones SET name = 'Edited'")
        assert read_site(field_with(tmp_path, path)).zones[0].name == "Edited"


def test_esri_json_and_topojson(tmp_path):
    esri = {
        "geometryType": "esriGeometryPolygon",
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": "name", "type": "esriFieldTypeString"}],
        "features": [
            {
                "attributes": {"name": "Yard"},
                "geometry": {"rings": [square(300, 100, 400, 200)[::-1]]},
            }
        ],
    }
    polygon = {"type": "Polygon", "arcs": [[0]], "properties": {"name": "Yard"}}
    objects = {"zones": {"type": "GeometryCollection", "geometries": [polygon]}}
    topo = {"type": "Topology", "objects": objects, "arcs": [square(300, 100, 400, 200)]}
    for document in (esri, topo):
        (tmp_path / "z.json").write_text(json.dumps(document))
        (zone,) = read_site(field_with(tmp_path, tmp_path / "z.json")).zones
        assert (zone.name, len(zone.points)) == ("Yard", 4)


def test_a_file_makes_us_fetch_and_open_nothing_else(tmp_path):
    secret = save(tmp_path / "secret.gpkg", PINS, layer="secret")
    gml = save(tmp_path / "pins.gml", PINS).read_text()
    with socket.create_server(("127.0.0.1", free_port())) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/?SERVICE=WFS&amp;REQUEST=DescribeFeatureType"
        schema = gml.replace("pins.xsd", f"{url}&amp;VERSION=1.1.0&amp;TYPENAME=pins")
        (tmp_path / "wfs.gml").write_text(
            schema.replace("ogr:FeatureCollection", "wfs:FeatureCollection")
        )
        assert len(sensors_in(tmp_path / "wfs.gml")) == 2
        layer = f'<OGRVRTLayer name="secret"><SrcDataSource>{secret}</SrcDataSource></OGRVRTLayer>'
        link = {"type": "link", "properties": {"href": url}}
        for name, text in {
            "a.gml": f'<OGRVRTDataSource gml="http://www.opengis.net/gml">{layer}</OGRVRTDataSource>',
            "a.shp": f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>",
            "a.json": json.dumps({"features": [feature([8.5, 47.4], "Point")], "crs": link}),
        }.items():
            (tmp_path / name).write_text(text)
            with pytest.raises(InputError):
                sensors_in(tmp_path / name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    with closing(sqlite3.connect(secret)) as database:
        endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i+1 FROM n) SELECT i FROM n"
        database.execute(f"CREATE VIEW v AS {endless}")
    with pytest.raises(InputError, match="'v' is computed"):
        sensors_in(secret)


def test_an_opendocument_sheet(tmp_path):
    columns = [np.array(list(PINS), object), *np.array([[p.y, p.x] for p in PINS.values()]).T]
    pyogrio.raw.write(tmp_path / "a.ods", None, columns, ["id", "lat", "lon"], driver="ODS")
    assert are_the_pins(sensors_in(tmp_path / "a.ods"))


def test_a_sheet_that_repeats_a_row_without_end_is_refused(tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="90" office:value-type="string"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f"<table:table>{row}</table:table>")
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        sensors_in(tmp_path / "a.ods")


def test_an_old_excel_sheet(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    book.add_sheet("Empty")
    sheet = book.add_sheet("Sensors")
    rows = [
        ("id", "lat", "lon"),
        *((name, pin.y, pin.x) for name, pin in PINS.items()),
        ("c", "", ""),
    ]
    for number, row in enumerate(rows, 2):
        for column, value in enumerate(row, 1):
            sheet.write(number, column, value)
        if number == 4:
            book.save(tmp_path / "a.xls")
    assert are_the_pins(sensors_in(tmp_path / "a.xls"))
    book.save(tmp_path / "a.xls")
    with pytest.raises(InputError, match="row 6: no position"):
        sensors_in(tmp_path / "a.xls")
    (tmp_path / "a.xls").write_bytes((tmp_path / "a.xls").read_bytes()[:700])
    with pytest.raises(InputError, match="damaged workbook"):
        sensors_in(tmp_path / "a.xls")


def test_a_zip_of_one_file_is_that_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "id,lat,lon\nSüd,47.4,8.5\n007,47.41,8.51")
    assert are_the_pins(sensors_in(tmp_path / "a.zip"))


@pytest.mark.parametrize("dock", [DOCK, (-16.8, 179.997), (65, -179.995)])
def test_whatever_we_write_we_read_back(tmp_path, dock):
    zones = written(
        tmp_path / "z.geojson",
        feature([square(-900, -600, 1200, 700, origin=dock)], name="Farm", kind="boundary"),
        feature([square(-300, -300, 500, -200, origin=dock)], name="Yard"),
        feature(ring((300, 300), origin=dock)[0], "Point", name="Mast", radius_m=60),
    )
    plan, out, plane = plan_with(tmp_path, zones, origin=dock), tmp_path / "out", LocalPlane(dock)
    write_outputs(plan, Folder(out))

    def described(zones):
        spans = [(zone, plane.to_xy(zone.points)) for zone in zones]
        return sorted(
            (z.kind, z.radius_m or 0, *xy.min(0).round(), *xy.max(0).round()) for z, xy in spans
        )

    def places(points):
        return [(point.id, *plane.to_xy(point.position).round(1)) for point in points]

    for name, expected in (
        ("plan.geojson", plan.zones),
        ("plan.kml", plan.zones),
        ("missions/uav1-1.plan", plan.uploaded_zones),
    ):
        site = read_site(field_with(tmp_path, out / name, origin=dock))
        assert described(site.zones) == described(expected), name
    for name in ("plan.geojson", "plan.kml", "heads.csv", "heads.kml", "heads.gpx"):
        site = read_site(field_with(tmp_path, origin=dock, heads__installed=out / name))
        assert places(site.installed_heads) == places(plan.heads), name
    for name in ("plan.geojson", "plan.kml"):
        assert places(sensors_in(out / name)) == places(plan.sensors), name
