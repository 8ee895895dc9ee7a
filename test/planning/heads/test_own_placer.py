"""`place_heads` with a placer of the user's own."""

import numpy as np
import pytest

from uavwsn import InputError, PlacementProblem, place_heads

SENSORS = np.array([(0, 0), (50, 0), (100, 0), (1000, 0)], float)


def placed(answer, **options):
    return place_heads(SENSORS, 100, method=lambda _: answer, **options)


def test_its_heads_stand_where_it_says_after_those_installed():
    def placer(problem):
        assert isinstance(problem, PlacementProblem) and problem.seed == 3
        assert problem.installed_xy.tolist() == [[990, 0]] and (problem.ranges_m == 100).all()
        return problem.sensors_xy[:1]

    found = place_heads(SENSORS, 100, method=placer, installed_xy=[(990, 0)], seed=3)
    assert found.xy.tolist() == [[990, 0], [0, 0]]
    assert (found.labels.tolist(), found.lower_bound) == ([1, 1, 1, 0], 2)


def test_sensors_are_shared_out_among_full_heads():
    found = placed([(50, 0), (190, 0), (1000, 0)], max_sensors=2)
    assert found.labels.tolist() == [0, 0, 1, 2]


def test_it_is_told_which_permitted_places_it_took():
    assert placed(SENSORS[[3, 1]], sites_xy=SENSORS).sites.tolist() == [3, 1]


@pytest.mark.parametrize(
    ("answer", "options", "said"),
    [
        (None, {}, "returned None"),
        ([], {}, "placed no head"),
        ([0, 3], {}, r"shape \(n, 2\)"),
        ([(0, np.nan)], {}, "finite"),
        ([(50, 0)], {}, r"\(3\) have no head: .* up to 850 m out of range"),
        (SENSORS, {"budget": 3}, "4 heads, and the budget is 3"),
        ([(50, 0), (1001, 0)], {"sites_xy": SENSORS}, "off the permitted places.* row 1"),
        ([(50, 0), (1000, 0)], {"max_sensors": 2}, "2 sensors each already"),
        ([(50, 0)], {"installed_xy": [(1000, 0)], "add_heads": False}, "off the permitted"),
    ],
)
def test_a_wrong_answer_is_named(answer, options, said):
    with pytest.raises(InputError, match=said):
        placed(answer, **options)
