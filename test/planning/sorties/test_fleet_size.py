import pytest
from support.plans import plan_for_heads

from uavwsn.errors import InputError
from uavwsn.planning.sorties.fleet_size import fewest_uavs

SQUARE = [(2000, 0), (0, 2000), (-2000, 0), (0, -2000)]


def test_auto_takes_the_fewest_that_meet_the_deadline():
    plan = plan_for_heads(SQUARE, fleet={"uavs": "auto", "deadline_s": 900})
    assert plan.scenario.fleet.uavs == len(plan.uavs) == 2
    assert plan.fleet_sizes_s[1] > 900 >= plan.fleet_sizes_s[2]
    assert plan.fleet_sizes_s[2] == pytest.approx(plan.mission_s, abs=0.2)


def test_without_a_deadline_the_mission_fits_one_battery():
    plan = plan_for_heads(SQUARE, fleet={"uavs": "auto", "endurance_s": 800})
    assert len(plan.uavs) == len(plan.sorties) == 4


def test_a_deadline_that_no_fleet_meets_gives_the_quickest_time():
    with pytest.raises(InputError, match=r"deadline of 200 s: the quickest found.* takes \d+ s"):
        plan_for_heads(SQUARE, fleet={"uavs": "auto", "deadline_s": 200})


@pytest.mark.parametrize("needed", [1, 2, 5, 17, 60])
def test_large_fleets_are_found_in_few_tries(needed):
    tried = []

    def mission_s(count):
        tried.append(count)
        return 100 + 30_000 / count

    assert fewest_uavs(mission_s, 100 + 30_000 / needed, heads=500) == needed
    assert len(tried) == len(set(tried)) <= 14


def test_the_search_ends_when_more_uavs_stop_helping():
    tried = []
    assert fewest_uavs(lambda n: tried.append(n) or max(600, 1800 / n), 300, heads=500) == 3
    assert max(tried) <= 8
