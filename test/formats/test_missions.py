import json

import pytest
from pymavlink import mavwp
from support.plans import box, circle, plan_for_heads

from uavwsn.formats.missions import write_missions

ZONES = (box(150, -80, 250, 80), circle(0, 0, 2000, "boundary"))


@pytest.fixture(scope="module")
def plan():
    return plan_for_heads([(600, 0), (0, 500), (-500, 0)], ZONES, fleet={"uavs": 2})


def test_mission_planners_format_has_home_takeoff_speed_path_and_landing(plan, tmp_path):
    write_missions(plan, tmp_path)
    for sortie in plan.sorties:
        loader = mavwp.MAVWPLoader()
        loader.load(str(tmp_path / f"{sortie.id}.waypoints"))
        _, takeoff, speed, *path, land = loader.wpoints
        assert (takeoff.command, speed.command, land.command) == (22, 178, 21)
        assert (takeoff.z, speed.param2) == (sortie.altitude_m, 10)
        for item, point in zip(path, sortie.waypoints[1:], strict=True):
            assert (item.x, item.y, item.z) == pytest.approx(point, abs=1e-6)
        for stop in sortie.stops:
            assert stop.hold_s <= path[stop.path_index - 1].param1 < stop.hold_s + 1


def test_a_plan_file_is_strict_json_with_the_fences(plan, tmp_path):
    write_missions(plan, tmp_path)
    text = (tmp_path / f"{plan.sorties[0].id}.plan").read_text()
    fence = json.loads(text, parse_constant=pytest.fail)["geoFence"]
    [polygon], [round_one] = fence["polygons"], fence["circles"]
    assert not polygon["inclusion"] and polygon["polygon"] == list(map(list, ZONES[0].points))
    assert round_one["inclusion"] and round_one["circle"]["radius"] == 2000


def test_a_plan_file_ends_with_its_last_point_twice_so_that_px4_does_not_swing(plan, tmp_path):
    write_missions(plan, tmp_path)
    items = json.loads((tmp_path / f"{plan.sorties[0].id}.plan").read_text())["mission"]["items"]
    before, once, again, _ = (item["params"][4:] for item in items[-4:])
    assert before != once == again


def test_an_earlier_plans_files_go_and_the_users_own_stay(plan, tmp_path):
    write_missions(plan, tmp_path)
    (tmp_path / "mine.plan").write_text("{}")
    written = write_missions(plan.model_copy(update={"sorties": plan.sorties[:1]}), tmp_path)
    assert set(tmp_path.glob("[!.]*")) == {*written, tmp_path / "mine.plan"}
    assert len(written) == 2
