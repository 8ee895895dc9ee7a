import pytest
from support.plans import DOCK, WEAK_RADIO, plan_for_heads, scattered, scenario, sensors_at

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import distance_m, moved
from uavwsn.model.plan import Plan
from uavwsn.model.site import Site
from uavwsn.planning.planner import make_plan

SQUARE = [(900, 0), (0, 900), (-900, 0), (0, -900)]


def test_a_sortie_counts_climb_acceleration_hold_and_landing():
    plan = plan_for_heads([(1000, 0)])
    (sortie,), radius_m = plan.sorties, plan.uavs[0].radius_m
    assert sortie.length_m == pytest.approx(2 * (1000 - radius_m), abs=0.2)
    climb_and_descent_s = 60 / 2.5 + 60 / 1.5
    plain_s = sortie.length_m / 10 + sortie.stops[0].hold_s + climb_and_descent_s
    assert plain_s + 8 < sortie.duration_s < plain_s + 45
    assert sortie.length_m / 20 < sortie.expected_s < sortie.duration_s


def test_a_hold_lasts_as_long_as_the_data_takes():
    settings = scenario(field={"data_bytes_per_sensor": 1_000_000}, radio=WEAK_RADIO)
    plan = make_plan(settings, Site(sensors=sensors_at([(500, 0), (510, 0)])))
    assert plan.sorties[0].stops[0].hold_s == 2 + 1.25 * 16e6 / 250e3


def test_an_approach_steps_closer_goes_round_and_ends_overhead():
    plan = plan_for_heads([(3000, 0)], radio={})
    stop, head = plan.sorties[0].stops[0], plan.heads[0]
    away_m = [distance_m(step[:2], head.position) for step in stop.approach["h1"]]
    assert away_m[0] > away_m[1] > away_m[2] > away_m[3]
    assert away_m[3:-1] == pytest.approx([51] * 6, abs=0.1)
    assert away_m[-1] < 0.01
    assert distance_m(stop.way_home[-1][:2], plan.uavs[0].pad) < 0.01


def test_a_short_battery_gives_several_sorties_with_swaps_between():
    plan = plan_for_heads(SQUARE, fleet={"endurance_s": 400, "battery_swap_s": 100})
    assert len(plan.sorties) == 4
    for before, after in zip(plan.sorties, plan.sorties[1:], strict=False):
        assert before.duration_s <= 320
        assert 100 <= after.start_s - before.start_s - before.duration_s < 102


def test_an_unreachable_head_is_named_with_its_distance():
    with pytest.raises(InputError, match=r"h2 \(9000 m\).*1440 s.*Move the dock"):
        plan_for_heads([(100, 0), (0, 9000)])


def test_sites_too_far_apart_are_refused():
    site = Site(sensors=sensors_at([(0, 0), (200_000, 0)]))
    with pytest.raises(InputError, match=r"s1, s2 are up to 100\.\d km.*--launch-sites auto"):
        make_plan(scenario(dock=None), site)


def test_every_uav_flies_even_if_one_could_hear_all_from_its_pad():
    plan = plan_for_heads([(50, 0), (0, 50), (-50, 0)], radio={}, fleet={"uavs": 3})
    assert [len(sortie.head_ids) for sortie in plan.sorties] == [1, 1, 1]


def test_a_uav_with_no_head_left_is_mentioned():
    plan = plan_for_heads([(500, 0)], fleet={"uavs": 2})
    assert len(plan.sorties) == 1
    assert any("stay on the ground" in note for note in plan.notes)


def test_the_default_dock_is_in_the_middle_and_is_mentioned():
    plan = make_plan(scenario(dock=None), Site(sensors=sensors_at([(0, 0), (10, 0), (2000, 0)])))
    assert distance_m(plan.dock, moved(DOCK, 1000, 0)) < 1
    assert any("--dock" in note for note in plan.notes)
    assert plan.heads_by_paper == len(plan.heads) == 2


def test_the_same_seed_gives_the_same_plan_and_it_survives_json():
    first, second = (plan_for_heads(scattered(15, 800), fleet={"uavs": 2}) for _ in range(2))
    assert first == second == Plan.model_validate_json(first.model_dump_json())


@pytest.mark.parametrize("method", ["nearest", "exact", "ga"])
def test_the_papers_methods_give_flyable_plans_that_are_no_shorter(method):
    offsets = scattered(6, 800)
    ours = plan_for_heads(offsets, fleet={"uavs": 2})
    theirs = plan_for_heads(
        offsets, fleet={"uavs": 2}, planning={"method": method, "iterations": 20}
    )
    assert theirs.mission_s >= ours.mission_s - 10


def test_overhead_stops_are_over_their_heads():
    plan = plan_for_heads(SQUARE, planning={"hover": "overhead"})
    heads = {head.id: head.position for head in plan.heads}
    assert all(distance_m(s.position, heads[s.heads[0]]) < 0.1 for s in plan.sorties[0].stops)


def test_a_missed_deadline_is_a_warning():
    assert "past the deadline" in plan_for_heads(SQUARE, fleet={"deadline_s": 100}).warnings[0]


def test_progress_is_told_each_stage():
    told = []
    make_plan(scenario(), Site(sensors=sensors_at(SQUARE)), progress=told.append)
    assert told[:2] == ["placing heads for 4 sensors", "routing 1 UAV over 4 heads"]


@pytest.mark.parametrize("name", ["melbourne_soil_sensors.csv", "guam_telemetry_nodes.csv"])
def test_three_uavs_fly_a_real_field(shared_data, name):
    options = {"field.range_m": 250, "fleet.uavs": 3, "planning.iterations": 300}
    settings = load_scenario(shared_data / "fields" / name, options)
    plan = make_plan(settings, read_site(settings))
    assert {sortie.uav for sortie in plan.sorties} == {"uav1", "uav2", "uav3"}
    assert not plan.unserved


def test_power_measured_on_earlier_flights_moves_the_stop():
    site = Site(sensors=sensors_at([(2000, 0)]))
    weak, usual, strong = (
        make_plan(scenario(), site, measured=lambda heads, db=db: {heads[0].id: db})
        for db in (-6, 0, 6)
    )
    assert weak.sorties[0].length_m > usual.sorties[0].length_m > strong.sorties[0].length_m
    assert any("measured" in note for note in weak.notes)
