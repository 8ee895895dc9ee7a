"""Real nodes at real time: PYTHONPATH=test python benchmarks/fleet.py replan|heartbeats"""

import argparse
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import rclpy
from pymavlink import mavutil
from support.fields import DOCK, write_field
from support.runs import Flight, flying

from uavwsn.autopilot.link import COMPANION
from uavwsn.model import topics
from uavwsn.model.flight import UavReport
from uavwsn.model.geo import moved
from uavwsn.model.plan import Plan
from uavwsn.nodes.base import BaseNode
from uavwsn.nodes.client.fleet import Fleet

UNDER_WAY = ("flying", "collecting", "returning")


class Watcher:
    def __init__(self, flight: Flight, uavs: int) -> None:
        self.flight, self.node = flight, BaseNode("benchmark")
        self.fleet = Fleet(node=self.node)
        self.plans: list[Plan] = []
        self.reports: dict[str, UavReport] = {}
        self.heard_s: dict[str, list[float]] = defaultdict(list)
        self.node.listen(topics.PLAN, self.plans.append)
        self.node.listen(topics.STATUS, lambda _: self._hear("status"))
        for uav_id in (f"uav{number + 1}" for number in range(uavs)):
            self.node.listen(topics.REPORT.of(uav_id), self._on_report)
            self.node.listen(
                topics.ORDERS.of(uav_id), lambda _, u=uav_id: self._hear(f"orders {u}")
            )

    def _hear(self, name: str) -> None:
        self.heard_s[name].append(time.monotonic())

    def _on_report(self, report: UavReport) -> None:
        self.reports[report.uav] = report
        self._hear(f"reports {report.uav}")

    def until(self, condition: Callable[[], object], within_s: float = 300) -> None:
        deadline_s = time.monotonic() + within_s
        while not condition():
            assert time.monotonic() < deadline_s, self.flight.output
            self.node.spin_once(0.05)

    def wait(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end_s)

    def replan(self, **command: object) -> tuple[float, float, int]:
        """Seconds to the new plan and to every UAV flying it, and how many changed route."""
        before, began_s = self.plans[-1], time.monotonic()
        self.fleet.command_async(**command)
        self.until(lambda: self.plans[-1].revision > before.revision)
        planned_s, known = time.monotonic() - began_s, {sortie.id for sortie in before.sorties}
        new = [s for s in self.plans[-1].sorties if s.starts_airborne and s.id not in known]
        for sortie in new:
            self.until(lambda s=sortie: self._flies(s.uav, s.id))
        return planned_s, time.monotonic() - began_s, len(new)

    def _flies(self, uav_id: str, sortie_id: str) -> bool:
        report = self.reports[uav_id]
        return report.sortie_id == sortie_id and report.state != "uploading"


@contextmanager
def cruising(folder: Path, heads: int, uavs: int, **planning: float) -> Iterator[Watcher]:
    fleet = {"uavs": uavs, "endurance_s": 3600}
    scenario = write_field(folder, fleet=fleet, planning=planning)
    places = [moved(DOCK, *xy) for xy in np.random.default_rng(0).uniform(-2000, 2000, (heads, 2))]
    rows = [f"s{number},{lat},{lon}" for number, (lat, lon) in enumerate(places)]
    (folder / "sensors.csv").write_text("\n".join(["id,lat,lon", *rows]))
    with flying(scenario, folder / "run") as flight:
        os.environ.update(flight.env)
        flight.until_said("uav1")
        rclpy.init()
        watcher = Watcher(flight, uavs)
        reports = watcher.reports.values()
        watcher.until(lambda: watcher.plans and sum(r.state in UNDER_WAY for r in reports) == uavs)
        watcher.wait(10)
        yield watcher
        rclpy.shutdown()


def replan(folder: Path) -> None:
    with cruising(folder, heads=100, uavs=5) as watcher:
        print(f"{len(watcher.plans[-1].heads)} heads; seconds to the plan, and to all flying it")
        commands = [{"command": "recall", "uav": "uav5"}]
        for number, xy in enumerate([(2600, 0), (0, 2600), (-2600, 0), (0, -2600)]):
            lat, lon = moved(DOCK, *xy)
            commands.insert(
                0, {"command": "add_head", "head": f"n{number}", "lat": lat, "lon": lon}
            )
        for command in commands:
            planned_s, flying_s, changed = watcher.replan(**command)
            print(f"{command['command']:10} {planned_s:.2f} {flying_s:.2f} ({changed} new routes)")
            watcher.wait(5)


def heartbeats(folder: Path) -> None:
    with cruising(folder, heads=400, uavs=10, iterations=400_000) as watcher:
        watcher.heard_s.clear()
        began_s = time.time()
        watcher.wait(10)
        for uav_id in ("uav10", "uav9"):
            print(f"replan of {watcher.replan(command='recall', uav=uav_id)[0]:.1f} s")
        watcher.wait(10)
        ended_s = time.time()
    for path in watcher.flight.folder.logs.glob("*.tlog"):
        log = mavutil.mavlink_connection(str(path))
        while beat := log.recv_match(type="HEARTBEAT"):
            if beat.get_srcComponent() == COMPANION and began_s < beat._timestamp < ended_s:
                watcher.heard_s[f"MAVLink {path.stem}"].append(beat._timestamp)
    gaps_s: dict[str, list[float]] = defaultdict(list)
    for name, times_s in watcher.heard_s.items():
        gaps_s[name.split()[0]] += [b - a for a, b in pairwise(times_s)]
    for kind, gaps in gaps_s.items():
        print(f"{kind:10} longest gap {max(gaps):.2f} s of {len(gaps)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["replan", "heartbeats"])
    measure = {"replan": replan, "heartbeats": heartbeats}[parser.parse_args().what]
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch))
    print(f"load average {os.getloadavg()[0]:.1f}")
