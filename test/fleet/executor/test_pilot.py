"""The pilot's sticks and the operator's ground station go on working beside the companion."""

import math

import pytest
from support.firmware import ARDUPILOT
from support.flying import FLEET, LAYER_M, UAV, BuiltIn, Real, Rig, on_every_autopilot, sortie_of
from support.pilot import Transmitter, ground_station

from uavwsn.autopilot.mavlink import mav
from uavwsn.model.flight import UavState
from uavwsn.model.scenario import Dynamics
from uavwsn.sim.firmware import ardupilot

SORTIE = sortie_of("s1", (400, 0, "a"))
REAL = {"simulated": False, "write_parameters": True}


def throttle_alarms(rig):
    return [alarm for alarm in rig.report.alarms if alarm.kind == "throttle"]


def stations_told(rig):
    """How often a ground station on a link of its own has been warned."""
    if rig.vehicle:
        return rig.wire.count("STATUSTEXT")
    return rig.far_end.radio_texts.count("Centre the throttle stick")


def take_over(rig):
    """In Position mode, or LOITER."""
    rig.command_as_station(mav.MAV_CMD_DO_SET_MODE, 1, 3 if rig.far_end.flavour == "px4" else 5)
    rig.until(UavState.TAKEN_OVER)


def notices(rig, words):
    return [notice for notice in rig.report.notices if words in notice]


@on_every_autopilot(**REAL)
def test_the_pilot_is_told_to_centre_the_throttle_until_it_is_and_a_takeover_then_holds(rig):
    transmitter = Transmitter(rig)
    rig.launch(SORTIE)
    rig.until(lambda: throttle_alarms(rig))
    assert rig.true_place[2] < LAYER_M / 2
    rig.until(lambda: rig.place[0] > 20)
    rig.restart()
    rig.until(lambda: throttle_alarms(rig) and stations_told(rig) >= 2)
    assert "stick is down" in throttle_alarms(rig)[0].text

    transmitter.move_slowly(0.5)
    rig.until(lambda: not rig.report.alarms)
    assert rig.report.obeys
    take_over(rig)
    rig.wait(15)
    assert rig.true_place[2] == pytest.approx(LAYER_M, abs=2)
    # From now on a low stick is the pilot's wish.
    transmitter.throttle = 0
    rig.until(lambda: rig.true_place[2] < LAYER_M - 6)
    assert not throttle_alarms(rig)


@on_every_autopilot
def test_the_warning_stands_while_it_sinks_after_a_takeover(rig):
    transmitter = Transmitter(rig)
    rig.launch(SORTIE)
    rig.until(lambda: rig.place[0] > 20)
    take_over(rig)
    rig.until(lambda: rig.true_place[2] < LAYER_M - 3)
    alarm = rig.report.alarms[0]
    assert alarm.kind == "throttle" and "sinking" in alarm.text and "Raise" in alarm.action
    transmitter.throttle = 0.5
    rig.until(lambda: not throttle_alarms(rig))
    rig.wait(20)
    assert rig.true_place[2] > 5


