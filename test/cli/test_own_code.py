"""A researcher's functions and files, as the command line takes them."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from support.fields import write_field
from support.fleet import Fleet
from support.runs import uavwsn

from uavwsn import InputError, plan_mission
from uavwsn.formats.plan_file import load_plan
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.run.job import job_of

pytestmark = pytest.mark.slow

OWN = """
import math

def every_third(problem):
    return problem.sensors_xy[::3]

def short_range(away_m, height_m, frequency_hz):
    return 25 + 32 * math.log10(math.hypot(away_m, height_m))

def fading(away_m, height_m, frequency_hz):
    return short_range(away_m, height_m, frequency_hz) + 3 * math.sin(away_m)

def forgetful(problem):
    return [[0, 1], [2, 3, 4]]
"""


@pytest.fixture
def field(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(Path(__file__).parents[2] / "examples/solver.py", tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    yield write_field(tmp_path, planning={"iterations": 100})
    for name in ("own", "solver"):
        sys.modules.pop(name, None)


def test_all_three_plug_in_and_the_plan_flies_without_them(field, tmp_path):
    options = ["--method", "solver:sweep", "--head-method", "own.py:every_third"]
    result = uavwsn("plan", field, *options, "--propagation", "own:short_range", "--out", "out")
    assert result.returncode == 0, result.stderr
    assert "from your function sweep" in result.stdout
    assert "your own propagation model" in Path("out/report.html").read_text()
    Path("own.py").unlink()
    Path("solver.py").unlink()

    plan = job_of(Path("out/plan.json"), {}, Path("out")).make_plan()
    assert plan.heads[1].position == pytest.approx(plan.sensors[3].position, abs=1e-7)
    # 25 + 32 log10(d) = -12 + 100 - 1 - 6, at 25 m up, less 5 m for the position's error.
    assert plan.uavs[0].radius_m == pytest.approx(45.3, abs=0.2)
    assert "solver:" not in Path("out/plan.json").read_text()
    fleet = Fleet(plan, tmp_path / "flown")
    fleet.finish()
    assert fleet.manager.status().phase == "complete" and fleet.manager.plan.revision == 1


def test_a_wrong_answer_is_one_message_and_writes_nothing(field):
    result = uavwsn("plan", field, "--method", "own:forgetful", "--out", "out")
    assert result.returncode == 2 and not Path("out").exists()
    assert result.stderr.splitlines()[-1].startswith("error: your function forgetful misses head 5")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("own:forgetfull", "did you mean forgetful"),
        ("own.py", "write module:function"),
        ("absent:solve", "there is no module absent"),
        ("absent.py:solve", "does not exist"),
        ("broken:solve", r"importing broken failed: ModuleNotFoundError.*broken.py, line 2"),
        ("json:solve", "has the name of another module"),
    ],
)
def test_a_function_that_cannot_be_had_is_named(field, name, said):
    Path("broken.py").write_text("\nimport no_such_library\n")
    Path("json.py").write_text("def solve(problem): ...\n")
    with pytest.raises(InputError, match=said):
        plan_mission(field, settings={"planning.method": name})


@pytest.mark.parametrize("key", ["planning.method", "heads.method", "radio.propagation"])
def test_neither_a_scenario_nor_a_plan_runs_code(field, key):
    Path("trap.py").write_text("open('sprung', 'w')\ndef spring(*_): ...\n")
    section, name = key.split(".")
    plan_mission(field, out="out")
    plan = json.loads(Path("out/plan.json").read_text())
    plan["own_functions"] = {"routes": "trap:spring"}
    Path("named.json").write_text(json.dumps(plan))
    plan["scenario"][section][name] = "trap:spring"
    Path("edited.json").write_text(json.dumps(plan))
    scenario = yaml.safe_load(field.read_text())
    scenario.setdefault(section, {})[name] = "trap:spring"
    field.write_text(yaml.safe_dump(scenario))

    with pytest.raises(InputError, match=rf"line \d+: {key} names code"):
        plan_mission(field)
    with pytest.raises(InputError, match="damaged"):
        load_plan("edited.json")
    assert job_of(Path("named.json"), {}, Path("out")).make_plan().sorties
    assert not Path("sprung").exists()


def test_a_model_that_the_table_cannot_follow_is_warned_of(field):
    with pytest.warns(UserWarning, match="takes the place of the scenario's radio.environment"):
        plan = plan_mission(field, settings={"radio.propagation": "own:fading"})
    assert any("changes faster" in warning for warning in plan.warnings)


ROUTES = "uav,head\nuav2,h6\nuav1,h3\nuav1,h1\nuav2,h2\nuav1,h5\nuav2,h4\n"
ORDERS = {"uav1": ("h3", "h1", "h5"), "uav2": ("h6", "h2", "h4")}


def test_an_order_from_a_file_is_planned_and_another_is_another_flight(field):
    Path("routes.csv").write_text(ROUTES)
    job = job_of(field, {"planning.routes": "routes.csv"}, Path("out"))
    plan = job.make_plan()
    assert {sortie.uav: tuple(sortie.head_ids) for sortie in plan.sorties} == ORDERS
    assert job.gave(plan)
    Path("routes.csv").write_text(ROUTES.replace("uav1,h5", "uav2,h5"))
    assert not job.gave(plan)

    swept = job_of(field, {"planning.method": "solver:sweep"}, Path("out"))
    plan = swept.make_plan()
    assert swept.gave(plan) and not job_of(field, {}, Path("out")).gave(plan)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffMy routes\r\nHead;UAV\r\n\r\nh3;UAV1\r\nh1;uav1\r\nh5;uav1\r\n"
        "h6;uav2\r\nh2;uav2\r\nh4;uav2",
        "id,uav,order\nh1,uav1,2\nh2,uav2,2\nh3,uav1,1\nh4,uav2,1e+01\nh5,uav1,3\nh6,uav2,1\n",
    ],
)
def test_the_file_may_come_from_a_spreadsheet(field, text):
    Path("routes.csv").write_text(text, newline="")
    assert read_site(load_scenario(field, {"planning.routes": "routes.csv"})).routes == ORDERS


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        (ROUTES.replace("uav2,h4\n", ""), {}, "misses h4"),
        (ROUTES + "uav1,h7\n", {}, "names 'h7'"),
        (ROUTES + "uav1,h6\n", {}, "rows 2, 8: 'h6' is visited twice"),
        (ROUTES.replace("uav1,h5", "uav3,h5"), {}, "row 6: 'uav3' is not among the UAVs"),
        (ROUTES.replace("uav1,h5", ",h5"), {}, "row 6: no UAV"),
        (ROUTES.replace("uav,head\n", ""), {}, "no column `head`"),
        ("head\nh1\nh2\n", {}, "no column `uav`"),
        ("uav,head,order\nuav1,h1,1\nuav1,h2,1\n", {}, "two visits number 1"),
        (ROUTES, {"fleet.uavs": "auto"}, "cannot go with fleet.uavs"),
        (ROUTES, {"planning.method": "ga"}, "cannot go with planning.method"),
        (ROUTES, {"planning.method": "solver:sweep"}, "no effect beside planning.routes"),
    ],
)
def test_a_wrong_order_is_named(field, text, settings, said):
    Path("routes.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        plan_mission(field, settings={"planning.routes": "routes.csv", **settings})


def test_the_settings_of_the_ga_reach_it_and_are_refused_without_it(tmp_path):
    field = write_field(tmp_path, heads=14)

    def mission_s(**ga):
        settings = {f"planning.{key}": value for key, value in {"method": "ga", **ga}.items()}
        return plan_mission(field, settings=settings).mission_s

    usual_s = mission_s(population=60, generations=40)
    assert (
        mission_s(population=2, generations=40) > usual_s < mission_s(population=60, generations=1)
    )
    with pytest.raises(InputError, match="no effect without the method ga"):
        mission_s(method="nearest", mutation=0.1)


def test_compare_scores_each_method_on_each_field_and_seed_as_plan_does(field, tmp_path):
    other = write_field(tmp_path / "=$other$", seed=1, planning={"iterations": 100})
    Path("routes.csv").write_text(ROUTES)
    methods = ["memetic", "ga", "solver:sweep", "own:forgetful"]
    options = [word for method in methods for word in ("--method", method)]
    options += ["--routes", "routes.csv", "--generations", 20, "--seeds", 2, "--seed", 4]
    result = uavwsn("compare", field, other.relative_to(tmp_path), *options, "--out", "out")
    assert result.returncode == 1, result.stderr
    assert Path("out/comparison.png").read_bytes().startswith(b"\x89PNG")

    rows = list(csv.DictReader(Path("out/comparison.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == [*methods, "routes.csv"] * 4
    assert [row["seed"] for row in rows[::5]] == ["4", "5", "4", "5"]
    assert rows[-1]["field"].startswith("'=") and {row["hover"] for row in rows} == {"optimal"}
    assert [bool(row["error"]) for row in rows[:5]] == [False, False, False, True, False]
    swept = plan_mission(field, settings={"planning.method": "solver:sweep", "planning.seed": 4})
    assert float(rows[2]["mission_s"]) == pytest.approx(swept.mission_s, abs=0.001)
    best_s = min(float(row["objective_s"]) for row in rows[:5] if not row["error"])
    excess = 100 * (float(rows[4]["objective_s"]) / best_s - 1)
    assert float(rows[4]["excess_percent"]) == pytest.approx(excess, abs=0.01) and excess > 5
