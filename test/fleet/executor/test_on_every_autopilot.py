"""Whole flights that must go the same way on the built-in flavours and on real firmware."""

import math
from itertools import dropwhile

import pytest
from support.firmware import PAD
from support.flying import LAYER_M, UAV, at, on_every_autopilot, sortie_of
from support.plans import box, circle

from uavwsn.autopilot.capacity import fence_load
from uavwsn.autopilot.mavlink import mav
from uavwsn.model.flight import UavState
from uavwsn.model.scenario import AutopilotSettings

TWO_STOPS = sortie_of("s1", (120, 0, "a"), (120, 90, "b"))
# Round a zone that lies between the pad and the stop.
ZONES = (circle(0, 0, 400, "boundary", origin=PAD), box(40, -40, 80, 40, origin=PAD))
DETOUR = sortie_of("s1", (20, 60), (100, 60), (130, 0, "a"), (100, 60), (20, 60), open_sky=False)


def assert_kept_to_layer(rig):
    # Once on the ground, PX4's estimate can drift off the pad.
    flying = dropwhile(lambda place: place[2] < 1, reversed(rig.track))
    away = [up for east, north, up in flying if math.hypot(east, north) > 6]
    assert away and max(abs(up - LAYER_M) for up in away) < 3


def assert_kept_clear_of_zone(rig):
    assert not [p for p in rig.track if 35 < p[0] < 85 and abs(p[1]) < 45]


@on_every_autopilot
def test_a_sortie_takes_the_predicted_time_and_can_be_flown_again(rig):
    for flight in ("f1", "f2"):
        rig.flight, rig.heads.heard_s = flight, {}
        rig.heads.needs_s = {"a": 3, "b": 3}
        flown = rig.fly(TWO_STOPS)
        assert (flown.outcome, flown.sortie_ids) == ("completed", ("s1",))
        assert rig.heads.is_done("a") and rig.heads.is_done("b")
        # On the wall clock, a busy machine lengthens the holds: see benchmarks/sortie_times.py.
        if rig.vehicle:
            assert flown.duration_s == pytest.approx(TWO_STOPS.duration_s, rel=0.1)
            assert flown.length_m == pytest.approx(TWO_STOPS.length_m, rel=0.05)
        assert_kept_to_layer(rig)


@on_every_autopilot
def test_a_recall_brings_it_home_and_the_next_sortie_starts_afresh(rig):
    rig.launch(TWO_STOPS)
    rig.until(lambda: rig.heads.is_done("a"))
    rig.order("return")
    assert rig.land().outcome == "returned"
    assert not rig.heads.is_done("b") and math.hypot(*rig.place[:2]) < 6
    assert_kept_to_layer(rig)

    assert rig.fly(sortie_of("s2", (-50, 0, "c"), (-50, 40, "d"))).outcome == "completed"
    assert rig.heads.is_done("c") and rig.heads.is_done("d")
    assert_kept_to_layer(rig)


@on_every_autopilot
def test_a_replan_back_into_open_sky_is_not_taken_for_a_pilot(rig):
    rig.launch(sortie_of("s1", (150, 0, "a"), (150, 90, "b")))
    rig.until(lambda: rig.place[0] > 30)
    rig.replan("s2", (60, 200, "c"), open_sky=False)
    rig.until(lambda: rig.place[1] > 40)
    rig.replan("s3", (0, 120, "d"), (-40, 60, "e"))
    flown = rig.land()
    assert (flown.outcome, flown.sortie_ids) == ("completed", ("s1", "s2", "s3"))


@on_every_autopilot
def test_a_replan_survives_a_cut_upload_and_a_restart(rig):
    rig.launch(sortie_of("s1", (300, 0, "a"), (300, 90, "b")))
    rig.until(lambda: rig.place[0] > 30)
    rig.cut_uploads()
    rig.replan("s2", (60, 150, "c"))
    rig.until(lambda: rig.wire.count("MISSION_COUNT") > 2 and rig.speed_mps < 0.5)
    assert rig.state == UavState.UPLOADING
    rig.restart()
    rig.wire.drops = None
    rig.until(lambda: rig.place[1] > 75)
    assert rig.speed_mps == pytest.approx(rig.uav.speed_mps, abs=0.7)
    flown = rig.land()
    assert (flown.outcome, flown.sortie_ids) == ("completed", ("s1", "s2"))
    assert rig.heads.is_done("c") and rig.nearest_m(300, 0) > 100
    assert_kept_to_layer(rig)


