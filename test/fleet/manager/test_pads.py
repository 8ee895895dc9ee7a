"""Aircraft that do not stand on their planned coordinates."""

import random
from pathlib import Path

import pytest
from support.fleet import Fleet
from support.plans import DOCK, box, plan_for_heads
from support.terrain import write_terrain

from uavwsn.model.geo import distance_m, moved, offset_m

pytestmark = pytest.mark.slow


def off_m(craft):
    return distance_m(craft.vehicle.position[:2], craft.vehicle.body.pad)


@pytest.mark.parametrize("aside_m", [1.5, 2.5, 9])
def test_it_lands_where_it_took_off(fleet, aside_m):
    for craft in fleet.aircraft.values():
        craft.set_down(0, aside_m)
    fleet.assert_all_home()
    assert max(map(off_m, fleet.aircraft.values())) < 0.5
    assert len(fleet.events("9 m from its planned pad")) == 2 * (aside_m == 9)
    assert all(craft.vehicle.body.takeoffs == 1 for craft in fleet.aircraft.values())


@pytest.mark.parametrize("aside_m", [15, 200])
def test_set_pad_adopts_where_the_aircraft_stand(manual, aside_m):
    for craft in manual.aircraft.values():
        craft.set_down(0, aside_m)
    manual.run_until(lambda: all(uav.waiting_for == "set_pad" for uav in manual.status.uavs))
    assert not manual.command("start").accepted
    assert manual.command("set_pad").accepted
    manual.run_until(lambda: all(uav.waiting_for == "start" for uav in manual.status.uavs))
    manual.command("start")
    manual.assert_all_home()


def test_set_pad_brings_back_a_uav_that_was_set_aside_for_standing_elsewhere(fleet):
    wander = random.Random(0)
    fleet["uav2"].set_down(0, 15)
    body = fleet["uav2"].vehicle.body
    fleet.each_step.append(
        lambda: setattr(body, "position", (wander.gauss(0, 1), wander.gauss(0, 1), 0))
    )
    fleet.command("pause", uav="uav1")
    fleet.run_for(300)
    assert len(fleet.events("uav2")) < 6 and fleet.uav("uav2").waiting_for == "set_pad"
    fleet.each_step.clear()
    body.position = (0, 0, 0)
    fleet.command("recall", uav="uav1")
    fleet.run_for(2)
    assert fleet.command("set_pad", uav="uav2").accepted
    fleet.assert_all_home()


def test_a_pad_is_refused_beside_another_and_in_a_zone(tmp_path):
    plan = plan_for_heads([(0, 300), (0, -300)], (box(80, -20, 140, 20),), fleet={"uavs": 2})
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        east_m, north_m = offset_m(plan.uavs[0].pad, plan.uavs[1].pad)
        for step, why in (((east_m, north_m + 6), "6.0 m apart"), ((110, -6), "keep-out zone")):
            fleet["uav1"].set_down(*step)
            fleet.run_for(10)
            reply = fleet.command("set_pad")
            assert not reply.accepted and why in reply.reason
            assert fleet.manager.plan.uavs == plan.uavs


def test_two_that_stand_too_near_each_other_do_not_both_get_ready(manual):
    east_m, north_m = offset_m(manual["uav1"].uav.pad, manual["uav2"].uav.pad)
    for uav_id, share in (("uav1", 0.34), ("uav2", -0.34)):
        manual[uav_id].set_down(share * east_m, share * north_m)
    manual.run_for(60)
    (held,) = [uav for uav in manual.status.uavs if uav.waiting_for != "start"]
    assert held.state == "not_ready" and "under the separation" in held.reason


def test_a_flying_uav_keeps_its_pad(cruising):
    reply = cruising.command("set_pad")
    assert not reply.accepted and "uav1 is in the air" in reply.reason


@pytest.fixture
def on_terrain(tmp_path, monkeypatch):
    """A fleet that is ready, and for which any look at the terrain's files is a failure."""
    ground = write_terrain(tmp_path / "ground.tif", slope, half_side_m=3000, cell_m=50)
    airspace = {"terrain": ground, "clearance_m": 20}
    plan = plan_for_heads([(0, 300), (0, -300)], fleet={"uavs": 2}, airspace=airspace)
    with Fleet(plan, tmp_path / "run", autostart=False) as fleet:
        fleet.run_until(lambda: all(uav.waiting_for == "start" for uav in fleet.status.uavs))
        for name in ("tick", "on_command"):
            setattr(fleet.manager, name, off_the_disk(getattr(fleet.manager, name), monkeypatch))
        yield fleet


def slope(east_m, _north_m):
    return 400 + east_m / 100


def off_the_disk(call, monkeypatch):
    def refuse(*_, **__):
        pytest.fail("the fleet manager waited for the disk")

    def guarded(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Path, "stat", refuse)
            patch.setattr(Path, "open", refuse)
            patch.setattr("rasterio.open", refuse)
            return call(*arguments)

    return guarded


def test_pads_are_added_and_moved_without_reading_the_terrain_again(on_terrain):
    on_terrain["uav1"].set_down(7, 0)
    on_terrain.run_until(lambda: on_terrain.events("from its planned pad"), 60)
    on_terrain["uav2"].set_down(200, 0)
    on_terrain.run_until(lambda: on_terrain.uav("uav2").waiting_for == "set_pad", 60)
    assert on_terrain.command("set_pad", uav="uav2").accepted
    assert on_terrain.command("add_uav", uav="extra", pad=moved(DOCK, -100, 0)).accepted
    heights_m = [uav.ground_m for uav in on_terrain.manager.plan.uavs]
    assert heights_m == pytest.approx([400, 402, 399], abs=0.3)


def test_a_pad_beyond_the_terrain_in_memory_is_taken_once_more_has_been_read(on_terrain):
    far = {"uav": "extra", "pad": moved(DOCK, 2000, 0)}
    on_terrain.ground.disk_stalled = True
    for _ in range(2):
        reply = on_terrain.command("add_uav", **far)
        assert not reply.accepted and "still being read" in reply.reason
        on_terrain.step()
    on_terrain.ground.disk_stalled = False
    on_terrain.step()
    assert on_terrain.command("add_uav", **far).accepted
    assert on_terrain.manager.plan.uavs[-1].ground_m == pytest.approx(420, abs=0.3)


def test_a_terrain_file_that_cannot_be_read_is_named_and_tried_again(on_terrain, tmp_path):
    away = (tmp_path / "ground.tif").rename(tmp_path / "away.tif")
    on_terrain.kill_manager()
    on_terrain.start_manager()
    on_terrain.step()
    reply = on_terrain.command("add_uav", uav="extra")
    assert not reply.accepted and "ground.tif: cannot read the terrain model" in reply.reason
    away.rename(tmp_path / "ground.tif")
    on_terrain.command("add_uav", uav="extra")
    on_terrain.step()
    on_terrain.command("add_uav", uav="extra")
    assert [uav.id for uav in on_terrain.manager.plan.uavs] == ["uav1", "uav2", "extra"]
