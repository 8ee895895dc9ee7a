"""A few of the flights of benchmarks/soak.py."""

import pytest
from support.bad_days import bad_day

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [1, 2, 6, 11, 1113])
def test_every_aircraft_and_every_reading_comes_home(seed, tmp_path):
    day = bad_day(seed, tmp_path)
    assert day.readings and not (day.broken or day.left), day.story
    assert day.reported_separation_m >= day.least_separation_m - 3
