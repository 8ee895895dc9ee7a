"""A ground station whose reading store or disk fails."""

import errno
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from uavwsn import files

pytestmark = pytest.mark.slow


def alarms(fleet):
    return {alarm.kind: alarm.text for alarm in fleet.status.alarms if alarm.uav is None}


def landed(fleet):
    return not any(craft.vehicle.armed for craft in fleet.aircraft.values())


def test_a_full_disk_refuses_no_command_and_loses_no_reading(cruising, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def usage(path):
        return SimpleNamespace(free=0 if path == cruising.folder.root else 2**40)

    with monkeypatch.context() as patch:
        patch.setattr(files, "write_atomically", full)
        patch.setattr(shutil, "disk_usage", usage)
        assert cruising.command("land", uav="uav2").accepted
        cruising.run_until(lambda: not cruising["uav2"].vehicle.armed, 120)
        cruising.run_until(lambda: "store" in alarms(cruising), 600)
        assert "is full" in alarms(cruising)["store"] and "No space" in alarms(cruising)["disk"]
    cruising.finish()
    found = cruising.audit()
    assert not (alarms(cruising) or found.missing or found.doubled)


def test_a_locked_store_is_an_alarm_until_it_is_free(cruising):
    with closing(sqlite3.connect(cruising.folder.readings, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        cruising.run_until(lambda: "locked" in alarms(cruising).get("store", ""), 600)
    cruising.assert_all_home()
    assert not alarms(cruising)


def test_without_its_store_a_flight_is_never_complete(cruising):
    cruising.ground.kill_store()
    assert cruising.finish().phase == "incomplete"
    assert landed(cruising) and "does not answer" in alarms(cruising)["store"]
    cruising.ground.start_store()
    cruising.run_until(lambda: cruising.status.phase == "complete", 60)
    cruising.assert_all_home()
    assert cruising.status.revision == 1

    # A restarted manager believes nothing until the store has spoken.
    cruising.kill_manager()
    cruising.ground.kill_store()
    cruising.start_manager()
    assert cruising.finish().phase == "incomplete" and cruising.status.revision == 1


def test_what_a_store_said_before_it_was_lost_does_not_complete_the_flight(cruising):
    cruising.run_until(lambda: all(head.state == "collected" for head in cruising.status.heads))
    assert not landed(cruising)
    cruising.folder.readings.rename(cruising.folder.root / "moved")
    assert cruising.finish().phase == "incomplete"
    assert "moved or deleted" in alarms(cruising)["store"]


def test_free_heads_wait_for_the_store_but_a_recall_does_not(cruising):
    cruising.ground.kill_store()
    cruising.run_for(6)
    free = set(cruising.uav("uav2").next_heads)
    assert free and cruising.command("recall", uav="uav2").accepted
    cruising.run_until(lambda: not cruising["uav2"].vehicle.armed, 200)
    assert len(cruising.requests) == 1 and not free & set(cruising.requests[0].head_ids)
    cruising.ground.start_store()
    cruising.assert_all_home()


def test_a_pause_that_never_reached_the_disk_outlasts_a_restart(cruising):
    cruising.ground.disk_stalled = True
    assert cruising.command("pause", uav="uav1").accepted
    cruising.until_state("uav1", "paused")
    cruising.kill_manager()
    cruising.start_manager()
    for _ in range(40):
        cruising.step()
        assert cruising["uav1"].report.state == "paused"
    assert cruising.uav("uav1").waiting_for == "resume"