@on_every_autopilot
def test_it_flies_closer_to_a_weak_head_and_skips_one_that_is_done(rig):
    rig.heads.places["a"], rig.heads.range_m["a"] = at(110, 0), 15
    rig.heads.places["b"], rig.heads.range_m["b"] = at(60, 0), 20
    steps = {"a": [(80, 0), (100, 0), (110, 0)]}
    flown = rig.fly(sortie_of("s1", (60, 0, "a"), (60, 200, "b"), approach=steps))
    assert flown.outcome == "completed" and rig.heads.is_done("a") and not rig.report.given_up
    assert rig.nearest_m(100, 0) < 4 and rig.nearest_m(60, 200) > 100
    assert_kept_to_layer(rig)


@on_every_autopilot
def test_it_holds_in_climb_cruise_and_descent(rig):
    rig.launch(sortie_of("s1", (200, 0, "a")))
    for action, state, when in (
        ("give_way", UavState.GIVING_WAY, lambda: rig.place[2] > 3),
        ("pause", UavState.PAUSED, lambda: rig.place[0] > 30),
        ("give_way", UavState.GIVING_WAY, lambda: rig.state == UavState.LANDING),
    ):
        rig.until(when)
        rig.order(action)
        rig.until(state)
        rig.wait(7)
        held = rig.place
        rig.wait(6)
        assert math.dist(held, rig.place) < 2 and rig.report.airborne
        rig.order("fly")
    assert rig.land().outcome == "completed" and rig.heads.is_done("a")
    assert_kept_to_layer(rig)


@on_every_autopilot
def test_it_yields_to_a_pilot_for_good(rig):
    rig.launch(TWO_STOPS)
    rig.until(lambda: rig.place[0] > 30)
    rtl = (4, 5) if rig.report.autopilot == "PX4" else (6, 0)
    rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, *rtl)
    rig.until(UavState.TAKEN_OVER)
    rig.wire.sent.clear()
    rig.order("pause")
    assert rig.land().outcome == "taken_over"
    assert not rig.commands
    # The return height that preflight set.
    assert_kept_to_layer(rig)


@on_every_autopilot
def test_a_pilot_who_selects_the_mission_again_has_handed_it_back(rig):
    is_px4 = rig.launch(TWO_STOPS) or rig.report.autopilot == "PX4"
    rig.until(lambda: rig.place[0] > 30)
    rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, *((4, 3) if is_px4 else (17, 0)))
    rig.until(UavState.TAKEN_OVER)
    rig.wire.sent.clear()
    rig.wait(15)
    assert rig.state == UavState.TAKEN_OVER and not rig.commands
    rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, *((4, 4) if is_px4 else (3, 0)))
    rig.until(lambda: rig.report.obeys, limit_s=20)
    assert rig.land().outcome == "completed" and all(map(rig.heads.is_done, "ab"))
    assert_kept_to_layer(rig)


@on_every_autopilot(uav=UAV.model_copy(update={"pad": at(2.5, 0)[:2]}))
def test_it_lands_on_the_very_spot_where_it_took_off(rig):
    rig.fly(sortie_of("s1", (60, 0, "a"), uav=rig.uav))
    assert math.hypot(*rig.true_place[:2]) < 1


@on_every_autopilot
def test_a_reboot_voids_the_clearance(rig):
    rig.prepare(TWO_STOPS)
    before = rig.report.ready_token
    rig.wait(10)
    rig.far_end.reboot()
    rig.until(lambda: rig.state != UavState.READY)
    rig.order(launch=before)
    rig.until(UavState.READY)
    rig.wait(5)
    assert rig.report.ready_token != before and not rig.report.armed
    rig.launch()
    rig.until(lambda: rig.place[2] > 5)
    rig.order("land")
    assert rig.land().reason == "told to land"


@on_every_autopilot
def test_it_holds_the_largest_fences_that_a_plan_may_have(rig):
    boxes = [box(100 + 30 * n, 100, 120 + 30 * n, 120, origin=PAD) for n in range(16)]
    circles = [circle(100 + 30 * n, 100, 10, origin=PAD) for n in range(42)]
    for number, zones in enumerate((boxes, circles)):
        assert fence_load(zones) <= AutopilotSettings().fence_items < fence_load([*zones, zones[0]])
        assert rig.fly(sortie_of(f"s{number}", (20, 0, "a")), zones).outcome == "completed"


@on_every_autopilot
def test_a_recall_goes_round_the_fence(rig):
    rig.launch(DETOUR, ZONES)
    rig.heads.needs_s["a"] = 1000
    rig.until(UavState.COLLECTING)
    rig.order("return")
    assert rig.land().outcome == "returned"
    assert_kept_clear_of_zone(rig)
    assert_kept_to_layer(rig)
