"""Stated coordinate systems, nested records, and columns that only look like positions."""

import json

import pytest

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import distance_m

HERE = (52.3, 9.1)
GRID = "506819.3,5794410.6"


@pytest.fixture
def read(tmp_path):
    def read(content, **field):
        path = tmp_path / "sensors.txt"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return read_site(load_scenario(path, {f"field.{k}": v for k, v in field.items()})).sensors

    return read


@pytest.mark.parametrize(
    "content",
    [
        f"id,x,y,EPSG\na,{GRID},25832",
        f"id,x,y,CRS\na,{GRID},ETRS89 / UTM zone 32N",
        f"id,x,y,Zone,Datum\na,{GRID},32U,WGS 1984",
        f"id,x,y,UTM zone,Hemisphere\na,{GRID},32,North",
        f"id,Easting (UTM 32N),Northing (UTM 32N)\na,{GRID}",
        f"id,X_EPSG25832,Y_EPSG25832\na,{GRID}",
        f"id,geom\na,SRID=25832;POINT({GRID.replace(',', ' ')})",
        "id,x,y,Zone,Datum\na,506900,5794616,32N,ED50",
        "id,lat,lon,geodeticDatum\na,52.30076,9.10115,European Datum 1950",
        "id,Lat (ED50),Lon (ED50)\na,52.30076,9.10115",
        "id,lat (European Datum of 1950),lon\na,52.30076,9.10115",
        "# Datum: ED50\nid,lat,lon\na,52.30076,9.10115",
        "Loggers, May 2019, in ED 1950\n\nid,lat,lon\na,52.30076,9.10115",
        "id,lat,lon\na,52.30076,9.10115\n# all on the European Datum 1950",
        "Loggers in Tokyo, WGS84 or ETRS89\nid,lat,lon\na,52.3,9.1",
        "First surveyed in ED50\nid,lat,lon,datum\na,52.3,9.1,WGS84",
        f"# CRS: EPSG:25832\nid,x,y\na,{GRID}",
        "Sites (UTM zone 32N, ED50)\nid,x,y\na,506900,5794616",
        f"# Was EPSG:32633\nid,x,y,UTM zone\na,{GRID},32U",
        "id,UTM\na,32U 506819 5794410",
        "id,where,datum\na,32 U 0506900mE 5794616mN,ED50",
        "id,lat,lon\na,5218.000N,00906.000E",
        "site_no\tdec_lat_va\tdec_long_va\n15s\t16s\t16s\na\t52.3\t9.1",
        {"crs": "EPSG:4230", "sensors": [{"id": "a", "lat": 52.30076, "lon": 9.10115}]},
        {"meta": {"srid": 32632}, "sensors": [{"id": "a", "x": 506819.3, "y": 5794410.6}]},
        [{"id": "a", "rx_metadata": {"lat": 52, "lon": 9}, "user": {"lat": 52.3, "lon": 9.1}}],
        "id;lat;lon;Datum\na;52,3;9,1;01.05.2026",
        "id,lat,lon,Datum\na,52.3,9.1,Mai 2026",
        "id,lat,lon,Datum\na,52.3,9.1,46143",
        "id,lat,lon,Datum\na,52.30076,9.10115,4230",
        "id,lat,lon,datum\na,52.3,9.1,WGS-84 (GPS)",
        "id,lat,lon,datum\na,52.3,9.1,not recorded",
        "id,lat,lon,datum\na,52.3,9.1,NAVD88",
        "id,lat,lon,Zone\na,52.3,9.1,3",
        "id,lat,lon,wind\na,52.3,9.1,W",
        "id,gateway_lat,gateway_lon,node_lat,node_lon\na,52.4,9.2,52.3,9.1",
        "id,lat,lon,where\na,,,32U NC 06819 94410",
        "id,lat,lon,Location\na,52.3,9.1,1.5 2.5",
        {"end_devices": [{"name": "a", "location": {"lat": 52.3, "lng": 9.1}}], "total": 1},
        {"meta": [{"v": 1}, {"v": 2}], "data": {"a": {"latitude": "52.3", "longitude": "9.1"}}},
        [{"id": "a", "location": {"type": "Point", "coordinates": [9.1, 52.3, 70]}}],
        [{"id": "a", "Locations": [{"location": {"type": "Point", "coordinates": [9.1, 52.3]}}]}],
        [{"id": "a", "latlng": [52.3, 9.1]}],
        [{"id": "a", "geometry": {"type": "Point", "coordinates": [9.1, 52.3]}}],
        {"id": "a", "lat": 52.3, "lon": 9.1},
    ],
    ids=str,
)
def test_the_same_place(read, content):
    (sensor,) = read(content)
    assert sensor.id == "a"
    assert distance_m(sensor.position, HERE) < 8


def test_each_row_has_its_own_zone(read):
    west, east = read("id,x,y,utm_zone\na,704000,5798000,31U\nb,296000,5798000,32U")
    assert distance_m(west.position, east.position) < 2000


