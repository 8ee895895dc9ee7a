"""A replan that fails is tried again, and no wish for one is lost."""

import pytest

pytestmark = pytest.mark.slow


def head_states(fleet):
    return {head.state for head in fleet.status.heads}


def all_down(fleet):
    return not any(craft.vehicle.armed for craft in fleet.aircraft.values())


def recall_with_a_failing_planner(fleet):
    fleet.ground.planner_error = "out of memory"
    assert fleet.command("recall", uav="uav2").accepted
    fleet.run_until(lambda: fleet.events("out of memory"))


def test_a_replan_that_fails_once_costs_no_head(cruising):
    recall_with_a_failing_planner(cruising)
    cruising.ground.planner_error = ""
    cruising.assert_all_home()


def test_an_unanswered_replan_is_asked_for_again(cruising):
    cruising.planning_s = None
    cruising.command("recall", uav="uav2")
    cruising.run_until(lambda: len(cruising.requests) == 2, 200)
    assert cruising.events("did not answer")
    cruising.planning_s = 1
    cruising.assert_all_home()


def test_heads_stay_pending_while_the_planner_fails_also_across_a_restart(cruising):
    recall_with_a_failing_planner(cruising)
    cruising.run_until(lambda: all_down(cruising))
    cruising.kill_manager()
    cruising.start_manager()
    cruising.run_for(70)
    assert cruising.status.phase == "flying"
    assert head_states(cruising) == {"collected", "pending"}
    cruising.ground.planner_error = ""
    cruising.assert_all_home()


def test_a_planner_that_goes_on_failing_ends_the_flight_until_the_operator_replans(cruising):
    recall_with_a_failing_planner(cruising)
    status = cruising.finish(within_s=240)
    assert status.phase == "incomplete"
    failed = [head for head in status.heads if head.state == "failed"]
    assert {head.reason for head in failed} == {"replanning failed: out of memory"}
    tries = len(cruising.requests)
    assert 5 < tries < 15
    cruising.run_for(60)
    assert len(cruising.requests) == tries

    assert cruising.command("replan").accepted
    cruising.run_for(40)
    assert cruising.status.phase == "flying"
    assert head_states(cruising) == {"collected", "pending"}
    cruising.ground.planner_error = ""
    cruising.assert_all_home()


def test_a_failing_planner_holds_up_neither_takeoffs_nor_the_end_of_the_flight(fleet):
    fleet.ground.planner_error = "out of memory"
    fleet.command("replan")
    fleet.run_until(lambda: not all_down(fleet), 30)
    fleet.run_until(lambda: head_states(fleet) == {"collected"} and all_down(fleet))
    assert fleet.finish(within_s=10).phase == "complete"


@pytest.mark.parametrize("restarts", [False, True], ids=["running", "restarted"])
def test_a_replan_that_is_wanted_while_an_answer_is_on_its_way_follows_it(cruising, restarts):
    craft = cruising["uav2"]
    craft.vehicle.pilot_takes_over()
    cruising.run_until(lambda: cruising.status.revision > 1)
    assert not cruising.uav("uav2").heads_left
    cruising.planning_s = None
    cruising.command("replan")
    cruising.step()
    revision = cruising.requests[-1].revision
    # Handed back with nothing to do, it needs a replan of which that request knows nothing.
    craft.pilot_selects_mission()
    cruising.run_until(lambda: cruising.events("handed back"), 10)
    cruising.planning_s = 0
    cruising.step()
    assert cruising.status.revision == revision
    if restarts:
        cruising.kill_manager()
        cruising.start_manager()
        revision = cruising.requests[-1].revision
    cruising.run_for(3)
    assert cruising.requests[-1].revision > revision


def test_a_uav_that_missed_a_replan_is_still_owed_one_after_a_restart(cruising):
    cruising["uav1"].online = False
    cruising.run_for(6)
    cruising.command("recall", uav="uav2")
    cruising.run_until(lambda: cruising.plan.unserved)
    cruising.step()
    cruising.kill_manager()
    cruising.start_manager()
    cruising["uav1"].online = True
    cruising.assert_all_home()
