import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from support.plans import DOCK, box, heads_at, plan_for_heads, scattered

from uavwsn.errors import InputError
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.plan import PlanRequest, UavStart
from uavwsn.planning.airspace.allocation import add_uav
from uavwsn.planning.numerics import budget
from uavwsn.planning.replanning.replanner import replan

EAST = [(800, -300), (1100, 0), (800, 300)]
WEST = [(-800, -300), (-1100, 0), (-800, 300)]


@pytest.fixture(scope="module")
def plan():
    return plan_for_heads(EAST + WEST, fleet={"uavs": 2})


def under_way(plan, uav_id, **changes):
    """Halfway to the first stop."""
    sortie = plan.sorties_of(uav_id)[0]
    index = sortie.stops[0].path_index
    position = tuple(np.mean(sortie.waypoints[index - 1 : index + 1], axis=0))
    return UavStart(**{"id": uav_id, "position": position, "endurance_left_s": 1700, **changes})


def asked(plan, starts=None, head_ids=None):
    starts = [under_way(plan, "uav1"), under_way(plan, "uav2")] if starts is None else starts
    head_ids = [head.id for head in plan.heads] if head_ids is None else head_ids
    return replan(PlanRequest(revision=2, plan=plan, head_ids=head_ids, starts=starts))


def with_head(plan, head_id, **changes):
    heads = [h.model_copy(update=changes) if h.id == head_id else h for h in plan.heads]
    return plan.model_copy(update={"heads": tuple(heads)})


def heads_of(plan, uav_id):
    return [head for sortie in plan.sorties_of(uav_id) for head in sortie.head_ids]


def test_when_nothing_has_changed_every_sortie_stands(plan):
    result = asked(plan)
    assert result.revision == 2
    assert result.sorties == plan.sorties


def test_a_recalled_uav_gets_a_way_home_and_the_other_its_heads(plan):
    recalled = under_way(plan, "uav1", takes_heads=False)
    result = asked(plan, [recalled, under_way(plan, "uav2")])
    (home,) = result.sorties_of("uav1")
    assert (home.id, home.starts_airborne, home.stops) == ("uav1-r2-1", True, ())
    assert distance_m(home.path[0], recalled.position[:2]) < 0.01
    assert sorted(heads_of(result, "uav2")) == [head.id for head in plan.heads]


def test_a_ground_station_that_stalls_still_finds_short_routes(monkeypatch):
    plan = plan_for_heads(scattered(60, 1500), fleet={"uavs": 4}, planning={"iterations": 8000})
    starts = [under_way(plan, uav.id, takes_heads=uav.id != "uav1") for uav in plan.uavs]
    unhurried = asked(plan, starts)

    # A second passes between any two looks at the clock.
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    planning = plan.scenario.planning.model_copy(update={"iterations": None})
    scenario = plan.scenario.model_copy(update={"planning": planning})
    stalled = asked(plan.model_copy(update={"scenario": scenario}), starts)
    assert stalled.mission_s < 1.05 * unhurried.mission_s


def test_a_uav_that_is_not_asked_keeps_its_sorties(plan):
    result = asked(plan, [under_way(plan, "uav1")], heads_of(plan, "uav1")[:1])
    assert result.sorties_of("uav2") == plan.sorties_of("uav2")
    assert heads_of(result, "uav1") == heads_of(plan, "uav1")[:1]


def test_a_new_head_disturbs_only_the_uav_that_takes_it(plan):
    new = heads_at([(1000, 450)])[0].model_copy(update={"id": "new"})
    result = asked(plan.model_copy(update={"heads": (*plan.heads, new)}))
    changed = [sortie for sortie in result.sorties if sortie not in plan.sorties]
    assert [sorted(sortie.head_ids) for sortie in changed] == [["h1", "h2", "h3", "new"]]


def test_a_moved_head_gets_a_new_stop(plan):
    lat, lon = moved(DOCK, 1300, 0)
    result = asked(with_head(plan, "h2", lat=lat, lon=lon))
    (stop,) = [s for sortie in result.sorties for s in sortie.stops if "h2" in s.heads]
    assert distance_m(stop.position, (lat, lon)) < 90


def test_a_priority_head_comes_first(plan):
    last = heads_of(plan, "uav1")[-1]
    result = asked(with_head(plan, last, priority=True))
    assert last in [sortie.stops[0].heads[0] for sortie in result.sorties if sortie.starts_airborne]


def test_a_head_measured_to_be_weak_is_visited_closer(plan):
    idle = with_head(plan, "h2", offset_db=-40).model_copy(update={"sorties": ()})
    result = asked(idle, [UavStart(id="uav1")], ["h2"])
    assert distance_m(result.sorties[0].stops[0].position, plan.heads[1].position) < 1


def test_a_head_that_was_tried_in_vain_goes_to_the_lowest_uav(plan):
    (head, *_), starts = heads_of(plan, "uav2"), [under_way(plan, "uav1"), under_way(plan, "uav2")]
    request = PlanRequest(revision=2, plan=plan, head_ids=[head], starts=starts)
    assert heads_of(replan(request), "uav2") == [head]
    assert heads_of(replan(request.model_copy(update={"tried": (head,)})), "uav1") == [head]


