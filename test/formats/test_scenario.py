import re
import subprocess
import sys
from pathlib import Path

import pytest

from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.model.roster import roster
from uavwsn.model.scenario import SensorRadio

LISTED = "fleet:\n  uavs:\n    - id: kite\n    - {system_id: 4}\n    - {standby: true}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml", overrides)

    return load


def test_a_bare_sensor_file_is_not_opened():
    scenario = load_scenario("absent.csv", {"field.range_m": "250", "fleet.uavs": None})
    assert (scenario.field.sensors, scenario.field.range_m) == (Path.cwd() / "absent.csv", 250)
    assert not scenario.fleet.model_fields_set


def test_paths_are_relative_to_the_file_and_options_to_the_shell(load, tmp_path):
    text = "field: {sensors: data\\s.csv}\nairspace: {fences: a.kml}\nheads: {sites: sensors}"
    scenario = load(text, **{"airspace.fences": ["b.kml"]})
    assert scenario.field.sensors == tmp_path / "data/s.csv"
    assert scenario.airspace.fences == (tmp_path / "a.kml", Path.cwd() / "b.kml")
    assert scenario.heads.sites == "sensors"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(load, encoding):
    assert load("field:\r\n  sheet: Süd\r\n", encoding).field.sheet == "Süd"


@pytest.mark.parametrize(
    "dock", ["[-37.5, 144]", "-37.5,144", "{lat: -37.5, lon: 144}", "37°30'S 144°E"]
)
def test_ways_to_write_a_position(load, dock):
    assert load(f"field:\n  dock: {dock}").field.dock == (-37.5, 144)


def test_yaml_does_not_retype_values(load):
    scenario = load(
        "radio: {frequency_hz: 868e6}\nheads:\nfield: {crs: 32755}\n"
        "fleet: {altitude_m: 060, uavs: [no, off]}\nsimulation: {extra_loss_db: {007: 3}}"
    )
    assert (scenario.radio.frequency_hz, scenario.fleet.altitude_m) == (868e6, 60)
    assert [uav.id for uav in scenario.fleet.uavs] == ["no", "off"]
    assert (scenario.field.crs, scenario.simulation.extra_loss_db) == ("32755", {"007": 3})


def test_text_may_have_colons_and_run_over_two_lines(load):
    text = "airspace:\n  permitted:\n  - 'Zone id: 5'\n  - Range open\n    until 12:00"
    assert load(text).airspace.permitted == ("Zone id: 5", "Range open until 12:00")


def test_anchors_and_merges(load):
    uavs = load("fleet: {uavs: [&a {id: a, speed_mps: 7}, {<<: *a, id: b}]}").fleet.uavs
    assert [(uav.id, uav.speed_mps) for uav in uavs] == [("a", 7), ("b", 7)]


def test_an_option_displaces_the_other_way_to_say_it(load):
    radio = "{tx_power_w: 1, noise_w: 1, min_snr: 1, path_loss_exponent: 2}"
    field = load(f"field: {{sensor_radio: {radio}}}", **{"field.range_m": 90}).field
    assert (field.range_m, field.sensor_radio) == (90, SensorRadio(path_loss_exponent=2))


@pytest.mark.parametrize(
    ("number", "members"),
    [
        (1, [("kite", 1), ("uav3", 3)]),
        (2, [("kite", 1), ("uav2", 4), ("uav3", 3)]),
        (3, [("kite", 1), ("uav2", 4), ("uav3", 3), ("uav5", 5)]),
    ],
)
def test_a_number_of_uavs_keeps_who_is_who(load, number, members):
    fleet = load(LISTED, **{"fleet.uavs": number}).fleet
    assert [(member.id, member.system_id) for member in roster(fleet)] == members
    assert sum(not uav.standby for uav in fleet.uavs) == number


