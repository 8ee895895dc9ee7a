import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from shapely.geometry import shape
from support.sample import FORMULA, MARKUP, sample_plan

from uavwsn.errors import InputError
from uavwsn.formats import outputs
from uavwsn.formats.outputs import write_outputs
from uavwsn.formats.plan_file import is_plan_file, load_plan
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.folder import Folder


def written(tmp_path, plan):
    write_outputs(plan, Folder(tmp_path))
    return tmp_path


def features(folder, kind):
    found = json.loads((folder / "plan.geojson").read_text())["features"]
    return [feature for feature in found if feature["properties"]["kind"] == kind]


def test_the_plan_reads_back(tmp_path):
    assert load_plan(written(tmp_path, sample_plan())) == sample_plan()
    assert is_plan_file(tmp_path / "plan.json")
    assert not is_plan_file((tmp_path / "plan.geojson").rename(tmp_path / "points.json"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2, "new": []}', "format_version '2'.*upgrade"),
        ('{"format_version": 1}', "damaged at scenario"),
        ('{"format_version": 1, "sce', "not valid JSON"),
        ("[]", "not a plan"),
    ],
)
def test_a_plan_that_cannot_be_read(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_plan(tmp_path / "plan.json")


@pytest.mark.parametrize("name", ["heads.csv", "heads.gpx", "heads.kml"])
def test_heads_read_back_as_installed_heads(tmp_path, name):
    plan = sample_plan()
    (tmp_path / "s.yaml").write_text(f"heads: {{installed: {name}}}")
    heads = read_site(load_scenario(written(tmp_path, plan) / "s.yaml")).installed_heads
    assert [head.id for head in heads] == [MARKUP, FORMULA]
    assert heads[1].position == pytest.approx(plan.heads[1].position, abs=1e-8)
    assert f"{FORMULA} sensor" in (tmp_path / name).read_text()


def test_formulas_stay_text_and_coordinates_stay_numbers(tmp_path):
    with (written(tmp_path, sample_plan()) / "heads.csv").open(newline="") as file:
        row = list(csv.DictReader(file))[1]
    assert (row["id"], row["sensors"]) == ("'=1+1", "'=1+1 sensor")
    assert float(row["lat"]) < 0


def test_geojson_has_the_whole_plan(tmp_path):
    plan = sample_plan()
    written(tmp_path, plan)
    numbers = [len(features(tmp_path, kind)) for kind in ("sensor", "head", "pad", "stop")]
    assert numbers == [2, 2, 2, 2]
    lon, lat = features(tmp_path, "sortie")[0]["geometry"]["coordinates"][1]
    assert (lat, lon) == pytest.approx(plan.sorties[0].path[1], abs=1e-8)
    assert shape(features(tmp_path, "keep_out")[0]["geometry"]).exterior.is_ccw


def test_geojson_is_cut_at_the_antimeridian(tmp_path):
    written(tmp_path, sample_plan(dock=(-16.8, 179.9997)))
    route, zone = (
        shape(features(tmp_path, kind)[0]["geometry"]) for kind in ("sortie", "keep_out")
    )
    assert route.length < 0.01
    assert (zone.geom_type, zone.bounds[0], zone.bounds[2]) == ("MultiPolygon", -180, 180)
    assert zone.area < 1e-6


def test_kml_has_routes_at_their_height_and_no_live_markup(tmp_path):
    root = ElementTree.parse(written(tmp_path, sample_plan()) / "plan.kml")
    routes = [line.text.split() for line in root.findall(".//{*}LineString/{*}coordinates")]
    assert [[vertex.split(",")[2] for vertex in route] for route in routes] == [["60.0"] * 3] * 2
    assert not any("<" in text.text for text in root.findall(".//{*}description"))


def test_a_new_plan_removes_old_missions_and_nothing_else(tmp_path):
    plan, folder = sample_plan(), Folder(tmp_path)
    write_outputs(plan, folder)
    folder.readings.write_text("data")
    write_outputs(plan.model_copy(update={"sorties": plan.sorties[:1]}), folder)
    assert {path.name for path in folder.missions.glob("uav*")} == {
        "uav1-1.plan",
        "uav1-1.waypoints",
    }
    assert folder.readings.read_text() == "data"


def test_a_failure_while_drawing_leaves_the_old_files(tmp_path, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    written(tmp_path, sample_plan())
    before = contents()
    monkeypatch.setattr(outputs, "render_report", lambda plan, season: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        written(tmp_path, sample_plan(dock=(1, 2)))
    assert contents() == before


def test_an_input_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("sensors.csv", {"heads.installed": "heads.csv"})
    with pytest.raises(InputError, match=r"heads\.csv is an input"):
        write_outputs(sample_plan().model_copy(update={"scenario": scenario}), Folder(Path()))
