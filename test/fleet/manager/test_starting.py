import pytest
from support.fields import plan_field
from support.fleet import Fleet

pytestmark = pytest.mark.slow


def takeoffs(fleet):
    return [craft.vehicle.body.takeoffs for craft in fleet.aircraft.values()]


def test_an_undisturbed_flight_needs_no_replan(fleet):
    fleet.assert_all_home()
    assert fleet.status.revision == 1
    assert takeoffs(fleet) == [1, 1]


def test_nothing_arms_without_the_operators_start(manual):
    for _ in range(150):
        manual.run_for(2)
        assert not any(craft.vehicle.armed for craft in manual.aircraft.values())
    assert manual.status.phase == "waiting"
    assert manual.command("start").accepted
    manual.assert_all_home()


def test_start_can_name_one_uav(manual):
    assert manual.command("start", uav="uav2").accepted
    manual.run_for(60)
    assert takeoffs(manual) == [0, 1]


def test_a_uav_that_gets_ready_after_the_start_needs_its_own(manual):
    manual["uav1"].vehicle.reboot()
    manual.run_until(lambda: manual.uav("uav1").state != "ready")
    reply = manual.command("start")
    assert reply.accepted and "uav1 is not ready" in reply.reason
    manual.run_until(lambda: manual.uav("uav1").waiting_for == "start")
    manual.run_for(30)
    assert takeoffs(manual) == [0, 1]


def test_a_restarted_ground_station_forgets_the_start(manual):
    manual.command("start")
    manual.kill_manager()
    manual.start_manager()
    manual.run_for(60)
    assert takeoffs(manual) == [0, 0]


def test_a_uav_that_cannot_arm_holds_nobody_up_and_its_reason_is_told(fleet):
    fleet["uav1"].vehicle.arming_fault = "Compass not calibrated"
    fleet.assert_all_home()
    assert takeoffs(fleet)[0] == 0
    assert "Compass not calibrated" in fleet.events("uav1 did not get ready")[0]
    assert fleet.uav("uav1").offers == ("add_uav",)


def test_a_uav_that_never_answers_holds_nobody_up(fleet):
    fleet["uav2"].online = False
    fleet.assert_all_home()
    assert fleet.events("uav2 did not get ready (no contact)")


@pytest.fixture(scope="module")
def two_sorties(tmp_path_factory):
    plan = plan_field(tmp_path_factory.mktemp("field"), fleet={"uavs": 1, "endurance_s": 240})
    assert len(plan.sorties) >= 2
    return plan


def test_sorties_are_flown_one_after_another_with_the_swap_between(two_sorties, tmp_path):
    with Fleet(two_sorties, tmp_path) as fleet:
        vehicle = fleet["uav1"].vehicle
        fleet.run_until(lambda: vehicle.body.takeoffs and not vehicle.armed)
        landed_s = fleet.now_s
        fleet.run_until(lambda: vehicle.armed)
        assert fleet.now_s - landed_s >= two_sorties.scenario.fleet.battery_swap_s
        fleet.assert_all_home()
        assert vehicle.body.takeoffs == len(two_sorties.sorties)


def test_a_real_second_sortie_waits_for_the_swap_and_a_new_start(two_sorties, tmp_path):
    with Fleet(two_sorties, tmp_path, autostart=False) as fleet:
        for step in ("start", "battery_swapped", "start"):
            fleet.run_until(lambda step=step: fleet.uav("uav1").waiting_for == step)
            fleet.run_for(60)
            assert not fleet["uav1"].vehicle.armed
            assert fleet.command(step).accepted
        fleet.run_until(lambda: fleet["uav1"].vehicle.body.takeoffs == 2, 60)


def test_a_campaign_is_flown_again_into_the_same_store(plan, tmp_path):
    for flights, flight in enumerate(("monday", "tuesday"), start=1):
        with Fleet(plan, tmp_path, flight=flight) as fleet:
            fleet.assert_all_home()
            assert fleet.status.readings == len(plan.sensors)
            assert fleet.audit().given == flights * len(plan.sensors)


def test_a_companion_with_other_radio_settings_is_named_before_takeoff(manual):
    assert not manual.events("other radio settings")
    plan = manual.plan
    radio = plan.scenario.radio.model_copy(update={"environment": "high_rise"})
    manual.plan = plan.model_copy(
        update={"scenario": plan.scenario.model_copy(update={"radio": radio})}
    )
    manual["uav2"].kill("collector")
    manual["uav2"].start("collector")
    manual.run_until(lambda: manual.events("uav2: its scenario has other radio settings"))
    assert len(manual.events("other radio settings")) == 1