@on_every_autopilot(**REAL)
def test_it_is_ready_only_with_the_stick_where_it_arms_and_lands_with_it_centred(rig):
    transmitter = Transmitter(rig)
    rig.prepare(sortie_of("s1", (30, 0, "a")))
    if rig.far_end.flavour == "px4":
        rig.until(lambda: "stick is at 0%: centre it" in rig.report.reason)
        transmitter.throttle = 0.5
        rig.until(lambda: rig.state == UavState.READY and not rig.report.reason)
    else:
        transmitter.throttle = 0.5
        rig.until(lambda: rig.state == UavState.NOT_READY and "at the bottom" in rig.report.reason)
        rig.command_as_station(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        rig.until(lambda: "(RC3) is not neutral" in rig.telemetry.explained("", 0))
        transmitter.throttle = 0
    rig.launch()
    transmitter.throttle = 0.5
    assert rig.land().outcome == "completed"


@pytest.mark.parametrize("flavour", ["ardupilot"])
def test_a_reversed_channel_is_read_as_the_autopilot_reads_it(rig):
    rig.vehicle.parameters["RC3_REVERSED"] = 1
    rig.assign(SORTIE)
    rig.until(lambda: "the throttle stick is at 100%" in rig.report.reason, 30)


def test_a_transmitter_that_is_off_is_named(flavour, tmp_path):
    with Rig(BuiltIn(flavour, 0.25), tmp_path, **REAL) as rig:
        rig.vehicle.body.hears_transmitter = False
        rig.prepare(SORTIE)
        assert "no transmitter is heard" in rig.report.reason


@on_every_autopilot(only="ardupilot")
def test_arducopter_arms_at_the_very_moment_that_it_is_ready(rig):
    rig.prepare(SORTIE)
    rig.command_as_station(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    rig.until(lambda: rig.telemetry.armed, 5)


@on_every_autopilot
def test_the_operators_data_link_failsafe_still_brings_it_home(rig):
    rig.until(lambda: rig.report.autopilot)
    if rig.far_end.flavour == "px4":
        rig.set_parameter("NAV_DLL_ACT", 2)
        # Its default, which a sped-up PX4 stretches.
        rig.set_parameter("COM_DL_LOSS_T", 10)
    else:
        rig.set_parameter("FS_GCS_ENABLE", 1)
    rig.assign(sortie_of("s1", (900, 0, "a")))
    rig.until(lambda: "hears no MAVLink ground station" in rig.report.reason)
    assert rig.state == UavState.NOT_READY
    lose_station = ground_station(rig)
    rig.launch()
    rig.until(lambda: rig.place[0] > 150)
    rig.restart(down_s=0.1)
    rig.until(lambda: rig.place[0] > 300)
    assert rig.report.obeys
    lose_station()
    rig.until(lambda: not rig.report.obeys)
    rig.land()
    assert max(east for east, _, _ in rig.true_track) < 300 + 25 * UAV.speed_mps
    assert math.hypot(*rig.true_place[:2]) < 4


@on_every_autopilot
def test_with_that_failsafe_a_companion_that_dies_in_a_pause_is_still_missed(rig):
    ground_station(rig)
    rig.set_parameter("NAV_DLL_ACT" if rig.far_end.flavour == "px4" else "FS_GCS_ENABLE", 2)
    rig.launch(SORTIE)
    rig.until(lambda: rig.place[0] > 50)
    rig.order("pause")
    rig.until(UavState.PAUSED)
    rig.wait(30)
    assert rig.state == UavState.PAUSED
    rig.leave_alone(limit_s=120)
    assert math.hypot(*rig.true_place[:2]) < 4


@on_every_autopilot(only="px4")
def test_a_mission_that_px4_drops_is_noticed_without_its_texts(rig):
    rig.launch(SORTIE)
    rig.until(lambda: rig.place[0] > 30)
    rig.wire.drops = lambda message: message.get_type() == "STATUSTEXT"
    items = {m.seq: m for m in rig.wire.sent if m.get_type() == "MISSION_ITEM_INT"}
    # PX4 stores a mission with a second takeoff, and only then finds it invalid.
    items[len(items) - 2].command = mav.MAV_CMD_NAV_TAKEOFF
    rig.wire.sent.clear()
    for message in (mav.MAVLink_mission_count_message(1, 1, len(items), 0), *items.values()):
        rig.as_station(message)
        rig.step()
    assert rig.land().outcome == "completed" and rig.wire.count("MISSION_COUNT")


@pytest.mark.parametrize("flavour", ["ardupilot"])
def test_arducopter_says_what_the_companion_takes_from_the_operator(rig):
    rig.vehicle.parameters["SYSID_ENFORCE"] = 1
    rig.prepare(SORTIE)
    assert notices(rig, "clear bit 1 of FS_OPTIONS")
    assert notices(rig, "SYSID_MYGCS it ignores a joystick")
    assert notices(rig, "SYSID_ENFORCE it ignores your own ground station")


@pytest.mark.timeout(900)
@pytest.mark.parametrize("firmware", [ARDUPILOT])
def test_rc_that_comes_over_mavlink_is_not_cut_off(firmware, tmp_path, monkeypatch):
    # It has no receiver.
    monkeypatch.setitem(ardupilot.PARAMETERS, "SIM_RC_FAIL", 1)
    with Rig(Real(firmware, tmp_path, speedup=10), tmp_path, **REAL) as rig:
        rig.assign(SORTIE)
        rig.until(lambda: "unless your RC comes over MAVLink" in rig.report.reason)
        transmitter = Transmitter(rig, over_mavlink=True)
        rig.until(UavState.READY)
        assert notices(rig, "its pilot must select AUTO RTL")
        rig.launch()
        rig.until(lambda: throttle_alarms(rig) and rig.place[0] > 20)
        transmitter.throttle = 1
        take_over(rig)
        rig.until(lambda: rig.true_place[2] > LAYER_M + 10)


@pytest.mark.timeout(900)
@pytest.mark.parametrize("firmware", [ARDUPILOT])
def test_a_range_of_ground_stations_cannot_hide_a_dead_companion(firmware, tmp_path):
    if b"_GCS_SYSID_HI" not in firmware.program.read_bytes():
        pytest.skip("this ArduCopter takes one ground station only")
    with Rig(Real(firmware, tmp_path), tmp_path) as rig:
        ground_station(rig)
        rig.set_parameter("MAV_GCS_SYSID_HI", 255)
        rig.set_parameter("RTL_CLIMB_MIN_M", 15.0)
        rig.launch(SORTIE)
        rig.until(lambda: rig.place[0] > 50)
        rig.order("pause")
        rig.until(UavState.PAUSED)
        rig.leave_alone(limit_s=120)
        assert max(up for _, _, up in rig.true_track) < LAYER_M + 3


@on_every_autopilot(only="px4")
def test_px4_says_when_the_sticks_do_not_take_over(rig):
    transmitter = Transmitter(rig, throttle=0.5)
    rig.set_parameter("MAN_OVERRIDE_SPD", -1.0)
    rig.set_parameter("COM_RC_OVERRIDE", 0)
    rig.prepare(SORTIE)
    assert notices(rig, "only the mode switch takes over")
    rig.launch()
    rig.until(lambda: rig.place[0] > 20)
    transmitter.move_slowly(1, over_s=0.5)
    rig.wait(3)
    assert rig.report.obeys


@on_every_autopilot
def test_an_autopilot_that_is_slower_than_planned_is_named_and_budgeted_for(rig):
    rig.prepare(SORTIE)
    assert not notices(rig, "fleet.dynamics")
    rig.set_parameter("MPC_LAND_SPEED", 0.6)
    for name, value in (("MPC_Z_V_AUTO_DN", 0.7), ("WP_SPD_DN", 0.7), ("WPNAV_SPEED_DN", 70.0)):
        rig.set_parameter(name, value)
    rig.prepare(sortie_of("s2", (20, 0, "a")))
    assert notices(rig, "descent_mps: 0.7")
    rig.launch()
    rig.until(lambda: rig.place[2] > LAYER_M - 1)
    times = rig.executor._supervisor.guidance.budget.flight_time
    assert times.vertical_s(-7) == pytest.approx(10)


def test_a_plan_with_the_autopilots_own_dynamics_gets_no_warning(tmp_path):
    high = UAV.model_copy(update={"altitude_m": 60})
    dynamics = Dynamics(acceleration_mps2=3, climb_mps=3, descent_mps=1.5, landing_mps=0.7)
    found = []
    for fleet in (FLEET, FLEET.model_copy(update={"dynamics": dynamics})):
        with Rig(BuiltIn("px4", 0.25), tmp_path / str(len(found)), high, fleet=fleet) as rig:
            rig.prepare(sortie_of("s1", (20, 0, "a"), uav=high))
            found.append(notices(rig, "fleet.dynamics"))
    keys = "acceleration_mps2: 3, climb_mps: 3, descent_mps: 1.5, landing_mps: 0.7"
    assert "takeoff -4 s" in found[0][0] and keys in found[0][0] and not found[1]