def test_band_s_is_north(read):
    assert read("id,x,y,zone\na,400000,3900000,11S")[0].lat == pytest.approx(35.24, abs=0.01)
    assert read("id,x,y,zone\na,322321,5813234,55S")[0].lat == pytest.approx(-37.81, abs=0.01)
    assert read("id,x,y,zone\na,400000,3900000,19S", crs="32719")[0].lat < -54


def test_a_file_of_gateways_has_their_positions(read):
    assert read("id,gateway_lat,gateway_lon\na,52.3,9.1\nb,52.31,9.11")[0].position == HERE


def test_a_list_that_is_named_for_its_points_is_read_before_a_longer_one(tmp_path):
    points = [{"id": name, "lat": 52.3, "lon": 9.1} for name in ("a", "b", "h1")]
    path = tmp_path / "both.json"
    path.write_text(json.dumps({"sensors": points[:2], "heads": points[2:]}))
    site = read_site(load_scenario(path, {"heads.installed": path}))
    assert [[p.id for p in each] for each in (site.sensors, site.installed_heads)] == [
        ["a", "b"],
        ["h1"],
    ]


def test_dates_may_head_columns(read):
    assert read("Soil\nid,lat,lon,20260501,20260502\na,52.3,9.1,4,5")[0].position == HERE


def test_a_column_that_is_the_same_for_all_gives_way(read):
    rows = ["id,site_lat,site_lon,Easting,Northing", f"a,52,9,{GRID}", "b,52,9,507160,5794633"]
    assert distance_m(read("\n".join(rows), crs="32632")[0].position, HERE) < 1


@pytest.mark.parametrize(
    ("content", "field", "message"),
    [
        ("id,lat,lon,Datum\na,52.3,9.1,Farm 1921", {}, "'FARM 1921' is not a known datum"),
        (f"id,x,y,UTM zone\na,{GRID},32", {}, "north or south of the equator"),
        ("id,x,y,zone\na,400000,3900000,19S", {}, "north or south of the equator"),
        (f"id,x,y,UTM zone\na,{GRID},32U", {"crs": "32633"}, "the file says .* 32N.*--crs-column"),
        ("From ED50 to WGS84\nid,lat,lon\na,52.3,9.1", {}, "remarks name ED50, WGS 84.*--crs"),
        ("UTM 32N is in ED50\nid,lat,lon\na,52.3,9.1", {}, "remarks name ED50"),
        ("id,lat_gcj02,lng_gcj02\na,39.9,116.4", {}, "GCJ02 positions are hundreds of metres off"),
        ("id,lat,lng,coord_type\na,39.9,116.4,BD-09", {}, "BD-09 positions"),
        ("id,base_lat,base_lon\na,52.3,9.1", {}, "no position columns"),
        ("id,MGRS\na,32UNC068944", {}, "coarser than 10 m"),
        ("id,MGRS\na,32UNC068199441", {}, "not an MGRS reference"),
        ("id,MGRS\na,32UAC0681994410", {}, "not a square of the MGRS grid"),
        ([{"id": "a", "position": [9.1, 52.3]}], {}, "--order"),
    ],
)
def test_doubt_is_not_guessed_at(read, content, field, message):
    with pytest.raises(InputError, match=message):
        read(content, **field)


def test_the_users_word_overrules_remarks(read):
    assert read("From ED50 to WGS84\nid,lat,lon\na,52.3,9.1", crs="4326")[0].position == HERE


@pytest.mark.parametrize(
    "content",
    [
        "id,MGA Zone,Easting,Northing\na,55,322321,5813234",
        "id,Easting_MGA55,Northing_MGA55\na,322321,5813234",
        "GDA94 / MGA94 zone 55\nid,Easting,Northing\na,322321,5813234",
    ],
)
def test_australias_grid_is_in_the_south(read, content):
    assert read(content)[0].position == pytest.approx((-37.8108, 144.9815), abs=1e-3)


def test_degrees_that_several_sensors_share_give_way_to_their_map_coordinates(read):
    def first(second_easting):
        rows = [
            f"a,52.3,9.11,{GRID}",
            f"b,52.3,9.11,{second_easting},5794410",
            "c,52.31,9.1,506819,5795500",
        ]
        return read("\n".join(["id,lat,lon,Easting,Northing", *rows]), crs="32632")[0].position

    assert distance_m(first(507100), HERE) < 1
    assert first(506821) == (52.3, 9.11)


def test_a_stated_system_can_be_overruled(read):
    (sensor,) = read(f"id,x,y,UTM zone\na,{GRID},31U", crs="32632", **{"columns.crs": "none"})
    assert distance_m(sensor.position, HERE) < 1


@pytest.mark.parametrize(
    ("header", "value", "elevation_m"),
    [
        *(
            (h, 120, None)
            for h in ("tree_height", "Sensor height (cm)", "Altitude AGL", "Base elevation")
        ),
        ("Height", 2, None),
        *((h, 120, 120) for h in ("Height", "Ellipsoidal height", "Höhe ü. NN", "site_elevation")),
    ],
)
def test_which_heights_are_the_grounds(read, header, value, elevation_m):
    assert read(f"id,lat,lon,{header}\na,52.3,9.1,{value}")[0].elevation_m == elevation_m
