"""What is flushed to the disk, and who waits for that."""

import os
import shutil
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.custody import assignment
from support.heads import fill

from uavwsn.pickup.head.service import open_store
from uavwsn.pickup.storage.database import CannotStore, Database

FLUSH_S = 3


@pytest.fixture
def events(monkeypatch):
    """Each flush and each rename, in order, with the path that was flushed or renamed to."""
    events = []
    fsync = os.fsync

    def noted_fsync(descriptor):
        events.append(("flush", Path(f"/proc/self/fd/{descriptor}").readlink()))
        fsync(descriptor)

    def noted(rename):
        def noted_rename(source, target):
            events.append(("rename", Path(target)))
            return rename(source, target)

        return noted_rename

    monkeypatch.setattr(os, "fsync", noted_fsync)
    monkeypatch.setattr(Path, "rename", noted(Path.rename))
    monkeypatch.setattr(Path, "replace", noted(Path.replace))
    return events


def flushed(events):
    return {path for what, path in events if what == "flush"}


def slow_down_card(rig, monkeypatch):
    """Let time pass in each commit on board. Returns the list of when those began."""
    began_s = []
    run = Database.run

    def slow_run(database, sql, *values):
        if sql == "COMMIT" and database.path.parent == rig.uavs[0].state:
            began_s.append(rig.now_s)
            rig.now_s += FLUSH_S
        return run(database, sql, *values)

    monkeypatch.setattr(Database, "run", slow_run)
    return began_s


def test_neither_gate_nor_collector_waits_for_its_assignment_to_be_saved(make_rig, events):
    rig = make_rig(uavs=1)
    uav = rig.uavs[0]
    events.clear()
    new = assignment(rig.plan, serial=2, heads=rig.plan.heads[1:])
    uav.gate.on_assignment(new)
    uav.collector.on_assignment(new)
    rig.step()
    assert events == []
    assert [head.id for head in uav.gate.heads] == ["h2"]
    uav.writer.flush()
    uav.crash()
    assert [head.id for head in uav.gate.heads] == ["h2"]
    uav.collect("h2")


def test_an_assignment_that_cannot_be_saved_is_in_force_and_logged_once(make_rig, caplog):
    rig = make_rig(uavs=1)
    uav = rig.uavs[0]
    (uav.state / "gate.json").unlink()
    (uav.state / "gate.json").mkdir()
    uav.assign(rig.plan.heads[1:])
    uav.collect("h2")
    # By the gate and the collector, which share a writer here.
    assert caplog.text.count("the assignment is not saved: cannot write") == 2


def test_many_heads_on_a_slow_card_do_not_silence_the_collector(make_rig, monkeypatch):
    rig = make_rig(heads=20, uavs=1, spacing_m=1, data_bytes=5000)
    uav = rig.uavs[0]
    slow_down_card(rig, monkeypatch)
    reported_s = []
    monkeypatch.setattr(uav.gate, "on_pickup", lambda _: reported_s.append(rig.now_s))
    uav.go("h1")
    rig.until(lambda: uav.state_of("h20") == "transferring")
    rig.run(3)
    # All the heads pause at once, and each has something to store.
    uav.go(None)
    rig.run(3)
    uav.go("h1")
    rig.until(lambda: len(rig.receiver.collected("f1")) == 20)
    assert max(later - earlier for earlier, later in pairwise(reported_s)) < 2 * FLUSH_S
    assert not any(head.state == "failed" for it in uav.reports for head in it.heads.values())
    rig.assert_all_arrived_once()


def test_a_disk_with_room_for_one_head_at_a_time_takes_them_all(make_rig, monkeypatch):
    rig = make_rig(heads=3, uavs=1, spacing_m=1, sensors=1, data_bytes=500)
    refused = []

    def check_room(database, new_bytes):
        if database.path.parent == rig.uavs[0].state and new_bytes > 1200:
            refused.append(new_bytes)
            raise CannotStore("the disk is full")

    monkeypatch.setattr(Database, "check_room", check_room)
    rig.uavs[0].go("h1")
    rig.until(lambda: len(rig.receiver.collected("f1")) == 3)
    assert refused
    rig.assert_all_arrived_once()


def test_a_slow_card_is_not_taken_for_a_slow_link(make_rig, monkeypatch):
    rig = make_rig(heads=1, uavs=1, sensors=20, data_bytes=300_000, radio={"rate_bps": 8e6})
    commits = slow_down_card(rig, monkeypatch)
    rig.uavs[0].go("h1")
    rig.until(lambda: rig.receiver.collected("f1"), limit_s=1000)
    # In the steps of a slow link it would take over 90.
    assert len(commits) < 30
    rig.assert_all_arrived_once()


def test_a_spooled_file_is_moved_durably(head, tmp_path, events):
    spool = head.take_from(tmp_path / "spool", spool=True)
    fill(spool, {"cam/2026/a.jpg": bytes(100_000)})
    head.take_all()
    (moved,) = spool.rglob("a.jpg")
    after_move = events[events.index(("rename", moved)) :]
    assert flushed(after_move) >= {spool / "cam/2026", spool, *moved.parents[:3]}


def test_an_exported_file_is_flushed_before_it_is_named_and_its_folders_after(
    head, visit, tmp_path, events
):
    fill(head.take_from(tmp_path / "card"), {"cam/a.jpg": b"picture"})
    visit()
    folder = visit.out / "h1/cam"
    renamed = events.index(("rename", folder / "a.jpg"))
    assert events[renamed - 1] == ("flush", folder / ".uavwsn-draft")
    assert flushed(events[renamed:]) >= {folder, folder.parent, visit.out}


def test_the_folder_of_a_new_store_is_durable(tmp_path, events):
    with open_store(tmp_path / "var/head", "h1", None):
        assert flushed(events) >= {tmp_path, tmp_path / "var"}


def test_a_full_disk_on_board_is_known_before_any_pickup(make_rig, monkeypatch):
    rig = make_rig(uavs=1)
    uav, free_bytes = rig.uavs[0], 2**20
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_bytes))
    rig.until(lambda: "is full" in uav.collector.report().problem)
    free_bytes = 10**8
    rig.until(lambda: not uav.collector.report().problem)
    uav.assign([rig.plan.heads[0].model_copy(update={"data_bytes": 3 * 10**9})])
    assert "cannot hold the 3.0 GB that are planned" in uav.collector.report().warning


def test_readings_that_an_earlier_flight_could_not_deliver_count_when_they_come(make_rig):
    rig = make_rig(heads=1, uavs=1)
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    rig.next_flight()
    assert rig.receiver.holdings("f2").readings == 0
    uav.linked = True
    uav.deliver()
    assert rig.receiver.holdings("f2").readings == 3
    rig.reopen_depot()
    assert [rig.receiver.holdings(flight).readings for flight in ("f1", "f2")] == [3, 3]
