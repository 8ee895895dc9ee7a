import pytest
from support.sample import sample_plan, stranded_record

from uavwsn.cli.outcome import print_outcome

PLAN = sample_plan()


@pytest.mark.parametrize(
    ("state", "words"), [("stranded", "is down away from its pad"), ("lost", "is lost")]
)
def test_an_aircraft_in_the_field_is_missing_whatever_the_phase(capsys, state, words):
    record = stranded_record(PLAN)
    uavs = [record.status.uavs[1].model_copy(update={"state": state})]
    status = record.status.model_copy(update={"phase": "complete", "uavs": uavs, "heads": ()})
    assert not print_outcome(PLAN, record.model_copy(update={"status": status}))
    assert (
        f"Missing: uav2 {words}. Last position -37.813604, 144.983180, 12 m below its pad and "
        "500 m from it, on a bearing of 143°\nALARM uav2: came down"
    ) in capsys.readouterr().out


@pytest.mark.parametrize(("endurance_s", "hinted"), [(700, True), (950, False)])
def test_a_battery_that_lasts_clearly_less_gets_a_hint(capsys, endurance_s, hinted):
    print_outcome(PLAN, stranded_record(PLAN, endurance_s))
    text = capsys.readouterr().out
    assert f"Measured on uav1-1: endurance {endurance_s} s, wind 6 m/s from 270°." in text
    assert ("the scenario says 1000 s. Plan with --endurance" in text) == hinted
