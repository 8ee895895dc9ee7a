"""The autopilot comes home by checked legs, with or without us. Judged by the true position."""

import math
from itertools import pairwise

import numpy as np
import pytest
from support.firmware import PAD
from support.flying import FLEET, LAYER_M, on_every_autopilot, sortie_of
from support.plans import box

from uavwsn.autopilot.mavlink import mav
from uavwsn.model.flight import UavState
from uavwsn.model.legs import legs_of, project

pytestmark = pytest.mark.slow

ZONES = (box(60, -60, 140, 60, origin=PAD),)
OUT = [(40, 80), (160, 80), (220, 0, "a"), (260, -150, "b")]
BACK = [(220, 0), (160, 80), (40, 80)]


def hillside(east_m, north_m):
    return 0.11 * east_m


# Out and back round a zone, uphill. A straight return would cross the zone, and arrive high.
ROUND_ZONE = sortie_of("s1", *OUT, *BACK, open_sky=False, ground=hillside)


def assert_came_home(rig, corners=((0, 0), *OUT), ground=hillside):
    rig.leave_alone(limit_s=5)
    track = np.array(rig.true_track)
    legs = legs_of(np.array([corner[:2] for corner in corners], float))
    assert max(project(place[:2], legs).distances_m.min() for place in track) < 8
    away = track[np.hypot(*track[:, :2].T) > 10]
    off_m = away[:, 2] - LAYER_M - ground(*away[:, :2].T)
    print(f"height off its legs: {off_m.min():+.1f} to {off_m.max():+.1f} m")
    assert np.abs(off_m).max() < 6
    assert math.hypot(*rig.true_place[:2]) < 4


def die_and_come_home(rig, *legs_and_ground):
    """Kill the companion, and see the aircraft move off within half a minute."""
    died_s = rig.true_time_s
    rig.leave_alone(lambda: rig.true_time_s > died_s + 8)
    held_at = rig.true_place
    rig.leave_alone(lambda: math.dist(rig.true_place, held_at) > 2)
    assert rig.true_time_s - died_s < 30
    rig.leave_alone()
    assert_came_home(rig, *legs_and_ground)


def behind_the_zone(rig):
    rig.launch(ROUND_ZONE, ZONES)
    rig.until(lambda: rig.place[0] > 185)


def as_station_that_stays(rig):
    """Like QGroundControl on a telemetry radio of its own."""
    beat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
    rig.each_step.append(lambda: rig.as_station(beat))


def times_past(rig, east_m):
    return sum(a[0] < east_m <= b[0] for a, b in pairwise(rig.true_track))


@on_every_autopilot
def test_a_companion_that_dies_in_a_pause_is_missed_though_a_ground_station_stays(rig):
    as_station_that_stays(rig)
    behind_the_zone(rig)
    rig.order("pause")
    rig.until(UavState.PAUSED)
    rig.wait(45)
    assert rig.state == UavState.PAUSED and rig.speed_mps < 1
    die_and_come_home(rig)
    rig.orders = None
    rig.restart()
    flown = rig.land()
    assert flown.outcome == "returned" and "by itself" in flown.reason


@on_every_autopilot
def test_under_an_open_sky_it_comes_straight_home(rig):
    rig.launch(sortie_of("s1", (300, 0, "a"), (300, 100, "b")))
    rig.until(lambda: rig.place[0] > 80)
    rig.cut_uploads()
    rig.replan("s2", (100, 200, "c"), (0, 200, "d"))
    rig.until(lambda: rig.state == UavState.UPLOADING and rig.speed_mps < 1)
    die_and_come_home(rig, [(0, 0), (150, 0)], lambda east_m, _: 0 * east_m)


@on_every_autopilot
def test_one_that_dies_giving_way_on_the_way_back_does_not_fly_the_loop_again(rig):
    rig.launch(ROUND_ZONE, ZONES)
    rig.until(lambda: rig.heads.is_done("b") and rig.place[0] < 18)
    rig.order("give_way")
    rig.until(UavState.GIVING_WAY)
    die_and_come_home(rig)
    assert times_past(rig, 100) == 1


def dies_in_a_swap(item):
    @on_every_autopilot
    def test(rig):
        behind_the_zone(rig)
        sent = len(rig.wire.sent)

        def items_sent():
            items = [m for m in rig.wire.sent[sent:] if m.get_type() == "MISSION_ITEM_INT"]
            count = [m.count for m in rig.wire.sent[sent:] if m.get_type() == "MISSION_COUNT"]
            return items and rig.speed_mps < 2 and items[-1].seq >= item % count[-1]

        rig.assign(
            sortie_of(
                "s2",
                *[(220, 0), (240, -75, "c"), *BACK],
                start=rig.report.position,
                open_sky=False,
                ground=hillside,
            ),
            ZONES,
        )
        rig.until(items_sent)
        die_and_come_home(rig)

    return test


test_one_that_dies_early_in_a_swap = dies_in_a_swap(5)
test_one_that_dies_late_in_a_swap = dies_in_a_swap(-4)


