import numpy as np
import pytest
from support.fields import plan_field
from support.fleet import Fleet
from support.plans import DOCK, box, plan_for_heads, scattered

from uavwsn.errors import InputError
from uavwsn.model.geo import distance_m, moved
from uavwsn.model.plan import PlanRequest, UavStart
from uavwsn.planning.airspace.allocation import move_pads
from uavwsn.planning.checking.checker import faults
from uavwsn.planning.replanning.replanner import replan

LIMIT = {"max_distance_m": 400}


def furthest_m(plan, centre=DOCK):
    stops = [stop for sortie in plan.sorties for stop in sortie.stops]
    trips = [trip for stop in stops for trip in (stop.way_home, *stop.approach.values())]
    trips += [sortie.path for sortie in plan.sorties]
    return max(distance_m(centre, point[:2]) for trip in trips for point in trip)


def test_a_head_beyond_the_limit_is_served_from_inside_it_or_listed():
    plan = plan_for_heads([(460, 0), (0, 450), (-200, 100), (0, -600)], airspace=LIMIT)
    assert 370 < furthest_m(plan) < 400
    assert list(plan.unserved) == ["h4"]
    assert "600 m out" in plan.unserved["h4"] and "--max-distance" in plan.unserved["h4"]
    assert plan.sorties[0].open_sky
    assert any("--launch-sites" in warning for warning in plan.warnings)


def test_a_way_round_a_zone_keeps_the_limit():
    wall = box(250, -330, 270, 200)
    free = plan_for_heads([(390, -200)], [wall])
    assert furthest_m(free) > 420
    assert furthest_m(plan_for_heads([(390, -200)], [wall], airspace=LIMIT)) < 400


@pytest.mark.parametrize("seed", range(3))
def test_a_replan_keeps_the_limit(seed):
    plan = plan_for_heads(scattered(25, 450, seed), airspace=LIMIT, fleet={"uavs": 3})
    starts = [
        UavStart(
            id=sortie.uav,
            position=sortie.waypoints[sortie.stops[1].path_index],
            takes_heads=sortie.uav != "uav1",
        )
        for sortie in plan.sorties
    ]
    head_ids = [head.id for head in plan.heads]
    new = replan(PlanRequest(revision=2, plan=plan, head_ids=head_ids, starts=starts))
    assert new.unserved.keys() == plan.unserved.keys()
    assert furthest_m(new) < 400


def test_the_limit_also_counts_from_where_the_crew_has_moved():
    plan = plan_for_heads([(-350, 0), (0, 380), (350, 0)], airspace=LIMIT)
    there = moved(DOCK, 200, 0)
    head_ids = [head.id for head in plan.heads]
    carried = move_pads(plan, {"uav1": there})
    new = replan(
        PlanRequest(revision=2, plan=carried, head_ids=head_ids, starts=[UavStart(id="uav1")])
    )
    assert max(furthest_m(new), furthest_m(new, there)) < 400
    assert list(new.unserved) == ["h1"]
    assert move_pads(carried, {"uav1": DOCK}).crew_at is None
    with pytest.raises(InputError, match="beyond the limit of 400 m"):
        move_pads(plan, {"uav1": moved(DOCK, 420, 0)})


def test_the_checker_refuses_a_plan_that_goes_too_far():
    plan = plan_for_heads([(600, 0)])
    airspace = plan.scenario.airspace.model_copy(update=LIMIT)
    scenario = plan.scenario.model_copy(update={"airspace": airspace})
    assert "past the limit of 400 m" in faults(plan.model_copy(update={"scenario": scenario}))[0]


@pytest.mark.slow
def test_no_aircraft_passes_the_limit_while_it_looks_for_weak_heads(tmp_path):
    weak = {"extra_loss_db": {f"h{n}": 12 for n in range(1, 7)}}
    plan = plan_field(tmp_path, airspace={"max_distance_m": 295}, simulation=weak)
    seen_m = []
    with Fleet(plan, tmp_path / "run") as fleet:
        bodies = [craft.vehicle.body for craft in fleet.aircraft.values()]
        fleet.each_step.append(
            lambda: seen_m.extend(distance_m(plan.dock, b.latlon) for b in bodies)
        )
        fleet.finish()
    assert 285 < np.max(seen_m) <= 295
