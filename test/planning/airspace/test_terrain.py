from itertools import pairwise

import numpy as np
import pytest
from support.plans import DOCK, plan_for_heads, scenario, sensors_at
from support.terrain import hill, rolling, write_terrain

from uavwsn.errors import InputError
from uavwsn.model.geo import offset_m
from uavwsn.model.scenario import AirspaceSettings
from uavwsn.model.site import Site
from uavwsn.planning.airspace.terrain import load_terrain
from uavwsn.planning.checking.checker import check_plan
from uavwsn.planning.planner import make_plan


def plan_over(tmp_path, height_m, heads, **sections):
    model = write_terrain(tmp_path / "ground.tif", height_m, cell_m=15)
    return plan_for_heads(heads, airspace={"terrain": model}, **sections)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:2056", "EPSG:3857"])
def test_heights_are_read_in_any_crs(tmp_path, crs):
    model = write_terrain(tmp_path / "ground.tif", rolling, half_side_m=600, crs=crs)
    terrain, points = (
        load_terrain(AirspaceSettings(terrain=model), DOCK, 500),
        np.random.default_rng(0).uniform(-450, 450, (200, 2)),
    )
    assert terrain.ground_m(points) == pytest.approx(rolling(*points.T), abs=0.5)
    cells = tuple(
        ((points[:, ::-1] * (-1, 1) + terrain.half_side_m) // terrain.cell_m).T.astype(int)
    )
    assert (terrain.lowest[cells] <= rolling(*points.T) + 0.1).all()
    assert (terrain.highest[cells] >= rolling(*points.T) - 0.1).all()


def test_a_route_climbs_over_a_hill_that_is_higher_than_its_layer(tmp_path):
    plan = plan_over(tmp_path, hill(450, 0, 150, 150), [(1000, 0)])
    (sortie,) = plan.sorties
    assert 150 + 55 <= max(sortie.heights_m) <= 150 + 65
    assert len(sortie.path) < 30
    assert plan.uavs[0].ground_m == pytest.approx(400, abs=0.5)
    assert not any("Flat ground" in note for note in plan.notes)


@pytest.mark.parametrize(("altitude_m", "ceiling_m"), [(30, 120), (90, 90), (40, 55)])
def test_legs_keep_5_m_inside_the_clearance_and_the_ceiling(tmp_path, altitude_m, ceiling_m):
    fleet = {"altitude_m": altitude_m, "ceiling_m": ceiling_m}
    plan = plan_over(tmp_path, rolling, [(900, 300)], fleet=fleet)
    path = [(*offset_m(DOCK, at[:2]), at[2]) for at in plan.sorties[0].waypoints]
    x, y, up = np.concatenate([np.linspace(a, b, 50) for a, b in pairwise(path)]).T
    above_m = up + plan.uavs[0].ground_m - rolling(x, y)
    assert above_m.min() >= 35
    assert above_m.max() <= ceiling_m - 5
    assert len(path) < 60


def test_a_band_with_no_room_for_that_still_needs_few_waypoints(tmp_path):
    fleet = {"altitude_m": 35, "ceiling_m": 42}
    assert len(plan_over(tmp_path, rolling, [(900, 300)], fleet=fleet).sorties[0].path) < 60


def test_a_stop_behind_a_ridge_is_moved_into_sight(tmp_path):
    def ridge(x, _):
        return 400 + 90 * np.exp(-((x - 1000) ** 2) / 50**2)

    flat = plan_for_heads([(1200, 0)], radio={}).sorties[0].stops[0]
    stop = plan_over(tmp_path, ridge, [(1200, 0)], radio={}).sorties[0].stops[0]
    assert offset_m(DOCK, flat.position)[0] < 650
    assert offset_m(DOCK, stop.position)[0] > 900


def test_the_link_uses_the_true_height_difference(tmp_path):
    plan = plan_over(tmp_path, hill(600, 0, -50, 50), [(600, 0)])
    flat = plan_for_heads([(600, 0)])
    assert plan.heads[0].ground_m == pytest.approx(350, abs=3)
    assert plan.sorties[0].length_m > flat.sorties[0].length_m + 10


def test_routes_keep_off_a_void_and_a_head_in_it_is_reported(tmp_path):
    def void(x, y):
        return np.where((np.abs(x - 500) < 200) & (np.abs(y) < 300), np.nan, 400.0)

    plan = plan_over(tmp_path, void, [(1000, 0), (500, 0)])
    assert plan.unserved == {"h2": "the terrain model has no height for it"}
    assert max(abs(offset_m(DOCK, point)[1]) for point in plan.sorties[0].path) > 250


def test_routes_go_round_a_cliff_that_is_taller_than_the_headroom(tmp_path):
    def tower(x, y):
        return np.where(np.hypot(x - 500, y) < 100, 900.0, 400.0)

    assert max(plan_over(tmp_path, tower, [(1000, 0)]).sorties[0].heights_m) < 121


def test_a_plan_is_checked_against_the_terrain_as_it_is_now(tmp_path):
    plan = plan_over(tmp_path, hill(450, 0, 0, 100), [(1000, 0)])
    write_terrain(tmp_path / "ground.tif", hill(450, 0, 50, 100))
    with pytest.raises(InputError, match="only 10 m above the ground"):
        check_plan(plan)


def test_a_model_of_somewhere_else_is_refused(tmp_path):
    model = write_terrain(tmp_path / "far.tif", rolling, origin=(10, 10), half_side_m=100)
    with pytest.raises(InputError, match=r"far\.tif: the terrain model has no heights near 47\.4"):
        plan_for_heads([(100, 0)], airspace={"terrain": model})


@pytest.mark.parametrize("content", [None, b"not a picture"])
def test_a_missing_or_damaged_model_is_refused(tmp_path, content):
    pytest.importorskip("rasterio")
    if content:
        (tmp_path / "ground.tif").write_bytes(content)
    with pytest.raises(InputError, match=r"ground\.tif: cannot read"):
        plan_for_heads([(100, 0)], airspace={"terrain": tmp_path / "ground.tif"})


@pytest.mark.parametrize(("rise_m", "warned"), [(5, False), (80, True)])
def test_flat_ground_is_assumed_and_doubted_when_the_sensors_say_otherwise(rise_m, warned):
    pairs = zip(sensors_at([(0, 0), (500, 0)]), (400, 400 + rise_m), strict=True)
    site = Site(sensors=[sensor.model_copy(update={"elevation_m": e}) for sensor, e in pairs])
    plan = make_plan(scenario(), site)
    assert any("Flat ground is assumed" in note for note in plan.notes)
    assert any("not flat" in warning for warning in plan.warnings) == warned
