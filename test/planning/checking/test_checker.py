"""Each test spoils one thing in a good plan."""

import pytest
from support.plans import DOCK, WEAK_RADIO, box, circle, plan_for_heads, scenario, sensors_at

from uavwsn.errors import InputError
from uavwsn.model.geo import moved
from uavwsn.model.plan import Plan
from uavwsn.model.site import Site
from uavwsn.planning.checking.checker import check_plan
from uavwsn.planning.planner import make_plan


@pytest.fixture(scope="module")
def good():
    site = Site(sensors=sensors_at([(700, 0), (0, 700)]), zones=(box(-500, -500, -400, -400),))
    return make_plan(scenario(radio=WEAK_RADIO, fleet={"uavs": 2}), site)


def edited(plan, place, value):
    """`place` is a dotted path into plan.json. A function is given the whole document."""
    document = parent = plan.model_dump(mode="json")
    *steps, last = [int(step) if step.lstrip("-").isdigit() else step for step in place.split(".")]
    for step in steps:
        parent = parent[step]
    parent[last] = value(document) if callable(value) else value
    return Plan.model_validate(document)


def test_a_good_plan_passes(good):
    check_plan(good)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("sensors.0.lat", 47.41, "sensors s1 are out of range"),
        ("sorties", lambda plan: plan["sorties"][:1], "no stop serves the heads h"),
        ("sorties.0.stops.0.heads", ["h1", "h2"], "served twice"),
        ("sorties.0.stops.0.heads", ["nobody"], "unknown heads nobody"),
        ("sorties.0.stops.0.path_index", 99, "not in order"),
        ("sorties.0.stops.0.lat", 47.3, "not on its path"),
        ("sorties.0.stops.0.hold_s", 0, "whose data takes"),
        ("sorties.0.stops.0.way_home", [], "no way home"),
        ("sorties.0.stops.0.way_home", [(*moved(DOCK, -450, -450), 60)], "enters the zone"),
        ("sorties.0.uav", "ghost", "not in the fleet"),
        ("sorties.0.id", "uav2-1", "used twice"),
        ("sorties.0.path", [], "one height for each point"),
        ("sorties.0.path.-1", moved(DOCK, 0, 99), "end on the pad"),
        ("sorties.0.heights_m.0", 130, "over the ceiling"),
        ("sorties.0.heights_m.0", -5, "above the ground"),
        ("sorties.0.duration_s", 10, "claims 10 s"),
        ("sorties.0.open_sky", True, "may cut corners"),
        ("sorties.0.starts_airborne", True, "only a replan may"),
        ("sorties.0.revision", 0, "revision"),
        ("uavs.0.endurance_s", 100, "a battery lasts 80 s"),
        ("uavs.0.speed_mps", 0, "above 0"),
        ("uavs.0.ground_m", 50, "not at the height"),
        ("uavs.0.pad", lambda plan: plan["uavs"][1]["pad"], "only 0.0 m apart"),
        ("scenario.fleet.uavs", 3, "not those of its scenario"),
        ("scenario.radio.tx_power_dbm", -13, r"4\.\d dB of margin"),
        ("scenario.airspace.buffer_m", 600, "inside its buffer"),
        ("zones", [box(200, -99, 300, 99).model_dump()], "enters the zone 'box'"),
        ("zones", [circle(0, 300, 50).model_dump()], "enters the zone 'circle'"),
        ("zones", [box(-99, -99, 300, 300, "boundary").model_dump()], "leaves the zone 'box'"),
        ("zones", [circle(0, 0, 300, "boundary").model_dump()], "leaves the zone 'circle'"),
        ("zones.0.points", [DOCK], "too few points"),
    ],
)
def test_a_spoilt_plan_is_refused(good, place, value, message):
    with pytest.raises(InputError, match=message):
        check_plan(edited(good, place, value))


def test_sorties_that_meet_are_refused():
    pads = [{"pad": moved(DOCK, 0, north_m), "altitude_m": 60} for north_m in (0, 12)]
    plan = plan_for_heads([(600, 200), (600, -200)], fleet={"uavs": pads})
    for number, sortie in enumerate(plan.sorties):
        corner = moved(DOCK, 30, 6)
        plan = edited(plan, f"sorties.{number}.path", [sortie.path[0], corner, *sortie.path[1:]])
        plan = edited(plan, f"sorties.{number}.heights_m", [60, *sortie.heights_m])
        plan = edited(plan, f"sorties.{number}.stops.0.path_index", sortie.stops[0].path_index + 1)
        plan = edited(plan, f"sorties.{number}.start_s", 0)
    with pytest.raises(InputError, match=r"pass 0\.1 m apart"):
        check_plan(plan)
