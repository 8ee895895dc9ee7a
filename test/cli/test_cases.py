"""One small file of each kind that is easily misread, with the right result."""

from pathlib import Path

import pytest

from uavwsn import InputError, plan_mission
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import distance_m, offset_m

CASES = Path(__file__).parents[1] / "cases"
TWO_PLACES = [(52.3, 9.1), (52.302, 9.105)]


def plan(source, *, fence=(), terrain=(), **settings):
    if terrain:
        pytest.importorskip("rasterio")
    given = {key.replace("__", "."): value for key, value in settings.items()}
    given |= {"airspace.fences": [CASES / name for name in fence], "planning.iterations": 20}
    given |= {"airspace.terrain": [CASES / name for name in terrain] or None}
    return plan_mission(CASES / source, settings=given)


def sensors(name, **field):
    settings = {f"field.{key}": value for key, value in field.items()}
    return read_site(load_scenario(CASES / name, settings)).sensors


@pytest.mark.parametrize(
    ("name", "field", "places"),
    [
        ("rtk_grid_only.csv", {"crs": "EPSG:32632"}, TWO_PLACES),
        ("rtk_grid_only.csv", {}, TWO_PLACES),
        ("datum_column.csv", {}, [(-41.49829, 173.50015), (-41.50129, 173.50415)]),
        ("coordinates_array.json", {"order": "lon-lat"}, TWO_PLACES),
        ("coordinates_array.json", {"dock": "52.3,9.1"}, TWO_PLACES),
        ("aspect_letters.csv", {}, [(46.501, 11.301), (46.502, 11.303), (46.504, 11.302)]),
        ("utm_zone_column.csv", {}, [(-37.81101, 144.98153), (-37.80781, 144.98706)]),
        ("mgrs.csv", {}, TWO_PLACES),
        ("location_object.json", {}, TWO_PLACES),
        ("lorawan_devices_list.json", {}, TWO_PLACES),
        ("lorawan_devices_stream.json", {}, TWO_PLACES),
        ("stations.xml", {}, TWO_PLACES[:1]),
    ],
)
def test_positions(name, field, places):
    pairs = zip(sensors(name, **field), places, strict=True)
    assert max(distance_m(sensor.position, place) for sensor, place in pairs) < 3


def test_a_bare_pair_of_numbers_is_asked_about():
    with pytest.raises(InputError, match="--order lat-lon or --order lon-lat"):
        sensors("coordinates_array.json")


def test_a_cameras_height_is_not_the_grounds():
    assert [sensor.elevation_m for sensor in sensors("camera_height_cm.csv")] == [None, None]


def test_a_scenarios_guessed_code_page_is_reported():
    told = []
    load_scenario(CASES / "scenario_gbk.yaml", tell=told.append)
    assert "scenario_gbk.yaml is not valid UTF-8" in told[0]


def test_more_data_than_one_battery_takes():
    made = plan("recorders_data.csv", field__range_m=100, field__dock="52.3,9.1")
    assert len(made.sorties) > 1
    assert not made.unserved


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("feet_stateplane_no_unit.tif", {}, "map grid is in US survey foot.*--terrain-unit"),
        ("feet_stateplane_no_unit.tif", {"airspace__terrain_unit": "m"}, "N3 is at 530 m, not"),
        ("feet_high.tif", {}, "over 9,000. Are they feet"),
    ],
)
def test_feet_are_never_taken_for_metres(model, settings, message):
    with pytest.raises(InputError, match=message):
        plan("slope.yaml", terrain=[model], **settings)


def test_heights_in_a_given_unit():
    model = "feet_stateplane_no_unit.tif"
    made = plan("slope.yaml", terrain=[model], airspace__terrain_unit="us-ft")
    heights_m = made.sorties[0].heights_m
    assert (min(heights_m), max(heights_m)) == pytest.approx((24, 86), abs=2)
    assert any("US survey feet (as given). The dock is 500 m" in note for note in made.notes)


def test_a_void_of_zeros_is_flown_round():
    made = plan("plain.yaml", terrain=["gap_zero_undeclared.tif"])
    assert set(made.sorties[0].heights_m) == {60}
    assert made.sorties[0].length_m > plan("plain.yaml").sorties[0].length_m + 200
    assert "exactly 0" in made.warnings[0]


@pytest.mark.parametrize(
    ("source", "terrain"),
    [
        ("plain.yaml", ["tile_east.tif", "tile_west.tif"]),
        ("plain_two_tiles.yaml", []),
        ("plain.yaml", ["ground.asc"]),
    ],
)
def test_tiles_and_other_rasters(source, terrain):
    pytest.importorskip("rasterio")
    made = plan(source, terrain=terrain)
    assert not made.unserved
    assert [head.ground_m for head in made.heads] == pytest.approx([71, 71], abs=1.5)


@pytest.mark.parametrize(
    ("files", "zones"),
    [
        (["ed318_circle_and_polygon.json"], {"Pump house": None, "Heron colony": 200}),
        (["ed269_zones.json"], {"Pump house": None, "Heron colony": 200}),
        (["openair.txt"], {"Heron colony": pytest.approx(185.2)}),
        (["undeclared_xsi.kml"], {"Yard": None}),
        (["linked_main.kml", "linked_more.kml"], {"Pond": None, "Yard": None}),
        (["zones_far_away_many_corners.geojson"], {"Yard": None}),
        (["zones_one_far_bowtie.geojson"], {"Substation": None}),
        (["airspace_above_fl95.geojson"], {}),
        (["facility_map_400ft.geojson"], {}),
    ],
)
def test_keep_out_zones(files, zones):
    made = plan("plain.yaml", fence=files)
    assert {zone.name: zone.radius_m for zone in made.uploaded_zones} == zones
    assert all(zone.kind == "keep_out" for zone in made.zones)
    assert not made.unserved


def test_a_bad_outline_far_away_is_named():
    assert "'Far range'" in plan("plain.yaml", fence=["zones_one_far_bowtie.geojson"]).warnings[0]


@pytest.mark.parametrize("name", ["return_point_fence.txt", "boundary_two_parcels.geojson"])
def test_one_boundary(name):
    made = plan("plain.yaml", fence=[name])
    assert [(zone.kind, len(zone.points)) for zone in made.zones] == [("boundary", 4)]
    assert not made.unserved


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("linked_main.kml", "'More zones'.*links to 'linked_more.kml'"),
        ("boundary_two_overlapping.geojson", "several boundaries.*overlap"),
    ],
)
def test_refused_zones(name, message):
    with pytest.raises(InputError, match=message):
        plan("plain.yaml", fence=[name])


def test_a_long_edge_keeps_to_its_parallel():
    made = plan("north.yaml", fence=["zone_long_edge.geojson"])
    (zone,) = made.zones
    near = [point for point in zone.points if point[0] < 60.01]
    assert max(abs(offset_m((60, lon), (lat, lon))[1]) for lat, lon in near) < 0.5
    (far_head,) = made.unserved
    assert [sensor.id for sensor in made.sensors if sensor.head == far_head] == ["N1"]
