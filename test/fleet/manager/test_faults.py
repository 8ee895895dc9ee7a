import pytest
from support.fields import plan_field
from support.fleet import Fleet

pytestmark = pytest.mark.slow


def head_of(fleet, uav_id):
    return fleet.plan.sorties_of(uav_id)[0].head_ids[-1]


MOMENTS = {
    "uploading": lambda craft: craft.report and craft.report.state == "uploading",
    "cruising": lambda craft: craft.report and craft.report.state == "flying",
    "transferring": lambda craft: craft.collector.report().heads,
}


@pytest.mark.parametrize("moment", MOMENTS)
@pytest.mark.parametrize("node", ["executor", "gate", "collector", "manager"])
def test_a_killed_node_carries_on_from_its_stored_state(fleet, node, moment):
    craft = fleet["uav1"]
    fleet.run_until(lambda: MOMENTS[moment](craft))
    fleet.kill_manager() if node == "manager" else craft.kill(node)
    fleet.run_for(4)
    fleet.start_manager() if node == "manager" else craft.start(node)
    fleet.assert_all_home()
    assert craft.vehicle.body.takeoffs == 1


def test_without_the_ground_station_the_fleet_finishes_and_delivers_later(cruising):
    cruising.kill_manager()
    cruising.run_until(lambda: not any(c.vehicle.armed for c in cruising.aircraft.values()))
    cruising.start_manager()
    cruising.assert_all_home()
    assert [craft.vehicle.body.takeoffs for craft in cruising.aircraft.values()] == [1, 1]


def test_a_silent_uav_keeps_its_heads_and_finishes_alone(cruising):
    head_id, craft = head_of(cruising, "uav2"), cruising["uav2"]
    craft.online = False
    cruising.run_for(10)
    cruising.command("replan")
    cruising.run_until(lambda: not craft.vehicle.armed)
    assert cruising.uav("uav2").state == "offline"
    assert (cruising.head(head_id).state, cruising.head(head_id).uav) == ("assigned", "uav2")
    craft.online = True
    cruising.assert_all_home()
    assert cruising.head(head_id).uav == "uav2"


def test_a_uav_that_vanishes_with_data_costs_only_time(cruising):
    craft = cruising["uav2"]
    craft.online = False
    cruising.run_until(lambda: craft.collector.report().undelivered)
    craft.vanish()
    assert cruising.finish().phase == "incomplete"
    assert cruising.uav("uav2").state == "lost"
    found = cruising.audit()
    assert not (found.missing or found.doubled)


def test_a_pilot_keeps_the_aircraft_and_its_heads_go_to_the_other(cruising):
    head_id, vehicle = head_of(cruising, "uav2"), cruising["uav2"].vehicle
    vehicle.pilot_takes_over("LAND")
    assert cruising.finish().phase == "complete"
    assert cruising.head(head_id).uav == "uav1"
    assert vehicle.body.takeoffs == 1 and "pilot" in cruising.uav("uav2").reason


def test_a_draining_battery_brings_the_uav_home_in_time(cruising):
    vehicle = cruising["uav1"].vehicle
    vehicle.body.battery.charge = 0.07
    cruising.run_until(lambda: not vehicle.armed)
    assert cruising.status.revision > 1
    cruising.assert_all_home()


def test_a_dead_head_is_tried_twice_and_then_named(cruising):
    head_id = head_of(cruising, "uav1")
    cruising.field.dead.add(head_id)
    assert cruising.finish().phase == "incomplete"
    assert [head.id for head in cruising.status.heads if head.state != "collected"] == [head_id]
    assert cruising.head(head_id).reason
    assert sum(f"left {head_id}:" in event.text for event in cruising.status.events) == 2


def test_a_head_that_comes_back_is_collected_on_the_second_try(cruising):
    head_id = head_of(cruising, "uav1")
    cruising.field.dead.add(head_id)
    cruising.run_until(lambda: cruising.requests)
    cruising.field.dead.clear()
    cruising.assert_all_home()


def test_a_dead_planner_leaves_the_sorties_in_force(cruising):
    cruising.planning_s = None
    head_id = head_of(cruising, "uav2")
    cruising.command("recall", uav="uav2")
    assert cruising.finish().phase == "incomplete"
    assert "did not answer" in cruising.head(head_id).reason
    assert cruising.head(head_of(cruising, "uav1")).state == "collected"


def test_a_replan_that_outlasts_the_sortie_is_made_again_from_the_pad(cruising):
    cruising.planning_s = 110
    cruising.command("recall", uav="uav2")
    cruising.assert_all_home()


def test_a_manager_killed_during_a_replan_asks_again(cruising):
    cruising.planning_s = None
    cruising.command("recall", uav="uav2")
    cruising.run_for(1)
    cruising.kill_manager()
    cruising.start_manager()
    cruising.planning_s = 1
    cruising.assert_all_home()
    assert cruising["uav2"].vehicle.body.takeoffs == 1


def test_a_uav_that_always_turns_back_is_not_sent_out_for_ever(tmp_path):
    plan = plan_field(tmp_path / "field", heads=1, radius_m=2500, fleet={"uavs": 1})
    with Fleet(plan, tmp_path / "run") as fleet:
        vehicle = fleet["uav1"].vehicle
        vehicle.body.battery.drain = 7
        assert fleet.finish().phase == "incomplete"
        assert vehicle.body.takeoffs <= 3 and not vehicle.body.crashed


def test_a_ground_station_whose_clock_went_back_is_still_obeyed(cruising):
    cruising.kill_manager()
    cruising.start_manager(clock_behind_s=3600)
    cruising.command("pause")
    cruising.run_until(lambda: cruising["uav1"].report.state == "paused", 30)
