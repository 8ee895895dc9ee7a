import math
from itertools import pairwise

import pytest
from support.station import LAND, TAKEOFF, Station, item, speed, stop

from uavwsn.sim.vehicle import SimulatedVehicle

OUT_AND_BACK = [item(TAKEOFF), speed(8), stop(300, 0, hold_s=30), stop(0, 0), item(LAND, up=0)]


@pytest.fixture(params=["px4", "ardupilot"])
def flavour(request):
    return request.param


@pytest.fixture
def station(flavour):
    return Station(flavour)


def at_first_stop(station):
    station.until(lambda: station.place[0] > 299)


@pytest.mark.parametrize("dt_s", [0.05, 0.25])
def test_it_flies_a_mission_within_its_limits_and_disarms_on_the_pad(flavour, dt_s):
    station = Station(flavour, dt_s)
    station.fly(OUT_AND_BACK)
    track = []
    while station.vehicle.armed and station.vehicle.time_s < 600:
        station.step()
        track.append((station.place, station.vehicle.body.velocity))
    places, velocities = zip(*track, strict=True)
    assert max(east for east, _, _ in places) == pytest.approx(300, abs=0.5)
    assert max(up for _, _, up in places) == pytest.approx(20, abs=0.5)
    assert max(abs(east) for east, _, _ in velocities) == pytest.approx(8)
    changes = [abs(a[0] - b[0]) for a, b in pairwise(velocities)]
    assert max(changes) / dt_s <= 3
    assert station.place == pytest.approx((0, 0, 0), abs=0.3)
    assert not station.vehicle.armed
    assert (station.vehicle.body.takeoffs, station.vehicle.body.crashed) == (1, False)


@pytest.mark.parametrize(("flavour", "flown_s"), [("px4", 214.6), ("ardupilot", 230.4)])
def test_a_sortie_takes_as_long_as_on_firmware(flavour, flown_s):
    """From arming to disarming, as flown on PX4 1.15 in SIH and on ArduCopter 4.6.2."""
    station = Station(flavour)
    route = [(400, 0, 3), (400, 100, 3), (380, 130, 3), (200, 200, 0), (0, 0, 0)]
    stops = [stop(*point, up=60) for point in route]
    station.upload([item(TAKEOFF, up=60), speed(10), *stops, item(LAND, up=0)])
    station.start()
    assert station.until(lambda: not station.vehicle.armed) == pytest.approx(flown_s, rel=0.03)


def test_an_item_is_reported_when_its_hold_ends(station):
    station.fly(OUT_AND_BACK)
    at_first_stop(station)
    reports = lambda: [m.seq for m in station.all("MISSION_ITEM_REACHED")]  # noqa: E731
    assert 29 <= station.until(lambda: station.first + 2 in reports()) <= 33
    station.run(10)
    assert reports().count(station.first + 2) == (10 if station.px4 else 1)


def test_moving_the_index_leaves_a_hold_that_is_then_never_reported(station):
    station.fly(OUT_AND_BACK)
    at_first_stop(station)
    station.mav.mission_set_current_send(1, 1, station.first + 3)
    assert station.until(lambda: station.place[0] < 280) < 10
    station.until(lambda: not station.vehicle.armed)
    assert station.first + 2 not in [m.seq for m in station.all("MISSION_ITEM_REACHED")]


def test_the_commanded_speed_is_lost_after_a_pause(station):
    station.fly(OUT_AND_BACK)
    station.until(lambda: station.place[0] > 60)
    station.hold()
    station.run(10)
    assert station.speed_mps == 0
    station.resume()
    station.run(9)
    assert station.speed_mps == pytest.approx(5 if station.px4 else 10)
    station.command(178, 1, 7)
    station.run(3)
    assert station.speed_mps == pytest.approx(7)


def test_arducopter_sinks_in_loiter_unless_a_pilot_holds_the_sticks():
    unattended, piloted = Station("ardupilot"), Station("ardupilot")
    for station in (unattended, piloted):
        station.fly(OUT_AND_BACK)
        at_first_stop(station)
    unattended.command(176, 1, 5)
    piloted.vehicle.pilot_takes_over()
    for station in (unattended, piloted):
        station.run(4)
    assert unattended.place[2] == pytest.approx(12, abs=1.5)
    assert piloted.place[2] == pytest.approx(20, abs=0.1)


def test_arming_again_flies_the_old_mission_on_px4_and_is_refused_by_arducopter(station):
    station.fly(OUT_AND_BACK)
    station.until(lambda: not station.vehicle.armed)
    result = station.command(400, 1)
    station.run(30)
    if station.px4:
        assert (result, station.vehicle.body.takeoffs) == (0, 2)
    else:
        assert (result, station.vehicle.body.takeoffs) == (4, 1)
        assert "AUTO mode not armable" in station.texts


def test_mission_start_arms_px4_but_not_arducopter(station):
    station.upload(OUT_AND_BACK)
    assert station.command(300, 0, 0) == 0
    assert station.vehicle.armed == station.px4


def test_an_aborted_mission_keeps_its_index_on_px4_only(station):
    station.fly(OUT_AND_BACK)
    at_first_stop(station)
    station.command(20)
    station.until(lambda: not station.vehicle.armed)
    station.upload(OUT_AND_BACK)
    assert station.vehicle.mission_index == (2 if station.px4 else 0)


