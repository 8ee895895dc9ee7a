"""Rates that depend on the power, from the scenario to a flight."""

import pytest
from support.fields import plan_field, write_field
from support.fleet import Fleet

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.model.radio_presets import PRESETS
from uavwsn.model.scenario import RadioSettings
from uavwsn.planning.checking.checker import check_plan

WIFI = {"preset": "wifi", "environment": "urban", "tx_power_dbm": 0}


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_stored_as_its_figures(name):
    radio = RadioSettings(preset=name)
    assert radio.threshold_dbm == min(rate.from_dbm for rate in radio.rates)
    assert RadioSettings.model_validate_json(radio.model_dump_json()) == radio


def test_the_rate_is_that_of_the_highest_row_reached():
    radio = RadioSettings(preset="wifi")
    rates_bps = [radio.rate_at_bps(dbm) for dbm in (-99, -92, -88.1, -88, -20)]
    assert rates_bps == [3.25e6, 3.25e6, 3.25e6, 6.5e6, 32.5e6]
    assert RadioSettings(preset="wifi", rate_bps=1e6).rate_at_bps(-20) == 1e6


def test_the_scenario_refines_its_preset_and_the_option_replaces_both(tmp_path):
    path = write_field(tmp_path, radio=WIFI)
    own, other = (load_scenario(path, {"radio.preset": name}).radio for name in ("WiFi", "lora"))
    assert (own.tx_power_dbm, own.join_s) == (0, 4)
    assert (other.tx_power_dbm, other.threshold_dbm) == (14, -136)
    with pytest.raises(InputError, match="halow"):
        load_scenario(path, {"radio.preset": "5g"})
    with pytest.raises(InputError, match=r"rate_bps"):
        load_scenario(write_field(tmp_path, radio={"rates": [{"from_dbm": -90}]}))


def test_a_nearer_stop_is_held_for_less(tmp_path):
    def holds_s(hover):
        data = {"data_bytes_per_sensor": 5_000_000}
        plan = plan_field(tmp_path, heads=2, radio=WIFI, field=data, planning={"hover": hover})
        check_plan(plan)
        return [stop.hold_s for sortie in plan.sorties for stop in sortie.stops]

    assert 2 * max(holds_s("overhead")) < min(holds_s("edge"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radio", "data_bytes"),
    [(WIFI, 3_000_000), (WIFI | {"sleep_s": 40}, 100), ({"rate_bps": 1000}, 1000)],
    ids=["wifi", "asleep", "very slow"],
)
def test_a_flight_waits_for_its_heads_without_searching(tmp_path, radio, data_bytes):
    field, fleet = {"data_bytes_per_sensor": data_bytes}, {"uavs": 1}
    plan = plan_field(tmp_path, heads=2, radio=radio, field=field, fleet=fleet)
    with Fleet(plan, tmp_path / "run") as flown:
        status = flown.finish()
        assert (status.phase, flown.audit().missing) == ("complete", []), flown.story()
    assert status.elapsed_s < plan.mission_s + 15
    assert [head.received_bytes for head in status.heads] == [3 * data_bytes] * 2


@pytest.mark.slow
def test_a_head_that_is_lost_overhead_is_found_from_beside_it(tmp_path):
    world = {"overhead_dip_db": 60}
    options = {"planning": {"hover": "overhead"}, "fleet": {"uavs": 1, "altitude_m": 40}}
    plan = plan_field(tmp_path, heads=1, simulation=world, **options)
    with Fleet(plan, tmp_path / "run") as flown:
        head_id = plan.heads[0].id
        flown.field.dead.add(head_id)
        flown.until_state("uav1", "collecting")
        flown.field.dead.clear()
        assert flown.finish().phase == "complete"
        assert " left " not in flown.story()


@pytest.mark.slow
def test_a_backlog_is_taken_over_as_many_batteries_as_it_needs(tmp_path):
    fleet = {"uavs": 1, "endurance_s": 260}
    plan = plan_field(tmp_path, heads=1, radius_m=200, fleet=fleet, radio={"rate_bps": 300_000})
    backlog = [sensor.model_copy(update={"data_bytes": 7_000_000}) for sensor in plan.sensors]
    with Fleet(plan.model_copy(update={"sensors": tuple(backlog)}), tmp_path / "run") as flown:
        status = flown.finish()
        assert (status.phase, flown.audit().missing) == ("complete", []), flown.story()
        assert flown.story().count("landed after") > 3
