import math

import pytest

from uavwsn import InputError, coverage_radius
from uavwsn.model.scenario import Environment, RadioSettings, SensorRadio
from uavwsn.radio.coverage import best_altitude_m, ceiling_m
from uavwsn.radio.link import rx_dbm, sensor_range_m

# The radius at 60, 120 and 200 m, and the elevation at which it peaks.
REFERENCE = {
    "suburban": ([1270.9, 1518.6, 1913.9], 20.34),
    "urban": ([1282.1, 1322.6, 1395.8], 42.44),
    "dense_urban": ([912.6, 940.1, 988.1], 54.62),
    "high_rise": ([242.0, 240.8, 252.1], 75.52),
    "paper_urban": ([1194.0, 1202.8, 1313.4], 20.16),
}
each_environment = pytest.mark.parametrize("name", REFERENCE)


@each_environment
def test_radii_match_the_reference(name):
    radii_m = [coverage_radius(height_m, environment=name) for height_m in (60, 120, 200)]
    assert radii_m == pytest.approx(REFERENCE[name][0], abs=0.06)


@each_environment
def test_the_best_altitude_has_the_reference_elevation(name):
    height_m = best_altitude_m(RadioSettings(environment=name), -100)
    elevation = math.degrees(math.atan2(height_m, coverage_radius(height_m, environment=name)))
    assert elevation == pytest.approx(REFERENCE[name][1], abs=0.02)


@each_environment
def test_coverage_ends_at_the_ceiling(name):
    top_m = ceiling_m(RadioSettings(environment=name), -100)
    assert coverage_radius(0.999 * top_m, environment=name) > 0
    assert coverage_radius(1.001 * top_m, environment=name) == 0


@each_environment
def test_power_on_the_rim_is_the_threshold_plus_the_margin(name):
    radius_m = coverage_radius(80, environment=name, margin_db=6)
    assert rx_dbm(RadioSettings(environment=name), radius_m, 80) == pytest.approx(-94)


def test_a_custom_environment_without_excess_loss_is_free_space():
    free = Environment(a=1, b=1, los_db=0, nlos_db=0)
    slant_m = 1e6 * 3e8 / (4 * math.pi * 2e9)
    assert coverage_radius(100, environment=free) == pytest.approx(math.sqrt(slant_m**2 - 100**2))


def test_a_sensor_reaches_as_far_as_its_snr_holds():
    radio = SensorRadio(tx_power_w=1e-3, noise_w=1e-8, min_snr=1e-4, path_loss_exponent=3)
    assert sensor_range_m(radio) == pytest.approx(1000)


@pytest.mark.parametrize(
    "setting",
    [
        {"altitude_m": -1},
        {"altitude_m": math.nan},
        {"environment": "lunar"},
        {"frequency_hz": 0},
        {"margin_db": math.inf},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        coverage_radius(**{"altitude_m": 60} | setting)
