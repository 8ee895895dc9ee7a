import os
import signal

import numpy as np
import pytest
from support.routing import DOCK, uniform_heads

from uavwsn import InputError, plan_routes
from uavwsn.planning.routes import Problem, Search, Vehicle, solve
from uavwsn.planning.routes.memetic import population
from uavwsn.planning.routes.solution import path_m

METHODS = ["memetic", "ga", "nearest", "exact"]


def assert_serves(found, heads, radii_m, dock=DOCK):
    assert sorted(head for route in found.routes for head in route.heads) == list(range(len(heads)))
    for route in found.routes:
        distances_m = np.hypot(*(route.points - heads[route.heads]).T)
        assert (distances_m <= np.resize(radii_m, len(heads))[route.heads] + 1e-8).all()
        assert route.length_m == pytest.approx(path_m(np.vstack([dock, route.points, dock])))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("objective", ["makespan", "total"])
@pytest.mark.parametrize(
    ("heads", "radius_m"),
    [
        ([], 10),
        ([[0, 0]], 0),
        ([[300, 0]], 10),
        ([[300, 400]] * 5, 0),
        ([[300, 400]] * 5, 50),
        ([[0, 100 * step] for step in range(6)], 0),
        ([[10, 0], [0, 20], [-30, 0], [5, 5]], 1e6),
    ],
)
def test_degenerate_fields(heads, radius_m, objective, method):
    heads = np.reshape(heads, (-1, 2)) + DOCK
    settings = {"objective": objective, "method": method, "iterations": 20}
    found = plan_routes(DOCK, heads, radius_m, uavs=3, **settings)
    assert_serves(found, heads, radius_m)
    assert len(found.routes) == 3
    farthest_m = np.hypot(*(heads - DOCK).T).max(initial=0)
    assert found.longest_m == pytest.approx(2 * max(farthest_m - radius_m, 0), abs=1e-3)
    if objective == "total":
        assert sum(len(route.heads) > 0 for route in found.routes) == min(3, len(heads))


@pytest.mark.parametrize(
    ("count", "uavs", "objective"), [(40, 1, "total"), (25, 4, "total"), (11, 3, "makespan")]
)
def test_over_the_centres_it_finds_the_proven_optimum(count, uavs, objective):
    heads, settings = uniform_heads(count), {"uavs": uavs, "objective": objective}
    found = plan_routes(DOCK, heads, 0, iterations=15_000, **settings)
    exact = plan_routes(DOCK, heads, 0, method="exact", **settings)
    measure = "total_m" if objective == "total" else "longest_m"
    assert getattr(found, measure) == pytest.approx(getattr(exact, measure))


@pytest.mark.parametrize(
    ("name", "optimum"), [("bubbles3", 529.95476), ("team1_100rdmRad", 388.53688)]
)
def test_it_reaches_proven_close_enough_optima(shared_data, name, optimum):
    disks = np.loadtxt(shared_data / f"cetsp/{name}.csv", delimiter=",", skiprows=1)[:, 1:]
    found = plan_routes(disks[0, :2], disks[1:, :2], disks[1:, 2], iterations=25_000)
    assert_serves(found, disks[1:, :2], disks[1:, 2], disks[0, :2])
    assert optimum - 1e-3 <= found.total_m <= 1.002 * optimum


def test_map_coordinates_and_any_array_type_give_the_same_length():
    heads, shift = uniform_heads(12).round(), np.array([500_000, 9_000_000])
    plain = plan_routes(DOCK, heads, 700)
    moved = plan_routes(DOCK + shift, np.asfortranarray(heads + shift, np.int32), np.float32(700))
    assert moved.total_m == pytest.approx(plain.total_m)


def test_a_seed_and_iterations_give_the_same_routes_on_any_number_of_threads(monkeypatch):
    def points(threads, seed):
        monkeypatch.setattr(population, "_threads", lambda: threads)
        found = plan_routes(DOCK, uniform_heads(120), 200, uavs=3, iterations=6000, seed=seed)
        return np.vstack([route.points for route in found.routes])

    assert np.array_equal(points(1, 7), points(3, 7))
    assert not np.array_equal(points(3, 7), points(3, 8))


def test_a_small_case_does_not_wait_for_its_time_limit():
    heads = uniform_heads(8)
    assert_serves(plan_routes(DOCK, heads, 300, uavs=2, time_limit_s=1e6), heads, 300)


@pytest.mark.parametrize("method", ["memetic", "ga"])
def test_the_time_limit_ends_a_search_that_would_go_on(method):
    heads = uniform_heads(400)
    found = plan_routes(DOCK, heads, 50, method=method, iterations=10**12, time_limit_s=0.05)
    assert_serves(found, heads, 50)


@pytest.mark.parametrize("method", ["memetic", "ga"])
def test_ctrl_c_keeps_the_best_so_far(method):
    reports = []

    def progress(done, best):
        reports.append((done, best))
        if len(reports) == 2:
            os.kill(os.getpid(), signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        problem = Problem(uniform_heads(1500), 20, [Vehicle(DOCK)])
        search = Search(method, iterations=10**12, progress=progress)
        solution = solve(problem, search)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert search.budget.cancelled
    assert 0 <= reports[0][0] <= reports[1][0] < 1
    assert solution.makespan_s <= reports[1][1]


@pytest.mark.parametrize(
    "setting",
    [
        {"dock_xy": (0, np.inf)},
        {"heads_xy": [1, 2, 3]},
        {"heads_xy": np.zeros((20_001, 2))},
        {"radii_m": -1},
        {"radii_m": np.nan},
        {"radii_m": [1, 2]},
        {"uavs": 0},
        {"uavs": 10**9},
        {"objective": "fastest"},
        {"method": "magic"},
        {"hover": "low"},
        {"fairness_m": -1},
        {"iterations": 0},
        {"time_limit_s": np.nan},
    ],
)
def test_a_bad_argument_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting)).removesuffix("_xy")):
        plan_routes(**{"dock_xy": DOCK, "heads_xy": [[0, 0]], "radii_m": 5} | setting)