def test_auto_does_not_drop_listed_uavs(load):
    with pytest.raises(InputError, match="cannot be auto"):
        load(LISTED, **{"fleet.uavs": "auto"})


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
REFUSED = {
    "field:\n  rnage_m: 5": r"line 2: field.rnage_m is not a setting: did you mean range_m\?",
    "field: {range: 5}": "did you mean range_m",
    "feild: {range_m: 5}": "did you mean field",
    "uavs: 3": "did you mean uavs, indented under fleet",
    "radio: {range_m: 3}": "range_m, indented under field",
    "radio: {zzz: 3}": "use one of preset, environment, propagation, frequency_hz",
    "fleet:\n  uavs:\n  - id: a\n  - sped_mps: 3": r"line 4: fleet.uavs\[2\].sped_mps .* speed_mps",
    "radio: {environment: suburbn}": "did you mean suburban",
    "radio: {environment: {a: 1, b: 1, los_db: 1}}": "environment.nlos_db is missing",
    "field: {range_m: -5}": "range_m must be greater than 0, not '-5'",
    "field: {range_m: 250 m}": "digits and a decimal point only",
    "field: {range_m: .nan}": "range_m must be a valid number",
    "fleet: {endurance_s: 25:00}": "endurance_s must be a valid number",
    "fleet: {uavs: yes}": "from 1 to 100, auto, or a list",
    "fleet: {uavs: [{id: ../x}]}": "id must be a letter and then",
    "field: sensors.csv": "field must have indented",
    "field: {dock: [144.9, -37.8]}": "give the latitude first",
    "field: {dock: home}": "dock must be a latitude and a longitude",
    "fleet: {uavs: [a, A]}": r"uavs\[2\].id .* the same as for UAV 1",
    "fleet: {uavs: [{id: uav2}, {}]}": "the same as for UAV 1",
    "fleet: {uavs: [{system_id: 2}, {}]}": "system_id is '2', the same",
    "fleet: {uavs: [{standby: true}]}": "all on standby",
    "fleet: {altitude_m: 130}": "above the ceiling of 120 m",
    "fleet: {uavs: 2, pad_spacing_m: 3}": "less than fleet.separation_m",
    "field: {crs: 32755, origin: [1, 2]}": "only one of them",
    "heads: {add_heads: true}": "heads.installed, which is not set",
    "heads: {address: 'coap://{name}'}": "only {id}",
    "fleet: {uavs: 1}\nfleet: {uavs: 2}": "line 2: 'fleet' is already on line 1",
    "fleet:\n\tuavs: 2": "line 2: .*spaces, not tabs",
    "format_version: 2": "upgrade uavwsn",
    "- a\n- b": "not a scenario",
    "a: &a [*a]": "nested too deeply",
    "fleet:\n  uavs:\n  - {endurance_s:300}": "line 3: .*space after the colon: endurance_s: 300",
    "airspace: {fences:barn.geojson}": "line 1: .*space after the colon: fences: barn.geojson",
    "fleet:\n  endurance_s:300": "line 1: .*space after the colon: endurance_s: 300",
    "fleet: {speed_mps: 4,5}": "fleet.5 is not a setting: .*decimal point",
    "simulation: {extra_loss_db: {h1:20}}": "space after the colon: h1: 20",
    "simulation: {extra_loss_db: {h1: 2,5}}": "extra_loss_db.5 has no value",
    "airspace:\n  fenses:\n": "line 2: airspace.fenses is not a setting: did you mean fences",
    "airspace:\nfences:": "line 2: fences is not a setting",
    "field: {sheet: !north }": "line 1: .*tag '!north'",
    "fleet: {endurance_s: !!null 300}": "line 1: .*tag",
    "field:\n  sheet: North\n    range_m:150": "line 3: range_m would be part of the value before",
    "fleet: {uavs: [{link: /dev/ttyS0 endurance_s:300}]}": "line 1: endurance_s would be part",
    "field:\n  sheet: 'North\n  range_m: 150 # the farmers'": "line 3: range_m would be part",
    "field:\n  sheet: |\n    North\n    range_m: 150": "line 4: range_m would be part",
    "fleet:\n  uavs: [ground]": "line 2: .*'ground', which is the name of the ground station",
    "fleet: {uavs: [a, {id: Field}]}": r"uavs\[2\].id is 'Field', which is the name of the simul",
    ALIASES: "limit of 50,000 values",
}


