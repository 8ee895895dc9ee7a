import numpy as np
import pytest

from uavwsn import place_heads
from uavwsn.planning.heads.candidates import best_places
from uavwsn.planning.heads.crowded_bound import crowded_bound, feasible_prices
from uavwsn.planning.heads.crowded_cover import fewer_heads
from uavwsn.planning.heads.reach import reach_matrix
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.numerics.jit import compile_declared


@pytest.fixture(autouse=True)
def _kernels():
    compile_declared()


def covers(heads_xy, xy, range_m):
    return (np.linalg.norm(xy[:, None] - heads_xy, axis=2).min(axis=1) <= range_m).all()


@pytest.mark.parametrize("seed", range(4))
def test_no_place_at_all_covers_prices_of_more_than_one(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, (700, 400), (300, 2)).round(-1 if seed == 3 else 1)
    range_m = rng.uniform(70, 130, 300) if seed % 2 == 0 else np.full(300, 100.0)
    prices = feasible_prices(xy, range_m, Budget())
    loads = reach_matrix(best_places(xy, range_m), xy, range_m) @ prices
    assert 0.95 < loads.max() <= 1 + 1e-9
    exact = place_heads(xy, range_m)
    assert 0.85 * exact.lower_bound < np.ceil(prices.sum()) <= len(exact.xy)


def test_without_time_the_bound_is_weak_and_still_true():
    xy = np.random.default_rng(0).uniform(0, 600, (300, 2))
    assert 4 < crowded_bound(xy, np.full(300, 100.0), Budget(1e-9)) <= len(place_heads(xy, 100).xy)


@pytest.mark.parametrize("turn", [0, 0.5])
def test_a_honeycomb_is_found_however_the_field_lies(turn):
    places = np.random.default_rng(0).uniform(0, (900, 600), (6000, 2)) @ (1, 1j)
    grid = (np.mgrid[:7, :5].reshape(2, -1).T + 0.5) * (900 / 7, 120) @ (1, 1j)
    xy, start = (np.c_[z.real, z.imag] for z in (p * np.exp(1j * turn) for p in (places, grid)))
    found = fewer_heads(xy, np.full(6000, 100.0), start, 10**8, 0, Budget())
    assert covers(start, xy, 100) and covers(found, xy, 100)
    assert len(found) <= 25


def test_sensors_along_one_line_are_covered_too():
    xy = np.c_[np.linspace(0, 1900, 3000), np.zeros(3000)]
    start = np.c_[np.linspace(50, 1850, 14), np.zeros(14)]
    found = fewer_heads(xy, np.full(3000, 100.0), start, 10**8, 0, Budget())
    assert covers(found, xy, 100) and len(found) < 14


@pytest.mark.slow
def test_a_crowded_field_ends_near_its_bound():
    xy = np.random.default_rng(0).uniform(0, 1000, (8000, 2))
    found = place_heads(xy, 125, time_limit_s=5)
    assert covers(found.xy, xy, 125 + 1e-6)
    assert 1e6 / (np.pi * 125**2) < found.lower_bound <= len(found.xy) <= 32