@on_every_autopilot
def test_a_cable_cut_one_way_in_a_pause_ends_the_hold_too_and_raises_an_alarm(rig):
    behind_the_zone(rig)
    rig.order("pause")
    rig.until(UavState.PAUSED)
    rig.wait(8)
    cut_s, held_at = rig.true_time_s, rig.true_place
    # The position is the first to go missing, which must not be taken for a loss of GPS.
    rig.wire.drops = lambda message: message.get_type() == "GLOBAL_POSITION_INT"
    kinds = set()
    rig.each_step.append(lambda: kinds.update(alarm.kind for alarm in rig.report.alarms))
    rig.wait(1)
    rig.wire.drops = lambda message: message.get_srcComponent() == 1
    rig.until(lambda: math.dist(rig.true_place, held_at) > 2)
    assert rig.true_time_s - cut_s < 30
    rig.until(lambda: rig.report.alarms)
    (alarm,) = rig.report.alarms
    assert alarm.kind == "autopilot_link" and alarm.position and not rig.report.obeys
    rig.wire.drops = None
    assert rig.land().outcome == "returned" and not rig.report.alarms and "no_gps" not in kinds
    assert_came_home(rig)


@on_every_autopilot
def test_one_that_dies_in_cruise_leaves_the_mission_to_go_on(rig):
    behind_the_zone(rig)
    rig.leave_alone()
    assert_came_home(rig)
    assert min(north for _, north, _ in rig.true_track) < -145


@on_every_autopilot
def test_when_no_upload_gets_through_a_recall_takes_the_autopilots_own_way(rig):
    behind_the_zone(rig)
    rig.cut_uploads()
    rig.order("return")
    flown = rig.land()
    assert flown.outcome == "returned" and "without a new mission" in flown.reason
    assert_came_home(rig)


@on_every_autopilot
def test_a_pilots_return_takes_the_short_checked_way(rig):
    behind_the_zone(rig)
    mode = (4, 5) if rig.far_end.flavour == "px4" else (27, 0)
    rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, *mode)
    rig.until(UavState.TAKEN_OVER)
    assert "coming home by itself" in rig.report.alarms[0].action
    assert rig.land().outcome == "taken_over"
    assert_came_home(rig)
    assert min(north for _, north, _ in rig.true_track) > -75


@on_every_autopilot(only="px4")
def test_a_return_on_the_way_home_does_not_turn_back(rig):
    rig.launch(ROUND_ZONE, ZONES)
    rig.until(lambda: rig.heads.is_done("b") and rig.place[0] < 90)
    began = len(rig.true_track)
    # It would fly on during a slow upload.
    rig.wire.delay_s = 0.1 if rig.vehicle else 0.01
    rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, 4, 5)
    assert rig.land().outcome == "taken_over"
    assert_came_home(rig)
    east_m = np.array(rig.true_track)[began:, 0]
    assert (east_m - np.minimum.accumulate(east_m))[east_m > 10].max() < 2


def with_transmitter(rig):
    """Gives the function that takes it out of range."""
    if rig.vehicle:
        return lambda: setattr(rig.vehicle.body, "hears_transmitter", False)
    if rig.far_end.flavour == "ardupilot":
        return lambda: rig.set_parameter("SIM_RC_FAIL", 1)
    rig.until(lambda: rig.report.autopilot)
    rig.set_parameter("COM_RC_IN_MODE", 1)
    sticks = mav.MAVLink_manual_control_message(1, 0, 0, 500, 0, 0)
    # A sped-up PX4 must not miss it between two of our steps.
    rig.set_parameter("COM_RC_LOSS_T", 3.0)
    rig.each_step.append(lambda: rig.as_station(sticks))
    return rig.each_step.clear


@on_every_autopilot
def test_out_of_the_transmitters_range_the_sortie_goes_on_even_from_a_hold(rig):
    go_out_of_range = with_transmitter(rig)
    behind_the_zone(rig)
    rig.order("pause")
    rig.until(UavState.PAUSED)
    go_out_of_range()
    rig.wait(15)
    rig.order("fly")
    assert rig.land().outcome == "completed" and rig.heads.is_done("b")
    assert_came_home(rig)


@on_every_autopilot(fleet=FLEET.model_copy(update={"rc_loss": "return"}))
def test_or_it_comes_home_if_the_scenario_says_so(rig):
    go_out_of_range = with_transmitter(rig)
    behind_the_zone(rig)
    go_out_of_range()
    assert rig.land().outcome == "taken_over" and not rig.heads.is_done("b")
    assert_came_home(rig)


def keeps_the_band(slope, length_m):
    def ground(east_m, north_m):
        return slope * east_m

    @on_every_autopilot
    def test(rig):
        corners = [(0, 0), (length_m, 0, "a"), (length_m, 60)]
        sortie = sortie_of("s1", *corners[1:], (0, 60), open_sky=False, ground=ground)
        flown = rig.fly(sortie)
        print(f"{flown.duration_s / sortie.duration_s - 1:+.0%} of the planned time")
        # PX4's steps slow it on steep ground.
        assert flown.outcome == "completed" and flown.duration_s < 1.3 * sortie.duration_s
        assert_came_home(rig, [*corners, (0, 60), (0, 0)], ground)

    return test


test_it_keeps_the_band_on_an_11_percent_slope = keeps_the_band(0.11, 600)
test_it_keeps_the_band_on_a_15_percent_slope = keeps_the_band(0.15, 500)
test_it_keeps_the_band_on_a_40_percent_slope = keeps_the_band(0.4, 200)
