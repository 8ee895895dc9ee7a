"""What a pilot and a crew do in the middle of a job."""

import pytest
from support.fields import plan_field
from support.fleet import Fleet

from uavwsn.model.geo import offset_m

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("coarse_clock")]


@pytest.mark.parametrize("uav_id", ["uav1", "uav2"])
def test_after_a_short_takeover_it_finishes_its_own_sortie(cruising, uav_id):
    craft, heads = cruising[uav_id], cruising.plan.sorties_of(uav_id)[0].head_ids
    craft.vehicle.pilot_takes_over()
    cruising.run_for(15)
    craft.pilot_selects_mission()
    cruising.assert_all_home()
    assert {cruising.head(head_id).uav for head_id in heads} == {uav_id}
    assert cruising.status.revision == 1 and not cruising.uav(uav_id).reason


def test_a_simulator_that_never_speaks_is_named_long_before_its_uav_is_given_up(tmp_path):
    with Fleet(plan_field(tmp_path / "field", heads=2, fleet={"uavs": 1}), tmp_path) as fleet:
        fleet["uav1"].vehicle.vanish()
        fleet.run_for(70)
        [text] = [event.text for event in fleet.status.events if event.level != "info"]
    assert "uav1 is still not ready: no heartbeat" in text and "its simulator" in text


def test_a_pilot_who_hovers_in_wind_does_not_make_the_aircraft_seem_slow(tmp_path):
    windy = {"fleet": {"uavs": 1, "wind": "4@270"}, "simulation": {"wind": "4@270"}}
    with Fleet(plan_field(tmp_path / "field", heads=2, radius_m=700, **windy), tmp_path) as fleet:
        craft = fleet["uav1"]
        fleet.run_until(lambda: fleet.uav("uav1").heads_done)
        fleet.run_for(20)
        known_mps = craft.report.measured.max_airspeed_mps
        craft.vehicle.pilot_takes_over()
        fleet.run_for(30)
        assert craft.report.measured.wind.speed_mps > 3
        assert craft.report.measured.max_airspeed_mps == known_mps
        craft.pilot_selects_mission()
        fleet.assert_all_home()
        assert craft.vehicle.body.takeoffs == 1


def test_after_a_long_takeover_it_takes_orders_again(cruising):
    craft = cruising["uav2"]
    cruising.run_for(10)
    craft.vehicle.pilot_takes_over()
    cruising.run_until(lambda: not cruising.uav("uav2").heads_left)
    craft.pilot_selects_mission()
    cruising.run_until(lambda: cruising.events("handed back"), within_s=10)
    assert cruising.command("pause", uav="uav2").accepted
    cruising.until_state("uav2", "paused")
    cruising.command("resume")
    cruising.assert_all_home()


def test_a_recall_outlasts_a_takeover(cruising):
    cruising.run_for(15)
    cruising.command("recall", uav="uav2")
    cruising.until_state("uav2", "returning")
    cruising["uav2"].vehicle.pilot_takes_over()
    cruising.run_for(10)
    cruising["uav2"].pilot_selects_mission()
    cruising.assert_all_home()
    assert cruising["uav2"].vehicle.body.takeoffs == 1 and "recalled" in cruising.uav("uav2").reason


def test_a_pilot_who_leaves_our_hold_for_the_mission_is_not_held_again(cruising):
    cruising.command("pause", uav="uav2")
    cruising.until_state("uav2", "paused")
    cruising.run_for(3)
    cruising["uav2"].pilot_selects_mission()
    mode = cruising["uav2"].vehicle.mode
    for _ in range(40):
        cruising.run_for(1)
        assert cruising["uav2"].vehicle.mode == mode
    assert cruising.uav("uav2").state == "taken_over" and cruising.uav("uav2").heads_done


def test_a_pilot_flies_a_pickup_by_hand_at_another_uavs_head(cruising):
    head = next(h for h in cruising.plan.heads if h.id == cruising.uav("uav1").next_heads[0])
    cruising.command("land", uav="uav1")
    body = cruising["uav2"].vehicle.body
    cruising["uav2"].vehicle.pilot_takes_over()
    cruising.run_for(5)
    place = (*offset_m(body.pad, head.position), 30)
    cruising.each_step.append(lambda: setattr(body, "position", place))
    cruising.run_until(lambda: cruising.head(head.id).state == "collected", within_s=20)
    assert cruising.head(head.id).uav == "uav2"


@pytest.fixture(scope="module")
def three_batteries(tmp_path_factory):
    plan = plan_field(tmp_path_factory.mktemp("field"), fleet={"uavs": 1, "endurance_s": 200})
    assert len(plan.sorties) >= 3
    return plan


@pytest.fixture
def job(three_batteries, tmp_path):
    with Fleet(three_batteries, tmp_path, autostart=False) as fleet:
        yield fleet


def fly_one(job, then=lambda: None):
    job.run_until(lambda: job.uav("uav1").waiting_for == "start", within_s=60)
    job.command("start")
    job.until_state("uav1", "flying")
    then()
    job.run_until(lambda: not job["uav1"].vehicle.armed)


def swap(job):
    job.run_until(lambda: job.uav("uav1").waiting_for == "battery_swapped", within_s=30)
    assert not job.command("start").accepted
    job["uav1"].vehicle.body.battery.charge = 1
    job.command("battery_swapped")


def finish(job):
    while job.run_for(30) or job.uav("uav1").waiting_for:
        swap(job)
        fly_one(job)
    job.assert_all_home()


def test_a_spare_airframes_first_landing_is_noticed(job):
    fly_one(job)
    swap(job)
    job["uav1"].take_spare()
    fly_one(job)
    swap(job)
    fly_one(job)
    finish(job)
    assert len(job.events("landed after")) == len(job.plan.sorties)


def test_a_landing_that_the_executor_has_forgotten_still_needs_a_new_battery(job):
    craft = job["uav1"]
    fly_one(job, then=lambda: craft.kill("executor"))
    (job.folder.state("uav1") / "executor.json").unlink()
    craft.start("executor")
    swap(job)
    fly_one(job)
    finish(job)


def test_data_that_left_with_the_old_airframe_is_collected_again(job):
    fly_one(job, then=job.ground.kill_store)
    job.run_for(5)
    assert "on_board" in [head.state for head in job.status.heads]
    job["uav1"].take_spare()
    job.ground.start_store()
    finish(job)


def test_the_old_airframe_left_on_beside_its_spare_is_an_alarm_and_confuses_nothing(job):
    job.run_until(lambda: job.uav("uav1").waiting_for == "start")
    old = job["uav1"].report.model_copy(update={"executor": "old"})

    def old_one_speaks():
        job.manager.on_report(job.now_s, old)

    job.each_step.append(old_one_speaks)
    job.run_for(3)
    assert [alarm.kind for alarm in job.status.alarms] == ["twin"]
    assert not job.command("start").accepted
    job.each_step.clear()
    fly_one(job, then=lambda: job.each_step.append(old_one_speaks))
    job.each_step.clear()
    job.run_for(10)
    assert len(job.events("landed after")) == 1 and not job.status.alarms
