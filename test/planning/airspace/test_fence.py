"""Fences and missions that fit the autopilots."""

import json

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support.missions import uploaded_items
from support.plans import DOCK, box, circle, plan_for_heads, scattered
from support.terrain import rolling, write_terrain
from support.zone_files import feature, plan_with, square, written

from uavwsn.autopilot.capacity import fence_load, mission_excess
from uavwsn.autopilot.items import fence_items
from uavwsn.errors import InputError
from uavwsn.formats.missions import write_missions
from uavwsn.model.geo import moved
from uavwsn.model.plan import PlanRequest, UavStart
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Zone
from uavwsn.planning.airspace.free_space import Airspace
from uavwsn.planning.replanning.replanner import replan
from uavwsn.planning.sorties.trajectory import path_of

PLANE = LocalPlane(DOCK)
ROOMY = {"autopilot": {"fence_items": 10_000}}


def blob(east_m, north_m, radius_m, corners, seed=0, kind="keep_out"):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radii_m = radius_m * (1 + 0.2 * np.sin(5 * angles + seed))
    radii_m += np.random.default_rng(seed).uniform(-3, 3, corners)
    offsets = zip(
        east_m + radii_m * np.cos(angles), north_m + radii_m * np.sin(angles), strict=True
    )
    return Zone(name=f"blob {seed}", kind=kind, points=[moved(DOCK, *at) for at in offsets])


def open_area(zones, plane=PLANE):
    area = shapely.Point(0, 0).buffer(20_000)
    for zone in zones:
        xy = plane.to_xy(zone.points)
        shape = (
            shapely.Point(xy[0]).buffer(zone.radius_m, 256)
            if zone.radius_m
            else shapely.Polygon(xy)
        )
        area = area & shape if zone.kind == "boundary" else area - shape
    return area


def away_from_dock(count, half_side_m, seed):
    return [at for at in scattered(count, half_side_m, seed) if np.hypot(*at) > 300]


CROWDS = {
    "a lake": [blob(500, 0, 300, 800)],
    "a ragged boundary": [blob(0, 0, 1500, 600, kind="boundary"), blob(500, 0, 100, 90)],
    "pylons": [circle(*at, 10) for at in away_from_dock(90, 1000, 1)],
    "sheds": [box(x, y, x + 30, y + 20) for x, y in away_from_dock(60, 1000, 2)],
    "a district": [blob(*at, 120, 20, n) for n, at in enumerate(away_from_dock(120, 6000, 3))],
}


@pytest.mark.parametrize("crowd", CROWDS)
def test_a_fence_fits_closes_all_that_the_zones_do_and_costs_little(crowd):
    zones, heads = CROWDS[crowd], [(1000, 50), (-700, 600), (-300, -900), (900, 900), (200, -700)]
    plan, exact = plan_for_heads(heads, zones), plan_for_heads(heads, zones, fleet=ROOMY)
    assert (plan.zones, exact.fence) == (tuple(zones), None)
    assert len(fence_items(plan.fence)) <= fence_load(plan.fence) <= 64
    assert (open_area(plan.fence) - open_area(zones).buffer(0.02)).is_empty
    assert plan.unserved.keys() == exact.unserved.keys()
    assert plan.sorties[0].length_m < 1.05 * exact.sorties[0].length_m


def test_mission_files_and_replans_have_the_fitted_fence(tmp_path):
    plan = plan_for_heads([(1000, 50)], CROWDS["a lake"])
    saved = json.loads(write_missions(plan, tmp_path)[0].read_text())["geoFence"]
    assert sum(len(each["polygon"]) for each in saved["polygons"]) + len(saved["circles"]) <= 64
    start = UavStart(id="uav1", position=(*moved(DOCK, 0, 400), 60))
    again = replan(PlanRequest(revision=2, plan=plan, head_ids=["h1"], starts=[start]))
    assert open_area(plan.fence).covers(shapely.LineString(PLANE.to_xy(again.sorties[0].path)))


