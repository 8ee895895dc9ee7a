import numpy as np
import pytest

from uavwsn import place_heads
from uavwsn.planning.heads import Uncovered


@pytest.mark.parametrize("seed", range(6))
def test_no_head_has_too_many_and_every_sensor_is_in_range(seed):
    rng = np.random.default_rng(seed)
    xy, most = rng.uniform(0, 1000, (48, 2)), int(rng.integers(2, 7))
    options = [{}, {"sites_xy": xy}, {"installed_xy": [[500, 500]]}][seed % 3]
    placement = place_heads(xy, 300, max_sensors=most, **options)
    assert np.bincount(placement.labels).max() <= most
    assert np.hypot(*(xy - placement.xy[placement.labels]).T).max() <= 300
    assert 48 / most <= placement.lower_bound <= len(placement.xy) <= placement.lower_bound + 1


def test_each_clump_is_counted_by_itself():
    placement = place_heads([[0, 0]] * 7 + [[500, 0]] * 4, 10, max_sensors=3)
    assert len(placement.xy) == placement.lower_bound == 5


def test_a_sensor_goes_to_the_further_head_when_the_nearer_is_full():
    placement = place_heads(
        [[-5, 0], [1, 0]], 10, installed_xy=[[0, 0], [9, 0]], add_heads=False, max_sensors=1
    )
    assert placement.labels.tolist() == [0, 1]


def test_a_new_head_makes_room_at_an_installed_one():
    placement = place_heads(
        [[5, 0], [-5, 0]], 6, installed_xy=[[0, 0]], sites_xy=[[-10, 0]], max_sensors=1
    )
    assert placement.labels.tolist() == [0, 1]


def test_full_heads_are_reported():
    with pytest.raises(Uncovered, match="2 sensors each") as caught:
        place_heads([[0, 0]] * 3, 10, installed_xy=[[1, 1]], add_heads=False, max_sensors=2)
    assert len(caught.value.sensors) == 1
