import math

import pytest
from support.custody import assignment, line_of_heads

from uavwsn.files import FileWriter
from uavwsn.model.geo import moved
from uavwsn.model.pickup import HeadPickup, MeasuredPower, PickupReport
from uavwsn.model.scenario import RadioSettings
from uavwsn.pickup.onboard.gate import OTHERS_LISTED, Gate
from uavwsn.radio.coverage import coverage_radius

PLAN = line_of_heads(heads=1)
HEAD = PLAN.heads[0]
SHUTS_M = coverage_radius(60)
OPENS_M = coverage_radius(60, margin_db=1)


def flying_gate(folder, heads=None, **changes):
    writer = FileWriter()
    gate = Gate(RadioSettings(), folder, writer)
    gate.on_assignment(assignment(PLAN, heads=heads or [HEAD.model_copy(update=changes)]))
    writer.flush()
    gate.airborne = True
    return gate


def link_at(gate, away_m, now_s=0, altitude_m=60):
    gate.on_position(now_s, moved(HEAD.position, away_m, 0), altitude_m)
    return gate.report(now_s).heads["h1"]


def test_it_opens_above_the_hysteresis_and_shuts_below_the_threshold(tmp_path):
    gate = flying_gate(tmp_path)
    track_m = [SHUTS_M + 1, OPENS_M + 1, OPENS_M - 1, SHUTS_M - 1, SHUTS_M + 1, SHUTS_M - 1]
    assert [link_at(gate, m).open for m in track_m] == [False, False, True, True, False, False]


def test_height_counts_from_the_ground_at_the_head(tmp_path):
    gate = flying_gate(tmp_path, ground_m=800)
    assert link_at(gate, SHUTS_M, altitude_m=860).rx_dbm == pytest.approx(-100, abs=0.01)


def test_a_stale_position_shuts_it_whatever_is_measured(tmp_path):
    gate = flying_gate(tmp_path)
    assert link_at(gate, 0).open
    gate.on_measured(3, MeasuredPower(head="h1", rx_dbm=-50))
    assert gate.report(3).heads == {}


def test_a_position_that_is_not_a_number_shuts_it(tmp_path):
    gate = flying_gate(tmp_path)
    assert link_at(gate, 0).open
    gate.on_position(0, HEAD.position, math.nan)
    assert gate.report(0).heads == {}


def test_it_is_shut_on_the_ground(tmp_path):
    gate = flying_gate(tmp_path)
    gate.airborne = False
    assert not link_at(gate, 10).open


@pytest.mark.parametrize(("away_m", "measured_dbm"), [(0, -101), (5000, -90)])
def test_a_measured_power_overrides_the_model_while_it_is_fresh(tmp_path, away_m, measured_dbm):
    gate = flying_gate(tmp_path)
    by_model = link_at(gate, away_m)
    gate.on_measured(0, MeasuredPower(head="h1", rx_dbm=measured_dbm))
    link = link_at(gate, away_m, now_s=1)
    assert (link.open, link.measured) == (not by_model.open, True)
    assert (link.rx_dbm, link.modelled_dbm) == (measured_dbm, by_model.rx_dbm)
    assert link_at(gate, away_m, now_s=3) == by_model


def test_a_head_that_proved_strong_opens_further_out(tmp_path):
    assert link_at(flying_gate(tmp_path, offset_db=6), SHUTS_M + 200).open


def test_a_head_that_proved_weak_is_still_tried(tmp_path):
    assert link_at(flying_gate(tmp_path, offset_db=-80), 0).open


def test_it_remembers_its_assignment_across_a_restart(tmp_path):
    flying_gate(tmp_path)
    gate = Gate(RadioSettings(), tmp_path, FileWriter())
    gate.airborne = True
    gate.on_assignment(assignment(PLAN, serial=0, heads=()))
    assert link_at(gate, 0).open


def test_a_report_has_every_open_unfinished_head_and_few_others(tmp_path):
    gate = flying_gate(tmp_path, heads=line_of_heads(heads=200, spacing_m=50).heads)
    gate.on_position(0, HEAD.position, 60)
    near = {f"h{i + 1}" for i in range(math.ceil(OPENS_M / 50))}
    links = gate.report(0).heads
    assert {id_ for id_, link in links.items() if link.open} == near
    assert len(links) == len(near) + OTHERS_LISTED
    settled = dict.fromkeys(near - {"h20"}, HeadPickup(state="done", settled=True))
    gate.on_pickup(PickupReport(flight="f1", heads=settled))
    links = gate.report(0).heads
    assert (links["h20"].open, len(links)) == (True, 1 + OTHERS_LISTED)
