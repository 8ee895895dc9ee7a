import json
import os

import pytest
from support.fields import plan_field
from support.fleet import Fleet
from support.runs import uavwsn
from support.sample import MARKUP, sample_plan

from uavwsn.cli.summary import print_summary
from uavwsn.files import config_dir
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.scenario.errors import settings_of
from uavwsn.run.options import OPTIONS

pytestmark = pytest.mark.slow

QUICK = ("--range", 100, "--iterations", 50)


@pytest.fixture
def sensors(tmp_path):
    path = tmp_path / "sensors.csv"
    path.write_text("id,lat,lon\na,-37.81,144.98\nb,-37.80,144.97\n")
    return path


def refusal(*arguments):
    result = uavwsn("plan", *arguments)
    assert result.returncode == 2, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result.stderr


def test_a_sensor_file_and_a_range_are_enough(sensors, tmp_path):
    out = tmp_path / "out"
    # A terminal that cannot show the degree sign.
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = uavwsn("plan", sensors, *QUICK, "--dock", "-37.8,144.975", "--out", out, env=env)
    assert result.returncode == 0, result.stderr
    assert "2 sensors, 2 heads (optimal" in result.stdout
    assert "latitude from 'lat'" in result.stdout
    assert "Defaults used: 1 UAV; altitude 60 m" in result.stdout
    assert json.loads((out / "plan.json").read_text())["dock"] == [-37.8, 144.975]
    assert (out / "report.html").exists()
    assert (out / "missions/uav1-1.plan").exists()
    assert "is a plan already" in refusal(out / "plan.json", "--out", out)


def test_the_demo_gives_each_uav_several_stops(tmp_path):
    result = uavwsn(
        "plan", config_dir() / "demo/scenario.yaml", "--iterations", 300, "--out", tmp_path
    )
    assert result.returncode == 0, result.stderr
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert [len(sortie["stops"]) > 1 for sortie in plan["sorties"]] == [True] * 3
    assert [zone["name"] for zone in plan["zones"]] == ["Farmyard"]


def test_an_unserved_head_is_listed_with_status_1(sensors, tmp_path):
    fence = tmp_path / "fence.json"
    circle = {"type": "Point", "coordinates": [144.98, -37.81]}
    fence.write_text(
        json.dumps({"type": "Feature", "geometry": circle, "properties": {"radius": 900}})
    )
    options = ("--heads", sensors, "--dock", "-37.799,144.969", "--fence", fence)
    result = uavwsn("plan", sensors, *QUICK, *options, "--out", tmp_path / "out")
    assert result.returncode == 1, result.stdout + result.stderr
    assert "Not served, 1 head:\n- a: " in result.stdout
    assert list(json.loads((tmp_path / "out/plan.json").read_text())["unserved"]) == ["a"]


def test_an_earlier_flights_measurements_correct_the_plan(tmp_path):
    weak = {"simulation": {"extra_loss_db": {"h1": 4}}, "planning": {"iterations": 50}}
    with Fleet(plan_field(tmp_path, heads=2, fleet={"uavs": 1}, **weak), tmp_path / "run") as fleet:
        fleet.finish()
    arguments = (tmp_path / "scenario.yaml", "--out", tmp_path / "next", "--measured")
    assert "holds no readings" in refusal(*arguments, tmp_path)
    result = uavwsn("plan", *arguments, tmp_path / "run")
    assert result.returncode == 0, result.stderr
    heads = json.loads((tmp_path / "next/plan.json").read_text())["heads"]
    assert [head["offset_db"] for head in heads] == pytest.approx([-4, 0], abs=1.5)


def test_a_folder_with_readings_is_left_alone(sensors, tmp_path):
    (tmp_path / "readings.sqlite").write_text("data")
    assert "holds collected readings" in refusal(sensors, *QUICK, "--out", tmp_path)
    assert not (tmp_path / "plan.json").exists()


def test_a_bad_option_is_named_as_typed(sensors, tmp_path):
    message = refusal(sensors, "--range", "-5", "--out", tmp_path / "out")
    assert message == "error: --range must be greater than 0, not '-5'\n"
    assert not (tmp_path / "out").exists()


def test_a_missing_file(tmp_path):
    assert "does not exist" in refusal(tmp_path / "none.csv", *QUICK, "--out", tmp_path)


def test_every_option_is_a_setting():
    assert set(OPTIONS) <= {".".join(key) for key in settings_of()}


def test_the_summary_prints_names_as_they_are_and_only_true_defaults(capsys):
    plan = sample_plan().model_copy(update={"unserved": {"\x1b[2Jh3": "why"}})
    print_summary(plan, load_scenario("sensors.csv", {"fleet.speed_mps": 10}))
    text = capsys.readouterr().out
    assert f"Warning: {MARKUP}" in text
    assert "\x1b" not in text
    assert "endurance 1800 s" in text
    assert "speed 10 m/s" not in text
    assert "calm air (see --wind), at an airspeed of up to 10 m/s (assumed" in text