def test_a_low_battery_sends_the_uav_home_before_it_goes_on(plan):
    low = under_way(plan, "uav1", endurance_left_s=400)
    home, again = asked(plan, [low], heads_of(plan, "uav1")).sorties_of("uav1")
    assert (home.starts_airborne, home.stops) == (True, ())
    assert sorted(again.head_ids) == sorted(heads_of(plan, "uav1"))
    assert again.start_s >= home.duration_s + plan.scenario.fleet.battery_swap_s - 1


def test_a_head_out_of_reach_is_unserved_and_the_rest_are_planned(plan):
    result = asked(with_head(plan, "h2", lat=48.0))
    assert list(result.unserved) == ["h2"]
    assert "km from the pads" in result.unserved["h2"]
    assert len(heads_of(result, "uav1") + heads_of(result, "uav2")) == 5


@pytest.mark.parametrize("recalled", [False, True])
def test_with_no_uav_left_every_head_is_unserved(plan, recalled):
    result = asked(plan, [under_way(plan, "uav1", takes_heads=False)] * recalled, ["h1"])
    assert result.unserved == {"h1": "no UAV is left to fly to it"}


def test_an_added_uav_takes_work_when_that_helps(plan):
    lost = plan.model_copy(update={"sorties": tuple(plan.sorties_of("uav1"))})
    result = asked(add_uav(lost, "extra"), [under_way(plan, "uav1"), UavStart(id="extra")])
    assert len(heads_of(result, "extra")) == 3
    assert not result.sorties_of("extra")[0].starts_airborne


def test_a_climbing_uav_first_rises_to_its_layer(plan):
    climbing = UavStart(id="uav2", position=(*plan.uavs[1].pad, 20), endurance_left_s=1700)
    (sortie,) = asked(plan, [climbing], heads_of(plan, "uav1")).sorties_of("uav2")
    assert sortie.heights_m[0] == 75
    assert not sortie.open_sky


def test_the_way_home_leaves_a_buffer_and_goes_round_the_zone():
    plan = plan_for_heads([(900, 0)], (box(300, -200, 400, 200),))
    inside = UavStart(id="uav1", position=(*moved(DOCK, 408, 0), 60), takes_heads=False)
    path = [offset_m(DOCK, point) for point in asked(plan, [inside], []).sorties[0].path]
    assert path[1] == pytest.approx((415.5, 0), abs=1)
    assert shapely.LineString(path[1:]).distance(shapely.box(300, -200, 400, 200)) > 14.9


@pytest.mark.parametrize("in_starts", [True, False])
def test_a_uav_that_stands_on_the_route_is_flown_round(in_starts):
    plan = plan_for_heads([(2000, 0), (-900, 0)], fleet={"uavs": 2, "ceiling_m": 60})
    flying, here = plan.sorties_of("uav1")[0], under_way(plan, "uav1")
    stop = flying.waypoints[flying.stops[0].path_index]
    ahead = tuple(np.average([here.position, stop], 0, (1, 2)))
    request = PlanRequest(
        revision=2,
        plan=plan,
        head_ids=flying.head_ids,
        starts=[here, UavStart(id="uav2", position=ahead, takes_heads=False)][: 1 + in_starts],
        standing={} if in_starts else {"uav2": ahead},
    )
    path = [offset_m(DOCK, point) for point in replan(request).sorties_of("uav1")[0].path]
    assert shapely.LineString(path).distance(shapely.Point(offset_m(DOCK, ahead[:2]))) > 19


def test_a_stop_where_another_uav_stands_is_moved():
    plan = plan_for_heads([(2000, 0), (-900, 0)], fleet={"uavs": 2, "ceiling_m": 60})
    flying = plan.sorties_of("uav1")[0]
    taken = flying.waypoints[flying.stops[0].path_index]
    request = PlanRequest(
        revision=2,
        plan=plan,
        head_ids=flying.head_ids,
        starts=[under_way(plan, "uav1")],
        standing={"uav2": taken},
    )
    assert distance_m(replan(request).sorties_of("uav1")[0].stops[0].position, taken[:2]) > 19


def test_a_request_that_names_strangers_is_refused(plan):
    with pytest.raises(InputError, match="no heads h99"):
        asked(plan, head_ids=["h99"])
    with pytest.raises(InputError, match="no UAVs ghost"):
        asked(plan, [UavStart(id="ghost")])


def test_heads_that_fit_an_airborne_battery_only_singly_do_not_stop_the_replan():
    plan = plan_for_heads([(300, 0)], fleet={"endurance_s": 600})
    heads = heads_at([(3000, 700), (3000, -700)], data_bytes=1024)
    start = UavStart(id="uav1", position=(*moved(DOCK, 3000, 0), 60), endurance_left_s=600)
    plan = plan.model_copy(update={"heads": heads, "sorties": ()})
    new = replan(PlanRequest(revision=2, plan=plan, head_ids=("h1", "h2"), starts=(start,)))
    served = [head for sortie in new.sorties for head in sortie.head_ids]
    assert len(served) == 1 and {*served, *new.unserved} == {"h1", "h2"}
