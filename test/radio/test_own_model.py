"""A user's propagation model, which is flown as a table."""

import math

import numpy as np
import pytest

from uavwsn import InputError, coverage_radius
from uavwsn.model.own_function import own_function
from uavwsn.model.scenario import RadioSettings
from uavwsn.radio.link import ENVIRONMENTS, rx_dbm
from uavwsn.radio.own_model import greatest_error_db, tabulated


def free_space_db(away_m, height_m, frequency_hz):
    return 20 * math.log10(4 * math.pi * frequency_hz * math.hypot(away_m, height_m) / 3e8)


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_the_table_holds_each_of_our_own_environments(environment):
    ours = RadioSettings(environment=environment)
    model = own_function(lambda away_m, height_m, _: 20 - rx_dbm(ours, away_m, height_m))
    table = tabulated(model, 2e9, 120)
    theirs = RadioSettings(propagation=table)
    places = np.random.default_rng(0).uniform((1, 10), (1500, 120), (2000, 2))
    errors_db = [abs(rx_dbm(ours, *place) - rx_dbm(theirs, *place)) for place in places.tolist()]
    assert max(errors_db) < 0.75
    assert greatest_error_db(model, table, 120) == pytest.approx(max(errors_db), abs=0.1)


@pytest.mark.parametrize("threshold_dbm", [-60, -100, -130])
def test_free_space_gives_the_radius_that_friis_does_even_beyond_the_table(threshold_dbm):
    slant_m = 10 ** ((20 - threshold_dbm) / 20) * 3e8 / (4 * math.pi * 9e8)
    found_m = coverage_radius(
        60, frequency_hz=9e8, threshold_dbm=threshold_dbm, propagation=free_space_db
    )
    assert found_m == pytest.approx(math.sqrt(slant_m**2 - 60**2), rel=2e-3)


def test_coverage_ends_at_the_first_hole():
    def with_hole(away_m, height_m, frequency_hz):
        return math.inf if 300 < away_m < 500 else free_space_db(away_m, height_m, frequency_hz)

    assert coverage_radius(60, propagation=with_hole) == pytest.approx(300, rel=0.15)


def test_a_uav_below_the_head_is_no_better_off_and_the_model_is_not_asked_about_it():
    def model(away_m, height_m, frequency_hz):
        return free_space_db(away_m, height_m, frequency_hz) + 30 - 5 * math.log10(height_m)

    table = tabulated(own_function(model), 2e9, 120)
    assert table.at(200, -80) > table.at(200, 0) > table.at(200, 80)
    assert math.isfinite(table.at(0, 0))


@pytest.mark.parametrize("answer", [-95.0, math.nan, None, "90", True, [90, 91]])
def test_what_is_no_loss_is_refused(answer):
    with pytest.raises(InputError, match="return the path loss in dB"):
        coverage_radius(60, propagation=lambda *_: answer)
