"""Preflight, and that nothing takes off without a clearance."""

import pytest
from support.flying import UAV, BuiltIn, Rig, at, sortie_of
from support.plans import box, circle

from uavwsn.autopilot.mavlink import mav
from uavwsn.model.flight import Orders, UavState
from uavwsn.sim.vehicle import StoredItem

SORTIE = sortie_of("s1", (40, 0, "a"))


def assert_stays_down(rig, takeoffs=0):
    rig.wait(15)
    assert rig.vehicle.body.takeoffs == takeoffs and not rig.vehicle.armed


def test_only_the_present_token_with_the_order_to_fly_launches(rig):
    rig.prepare(SORTIE)
    token = rig.report.ready_token
    for action, launch in (("fly", None), ("fly", "guess"), ("pause", token), ("return", token)):
        rig.order(action, launch)
        assert_stays_down(rig)
    rig.orders = Orders(flight="another", serial=50, launch=token)
    assert_stays_down(rig)
    rig.orders = Orders(flight="f1", serial=49, launch=token)
    assert_stays_down(rig)
    rig.orders = Orders(flight="f1", serial=51, launch=token)
    rig.until(lambda: rig.vehicle.airborne)
    assert rig.report.ready_token is None


def test_a_clearance_is_not_used_once_the_ground_station_is_silent(rig):
    rig.prepare(sortie_of("s1", *[(10 * i, 0) for i in range(1, 40)]))
    rig.order(launch=rig.report.ready_token)
    rig.step()
    rig.orders = None
    assert_stays_down(rig)


def test_a_flown_sortie_is_not_prepared_again_even_after_a_restart(rig):
    rig.fly(SORTIE)
    rig.restart()
    rig.assign(SORTIE)
    assert_stays_down(rig, takeoffs=1)
    assert (rig.state, rig.report.ready_token) == (UavState.LANDED, None)


def test_a_sortie_that_starts_in_the_air_is_not_prepared(rig):
    rig.assign(sortie_of("s1", (40, 0, "a"), start=at(20, 0)))
    assert_stays_down(rig)
    assert rig.state == UavState.IDLE and rig.report.serial == 1


def test_another_sortie_needs_another_clearance(rig):
    rig.prepare(SORTIE)
    rig.order(launch=rig.report.ready_token)
    rig.assign(sortie_of("s2", (0, 40, "b")))
    assert_stays_down(rig)
    assert (rig.state, rig.report.sortie_id) == (UavState.READY, "s2")


def test_a_failed_check_voids_the_token(rig):
    rig.prepare(SORTIE)
    token = rig.report.ready_token
    rig.vehicle.body.battery.charge = 0.1
    rig.until(UavState.NOT_READY)
    assert "the battery is at 10%" in rig.report.reason and rig.report.ready_token is None
    rig.vehicle.body.battery.charge = 1
    rig.order(launch=token)
    assert_stays_down(rig)
    assert rig.state == UavState.READY


def test_it_stays_down_while_nothing_could_be_collected(rig):
    rig.heads.silent = True
    rig.assign(SORTIE)
    rig.until(lambda: rig.report.reason == "the data collector is silent")
    rig.heads.silent, rig.heads.problem = False, "the disk is full"
    rig.until(lambda: (rig.state, rig.report.reason) == (UavState.NOT_READY, "the disk is full"))


def test_a_uav_on_the_wrong_pad_is_not_ready(rig):
    rig.uav = UAV.model_copy(update={"pad": at(25, 0)[:2]})
    rig.assign(SORTIE)
    rig.wait(10)
    assert rig.state == UavState.NOT_READY and "25 m from its pad" in rig.report.reason


def test_the_autopilots_own_reason_is_reported(rig):
    rig.vehicle.arming_fault = "Compass not calibrated"
    rig.assign(SORTIE)
    rig.until(lambda: "Compass not calibrated" in rig.report.reason)
    assert rig.state == UavState.NOT_READY
    rig.vehicle.arming_fault = None
    rig.until(UavState.READY)


