import numpy as np
import pytest
from support.routing import DOCK, awkward_problem, drone, uniform_heads

from uavwsn import InputError
from uavwsn.planning.routes import Problem, Search, Unreachable, Vehicle, solve
from uavwsn.planning.routes.check import violations

QUICK = Search(iterations=2000)


def around(*offsets):
    return np.add(DOCK, offsets)


def orders_of(solution, uavs):
    return [[tour.heads for tour in solution.tours_of(uav)] for uav in range(uavs)]


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_features_is_feasible_cold_and_warm(seed):
    problem = awkward_problem(seed)
    cold = solve(problem, Search(iterations=400, seed=seed))
    warm_start = [[order[1:] for order in own] for own in orders_of(cold, len(problem.vehicles))]
    warm = solve(problem, Search(iterations=200, warm_start=warm_start))
    assert violations(problem, cold) == violations(problem, warm) == []


def test_a_sortie_counts_flight_stops_holds_and_fixed_time():
    problem = Problem(around([1100, 0], [1000, 30]), 100, [drone(ready_s=7)], hold_s=[20, 30])
    (tour,) = solve(problem, QUICK).tours
    assert [sorted(stop.heads) for stop in tour.stops] == [[0, 1]]
    assert (tour.start_s, tour.duration_s) == pytest.approx((7, 200 + 4 + 50 + 80), abs=0.01)


def test_heads_along_a_leg_share_as_few_stops_as_can_be():
    heads = around([1000, 50], [1100, -50], [2000, 50], [2100, -50], [4100, 0])
    (tour,) = solve(Problem(heads, 100, [drone()]), QUICK).tours
    assert sorted(sorted(stop.heads) for stop in tour.stops) == [[0, 1], [2, 3], [4]]


def test_batteries_are_swapped_between_sorties():
    heads = around([5000, 0], [-5000, 0], [0, 5000])
    tours = solve(Problem(heads, 0, [drone(endurance_s=1200)]), QUICK).tours
    assert [tour.start_s for tour in tours] == pytest.approx([0, 1264, 2528])


def test_holds_are_shared_out_even_when_nobody_has_to_move():
    problem = Problem(uniform_heads(6), 2e4, [drone()] * 3, hold_s=[300, 100, 200, 100, 100, 100])
    assert solve(problem, QUICK).makespan_s == pytest.approx(384)


def test_the_faster_uav_takes_the_further_head():
    problem = Problem(around([1000, 0], [-4000, 0]), 0, [drone(speed_mps=20), drone()])
    assert orders_of(solve(problem, QUICK), 2) == [[[1]], [[0]]]


def test_each_uav_has_its_own_radii():
    radii_m = [[np.nan, 0], [900, 100]]
    solution = solve(Problem(around([100, 0], [-1000, 0]), radii_m, [drone()] * 2), QUICK)
    assert [tour.length_m for tour in solution.tours] == pytest.approx([200, 200], abs=0.01)


def test_a_head_beyond_every_battery_is_named_with_its_distance():
    with pytest.raises(Unreachable, match="head 1, 20000 m") as caught:
        solve(Problem(around([10, 0], [20_000, 0]), 500, [drone()]))
    assert caught.value.heads == [1]


def test_an_airborne_uav_serves_what_its_battery_allows_and_swaps_for_the_rest():
    uav = drone(start_xy=around([3000, 0]), first_endurance_s=400)
    first, second = solve(Problem(around([1500, 100], [0, 3000]), 0, [uav]), QUICK).tours
    assert (first.heads, second.heads) == ([0], [1])
    assert second.start_s == pytest.approx(first.duration_s + 180)


def test_an_airborne_uav_with_nothing_left_still_flies_home():
    fleet = [drone(start_xy=around([3000, 0]), first_endurance_s=-10), drone()]
    home, errand = solve(Problem(around([100, 0]), 0, fleet), QUICK).tours
    assert (home.heads, home.length_m, errand.vehicle) == ([], 3000, 1)


@pytest.mark.parametrize("method", ["memetic", "nearest"])
def test_prioritised_heads_come_first(method):
    priority = np.isin(np.arange(20), [3, 11, 17])
    problem = Problem(uniform_heads(20), 200, [drone(endurance_s=3000)] * 2, priority=priority)
    for chain in orders_of(solve(problem, Search(method, iterations=2000)), 2):
        flags = priority[np.concatenate(chain)].tolist()
        assert flags[0]
        assert flags == sorted(flags, reverse=True)


def test_detours_change_the_order():
    heads, extra_m = np.array([[0, 100], [100, 100], [100, 0]]), np.zeros((5, 5))
    extra_m[0, 1], extra_m[2, 0] = 500, 10
    (tour,) = solve(Problem(heads, 0, [Vehicle((0, 0))], extra_m=extra_m), QUICK).tours
    assert tour.heads in ([0, 2, 1], [1, 2, 0])
    assert (tour.detour_m, tour.length_m) == pytest.approx((10, 210 + 200 * np.sqrt(2)))


def test_a_good_plan_is_left_alone_and_a_bad_one_is_not():
    problem = Problem(uniform_heads(30), 0, [drone(endurance_s=4000)] * 3)
    good = solve(problem, Search(iterations=20_000))
    mirrored = [[order[::-1] for order in own] for own in orders_of(good, 3)]
    assert orders_of(solve(problem, Search(iterations=3000, warm_start=mirrored)), 3) == mirrored
    bad = [[list(range(uav, 30, 3))] for uav in range(3)]
    assert solve(problem, Search(warm_start=bad)).makespan_s < 1.02 * good.makespan_s


def test_a_new_head_disturbs_only_the_uav_that_takes_it():
    heads = around([3000, 0], [3000, 500], [-3000, 0], [-3000, 500], [0, -2000], [100, -2100])
    warm_start = [[[1, 0]], [[2, 3]], [[4]]]
    solution = solve(Problem(heads, 0, [drone()] * 3), Search(warm_start=warm_start))
    assert orders_of(solution, 2) == warm_start[:2]


@pytest.mark.parametrize("warm_start", [[[[0, 0]]], [[[5]]], [[], [[0]]]])
def test_a_warm_start_must_fit_the_problem(warm_start):
    with pytest.raises(InputError, match="warm start"):
        solve(Problem([[1, 1]], 0, [drone()]), Search(warm_start=warm_start))
