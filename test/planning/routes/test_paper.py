from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from support.routing import DOCK, drone, uniform_heads

from uavwsn import InputError, plan_routes
from uavwsn.planning.routes import Problem, Search, solve
from uavwsn.planning.routes.solution import path_m

pytestmark = pytest.mark.slow


def every_plan(heads, uavs):
    for order in permutations(range(len(heads))):
        for cuts in combinations(range(1, len(heads)), uavs - 1):
            shares = [list(order[a:b]) for a, b in pairwise([0, *cuts, len(heads)])]
            yield [path_m(np.vstack([DOCK, heads[share], DOCK])) for share in shares]


@pytest.mark.parametrize("uavs", [1, 2, 3])
def test_exact_equals_brute_force(uavs):
    heads = uniform_heads(5, seed=uavs)
    lengths_m = np.array(list(every_plan(heads, uavs)))
    total = plan_routes(DOCK, heads, 0, uavs=uavs, method="exact", objective="total")
    longest = plan_routes(DOCK, heads, 0, uavs=uavs, method="exact")
    assert total.total_m == pytest.approx(lengths_m.sum(axis=1).min())
    assert longest.longest_m == pytest.approx(lengths_m.max(axis=1).min())


@pytest.mark.parametrize(("count", "uavs"), [(10, 1), (15, 1), (20, 1), (25, 1), (15, 3)])
def test_the_ga_is_within_three_and_a_half_percent_of_exact(count, uavs):
    heads = uniform_heads(count, seed=count)
    ga, exact = (
        plan_routes(DOCK, heads, 0, uavs=uavs, method=method, objective="total").total_m
        for method in ("ga", "exact")
    )
    assert exact - 1e-6 <= ga <= 1.035 * exact


def test_nearest_neighbour_takes_the_nearest():
    found = plan_routes((0, 0), [[10, 0], [-15, 0], [30, 0]], 0, method="nearest")
    assert found.routes[0].heads.tolist() == [0, 2, 1]


@pytest.mark.parametrize("method", ["exact", "memetic"])
def test_each_way_of_hovering_beats_the_one_before(method):
    heads = uniform_heads(9)
    overhead, lemma2, optimal = (
        plan_routes(DOCK, heads, 800, method=method, hover=hover).routes[0]
        for hover in ("overhead", "lemma2", "optimal")
    )
    assert np.array_equal(overhead.points, heads[overhead.heads])
    assert overhead.length_m > lemma2.length_m > optimal.length_m


@pytest.mark.parametrize("method", ["exact", "ga", "memetic"])
def test_the_fairness_threshold_holds(method):
    def spread_m(**settings):
        settings |= {"uavs": 3, "objective": "total", "method": method}
        found = plan_routes(DOCK, uniform_heads(10), 300, iterations=300, **settings)
        return np.std([route.length_m for route in found.routes])

    assert spread_m(fairness_m=1500) <= 1500 < spread_m()


@pytest.mark.parametrize("method", ["exact", "memetic"])
def test_an_impossible_fairness_threshold_is_an_error(method):
    with pytest.raises(InputError, match="fairness threshold of 10 m"):
        plan_routes((0, 0), [[100, 0], [0, 900]], 0, uavs=2, fairness_m=10, method=method)


def test_exact_refuses_a_large_case():
    with pytest.raises(InputError, match="at most 12 heads"):
        plan_routes(DOCK, uniform_heads(13), 0, uavs=2, method="exact")


def test_a_long_route_is_cut_into_sorties():
    solution = solve(Problem(uniform_heads(20), 500, [drone()]), Search("nearest"))
    assert len(solution.tours) > 1
    assert max(tour.duration_s for tour in solution.tours) <= 1800
