import math

import numpy as np
import pytest

from uavwsn.autopilot.telemetry import Motion
from uavwsn.fleet.executor.wind_estimator import WindEstimator

WIND_MPS = 8


def estimate(speed_mps, power, climbing_drag=1.0, slope=0.0, gusts_mps=0.0):
    """Climb, hover for two seconds, and fly east in a west wind."""
    estimator, east_mps, height_m = WindEstimator(18), 0.0, 0.0
    for time_s in np.arange(0, 40, 0.2):
        acceleration = np.clip(speed_mps * (time_s > 14) - east_mps, -2, 2)
        air = (east_mps - WIND_MPS - gusts_mps * math.sin(time_s / 2)) / 10
        drag = math.copysign(5 * abs(air) ** power, air) * (climbing_drag if time_s < 12 else 1)
        up_mps = 2.5 if time_s < 12 else slope * east_mps
        attitude = (0, -math.atan((acceleration + drag) / 9.81), math.pi / 2)
        estimator.add(Motion(time_s, height_m, (east_mps, 0, up_mps), attitude))
        east_mps, height_m = east_mps + 0.2 * acceleration, height_m + 0.2 * up_mps
    return estimator


@pytest.mark.parametrize("power", [1, 1.4, 2])
@pytest.mark.parametrize("slope", [0, 0.11])
def test_it_finds_a_tailwind_whatever_the_drag_law(power, slope):
    assert estimate(10, power, slope=slope).wind_mps == pytest.approx((WIND_MPS, 0), abs=0.7)


@pytest.mark.parametrize("speed_mps", [-3, 5])
def test_less_drag_in_the_climb_does_not_hide_the_wind(speed_mps):
    found = estimate(speed_mps, 1.4, climbing_drag=0.85)
    assert found.wind_mps[0] + found.doubt_mps > WIND_MPS


def test_gusts_that_no_law_fits_are_not_taken_for_a_gale():
    assert estimate(-3, 1.4, gusts_mps=-1.5).wind_mps == pytest.approx((WIND_MPS, 0), abs=2)


def test_a_small_change_of_speed_leaves_more_doubt_and_none_leaves_no_estimate():
    assert estimate(4, 1.4).doubt_mps > 2 * estimate(10, 1.4).doubt_mps
    assert estimate(0, 1.4).wind_mps is None
