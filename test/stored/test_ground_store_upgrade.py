"""Ground stores as the releases wrote them, before and after a flight has upgraded them."""

import csv
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support.heads import tree
from support.runs import exported

from uavwsn.pickup.ground.file_export import export_files
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.table.opening import open_table

pytestmark = pytest.mark.parametrize("is_upgraded", [False, True])


def restored(name, folder, is_upgraded):
    path = folder / "readings.sqlite"
    with closing(sqlite3.connect(path)) as store:
        store.executescript(Path(__file__).with_name(name).joinpath("readings.sql").read_text())
    if is_upgraded:
        Receiver(path).close()
    return path


def test_version_1_gives_a_table(tmp_path, is_upgraded):
    with open_table(restored("v1", tmp_path, is_upgraded), None) as table:
        sensors = [each.sensor for each in table.read()]
    with Path(__file__).with_name("v1").joinpath("export.csv").open() as then:
        assert sensors == [row["sensor"] for row in csv.DictReader(then)]


def test_version_3_opens_whole_and_gives_no_time_by_a_clock_that_was_wrong(tmp_path, is_upgraded):
    store = restored("ground_store_v3", tmp_path, is_upgraded)
    with Path(__file__).with_name("ground_store_v3").joinpath("export.csv").open() as then:
        assert exported(tmp_path) == list(csv.DictReader(then))
    export_files(store, tmp_path / "out")
    assert tree(tmp_path / "out")["h1/met.csv"].endswith(b",4.5\n2026-05-01T11:00:00Z,5.5\n")
    with open_table(store, None) as table:
        found = [(each.sensor, each.time_source, *each.values.values()) for each in table.read()]
    assert sorted(found) == [
        ("Ash", "head", 1, 0.27),
        ("met", "sensor", 4.5),
        ("met", "sensor", 5.5),
        ("oak1", "unknown", 0.31),
    ]
