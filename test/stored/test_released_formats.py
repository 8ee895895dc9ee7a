"""Files as each released format version wrote them. Add a folder for a new one; edit none."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support.runs import exported

from uavwsn.files import write_atomically
from uavwsn.fleet.executor.stored_state import load_state
from uavwsn.fleet.manager.progress import load_progress
from uavwsn.formats.plan_file import load_plan
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.folder import Folder
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.planning.checking.checker import check_plan
from uavwsn.table.overview import with_sensors

pytestmark = pytest.mark.parametrize("stored", [Path(__file__).with_name("v1")], ids=["v1"])


def season_of(receiver, plan, folder):
    return with_sensors(receiver.season(plan.heads), receiver.database, Folder(folder), plan)


def test_a_scenario_opens(stored):
    scenario = load_scenario(stored / "scenario.yaml")
    assert (scenario.fleet.uavs, len(read_site(scenario).sensors)) == (2, 6)


def test_a_plan_opens_whole_and_can_be_flown(stored):
    plan = load_plan(stored / "plan.json")
    check_plan(plan)
    kept = plan.model_dump(mode="json", exclude_unset=True)
    assert kept == json.loads((stored / "plan.json").read_text())


def test_a_reading_store_opens_whole(stored, tmp_path):
    with closing(sqlite3.connect(tmp_path / "readings.sqlite")) as store:
        store.executescript((stored / "readings.sql").read_text())
    then = list(csv.DictReader((stored / "export.csv").read_text().splitlines()))
    assert [{column: row[column] for column in then[0]} for row in exported(tmp_path)] == then
    with closing(Receiver(tmp_path / "readings.sqlite")) as migrated:
        assert migrated.holdings(then[0]["flight"]).readings == len(then)
        plan = load_plan(stored / "plan.json")
        season = season_of(migrated, plan, tmp_path)
        assert season.heads.keys() == {row["head"] for row in then} and not season.silent
        assert all(head.emptied_s and head.gained_bytes for head in season.heads.values())
    assert [{column: row[column] for column in then[0]} for row in exported(tmp_path)] == then


def test_a_store_with_a_sensors_name_that_is_no_text_still_shows_its_season(stored, tmp_path):
    with closing(sqlite3.connect(tmp_path / "readings.sqlite")) as store:
        store.executescript((stored / "readings.sql").read_text())
        store.executescript("UPDATE readings SET sensor = x'e9' WHERE id = 1")
    plan = load_plan(stored / "plan.json")
    with closing(Receiver(tmp_path / "readings.sqlite")) as migrated:
        assert [sensor.last_s for sensor in season_of(migrated, plan, tmp_path).silent] == [None]


def test_the_state_of_an_executor_in_the_air_opens_whole(stored, tmp_path):
    path = Path(shutil.copy(stored / "executor.json", tmp_path))
    then, now = json.loads(path.read_text()), load_state(tmp_path)
    takeoff, active = then["takeoff"], now.active.model_dump(mode="json", exclude_unset=True)
    assert (now.state, active["causes"]) == ("flying", [{"kind": "recall", "reason": "recalled"}])
    assert (active["mission"], active["gauge"]["charge"]) == (takeoff["route"], takeoff["charge"])
    assert all(active[key] == takeoff[key] for key in ("uav", "sorties", "goal", "position"))
    kept = now.model_dump(mode="json", exclude_unset=True)
    assert all(kept[key] == then[key] for key in ("assignment", "orders", "flown", "given_up"))
    path.write_text(now.model_dump_json())
    assert load_state(tmp_path) == now


def test_the_progress_of_a_flight_opens_whole(stored, tmp_path):
    then = (stored / "progress.json").read_text()
    write_atomically(Folder(tmp_path).progress, then)
    progress = load_progress(Folder(tmp_path))
    duty = progress.uavs["uav1"].duty
    assert (duty.location, duty.reason, duty.action) == ("in_air", "recalled", "return")
    assert progress.heads.withdrawn == {"uav1-1": {"h1", "h2"}}
    assert (progress.flight, progress.started_s, progress.over) == ("flight-1", 1000012.5, False)
    assert (progress.replans.revision, progress.replans.wanted) == (2, 1)
    assert progress.model_fields_set == set(type(progress).model_fields)
