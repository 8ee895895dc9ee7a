"""A wind and a drain that nobody told it of, and batteries that are not what they seem."""

import math

import pytest
from support.flying import FLEET, UAV, BuiltIn, Rig, on_every_autopilot, sortie_of

from uavwsn.model.flight import UavState
from uavwsn.model.plan import Conditions
from uavwsn.model.wind import Wind

pytestmark = pytest.mark.slow

FAST = UAV.model_copy(update={"speed_mps": 10, "altitude_m": 30, "endurance_s": 400})
HALF_RESERVE = FLEET.reserve / 2


def assert_landed_in_time(rig, flown):
    assert flown.duration_s < (1 - HALF_RESERVE) * rig.uav.endurance_s
    assert math.hypot(*rig.true_place[:2]) < 4


def finds_a_tailwind(speed_mps):
    wind = Wind(speed_mps, 270)

    @on_every_autopilot(wind=wind, uav=FAST)
    def test(rig):
        # In still air this leaves the whole reserve.
        stops = [(east_m, 0, f"h{east_m}") for east_m in (250, 700, 1100)]
        rig.launch(sortie_of("s1", *stops, uav=FAST))
        rig.until(lambda: rig.place[0] > 240)
        found = rig.report.measured.wind
        flown = rig.land()
        assert (flown.outcome, rig.heads.is_done("h250")) == ("returned", True)
        assert "battery" in flown.reason and not rig.heads.is_done("h1100")
        assert_landed_in_time(rig, flown)
        assert math.dist(found.velocity_mps, wind.velocity_mps) < 0.1 * speed_mps + 0.2

    return test


test_it_finds_a_tailwind_of_6_mps_and_turns_in_time = finds_a_tailwind(6)
test_it_finds_a_tailwind_of_8_mps_and_turns_in_time = finds_a_tailwind(8)


@on_every_autopilot(wind=Wind(6, 270), uav=FAST)
def test_the_mission_that_it_leaves_behind_fits_that_wind_too(rig):
    rig.launch(sortie_of("s1", (500, 0, "a"), (1100, 0, "b"), uav=FAST))
    rig.until(lambda: rig.place[0] > 400)
    began_s = rig.true_time_s - rig.report.airborne_s
    rig.leave_alone()
    assert rig.true_time_s - began_s < (1 - HALF_RESERVE) * FAST.endurance_s
    assert math.hypot(*rig.true_place[:2]) < 4


@on_every_autopilot(wind=Wind(8, 270), uav=FAST)
def test_a_sortie_that_was_planned_for_its_wind_is_flown_whole(rig):
    sortie = sortie_of("s1", (300, 100, "a"), (300, -100, "b"), uav=FAST)
    flown = rig.fly(sortie.model_copy(update={"conditions": Conditions(wind=Wind(8, 270))}))
    assert flown.outcome == "completed" and rig.heads.is_done("b")
    assert_landed_in_time(rig, flown)


@on_every_autopilot(only="ardupilot")
def test_a_half_empty_6s_pack_that_reads_full_is_refused(rig):
    rig.until(lambda: rig.report.autopilot)
    if rig.vehicle:
        rig.vehicle.body.battery.cells = 6
        rig.vehicle.body.battery.fit(0.5)
    else:
        rig.set_parameter("SIM_BATT_VOLTAGE", 23.0)
    rig.until(lambda: (rig.telemetry.voltage_v or 0) > 22)
    rig.assign(sortie_of("s1", (4500, 0, "a")))
    rig.until(lambda: "6S" in rig.report.reason)
    assert rig.telemetry.battery == 1 and 0.45 < rig.report.battery < 0.62
    assert rig.state == UavState.NOT_READY and "by its voltage" in rig.report.reason


def test_a_half_empty_pack_that_suffices_is_not_taken_for_full_in_the_air(tmp_path):
    with Rig(BuiltIn("ardupilot", 0.25, endurance_s=400), tmp_path, FAST) as rig:
        battery = rig.vehicle.body.battery
        battery.fit(0.6)
        rig.launch(sortie_of("s1", (100, 0, "a"), uav=FAST))
        rig.until(lambda: rig.place[0] > 30)
        rig.order("pause")
        assert rig.land().outcome == "returned"
        assert HALF_RESERVE < battery.landed_with[0] < 0.3


def test_a_pack_smaller_than_the_autopilot_was_told_shows_in_its_voltage(tmp_path):
    with Rig(BuiltIn("ardupilot", 0.25), tmp_path) as rig:
        battery = rig.vehicle.body.battery
        battery.drain = 2
        # The autopilot counts only half of what the pack loses.
        rig.each_step.append(lambda: setattr(battery, "fitted", (1 + battery.charge) / 2))
        rig.launch(sortie_of("s1", (100, 0, "a")))
        rig.until(lambda: rig.place[0] > 30)
        rig.order("pause")
        rig.land(1200)
        assert battery.landed_with[0] > 0.02 and not rig.vehicle.body.crashed
        assert math.hypot(*rig.true_place[:2]) < 4


def test_one_bad_sample_changes_nothing(rig):
    rig.launch(sortie_of("s1", (300, 0, "a"), (300, 100, "b")))
    for east_m in (50, 150, 250):
        rig.until(lambda east_m=east_m: rig.place[0] > east_m)
        rig.vehicle.misread_battery(0)
        rig.wait(2)
        assert rig.report.battery > 0.9
    assert rig.land().outcome == "completed" and rig.heads.is_done("b")


@pytest.mark.parametrize("drain", [0.8, 1.3])
def test_it_reports_the_endurance_that_it_measured(rig, drain):
    rig.vehicle.body.battery.drain = drain
    flown = rig.fly(sortie_of("s1", (900, 0, "a")))
    assert flown.measured.endurance_s == pytest.approx(1800 / drain, rel=0.05)


def test_stops_that_were_left_out_are_taken_up_again_when_holds_are_short(flavour, tmp_path):
    with Rig(BuiltIn(flavour, 0.25, endurance_s=400), tmp_path, FAST) as rig:
        rig.vehicle.body.battery.drain = 1.3
        stops = [(100 * number, 0, f"h{number}") for number in range(1, 5)]
        flown = rig.fly(sortie_of("s1", *stops, uav=FAST, hold_s=35))
        assert flown.outcome == "completed" and rig.heads.is_done("h4")
        assert rig.wire.count("MISSION_COUNT") > 2


def test_a_wind_that_it_cannot_beat_raises_an_alarm(flavour, tmp_path):
    with Rig(BuiltIn(flavour, 0.25, endurance_s=400), tmp_path, FAST) as rig:
        rig.launch(sortie_of("s1", (900, 0, "a"), uav=FAST))
        rig.until(lambda: rig.place[0] > 500)
        rig.vehicle.body.wind = Wind(9.8, 270)
        rig.until(lambda: any(alarm.kind == "battery" for alarm in rig.report.alarms))
        alarm = rig.report.alarms[-1]
        assert "wind" in alarm.text and "Land it" in alarm.action and alarm.position
        assert rig.vehicle.body.battery.charge > 0.4
