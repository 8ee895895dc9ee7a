"""An order of heads that is the user's stays so, whatever the planner adds to it."""

import numpy as np
import pytest
from support.plans import WEAK_RADIO, box, heads_at, scattered, scenario, sensors_at
from support.terrain import hill, write_terrain

from uavwsn.errors import InputError
from uavwsn.model.geo import moved
from uavwsn.model.own_function import OwnCode, own_function
from uavwsn.model.plan import PlanRequest, UavStart
from uavwsn.model.site import Site
from uavwsn.planning.planner import make_plan
from uavwsn.planning.replanning.replanner import replan

# In the order of their ids, which no search would choose.
PLACES = scattered(10, 700, seed=3)
GIVEN = {"uav1": ["h1", "h3", "h5", "h7", "h9"], "uav2": ["h2", "h4", "h6", "h8", "h10"]}


def dealt(problem):
    return [list(range(uav, len(problem.heads_xy), problem.uavs)) for uav in range(problem.uavs)]


def planned(solver=dealt, heads=None, zones=(), **sections):
    sections = {"radio": WEAK_RADIO, **sections, "fleet": {"uavs": 2, **sections.get("fleet", {})}}
    heads = heads or heads_at(PLACES, data_bytes=200_000)
    site = Site(sensors=(), installed_heads=heads, zones=zones)
    return make_plan(scenario(**sections), site, code=OwnCode(solver=own_function(solver)))


def orders(plan):
    return {
        uav.id: [head for sortie in plan.sorties_of(uav.id) for head in sortie.head_ids]
        for uav in plan.uavs
    }


def order_warnings(plan):
    return [warning for warning in plan.warnings if "order" in warning]


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"zones": (box(60, -400, 160, 400),)},
        {"fleet": {"wind": "7@270"}},
        {"fleet": {"wind": "7@90"}},
        {"fleet": {"endurance_s": 600, "wind": "4@0"}, "zones": (box(60, -400, 160, 400),)},
        {"radio": {"preset": "wifi"}},
    ],
    ids=["plain", "zone", "west wind", "east wind", "batteries", "rates"],
)
def test_the_solver_is_asked_once_and_its_order_is_kept(sections):
    asked = []
    plan = planned(lambda problem: asked.append(problem) or dealt(problem), **sections)
    assert orders(plan) == GIVEN and len(asked) == 1 and not order_warnings(plan)
    assert (len(plan.sorties) > 2) == ("endurance_s" in sections.get("fleet", {}))


def test_a_head_that_no_uav_can_serve_is_listed_and_not_offered():
    asked = []
    closed = box(PLACES[0][0] - 150, PLACES[0][1] - 150, PLACES[0][0] + 150, PLACES[0][1] + 150)
    plan = planned(lambda problem: asked.append(problem) or dealt(problem), zones=(closed,))
    assert "h1" in plan.unserved and "h1" not in asked[0].head_ids and not order_warnings(plan)


def test_a_head_for_a_uav_whose_battery_cannot_reach_it_is_a_wrong_answer():
    fleet = {"uavs": [{}, {"endurance_s": 250}]}
    with pytest.raises(InputError, match=r"dealt gives heads? \d+ \(h\d+\).* to uav2"):
        planned(fleet=fleet)
    careful = planned(
        lambda p: [np.flatnonzero(~p.can_serve[:, 1]), np.flatnonzero(p.can_serve[:, 1])],
        fleet=fleet,
    )
    assert not careful.unserved


def test_an_order_that_a_window_overrules_is_warned_of():
    heads = list(heads_at(PLACES, data_bytes=1024))
    heads[0] = heads[0].model_copy(update={"windows": ("10:40-10:55",)})
    heads[2] = heads[2].model_copy(update={"windows": ("10:00-10:15",)})
    plan = planned(heads=heads, fleet={"start_time": "10:00"})
    assert orders(plan)["uav1"] != GIVEN["uav1"]
    assert "not kept for uav1." in order_warnings(plan)[0]


@pytest.fixture(scope="module")
def plan():
    return planned()


def replanned(plan, *starts):
    heads = [head.id for head in plan.heads]
    return replan(PlanRequest(revision=2, plan=plan, head_ids=heads, starts=starts))


def test_a_replan_keeps_it_after_a_pad_has_moved(plan):
    uavs = [uav.model_copy(update={"pad": moved(uav.pad, 6, 4)}) for uav in plan.uavs]
    again = replanned(plan.model_copy(update={"uavs": uavs}), *(UavStart(id=u.id) for u in uavs))
    assert {sortie.revision for sortie in again.sorties} == {2} and orders(again) == GIVEN


def test_a_replan_in_the_air_keeps_it_though_ours_is_quicker(plan):
    starts = [
        UavStart(id=s.uav, position=tuple(np.mean(s.waypoints[:2], axis=0)), endurance_left_s=1700)
        for s in plan.sorties
    ]
    assert orders(replanned(plan, *starts)) == GIVEN
    assert orders(replanned(plan.model_copy(update={"given_routes": None}), *starts)) != GIVEN


def test_it_gives_way_to_a_recall_and_to_a_priority(plan):
    alone = replanned(plan, UavStart(id="uav1", takes_heads=False), UavStart(id="uav2"))
    assert len(orders(alone)["uav2"]) == len(PLACES)
    heads = [head.model_copy(update={"priority": head.id == "h9"}) for head in plan.heads]
    urgent = plan.model_copy(update={"heads": heads})
    again = replanned(urgent, UavStart(id="uav1"), UavStart(id="uav2"))
    assert "h9" in [order[0] for order in orders(again).values()]


def test_a_placers_heads_stay_among_hills_and_a_lost_link_is_named(tmp_path):
    terrain = write_terrain(tmp_path / "ground.tif", hill(300, 0, 60, 40), half_side_m=900)
    settings = scenario(field={"range_m": 230}, airspace={"terrain": terrain})
    # The second sensor is nearer to the first head, but behind the hill from it.
    site = Site(sensors=sensors_at([(200, 0), (400, 0), (620, 0)]))

    def with_heads_at(*sensors):
        def placer(problem):
            return problem.sensors_xy[list(sensors)]

        return make_plan(settings, site, code=OwnCode(placer=own_function(placer)))

    assert [sensor.head for sensor in with_heads_at(0, 2).sensors] == ["h1", "h2", "h2"]
    assert "placer knows no hills" in with_heads_at(1).warnings[0]