def test_routes_keep_out_of_a_large_circle_as_an_autopilot_measures_it():
    zone, sphere = circle(9000, 0, 8500), Geod(a=6_371_000, b=6_371_000)
    free = Airspace.of([zone], PLANE, 15).free
    (lat, lon), edge = zone.points[0], PLANE.to_lat_lon(free.interiors[0].segmentize(20).coords)
    assert min(sphere.inv(lon, lat, at[1], at[0])[2] for at in edge.tolist()) > 8500


def test_arducopter_has_room_for_fewer_circles_than_px4():
    assert [fence_load([circle(0, 0, 1)] * count) <= 64 for count in (42, 43)] == [True, False]


def test_a_fence_that_cannot_fit_is_refused_at_planning():
    grid = [(x, y) for x in range(-1500, 1501, 500) for y in range(-1500, 1501, 500)]
    zones = [circle(x + 250, y + 250, 150) for x, y in grid]
    with pytest.raises(InputError, match=r"even when simplified.*fleet\.autopilot\.fence_items"):
        plan_for_heads(grid, zones, fleet={"autopilot": {"fence_items": 8}})


@pytest.mark.parametrize("kind", ["keep_out", "boundary"])
def test_no_polygon_of_a_fence_crosses_the_date_line(tmp_path, kind):
    dock = (-16.8, 179.997)
    sides = (200, -100, 500, 100) if kind == "keep_out" else (-700, -400, 1100, 500)
    path = written(tmp_path / "z.geojson", feature([square(*sides, origin=dock)], kind=kind))
    plan, plane = plan_with(tmp_path, path, origin=dock), LocalPlane(dock)
    assert max(np.ptp([lon for _, lon in zone.points]) for zone in plan.fence) < 1
    assert (open_area(plan.fence, plane) ^ open_area(plan.zones, plane)).area < 100
    assert not plan.unserved


@pytest.fixture
def over_hills(tmp_path):
    model = write_terrain(tmp_path / "ground.tif", rolling, cell_m=15)
    return lambda **autopilot: plan_for_heads(
        scattered(14, 900), airspace={"terrain": model}, fleet={"autopilot": autopilot}
    )


def test_a_mission_that_is_too_long_becomes_several(over_hills, tmp_path):
    whole, parted = over_hills(firmware="ardupilot"), over_hills(mission_items=150)
    assert len(whole.sorties) < len(parted.sorties)
    assert not parted.unserved
    assert any("fits the autopilot" in note for note in parted.notes)
    files = [path for path in write_missions(parted, tmp_path / "m") if path.suffix == ".plan"]
    assert max(len(json.loads(path.read_text())["mission"]["items"]) for path in files) <= 150


def test_a_mission_that_cannot_be_parted_is_refused(over_hills):
    with pytest.raises(InputError, match=r"alone needs about \d+ mission items on px4"):
        over_hills(mission_items=25, firmware="px4")


def test_a_mission_that_only_arducopter_holds_is_planned_with_a_warning(tmp_path):
    model = write_terrain(tmp_path / "ground.tif", lambda x, _: 1000 + 0.45 * x, cell_m=30)
    plan = plan_for_heads([(1400, 0)], airspace={"terrain": model})
    assert "mission items on px4, which holds 500" in plan.warnings[0]


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
@pytest.mark.parametrize("ground", ["open", "zones", "hills"])
def test_the_estimate_is_no_less_than_what_the_executor_uploads(over_hills, firmware, ground):
    zones = CROWDS["sheds"] if ground == "zones" else ()
    plan = over_hills() if ground == "hills" else plan_for_heads(scattered(60, 1200), zones)
    tiny = plan.scenario.fleet.autopilot.model_copy(update={"mission_items": 1})
    fleet = plan.scenario.fleet.model_copy(update={"autopilot": tiny})
    for sortie in plan.sorties:
        estimate = mission_excess(path_of(sortie, PLANE), 10, fleet, open_sky=sortie.open_sky)
        real = len(uploaded_items(plan, sortie, firmware))
        assert real <= estimate[firmware] <= 1.5 * real + 80
