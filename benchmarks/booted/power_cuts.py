"""A companion and a head, installed from their folders in QEMU, and then their power cut.

    PYTHONPATH=test python benchmarks/booted/power_cuts.py WORK_DIR --ros /opt/ros/jazzy

It needs root, QEMU, mmdebstrap, ArduCopter and `ros2 launch`. The ROS that --ros names is copied
to the companion, so it must run on Debian 12. Cards that WORK_DIR holds are upgraded, not flashed.
"""

import argparse
import csv
import os
import random
import shutil
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import cards
from guest.logger import content_of
from machines import Machine, open_tap
from station import Station
from support.fields import DOCK
from support.firmware import started
from support.launching import build_workspace
from support.network import network
from support.runs import free_domain, uavwsn, wait_for
from world import Air, Cable, Logger, Witness

from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.run.job import plan_mission
from uavwsn.sim.launch import choose_simulator, simulation_of
from uavwsn.sim.pads import pads_of

GROUND_ADDRESS = "198.51.100.1"
HEAD_AT = moved(DOCK, 600, 0)
SCENARIO = f"""
field:
  dock: {list(DOCK)}
heads:
  installed: heads.csv
  access_point: {{country: CH}}
radio: {{environment: suburban, tx_power_dbm: -5, threshold_dbm: -90, rate_bps: 500000, join_s: 4}}
fleet:
  ground_address: {GROUND_ADDRESS}
  altitude_m: 30
  uavs: [{{address: {cards.COMPANION_ADDRESS}}}]
"""
# A computer that is back runs for up to this long before its next cut.
LONGEST_LIFE_S = 150
LONGEST_BOOT_S = 600
LONGEST_WAIT_FOR_PICKUP_S = 400
OLDEST_STATUS_S = 10


