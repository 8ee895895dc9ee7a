"""A field with a valley, for a simulator whose ground is level with the pad."""

import pytest
from support.fields import plan_field, valley
from support.fleet import Fleet

from uavwsn.errors import InputError
from uavwsn.model.geo import moved
from uavwsn.model.lowered_pads import with_lowered_pads
from uavwsn.model.plan import PlanRequest, UavStart
from uavwsn.planning.airspace.allocation import move_pads
from uavwsn.planning.replanning.replanner import replan
from uavwsn.run.flight import resumed_flight
from uavwsn.run.job import Job, flyable_plan
from uavwsn.sim.surroundings import depth_below_pads_m

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valley")
    return plan_field(folder, airspace=valley(folder), fleet={"altitude_m": 30})


@pytest.fixture(scope="module")
def lowered(plan):
    return with_lowered_pads(plan, depth_below_pads_m(plan))


def above_sea_m(plan):
    pads_m = {uav.id: uav.ground_m for uav in plan.uavs}
    return [pads_m[sortie.uav] + up_m for sortie in plan.sorties for up_m in sortie.heights_m]


def lowest_m(plan):
    return min(min(sortie.heights_m) for sortie in plan.sorties)


def test_the_routes_stay_where_they_are_and_come_clear_of_the_ground(plan, lowered):
    assert lowest_m(plan) < 0 and 10 <= lowest_m(lowered) < 25
    assert above_sea_m(lowered) == pytest.approx(above_sea_m(plan))
    assert lowered.map_origin == pytest.approx(plan.map_origin)


def test_a_field_without_terrain_is_left_alone(tmp_path):
    assert depth_below_pads_m(plan_field(tmp_path, heads=2)) == 0


def test_a_replan_from_a_moved_pad_stays_clear_of_the_ground_too(lowered):
    plan = move_pads(lowered, {"uav2": moved(lowered.uavs[1].pad, 0, 8)})
    plan = plan.model_copy(update={"sorties": ()})
    heads = tuple(head.id for head in plan.heads)
    again = replan(
        PlanRequest(revision=2, plan=plan, head_ids=heads, starts=(UavStart(id="uav2"),))
    )
    assert not again.unserved and lowest_m(again) >= 10


def test_it_is_never_given_to_real_aircraft(plan, lowered, tmp_path):
    with Fleet(plan, tmp_path) as fleet:
        fleet.run_until(lambda: fleet.aircraft["uav1"].vehicle.body.airborne)
        fleet.run_for(5)
    job = Job(lambda: plan, lambda _: True)
    assert resumed_flight(tmp_path, job)
    fleet.folder.current_plan.write_text(lowered.model_dump_json())
    assert resumed_flight(tmp_path, job) is None
    with pytest.raises(InputError, match="made in flight"):
        flyable_plan(fleet.folder.current_plan)
