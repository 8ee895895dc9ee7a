"""Machines that share a key and nothing else: no clock, and no knowledge of each other."""

import shutil
import time
from datetime import datetime

import pytest
from support.audit import audit
from support.fields import plan_field
from support.runs import exported
from support.split import split_flight
from support.wall_clock import WallClock

from uavwsn.model.folder import Folder
from uavwsn.model.process import DISPLACED
from uavwsn.run.processes import Nodes, settled
from uavwsn.security.keys import new_key, write_key

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight


def test_a_flight_with_wrong_clocks_and_a_second_ground_station(tmp_path):
    plan = plan_field(tmp_path / "field", heads=2, radius_m=200, fleet={"uavs": 1})
    key, began_s = tmp_path / "fleet.key", time.time()
    write_key(key, new_key())
    ground, air = WallClock(tmp_path / "ground", 7200), WallClock(tmp_path / "air", 60 - began_s)
    options = {"autostart": False, "key": key, "envs": (ground.env, air.env)}
    with split_flight(plan, tmp_path / "run", speedup=15, **options) as flight:
        flight.until(lambda status: status.uavs[0].waiting_for == "start")
        ground.set(0)

        copy = Folder(tmp_path / "copy")
        shutil.copytree(flight.folder.root, copy.root, ignore=shutil.ignore_patterns(".*"))
        manager = Nodes(copy, settled(plan), key).ground(
            "split", autostart=False, console=None, upload_host="0.0.0.0"
        )[0]
        second = flight.start(flight.laptop, "second", manager.command)
        assert second.wait() == DISPLACED
        flight.started["fleet_manager"].until_said("a second ground station", 30)
        assert "is commanding uav1, so this one commands nothing" in second.output

        flight.command("start")
        assert flight.until(lambda status: status.is_over).phase == "complete"
    found = audit(flight.folder)
    assert found.given and not (found.missing or found.doubled)
    for row in exported(flight.folder.root):
        collected = datetime.strptime(row["collected"], "%Y-%m-%dT%H:%M:%S.%f%z")
        assert began_s < collected.timestamp() < time.time()