def succeed(*arguments: object) -> str:
    done = uavwsn(*arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Bench:
    def __init__(self, stack: ExitStack, work: Path, ros: Path) -> None:
        self.work = work
        self.fleet = work / "fleet"
        self._deploy()
        plan = plan_mission(work / "field.yaml")
        # The domain gives the simulator a loopback address of its own.
        os.environ["ROS_DOMAIN_ID"] = stack.enter_context(free_domain())["ROS_DOMAIN_ID"]
        (pad,) = pads_of(plan)
        self.witness = Witness((pad.host, pad.member.truth_port), pad.position)
        self.air = Air(work, self.witness, HEAD_AT, plan.scenario.radio)
        self.logger = Logger(work / "logger")
        self.companion = self._machine(stack, "uav1", 1, ros)
        self.companion.add_uart(Cable(work / "cable", (pad.host, pad.member.vehicle_port)).wire)
        self.head = self._machine(stack, "h1", 2, None)
        self.head.add_port("logger", self.logger.wire)

        (ground,) = stack.enter_context(network(1))
        tap = open_tap("uav1-link")
        subprocess.run(["ip", "link", "set", "uav1-link", "netns", str(ground.pid)], check=True)
        ground.run(f"ip address add {GROUND_ADDRESS}/24 dev uav1-link; ip link set uav1-link up")
        self.companion.add_link(tap)
        launch = [*build_workspace(self._emptied("workspace")), "launch", "uavwsn"]
        self.station = Station(stack, ground, launch, self.fleet / "ground")

        simulator = choose_simulator("ardupilot")
        folder = Folder(self._emptied("autopilot"))
        (process,) = simulation_of(simulator, plan, folder, speedup=1, headless=True).processes
        self.autopilot = started(process, work / "autopilot.log")

    def _emptied(self, name: str) -> Path:
        shutil.rmtree(self.work / name, ignore_errors=True)
        return self.work / name

    def _deploy(self) -> None:
        (self.work / "field.yaml").write_text(SCENARIO)
        (self.work / "heads.csv").write_text("id,lat,lon,data_kb\nh1,{},{},1000\n".format(*HEAD_AT))
        key = self.work / "fleet.key"
        if not key.exists():
            succeed("key", key)
        options = ["--key-file", key, "--out", self.fleet, "--ros-domain", 0]
        options += ["--companion-arguments", "write_parameters:=true"]
        print(succeed("deploy", self.work / "field.yaml", *options))

    def _machine(self, stack: ExitStack, name: str, number: int, ros: Path | None) -> Machine:
        root = self.work / "root"
        card = self.work / f"{name}.card"
        key = self.work / "ssh"
        if not root.exists():
            cards.bootstrap(root)
        if not key.exists():
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
        if not card.exists():
            cards.flash(root, card, number, key.with_suffix(".pub"), ros)
        machine = Machine(card, root / "boot", 6220 + number, key)
        machine.add_port("air", self.air.wires[number - 1])
        stack.callback(machine.cut_power)
        return machine

    def install_both(self) -> list[int]:
        with ThreadPoolExecutor() as pool:
            return list(pool.map(self._install, (self.head, self.companion)))

    def _install(self, machine: Machine) -> int:
        machine.wait_for_login()
        began_s = time.monotonic()
        machine.run(f"rm -rf {machine.name}", show=False)
        machine.copy(self.fleet / machine.name)
        status, said = machine.run(f"sudo bash {machine.name}/install.sh")
        assert f"{machine.name} is installed" in said
        print(f"{machine.name} took {time.monotonic() - began_s:.0f} s, with status {status}.")
        return status

    def companion_is_back(self) -> bool:
        status = self.station.status()
        powered_s = self.companion.powered_s
        if not (status and powered_s):
            return False
        uav = status.uavs[0]
        if uav.message_age_s is None or uav.state in ("offline", "lost", "connecting"):
            return False
        return uav.message_age_s + OLDEST_STATUS_S < time.monotonic() - powered_s

    def head_is_back(self) -> bool:
        return self.logger.up_s > (self.head.powered_s or time.monotonic())


class Cutter(threading.Thread):
    """Cuts one computer's power, each time that it is back.

    Of four cuts, one waits for a pickup, and after another the boot is cut short too.
    """

    def __init__(
        self, bench: Bench, machine: Machine, is_back: Callable[[], bool], cuts: int, seed: int
    ) -> None:
        super().__init__(daemon=True)
        self.boots_s: list[float] = []
        self.moments: Counter[str] = Counter()
        self.back_in_flight = 0
        self._bench = bench
        self._machine = machine
        self._is_back = is_back
        self._cuts = cuts
        self._random = random.Random(f"{seed} {machine.name}")

    def run(self) -> None:
        for number in range(1, self._cuts + 1):
            if number % 4 == 2:
                self._await_pickup()
            else:
                time.sleep(self._random.uniform(0, LONGEST_LIFE_S))
            self._cut(f"while the UAV was {self._uav_state()}")
            if number % 4 == 0:
                time.sleep(self._random.uniform(0, min(self.boots_s)))
                self._cut("while booting")
            began_s = time.monotonic()
            wait_for(self._is_back, LONGEST_BOOT_S, lambda: f"{self._machine.name} stays away")
            self.boots_s.append(time.monotonic() - began_s)
            self.back_in_flight += self._bench.witness.is_armed
            print(f"{self._machine.name} is back after {self.boots_s[-1]:.0f} s")

    def _uav_state(self) -> str:
        status = self._bench.station.status()
        return status.uavs[0].state if status else "offline"

    def _await_pickup(self) -> None:
        deadline_s = time.monotonic() + LONGEST_WAIT_FOR_PICKUP_S
        while self._uav_state() != "collecting" and time.monotonic() < deadline_s:
            time.sleep(1)
        time.sleep(self._random.uniform(0, 10))

    def _cut(self, moment: str) -> None:
        self._machine.cut_power()
        self.moments[moment] += 1
        print(f"cut {self._machine.name} {moment}, {self._bench.witness.height_m:.0f} m up")
        time.sleep(1)
        self._machine.power_on()

    def report(self) -> bool:
        print(f"{self._machine.name}: back {len(self.boots_s)} of {self._cuts} times")
        print(f"  {self.back_in_flight} times while the aircraft was flying")
        if self.boots_s:
            median_s = statistics.median(self.boots_s)
            print(f"  after {median_s:.0f} s as the median, and {max(self.boots_s):.0f} s at most")
        print(f"  cut {dict(self.moments)}")
        return len(self.boots_s) == self._cuts


def fly_until(bench: Bench, is_done: Callable[[], bool]) -> None:
    """Flight after flight, to the end of the one in which `is_done` comes true."""
    while True:
        time.sleep(1)
        status = bench.station.status()
        if status is None:
            continue
        is_over = status.phase in ("complete", "incomplete") and not bench.witness.is_armed
        if not is_over:
            bench.station.operate(status)
            continue
        print(f"flight {bench.station.flights}: {status.phase}, {status.readings} readings")
        print(f"  {len(bench.logger.stored)} logged, {len(bench.witness.armed_s)} takeoffs so far")
        if is_done():
            return
        bench.station.begin_flight()


def check_data(bench: Bench) -> bool:
    exported = bench.work / "exported"
    shutil.rmtree(exported, ignore_errors=True)
    succeed("export", bench.station.out, "--files", exported)
    csv.field_size_limit(1 << 24)
    rows = csv.DictReader(succeed("export", bench.station.out).splitlines(keepends=True))
    pieces = Counter((row["path"], row["offset"]) for row in rows)
    arrived = {path.name: path.read_bytes() for path in exported.rglob("*.bin")}
    lost = [name for name in bench.logger.stored if name not in arrived]
    wrong = [name for name, content in arrived.items() if content != content_of(name)]
    doubled = [piece for piece, times in pieces.items() if times > 1]
    size_mb = sum(map(len, arrived.values())) / 1e6
    print(f"{len(bench.logger.stored)} files logged, {len(arrived)} arrived, {size_mb:.1f} MB")
    print(f"lost: {lost}\nwrong: {wrong}\ndoubled: {doubled}")
    return bool(bench.logger.stored) and not (lost or wrong or doubled)


def check_takeoffs(bench: Bench) -> bool:
    armed_s = bench.witness.armed_s
    unordered = sum(
        not any(before_s < start_s < at_s for start_s in bench.station.starts_s)
        for before_s, at_s in zip([0.0, *armed_s], armed_s, strict=False)
    )
    off_pad_m = max(bench.witness.landed_off_pad_m)
    print(
        f"{len(armed_s)} takeoffs in {bench.station.flights} flights, {unordered} without a start"
    )
    print(f"each landed within {off_pad_m:.1f} m of its pad")
    return unordered == 0 and off_pad_m < 5


def measure(bench: Bench, cuts: int, seed: int) -> bool:
    machines = (bench.head, bench.companion)
    bench.air.is_on_bench = True
    for machine in machines:
        machine.is_online = True
        machine.power_on()
    bench.install_both()
    # As in the field from here on. The plug is pulled straight after installing.
    for machine in machines:
        machine.cut_power()
        machine.is_online = False
        machine.power_on()
    bench.station.begin_flight()
    wait_for(bench.companion_is_back, LONGEST_BOOT_S, lambda: "the companion is not heard")
    wait_for(lambda: bench.station.status().uavs[0].state == "ready", 300, bench.station.status)
    healthy = [machine.run("sudo uavwsn doctor")[0] == 0 for machine in machines]
    bench.air.is_on_bench = False
    bench.head.run("sudo touch /etc/logging && sync")

    cutters = [
        Cutter(bench, bench.companion, bench.companion_is_back, cuts, seed),
        Cutter(bench, bench.head, bench.head_is_back, cuts, seed),
    ]
    for cutter in cutters:
        cutter.start()
    fly_until(bench, lambda: not any(cutter.is_alive() for cutter in cutters))
    bench.head.run("sudo rm /etc/logging && sync")
    print("An upgrade without a network, while the head holds readings:")
    healthy += [status == 0 for status in bench.install_both()]
    bench.station.begin_flight()
    fly_until(bench, lambda: True)
    bench.station.stop()
    checks = [*(cutter.report() for cutter in cutters), check_data(bench), check_takeoffs(bench)]
    print(f"doctor without an error: {healthy}")
    return all(checks + healthy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("--ros", type=Path, required=True)
    parser.add_argument("--cuts", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    arguments.work.mkdir(exist_ok=True)
    with ExitStack() as stack:
        bench = Bench(stack, arguments.work.resolve(), arguments.ros.resolve())
        with bench.autopilot:
            passed = measure(bench, arguments.cuts, arguments.seed)
    print("passed" if passed else "FAILED")
    raise SystemExit(0 if passed else 1)


if __name__ == "__main__":
    main()