def test_a_refused_start_is_reported_and_not_tried_again(rig):
    rig.prepare(SORTIE)
    rig.order(launch=rig.report.ready_token)
    starts = (mav.MAV_CMD_COMPONENT_ARM_DISARM, mav.MAV_CMD_MISSION_START)

    def fault_at_the_last_moment(message):
        if getattr(message, "command", None) in starts:
            rig.vehicle.arming_fault = "Safety switch"

    rig.wire.drops = fault_at_the_last_moment
    rig.until(lambda: rig.report.flown)
    assert rig.report.flown[0].outcome == "refused" and "Safety switch" in rig.report.reason
    rig.wire.drops = rig.vehicle.arming_fault = None
    assert_stays_down(rig)


def test_a_real_vehicle_is_told_what_to_change_and_nothing_is_written(flavour, tmp_path):
    with Rig(BuiltIn(flavour), tmp_path, simulated=False) as rig:
        rig.assign(SORTIE)
        rig.wait(15)
        name, wanted = ("RTL_RETURN_ALT", 20) if flavour == "px4" else ("RTL_ALT", 2000)
        assert rig.state == UavState.NOT_READY
        assert f"{name} is " in rig.report.reason and f"set it to {wanted}" in rig.report.reason
        assert not rig.wire.count("PARAM_SET")
    with Rig(rig.far_end, tmp_path, simulated=False, write_parameters=True) as rig:
        rig.prepare(SORTIE)
        assert rig.vehicle.parameters[name] == wanted
        # The plan has no zones, so the owner's own fence is left alone.
        assert {m.mission_type for m in rig.wire.sent if m.get_type() == "MISSION_COUNT"} == {0}


@pytest.mark.parametrize(
    ("flavour", "name", "value", "words"),
    [
        ("ardupilot", "FS_GCS_ENABLE", 0, "if the companion failed in a hold: set it to 6"),
        ("ardupilot", "FS_GCS_TIMEOUT", 60, "set it to 20"),
        ("ardupilot", "SYSID_MYGCS", 255, "could hide that the companion has failed"),
        ("ardupilot", "FS_OPTIONS", 26, "fleet.rc_loss says (continue): set it to 31"),
        ("ardupilot", "FS_THR_ENABLE", 0, "out of the transmitter's range: set it to 6"),
        ("ardupilot", "RTL_CLIMB_MIN", 1000, "would climb out of this UAV's layer: set it to 0"),
        ("ardupilot", "BATT_CRT_VOLT", 0, "3S lipo pack would be empty before it acted"),
        ("ardupilot", "RTL_ALT_TYPE", 1, "from the terrain"),
        ("ardupilot", "RTL_ALT_FINAL", 500, "never land"),
        ("ardupilot", "WPNAV_SPEED", 500, "set it to 800"),
        ("px4", "COM_OBL_RC_ACT", 0, "if the companion failed in a hold: set it to 3"),
        ("px4", "NAV_DLL_ACT", 1, "if it lost its ground station: set it to 2"),
        ("px4", "COM_RCL_EXCEPT", 0, "fleet.rc_loss says (continue): set it to 5"),
        ("px4", "COM_FLTT_LOW_ACT", 3, "its own guess"),
        ("px4", "BAT1_N_CELLS", 3, "misjudge the charge of a 4S"),
        ("px4", "MPC_XY_CRUISE", 5, "set it to 8"),
        ("px4", "RTL_LAND_DELAY", -1, "would not land"),
        ("px4", "MIS_DIST_1WP", 900, "far from its first point"),
    ],
)
def test_a_setting_that_could_keep_it_from_coming_home_is_named(
    tmp_path, flavour, name, value, words
):
    with Rig(BuiltIn(flavour, 0.25), tmp_path) as rig:
        rig.prepare(SORTIE)
    rig.vehicle.parameters[name] = value
    with Rig(rig.far_end, tmp_path, simulated=False) as rig:
        rig.until(lambda: name in rig.report.reason, 30)
        assert rig.state == UavState.NOT_READY and words in rig.report.reason


def test_the_thresholds_follow_the_pack(tmp_path):
    with Rig(BuiltIn("ardupilot"), tmp_path) as rig:
        rig.vehicle.body.battery.cells = 6
        rig.prepare(SORTIE)
        parameters = rig.vehicle.parameters
        assert (parameters["BATT_LOW_VOLT"], parameters["BATT_CRT_VOLT"]) == pytest.approx(
            (21, 19.8)
        )


