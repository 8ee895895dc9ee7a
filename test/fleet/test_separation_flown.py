"""A few of the flights of benchmarks/separation.py."""

import pytest
from support.crowds import crowded_flight

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [1, 3])
def test_a_crowded_fleet_keeps_its_separation(seed, tmp_path):
    run = crowded_flight(seed, tmp_path)
    assert run.uavs > run.layers
    assert run.replans
    assert run.complete, run.story
    assert run.flown_m >= 10, run.story
    assert run.reported_m == pytest.approx(run.flown_m, abs=3)