@pytest.mark.parametrize(("text", "message"), REFUSED.items(), ids=list(REFUSED.values()))
def test_mistakes(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_companion_needs_no_planning_library():
    code = (
        "import sys, uavwsn.formats.scenario, uavwsn.formats.plan_file\n"
        "print(*{'numpy', 'pyproj', 'shapely', 'defusedxml', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("dock", ["", "dock: [47.4, 8.5001]"])
def test_listed_pads_move_with_the_dock_option(tmp_path, dock):
    path, told = tmp_path / "field.yaml", []
    pads = "[{pad: [47.4, 8.4999]}, {pad: [47.4, 8.5003]}]"
    path.write_text(f"field: {{sensors: s.csv, {dock}}}\nfleet: {{uavs: {pads}}}\n")
    same = load_scenario(path, {"field.dock": "47.4,8.5001"}, tell=told.append)
    assert same.fleet == load_scenario(path).fleet and not told
    north = load_scenario(path, {"field.dock": "47.4018,8.5001"}, tell=told.append)
    assert [uav.pad for uav in north.fleet.uavs] == [(47.4018, 8.4999), (47.4018, 8.5003)]
    assert told == ["The dock has moved by 200 m, and the scenario's 2 pads with it."]


def test_a_known_key_without_a_value_keeps_its_default(load):
    scenario = load("heads:\nfield: {dock: }\nfleet: {endurance_s: null, uavs: [{pad: ~}]}")
    assert (scenario.field.dock, scenario.fleet.endurance_s) == (None, 1800)


def told_of(tmp_path, text, overrides=None):
    told = []
    (tmp_path / "s.yaml").write_text(text)
    load_scenario(tmp_path / "s.yaml", overrides, tell=told.append)
    return told


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("airspace: {clearance_m: 50}", "airspace.clearance_m"),
        ("airspace: {zero_is_sea: true}", "airspace.zero_is_sea"),
        ("airspace: {terrain: a.tif}\nfield: {dock_elevation_m: 0}", "field.dock_elevation_m"),
        ("radio: {rate_bps: 9, rates: [{from_dbm: -90, rate_bps: 5}]}", "radio.rate_bps"),
        ("simulation: {shadowing_m: 50}", "simulation.shadowing_m"),
        ("heads: {installed: a.csv, sites: sensors}", "heads.sites"),
        ("fleet: {endurance_s: 300, uavs: [{endurance_s: 900}]}", "fleet.endurance_s"),
    ],
)
def test_a_setting_that_the_others_leave_without_effect_is_named(tmp_path, text, key):
    (warning,) = told_of(tmp_path, text)
    assert re.match(rf"Warning: .*s.yaml, line \d: {key} has no effect", warning)


def test_a_default_or_a_setting_that_an_option_completes_draws_no_warning(tmp_path):
    assert not told_of(tmp_path, "airspace: {clearance_m: 30}")
    assert not told_of(tmp_path, "airspace: {clearance_m: 50}", {"airspace.terrain": "a.tif"})


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        ("airspace:", {"airspace.terrain_unit": "ft"}),
        ("fleet: {uavs: [{endurance_s: 2000}]}", {"fleet.endurance_s": "1800"}),
    ],
)
def test_an_option_without_effect_is_refused(load, text, overrides):
    with pytest.raises(InputError, match="has no effect"):
        load(text, **overrides)


def test_what_an_option_displaces_or_does_not_reach_is_told(tmp_path):
    text = "radio: {tx_power_dbm: 3}\nfleet: {uavs: [{id: kite, endurance_s: 900}, hawk]}"
    assert told_of(tmp_path, text, {"radio.preset": "lora", "fleet.endurance_s": 300}) == [
        "radio.preset takes the place of the scenario's radio.tx_power_dbm.",
        "Warning: fleet.endurance_s does not apply to kite, for which the scenario sets another.",
    ]