def test_a_missing_parameter_is_named(tmp_path):
    far_end = BuiltIn("ardupilot")
    del far_end.vehicle.parameters["FS_EKF_ACTION"]
    far_end.reboot()
    with Rig(far_end, tmp_path) as rig:
        rig.assign(SORTIE)
        rig.until(lambda: "has no parameter FS_EKF_ACTION:" in rig.report.reason, 60)


def test_a_vehicle_that_is_no_multicopter_is_refused(rig):
    rig.vehicle.body.kind = mav.MAV_TYPE_FIXED_WING
    rig.assign(SORTIE)
    rig.until(lambda: "fixed wing, which is no multicopter" in rig.report.reason, 30)
    assert rig.state == UavState.NOT_READY and not rig.wire.count("PARAM_SET")


def test_with_rally_points_a_return_follows_the_mission_and_they_are_kept(rig):
    rig.vehicle.storage.rally.append(StoredItem(mav.MAV_CMD_NAV_RALLY_POINT, 3, (0,) * 4, 1, 1, 9))
    rig.prepare(SORTIE)
    commands = [item.command for item in rig.vehicle.storage.mission]
    assert rig.vehicle.parameters.get("RTL_TYPE") == 2 or mav.MAV_CMD_DO_JUMP in commands
    assert rig.vehicle.storage.rally


def test_arducopters_home_may_be_where_it_first_got_a_fix(tmp_path):
    with Rig(BuiltIn("ardupilot"), tmp_path) as rig:
        rig.vehicle._autopilot.home = (60, 0, 0)
        assert rig.fly(SORTIE).outcome == "completed"


def test_a_sortie_too_long_for_the_autopilot_is_loaded_in_parts(rig):
    stops = [(3 * i, 40 * (i % 2), f"h{i}") for i in range(1, 13)]
    rig.vehicle._autopilot.transfer.CAPACITY = {0: 12}
    assert rig.fly(sortie_of("s1", *stops)).outcome == "completed"
    assert all(rig.heads.is_done(head) for *_, head in stops)


def test_the_fence_is_stored_with_its_circles_last_and_turned_on(rig):
    zones = circle(300, 0, 20, origin=UAV.pad), box(100, 100, 150, 150, origin=UAV.pad)
    rig.prepare(SORTIE, zones=zones)
    *commands, last = (item.command for item in rig.vehicle.storage.fence)
    assert last == mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION
    assert commands == [mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION] * 4
    assert rig.vehicle.parameters["GF_ACTION" if rig.vehicle.flavour == "px4" else "FENCE_ENABLE"]


def test_a_mission_cleared_while_waiting_is_uploaded_again_before_arming(rig):
    rig.prepare(SORTIE)
    rig.as_station(mav.MAVLink_mission_clear_all_message(1, 1, 0))
    rig.order(launch=rig.report.ready_token)
    assert_stays_down(rig)
    assert rig.state == UavState.READY and UavState.NOT_READY in rig.states[-3:]


def test_a_mission_too_long_for_the_autopilot_is_named(tmp_path):
    with Rig(BuiltIn("ardupilot"), tmp_path) as rig:
        long = sortie_of("s1", *[(i / 10, 0) for i in range(1, 700)])
        rig.assign(long.model_copy(update={"duration_s": 100}))
        rig.until(lambda: "no room for a mission of 704 items" in rig.report.reason, 30)


def test_a_takeoff_that_cannot_be_recorded_does_not_begin(rig):
    rig.prepare(SORTIE)
    state = rig.folder / "state" / "executor.json"
    state.unlink()
    state.mkdir()
    rig.order(launch=rig.report.ready_token)
    rig.until(UavState.NOT_READY)
    assert "cannot write" in rig.report.reason
    assert_stays_down(rig)


def test_a_vehicle_armed_by_someone_else_is_left_alone(rig):
    rig.prepare(SORTIE)
    rig.command_as_station(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    rig.until(UavState.TAKEN_OVER)
    assert rig.report.ready_token is None


@pytest.mark.parametrize("text", ['{"format_version": 4}', "{"])
def test_unreadable_state_is_refused_by_name(tmp_path, text):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "executor.json").write_text(text)
    with pytest.raises(ValueError, match="newer" if "4" in text else "damaged"):
        Rig(BuiltIn("px4"), tmp_path)
