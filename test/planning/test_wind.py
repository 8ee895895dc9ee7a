import pytest
from support.plans import DOCK, box, plan_for_heads, scattered

from uavwsn.errors import InputError
from uavwsn.formats.conditions import planned_air
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import moved
from uavwsn.model.plan import Conditions, PlanRequest, UavStart
from uavwsn.planning.checking.checker import check_plan, faults
from uavwsn.planning.replanning.replanner import replan

WESTERLY = Conditions(wind="6@270")


def replanned(plan, *starts):
    head_ids = [head.id for head in plan.heads]
    return replan(PlanRequest(revision=2, plan=plan, head_ids=head_ids, starts=starts))


def aloft(east_m, left_s, conditions):
    position = (*moved(DOCK, east_m, 0), 60)
    return UavStart(id="uav1", position=position, endurance_left_s=left_s, conditions=conditions)


def flown_s(plan, sortie, conditions):
    times = FlightTime(plan.uavs[0], plan.scenario.fleet, conditions)
    holds_s = {stop.path_index: stop.hold_s for stop in sortie.stops}
    flying_s = times.takeoff_s(60) + times.until_landed_s(sortie.waypoints, holds_s)
    return flying_s + sum(holds_s.values())


def test_a_sortie_is_timed_in_its_wind_and_says_which():
    (calm,) = plan_for_heads([(1100, 0)]).sorties
    (blown,) = plan_for_heads([(1100, 0)], fleet={"wind": "6@270"}).sorties
    assert (calm.conditions, blown.conditions) == (Conditions(), WESTERLY)
    # Home at 4 m/s instead of 10.
    more_s = calm.length_m / 2 * (1 / 4 - 1 / 10)
    assert blown.duration_s - calm.duration_s == pytest.approx(more_s, rel=0.05)


def test_with_airspeed_to_spare_the_wind_changes_no_route():
    heads = scattered(8, 700)
    (calm,) = plan_for_heads(heads, fleet={"max_airspeed_mps": 16}).sorties
    (blown,) = plan_for_heads(heads, fleet={"wind": "6@270", "max_airspeed_mps": 16}).sorties
    assert blown.path == calm.path


@pytest.mark.parametrize("zones", [(), (box(200, -300, 300, 300),)], ids=["open", "zone"])
def test_work_that_the_wind_pushes_beyond_a_battery_is_split(zones):
    heads, fleet = scattered(14, 800), {"endurance_s": 1200}
    assert len(plan_for_heads(heads, zones, fleet=fleet).sorties) == 1
    plan = plan_for_heads(heads, zones, fleet=fleet | {"wind": "6@270"})
    assert (len(plan.sorties), plan.unserved) == (2, {})
    assert all(flown_s(plan, sortie, WESTERLY) <= 960 for sortie in plan.sorties)


def test_routes_made_for_the_wind_beat_those_made_for_calm_air():
    heads, wind = scattered(30, 900, seed=2), Conditions(wind="8@270")
    fleet, planning = {"endurance_s": 9000}, {"iterations": 2000}
    calm = plan_for_heads(heads, fleet=fleet, planning=planning)
    blown = plan_for_heads(heads, fleet=fleet | {"wind": wind.wind}, planning=planning)
    assert blown.mission_s < 0.97 * flown_s(calm, calm.sorties[0], wind)


def test_a_head_across_the_wind_is_in_reach_where_one_down_the_wind_is_not():
    fleet = {"wind": "8@270"}
    assert plan_for_heads([(0, 3900)], fleet=fleet).mission_s > 1350
    with pytest.raises(InputError, match=r"h1.* in a wind of 8 m/s from 270°.* less wind"):
        plan_for_heads([(3900, 0), (100, 0)], fleet=fleet)


def test_a_wind_that_an_aircraft_cannot_beat_is_refused():
    assert plan_for_heads([(300, 0)], fleet={"wind": "9@270"}).sorties
    with pytest.raises(InputError, match=r"fleet\.wind .* uav1 .* assumed.*max_airspeed_mps"):
        plan_for_heads([(300, 0)], fleet={"wind": "9.5@270"})
    with pytest.raises(InputError, match="uav2 makes 6 m/s"):
        plan_for_heads([(300, 0)], fleet={"wind": "6@0", "uavs": [{}, {"max_airspeed_mps": 6}]})


