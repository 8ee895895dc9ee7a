from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from uavwsn import InputError, place_heads
from uavwsn.planning.heads import Uncovered, cover

PAPER_FIELD = np.random.default_rng(0).uniform(0, 1e4, (500, 2)).round(1)


def field(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 1000, (count, 2))


def distances_m(xy, placement):
    return np.hypot(*(xy - placement.xy[placement.labels]).T)


def fewest(places, xy, range_m):
    reach = cdist(xy, places) <= np.reshape(range_m, (-1, 1)) + 1e-9
    ones = np.ones(len(places))
    covered = LinearConstraint(reach * 1.0, lb=1)
    return round(milp(ones, constraints=covered, integrality=ones, bounds=Bounds(0, 1)).fun)


def optimum(xy, range_m):
    """From every sensor and every crossing of two circles, with none of the product's shortcuts."""
    places = list(centres := xy @ [1, 1j])
    for (a, ra), (b, rb) in combinations(zip(centres, np.resize(range_m, len(xy)), strict=True), 2):
        apart = abs(b - a)
        if abs(ra - rb) < apart <= ra + rb:
            along = (apart**2 + ra**2 - rb**2) / (2 * apart)
            aside = np.sqrt(max(ra**2 - along**2, 0))
            places += [a + (b - a) / apart * complex(along, side) for side in (aside, -aside)]
    return fewest(np.column_stack([np.real(places), np.imag(places)]), xy, range_m)


@pytest.mark.parametrize(("range_m", "heads"), [(500, 84), (1000, 31), (1700, 14)])
def test_the_papers_field_gets_the_known_optimum(range_m, heads):
    placement = place_heads(PAPER_FIELD, range_m)
    assert len(placement.xy) == heads
    assert 0.9 * heads <= placement.lower_bound <= heads
    assert distances_m(PAPER_FIELD, placement).max() <= range_m


@pytest.mark.parametrize("seed", range(18))
def test_small_fields_are_solved_and_proven(seed):
    rng, xy = np.random.default_rng(seed), field(30, seed)
    range_m = rng.uniform(80, 300)
    if seed % 3 == 1:
        range_m = rng.uniform(20, 400, len(xy))
    if seed % 3 == 2:
        xy, range_m = xy.round(-2), rng.choice([50, 100, 250, 50 * np.sqrt(2)])
    placement = place_heads(xy, range_m, seed=seed)
    assert (distances_m(xy, placement) <= range_m + 1e-9).all()
    assert len(placement.xy) == optimum(xy, range_m)
    assert placement.optimal


def test_with_no_time_the_cover_is_whole_and_claims_no_proof():
    placement = place_heads(PAPER_FIELD, 1000, time_limit_s=1e-6)
    assert distances_m(PAPER_FIELD, placement).max() <= 1000
    assert placement.lower_bound <= 31 < len(placement.xy)
    assert not placement.optimal


@pytest.mark.parametrize("entries", [3e3, 2e4])
def test_a_field_too_crowded_to_list_keeps_a_true_bound(monkeypatch, entries):
    xy = field(200)
    exact = place_heads(xy, 250)
    monkeypatch.setattr(cover, "MOST_ENTRIES", entries)
    rough = place_heads(xy, 250)
    assert distances_m(xy, rough).max() <= 250
    assert 2 <= rough.lower_bound <= len(exact.xy) <= len(rough.xy) <= len(exact.xy) + 3


def test_a_head_stands_in_the_middle_of_its_slack():
    placement = place_heads([[0, 0], [100, 0], [90, 5], [95, -5]], 500)
    assert placement.xy == pytest.approx(np.array([[50, 0]]), abs=1)


def test_a_head_stands_nearer_the_weaker_sensor():
    assert place_heads([[0, 0], [100, 0]], [50, 150]).xy == pytest.approx(
        np.array([[25, 0]]), abs=1
    )


@pytest.mark.parametrize("method", ["cover", "kmeans"])
@pytest.mark.parametrize(
    ("xy", "heads"),
    [([], 0), ([[3, 4]], 1), ([[3, 4]] * 9, 1), ([[0, 0], [0, 20]], 1), ([[0, 0], [0, 20.01]], 2)],
)
def test_degenerate_fields(xy, heads, method):
    placement = place_heads(np.reshape(xy, (-1, 2)) + 5_000_000, 10, method=method)
    assert (len(placement.xy), len(placement.labels)) == (heads, len(xy))
    assert placement.optimal


def test_a_seed_gives_the_same_heads_again():
    first, again = (place_heads(field(150), 90, seed=4) for _ in range(2))
    assert np.array_equal(first.xy, again.xy)


def test_heads_stand_only_at_the_given_sites():
    xy, sites = field(60), field(120, seed=1)
    placement = place_heads(xy, 200, sites_xy=sites)
    assert np.array_equal(placement.xy, sites[placement.sites])
    assert distances_m(xy, placement).max() <= 200
    assert len(placement.xy) == placement.lower_bound == fewest(sites, xy, 200)


def test_installed_heads_come_first_and_only_the_gaps_are_filled():
    xy, installed = field(40), np.array([[250.0, 250], [9000, 9000]])
    placement = place_heads(xy, 200, installed_xy=installed)
    assert np.array_equal(placement.xy[:2], installed)
    assert len(placement.xy) == 2 + optimum(xy[np.hypot(*(xy - 250).T) > 200], 200)
    assert distances_m(xy, placement).max() <= 200


@pytest.mark.parametrize(
    "options", [{"sites_xy": [[0, 0]]}, {"installed_xy": [[0, 0]], "add_heads": False}]
)
def test_sensors_that_no_head_may_reach_are_listed(options):
    with pytest.raises(Uncovered) as caught:
        place_heads([[900, 0], [5, 0], [500, 0]], 10, **options)
    assert caught.value.sensors == [0, 2]


def test_too_small_a_budget_says_how_many_are_needed():
    with pytest.raises(InputError, match="budget of 2 heads is too small: 3 are needed"):
        place_heads([[0, 0], [100, 0], [200, 0]], 10, budget=2)
    with pytest.raises(InputError, match=r"fewest found is \d+, and at least \d+"):
        place_heads(PAPER_FIELD, 1000, budget=20, time_limit_s=1e-6)


@pytest.mark.parametrize(
    "setting",
    [
        {"sensors_xy": [[0, np.nan]]},
        {"sensors_xy": [[1, 2, 3]]},
        {"sensors_xy": [["a", "b"]]},
        {"sensors_xy": np.zeros((200_001, 2))},
        {"range_m": 0},
        {"range_m": [1, 2]},
        {"method": "best"},
        {"budget": 0},
        {"max_sensors": 1.5},
        {"seed": -1},
        {"time_limit_s": 0},
    ],
)
def test_a_bad_argument_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        place_heads(**{"sensors_xy": [[0, 0]], "range_m": 5} | setting)
