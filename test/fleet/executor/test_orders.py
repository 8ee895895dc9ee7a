"""Orders, new sorties and the battery, in the air."""

import math

import pytest
from support.flying import LAYER_M, UAV, BuiltIn, Rig, at, sortie_of

from uavwsn.model.flight import UavState

FAR = sortie_of("s1", (200, 0, "a"), (200, 100, "b"))


def cruise(rig, sortie=FAR):
    rig.launch(sortie)
    rig.until(lambda: rig.place[0] > 40)


def test_without_the_ground_station_giving_way_lapses_and_the_sortie_is_finished(rig):
    cruise(rig)
    rig.order("give_way")
    rig.until(UavState.GIVING_WAY)
    rig.orders = None
    assert rig.land().outcome == "completed" and rig.heads.is_done("b")


def test_a_pause_outlasts_the_ground_station_until_the_battery_needs_the_way_home(
    flavour, tmp_path
):
    uav = UAV.model_copy(update={"endurance_s": 240})
    with Rig(BuiltIn(flavour, 0.25, endurance_s=240), tmp_path, uav) as rig:
        cruise(rig)
        rig.order("pause")
        rig.until(UavState.PAUSED)
        rig.orders = None
        rig.until(UavState.LANDING)
        flown = rig.land()
        assert flown.outcome == "returned" and "battery" in flown.reason
        assert 0.65 * 240 < flown.duration_s < 0.9 * 240 and not rig.vehicle.body.crashed


@pytest.mark.parametrize("drain", [2, 5])
def test_a_battery_that_drains_fast_turns_it_home_in_time(flavour, tmp_path, drain):
    uav = UAV.model_copy(update={"endurance_s": 700})
    with Rig(BuiltIn(flavour, 0.25, endurance_s=700), tmp_path, uav) as rig:
        rig.vehicle.body.battery.drain = drain
        rig.launch(sortie_of("s1", (1300, 0, "a")))
        rig.until(UavState.RETURNING)
        true_left_s = rig.vehicle.body.battery.charge * 700 / drain
        assert rig.report.endurance_left_s == pytest.approx(true_left_s, rel=0.15)
        rig.replan("s2", (100, 0, "b"))
        rig.until(lambda: rig.vehicle.position[2] < 1)
        assert rig.vehicle.body.battery.charge > 0.1 and math.hypot(*rig.place[:2]) < 3
        assert "s2" not in rig.land().sortie_ids


def test_a_recall_stands_and_only_a_way_home_replaces_it(rig):
    cruise(rig)
    rig.order("return")
    rig.until(lambda: rig.place[0] < 40)
    rig.order("fly")
    rig.replan("s2", (0, 100, "c"))
    rig.wait(1)
    assert (rig.state, rig.report.sortie_id) == (UavState.RETURNING, "s1")
    rig.wire.sent.clear()
    rig.replan("s3")
    flown = rig.land()
    assert (flown.outcome, flown.sortie_ids) == ("returned", ("s1", "s3"))
    assert not rig.commands


def test_a_recall_in_the_climb_comes_straight_down(rig):
    rig.launch(FAR)
    rig.until(lambda: rig.place[2] > 1)
    rig.order("return")
    assert rig.land().outcome == "returned"
    assert max(up for *_, up in rig.track) < LAYER_M * 0.6


@pytest.mark.parametrize("open_sky", [True, False])
def test_a_replan_in_the_climb_reaches_the_layer_before_it_leaves(rig, open_sky):
    rig.launch(FAR.model_copy(update={"open_sky": open_sky}))
    rig.until(lambda: rig.place[2] > 4)
    rig.assign(sortie_of("s2", (0, 80, "c"), start=at(0, 0), open_sky=open_sky))
    assert rig.land().sortie_ids == ("s1", "s2") and rig.heads.is_done("c")
    assert all(up > LAYER_M - 3 for _, north, up in rig.track if north > 5)


def test_a_late_replan_is_reached_along_the_legs_already_flown(rig):
    rig.launch(sortie_of("s1", (100, 0), (100, 300, "a"), open_sky=False))
    rig.until(lambda: rig.place[0] > 50)
    new = sortie_of("s2", (50, -80, "c"), start=rig.report.position, open_sky=False)
    rig.until(lambda: rig.place[1] > 60)
    rig.assign(new)
    assert rig.land().sortie_ids == ("s1", "s2") and rig.heads.is_done("c")
    assert not [p for p in rig.track if p[0] < 90 and p[1] > 10]


def test_only_a_new_sortie_that_starts_in_the_air_disturbs_a_flight(rig):
    cruise(rig)
    rig.wire.sent.clear()
    for sortie in (FAR, None, sortie_of("s2", (0, 50, "c")), FAR):
        rig.assign(sortie)
    rig.wait(5)
    assert not rig.commands and not rig.wire.count("MISSION_COUNT")
    assert (rig.report.serial, rig.report.sortie_id) == (rig.assignment.serial, "s1")


def test_the_newest_of_two_quick_replans_is_flown(rig):
    cruise(rig)
    rig.replan("s2", (0, -200, "c"))
    rig.until(lambda: rig.wire.count("MISSION_COUNT") == 3)
    late = rig.assignment
    rig.replan("s3", (0, 80, "d"))
    rig.executor.on_assignment(late)
    assert rig.land().sortie_ids[-1] == "s3"
    assert rig.heads.is_done("d") and min(north for _, north, _ in rig.track) > -10


def test_a_replan_during_a_pause_is_loaded_but_not_flown(rig):
    cruise(rig)
    rig.order("pause")
    rig.until(UavState.PAUSED)
    rig.replan("s2", (0, 80, "c"))
    rig.wait(15)
    assert (rig.state, rig.report.sortie_id) == (UavState.PAUSED, "s2") and rig.speed_mps < 0.2


def test_land_means_here_even_during_an_upload(rig):
    cruise(rig)
    rig.cut_uploads()
    rig.replan("s2", (0, 80, "c"))
    rig.until(lambda: rig.wire.count("MISSION_COUNT") == 3)
    rig.order("land")
    rig.until(lambda: rig.vehicle.mode == "LAND", limit_s=2)
    assert rig.land().outcome == "landed_away"
    rig.assign(sortie_of("s3", (0, 80, "c")))
    rig.until(lambda: "from its pad" in rig.report.reason)


def test_a_flight_of_an_earlier_run_is_brought_home_and_left_out_of_the_new_one(rig):
    cruise(rig)
    rig.flight = "f2"
    rig.assign(FAR)
    rig.until(UavState.READY)
    assert rig.vehicle.body.takeoffs == 1 and rig.report.flown == ()