@pytest.mark.parametrize(
    ("conditions", "fault"),
    [
        (Conditions(wind="8@270"), "a battery lasts 1440 s"),
        (Conditions(endurance_s=500), "a battery lasts 400 s"),
        (Conditions(wind="12@0"), "too much for an airspeed of 10 m/s"),
    ],
)
def test_the_checker_takes_each_sortie_in_its_own_conditions(conditions, fault):
    plan = plan_for_heads([(3000, 0)])
    sortie = plan.sorties[0].model_copy(update={"conditions": conditions})
    with pytest.raises(InputError, match=fault):
        check_plan(plan.model_copy(update={"sorties": (sortie,)}))


def test_a_sortie_that_no_longer_fits_the_measured_wind_is_cut_short():
    plan = plan_for_heads([(1000, 0), (3000, 0)], fleet={"endurance_s": 1000})
    assert replanned(plan, aloft(500, 920, None)).sorties == plan.sorties
    result = replanned(plan, aloft(500, 920, WESTERLY))
    (sortie,) = result.sorties
    assert (sortie.head_ids, sortie.conditions) == (["h1"], WESTERLY)
    assert "wind of 6 m/s" in result.unserved["h2"]


def test_a_head_beyond_any_fresh_battery_is_taken_by_the_uav_that_is_near_it():
    plan = plan_for_heads([(2400, 0)], fleet={"endurance_s": 1000})
    assert replanned(plan, UavStart(id="uav1", conditions=WESTERLY)).unserved
    result = replanned(plan.model_copy(update={"sorties": ()}), aloft(2200, 920, WESTERLY))
    assert result.sorties[0].head_ids == ["h1"]


def test_a_wind_from_behind_on_the_way_home_is_counted_on():
    plan = plan_for_heads([(-3000, 0)]).model_copy(update={"sorties": ()})
    result = replanned(plan, aloft(-3000, 760, Conditions(wind="8@270")))
    assert result.sorties[0].head_ids == ["h1"]


def test_a_measured_endurance_replaces_the_scenarios():
    plan, weak = plan_for_heads([(1500, 0), (-1500, 0)]), Conditions(endurance_s=600)
    result = replanned(plan, UavStart(id="uav1", conditions=weak))
    assert [sortie.duration_s <= 480 for sortie in result.sorties] == [True, True]
    strong = Conditions(endurance_s=3600)
    far = plan.heads[0].model_copy(update={"lon": moved(DOCK, 9000, 0)[1]})
    plan = plan.model_copy(update={"heads": (far,), "sorties": ()})
    result = replanned(plan, UavStart(id="uav1", conditions=strong))
    assert result.mission_s > 1800
    assert not faults(result)


def test_a_sortie_that_has_not_begun_is_timed_anew_only_when_that_matters():
    plan = plan_for_heads([(1500, 0)])
    breeze = UavStart(id="uav1", conditions=Conditions(wind="0.5@270"))
    assert replanned(plan, breeze).sorties == plan.sorties
    (sortie,) = replanned(plan, UavStart(id="uav1", conditions=WESTERLY)).sorties
    assert sortie.conditions == WESTERLY


@pytest.mark.parametrize("wind", ["9.5@270", "10@0", "25@90"])
def test_a_replan_in_too_strong_a_wind_only_sends_the_uav_home(wind):
    plan = plan_for_heads([(1000, 0), (-500, 0)])
    result = replanned(plan, aloft(500, 1500, Conditions(wind=wind)))
    (home,) = result.sorties
    assert (home.stops, home.path[-1]) == ((), plan.uavs[0].pad)
    assert ["headway" in result.unserved[head] for head in ("h1", "h2")] == [True, True]


def test_a_plan_states_its_wind_and_whether_the_airspeed_was_assumed():
    fleet = {"wind": "6@270", "uavs": [{}, {"max_airspeed_mps": 14}]}
    assert planned_air(plan_for_heads([(300, 0)], fleet=fleet)) == (
        "Timed for a wind of 6 m/s from 270°, at an airspeed of up to 10 m/s (assumed; see "
        "--airspeed) for uav1 and 14 m/s for uav2."
    )