def test_a_return_climbs_to_the_return_height_except_inside_the_cone(flavour):
    def highest_m(east_m):
        station = Station(flavour)
        station.fly([item(TAKEOFF, up=5), stop(east_m, 0, hold_s=99, up=5)])
        station.run(60)
        station.command(20)
        heights = []
        station.until(lambda: heights.append(station.place[2]) or not station.vehicle.armed)
        return max(heights)

    assert highest_m(100) == pytest.approx(30 if flavour == "px4" else 15, abs=1)
    assert highest_m(3) < 10


def test_a_refusal_to_arm_comes_with_its_reason(station):
    station.vehicle.arming_fault = "Compass not calibrated"
    assert station.command(400, 1) != 0
    assert "Compass not calibrated" in station.texts


def test_an_idle_vehicle_disarms(station):
    station.command(400, 1)
    assert station.until(lambda: not station.vehicle.armed) == pytest.approx(10, abs=1)


def test_the_battery_lasts_the_endurance_and_is_swapped_on_the_ground(flavour):
    station = Station(flavour, endurance_s=1000)
    station.fly(OUT_AND_BACK)
    station.run(100)
    assert station.vehicle.body.battery.charge == pytest.approx(0.9, abs=0.01)
    station.until(lambda: not station.vehicle.armed)
    assert station.vehicle.body.battery.charge == 1


def test_an_empty_battery_is_a_crash(flavour):
    station = Station(flavour, endurance_s=200, parameters={"COM_LOW_BAT_ACT": 0})
    station.fly(OUT_AND_BACK)
    station.vehicle.body.battery.drain = 4
    assert station.until(lambda: not station.vehicle.airborne) == pytest.approx(50, abs=5)
    assert station.vehicle.body.crashed


def test_a_low_battery_returns_when_the_failsafe_is_on(flavour):
    station = Station(flavour, parameters={"BATT_FS_LOW_ACT": 2})
    station.fly(OUT_AND_BACK)
    at_first_stop(station)
    station.vehicle.body.battery.charge = 0.06
    assert station.until(lambda: station.vehicle.mode == "RTL") < 7


@pytest.mark.parametrize("enabled", [False, True])
def test_losing_the_ground_station_matters_only_with_its_failsafe(flavour, enabled):
    station = Station(flavour, parameters={"NAV_DLL_ACT": 2 * enabled, "FS_GCS_ENABLE": enabled})
    station.fly(OUT_AND_BACK)
    station.beating = False
    station.run(20)
    assert (station.vehicle.mode == "RTL") == enabled


def test_a_leg_through_a_fence_holds_px4_and_returns_arducopter(flavour):
    station = Station(flavour, parameters={"FENCE_ENABLE": 1, "FENCE_TYPE": 4})
    assert station.upload([item(5004, 150, 0, 0, (30, 0, 0, 0), frame=0)], kind=1) == 0
    station.fly(OUT_AND_BACK)
    station.until(lambda: station.vehicle.mode == ("HOLD" if station.px4 else "RTL"))
    assert 120 < station.place[0] < 130


def test_px4_acknowledges_a_mission_outside_the_fence_and_denies_its_start():
    station = Station("px4")
    corners = [(-50, -50), (50, -50), (50, 50), (-50, 50)]
    station.upload([item(5001, *corner, 0, (4, 0, 0, 0), frame=0) for corner in corners], kind=1)
    assert station.upload(OUT_AND_BACK) == 0
    assert station.start() == 2
    assert "Geofence violation for waypoint 3" in station.texts


@pytest.mark.parametrize("dt_s", [0, 0.3, math.nan])
def test_a_step_that_is_too_long_for_the_physics_is_refused(dt_s):
    with pytest.raises(ValueError, match="step"):
        SimulatedVehicle("px4", 1, (0, 0)).step(dt_s)


def test_a_reposition_leaves_the_mission_at_its_own_speed_on_px4_only(flavour):
    station = Station(flavour, ground_m=100)
    station.fly(OUT_AND_BACK)
    at_first_stop(station)
    x, y = stop(300, 200)[3:5]
    station.mav.command_int_send(1, 1, 0, 192, 0, 0, 7, 1, 0, math.nan, x, y, 125)
    station.run(12)
    assert station.speed_mps == pytest.approx(7 if station.px4 else 10)
    station.run(40)
    assert station.place == pytest.approx((300, 200, 25), abs=0.1)
    assert station.vehicle.mode == ("HOLD" if station.px4 else "GUIDED")


@pytest.mark.parametrize(("options", "mode"), [(16, "RTL"), (24, "LAND")])
def test_arducopters_battery_failsafe_breaks_off_a_landing_unless_told_not_to(options, mode):
    station = Station("ardupilot", parameters={"BATT_FS_LOW_ACT": 2, "FS_OPTIONS": options})
    station.fly(OUT_AND_BACK)
    at_first_stop(station)
    station.until(lambda: station.place[2] < 8)
    station.vehicle.body.battery.charge = 0.06
    station.run(1)
    assert station.vehicle.mode == mode


@pytest.mark.parametrize("turn_deg", [10, 30, 90, 150])
def test_it_keeps_within_two_metres_of_its_legs_at_a_corner(station, turn_deg):
    cos, sin = math.cos(math.radians(turn_deg)), math.sin(math.radians(turn_deg))
    station.fly([item(TAKEOFF), speed(10), stop(150, 0), stop(150 + 150 * cos, 150 * sin, 1)])
    for _ in range(280):
        station.step()
        east, north, _ = station.place
        off_first_m = math.hypot(max(0, east - 150), north)
        assert min(off_first_m, abs(north * cos - (east - 150) * sin)) < 2
    assert station.place[1] == pytest.approx(150 * sin, abs=0.5)
