"""Broken links, failed uploads, takeovers, and an executor that is killed."""

import random

import pytest
from support.flying import UAV, BuiltIn, Rig, sortie_of

from uavwsn.autopilot.mavlink import mav
from uavwsn.model.flight import UavState
from uavwsn.sim.vehicle.px4.autopilot import SimulatedPx4

pytestmark = pytest.mark.slow

FAR = sortie_of("s1", (200, 0, "a"), (200, 100, "b"))
FLYING_MODES = ("MISSION", "AUTO")


def cruise(rig):
    rig.launch(FAR)
    rig.until(lambda: rig.place[0] > 40)


def begin_swap(rig):
    cruise(rig)
    rig.cut_uploads()
    rig.replan("s2", (50, 80, "c"), (0, 80, "d"))
    rig.until(lambda: rig.wire.count("MISSION_COUNT") == 3)
    rig.wait(1.5)


def test_after_failed_uploads_it_returns_and_never_flies_the_mixture(rig):
    begin_swap(rig)

    def landed():
        assert rig.vehicle.mode not in FLYING_MODES
        return rig.state == UavState.LANDED

    rig.until(landed)
    flown = rig.report.flown[-1]
    assert (flown.outcome, flown.sortie_ids) == ("returned", ("s1",))
    assert "the upload stopped at mission item 2 (NAV_" in flown.reason


def test_a_link_cut_for_a_while_in_mid_upload_only_delays_the_replan(rig):
    begin_swap(rig)
    rig.wire.drops = lambda _: True
    rig.wait(12)
    report = rig.report
    assert (report.state, report.airborne, report.position) == (UavState.CONNECTING, True, None)
    rig.wire.drops = None
    flown = rig.land()
    assert (flown.outcome, flown.sortie_ids) == ("completed", ("s1", "s2"))


@pytest.mark.parametrize("seed", range(3))
def test_a_whole_flight_over_a_bad_link(flavour, tmp_path, seed):
    with Rig(BuiltIn(flavour, 0.2), tmp_path) as rig:
        rig.wire.random.seed(seed)
        rig.wire.loss, rig.wire.repeats, rig.wire.jitter_s = 0.2, 0.2, 0.5
        cruise(rig)
        rig.replan("s2", (50, 80, "c"), (0, 80, "d"))
        flown = rig.land()
        assert (flown.outcome, flown.sortie_ids) == ("completed", ("s1", "s2"))
        assert rig.heads.is_done("d") and rig.vehicle.body.takeoffs == 1


def test_the_autopilot_finishes_the_sortie_alone_and_a_restart_records_it(rig):
    cruise(rig)
    rig.leave_alone()
    rig.restart()
    assert rig.report.airborne
    assert rig.land().outcome == "completed" and rig.vehicle.body.takeoffs == 1


@pytest.mark.parametrize("ticks", range(7))
def test_killed_at_any_moment_of_the_launch_it_takes_off_once(rig, ticks):
    sortie = sortie_of("s1", (20, 0, "a"))
    rig.prepare(sortie)
    rig.order(launch=rig.report.ready_token)
    rig.until(lambda: rig.wire.count("MISSION_SET_CURRENT"))
    for _ in range(ticks):
        rig.step()
    rig.restart(0)
    rig.until(lambda: rig.state != UavState.CONNECTING)
    rig.launch()
    assert rig.land().outcome == "completed" and rig.vehicle.body.takeoffs == 1


@pytest.mark.parametrize("seed", range(4))
def test_killed_again_and_again_it_still_flies_the_replan(rig, seed):
    chance = random.Random(seed)
    cruise(rig)
    rig.replan("s2", (50, 80, "c"), (0, 80, "d"))
    for _ in range(8):
        rig.wait(chance.uniform(0.2, 6))
        rig.restart(chance.uniform(0, 2))
    flown = rig.land()
    assert (flown.outcome, flown.sortie_ids) == ("completed", ("s1", "s2"))
    assert rig.heads.is_done("c") and rig.heads.is_done("d") and rig.vehicle.body.takeoffs == 1


def test_a_pause_and_a_recall_outlive_a_restart(rig):
    cruise(rig)
    rig.order("pause")
    rig.until(UavState.PAUSED)
    rig.orders = None
    rig.restart()
    rig.wait(10)
    assert rig.state == UavState.PAUSED and rig.speed_mps < 0.2
    rig.order("return")
    rig.step()
    rig.orders = None
    rig.restart()
    assert rig.land().outcome == "returned" and not rig.heads.is_done("a")


def test_a_pilots_hold_is_not_mistaken_for_ours_after_a_restart(rig):
    cruise(rig)
    rig.vehicle.pilot_takes_over("HOLD" if rig.vehicle.flavour == "px4" else "BRAKE")
    rig.restart()
    rig.wire.sent.clear()
    rig.wait(10)
    assert rig.state == UavState.TAKEN_OVER and not rig.commands


def test_a_takeover_during_an_upload_stands_even_if_the_pilot_selects_the_mission(rig):
    begin_swap(rig)
    rig.vehicle.pilot_takes_over()
    rig.until(UavState.TAKEN_OVER, limit_s=3)
    rig.wire.sent.clear()
    rig.wire.drops = None
    rig.vehicle.pilot_takes_over("MISSION" if rig.vehicle.flavour == "px4" else "AUTO")
    rig.order("land")
    rig.restart()
    rig.wait(10)
    assert rig.state == UavState.TAKEN_OVER and not rig.commands


def test_a_takeover_not_yet_heard_of_is_not_overridden(rig):
    cruise(rig)
    rig.vehicle.pilot_takes_over()
    mode = rig.vehicle.mode
    rig.order("pause")
    rig.wait(5)
    assert (rig.state, rig.vehicle.mode) == (UavState.TAKEN_OVER, mode)


def test_a_mission_uploaded_by_another_station_is_a_takeover(rig):
    cruise(rig)
    rig.as_station(mav.MAVLink_mission_count_message(1, 1, 3, 0))
    x, y = (round(degrees * 1e7) for degrees in UAV.pad)
    for seq in range(3):
        rig.wait(0.3)
        item = (seq, 3, 16, 0, 1, 50, 0, 0, 0, x, y, 30, 0)
        rig.as_station(mav.MAVLink_mission_item_int_message(1, 1, *item))
    rig.until(UavState.TAKEN_OVER, limit_s=5)
    assert "changed the mission" in rig.report.reason


def test_a_mission_that_px4_drops_in_the_air_is_uploaded_afresh(tmp_path, monkeypatch):
    with Rig(BuiltIn("px4", 0.2), tmp_path) as rig:
        cruise(rig)
        with monkeypatch.context() as patch:
            patch.setattr(SimulatedPx4, "_infeasibility", lambda _: "dataman read failed")
            rig.vehicle._autopilot.mission_changed()
        assert rig.vehicle.mode == "HOLD"
        assert rig.land().outcome == "completed" and rig.heads.is_done("b")
