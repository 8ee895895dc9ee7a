import numpy as np
import pytest

from uavwsn import InputError, place_heads
from uavwsn.planning.heads import Uncovered, paper_head_count
from uavwsn.planning.heads.kmeans import clusters

XY = np.random.default_rng(0).uniform(0, 1e4, (500, 2)).round(1)


def farthest_m(heads_xy, labels):
    return np.hypot(*(XY - heads_xy[labels]).T).max()


def test_it_stops_at_the_first_k_that_covers_the_field():
    placement = place_heads(XY, 1700, method="kmeans")
    count = len(placement.xy)
    assert 22 <= count <= 34
    assert farthest_m(placement.xy, placement.labels) <= 1700
    assert all(farthest_m(*clusters(XY, k, 0)) > 1700 for k in range(1, count))
    assert placement.lower_bound <= 14
    assert paper_head_count(XY, 1700, time_limit_s=250) == count


def test_sensors_left_over_by_the_budget_are_reported():
    with pytest.raises(Uncovered, match="budget of 12") as caught:
        place_heads(XY, 1700, method="kmeans", budget=12)
    heads_xy, labels = clusters(XY, 12, 0)
    far = np.hypot(*(XY - heads_xy[labels]).T) > 1700
    assert caught.value.sensors == np.flatnonzero(far).tolist()


def test_there_is_no_count_when_time_runs_out():
    assert paper_head_count(XY, 500, time_limit_s=1e-9) is None


def test_options_that_it_would_ignore_are_refused():
    with pytest.raises(InputError, match="use the cover method"):
        place_heads(XY, 1700, method="kmeans", max_sensors=10)
