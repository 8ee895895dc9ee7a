"""`uavwsn init`, and keeping its template and the reference in step with the model."""

import re
from importlib.resources import files
from pathlib import Path

import yaml
from support.runs import uavwsn

from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.scenario.errors import settings_of
from uavwsn.model.scenario import Scenario
from uavwsn.run.options import OPTIONS

TEMPLATE = files("uavwsn.formats.scenario").joinpath("template.yaml").read_text()
REFERENCE = (Path(__file__).parents[2] / "docs/scenario.md").read_text()
KEYS = {".".join(key) for key in settings_of()}


def uncommented(text):
    return re.sub(r"(?m)^  # ", "  ", text)


def keys_in(value, parent=""):
    for item in value if isinstance(value, list) else [value]:
        for name, inner in item.items() if isinstance(item, dict) else ():
            yield parent + name
            yield from keys_in(inner, f"{parent}{name}.")


def default_of(key):
    value = Scenario()
    for name in key.split("."):
        value = getattr(value, name, None)
    return value


def test_it_writes_a_scenario_that_loads_and_never_overwrites(tmp_path):
    path, sensors = tmp_path / "site/scenario.yaml", tmp_path / 'a: "b" #1.csv'
    assert uavwsn("init", path.parent, "--sensors", sensors, "--range", 80).returncode == 0
    field = load_scenario(path).field
    assert (field.sensors, field.range_m) == (sensors, 80)
    again = uavwsn("init", path)
    assert again.returncode == 2
    assert load_scenario(path).field == field


def test_the_template_has_every_key():
    written = set(keys_in(yaml.safe_load(uncommented(TEMPLATE))))
    custom = yaml.safe_load(re.search(r"your own: (.*)", TEMPLATE)[1])
    written |= {f"radio.environment.{name}" for name in custom}
    assert written - {"simulation.extra_loss_db.h1", "readings.names.DCIM"} == KEYS


def test_the_templates_values_are_the_defaults(tmp_path):
    without_examples = re.sub(r"(?m)^.*(# example|standby:).*\n", "", TEMPLATE)
    (tmp_path / "plain.yaml").write_text(TEMPLATE)
    (tmp_path / "full.yaml").write_text(uncommented(without_examples))
    plain, full = (load_scenario(tmp_path / name) for name in ("plain.yaml", "full.yaml"))
    assert full.fleet.model_fields_set > plain.fleet.model_fields_set
    assert full.model_dump() == plain.model_dump()


def test_the_reference_has_every_key_with_its_default_and_option():
    rows, inner = {}, set()
    for section, body in re.findall(r"(?ms)^#+ `([\w.]+)`$(.*?)(?=^#|\Z)", REFERENCE):
        for names, default, meaning in re.findall(r"(?m)^\| (`.*?)\|(.*?)\|(.*)\|", body):
            option = "".join(re.findall(r"`(--[\w-]+)`", names))
            for name in re.findall(r"`([\w.]+)`", names):
                rows[key := f"{section}.{name}"] = default.strip(" `"), option
                inner |= {key + part for part in re.findall(r"`(\.\w+)`", meaning)}
    assert {"format_version", *rows, *inner, *(key.rpartition(".")[0] for key in rows)} == KEYS
    for key, (default, option) in rows.items():
        assert option == (OPTIONS[key].flag if key in OPTIONS else ""), key
        expected = default_of(key)
        if isinstance(expected, bool | str):
            assert default == str(expected).lower(), key
        elif isinstance(expected, int | float):
            assert float(default) == expected, key
