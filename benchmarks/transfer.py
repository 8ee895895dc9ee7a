"""Both hops beside rsync on a shaped link. As root: PYTHONPATH=test python benchmarks/transfer.py

A real head, data collector and reading store, with a key. This process stands in for the other
nodes, and holds the gate open. The head and the ground station share the far end of the link.
"""

import argparse
import ctypes
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from support.custody import assignment, line_of_heads
from support.network import Host, network
from support.runs import UAVWSN, Started, uavwsn, wait_for
from support.shaping import shaped_link

from uavwsn.model import topics
from uavwsn.model.pickup import HeadLink, LinkReport, StoreQuery
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.run.dds import field_environment
from uavwsn.security.keys import new_key, write_key

_NEW_NETWORK = 0x40000000
ECHO = "import socket as s; u=s.socket(type=s.SOCK_DGRAM); u.bind(('', 7))\nwhile 1: u.sendto(*u.recvfrom(99))"  # noqa: E501
MACHINE = "from uavwsn.security.machine import this_machine as m; print(m().name)"


def make_files(folder: Path, count: int, size_bytes: int) -> None:
    chance = random.Random(0)
    for number in range(count):
        path = folder / f"{number // 1000}/{number}.bin"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            for start in range(0, size_bytes, 2**24):
                file.write(chance.randbytes(min(size_bytes - start, 2**24)))


def cpu_s(started: Started) -> float:
    return sum(started.process.cpu_times()[:2])


def peak_mb(started: Started) -> float:
    status = Path(f"/proc/{started.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


class Echoes(threading.Thread):
    """Round trips of small datagrams, as an order and its report would make."""

    def __init__(self, address: str) -> None:
        super().__init__(daemon=True)
        self._address, self._stop_now, self._times_s = address, threading.Event(), []
        self.start()

    def run(self) -> None:
        while not self._stop_now.wait(0.1):
            with socket.socket(type=socket.SOCK_DGRAM) as probe, suppress(OSError):
                probe.settimeout(1)
                began_s = time.monotonic()
                probe.sendto(b"order", (self._address, 7))
                probe.recv(99)
                self._times_s.append(time.monotonic() - began_s)

    def __str__(self) -> str:
        self._stop_now.set()
        times_ms = [1000 * time_s for time_s in self._times_s or [0]]
        return f"round trip {statistics.median(times_ms):.0f} ms, at most {max(times_ms):.0f}"


class Bench:
    def __init__(self, stack: ExitStack, root: Path, options: argparse.Namespace) -> None:
        import rclpy

        from uavwsn.nodes.base import BaseNode

        self._stack, self.root, self.key = stack, root, new_key()
        self.here, (self.far,) = Host(psutil.Process()), stack.enter_context(network(1))
        self.here.run("ip link set lo up")
        if options.rate_bps:
            link = shaped_link(self.here, self.far, 0, options.rate_bps, loss=options.loss)
            self.near_address, self.far_address = stack.enter_context(link)
        else:
            self.far, self.near_address, self.far_address = self.here, "127.0.0.1", "127.0.0.1"
        write_key(root / "fleet.key", self.key)
        write_key(root / "h1.key", head_key(self.key, "h1"))
        self.plan = line_of_heads(heads=1, uavs=1, radio={"preset": "wifi"})
        (root / "scenario.json").write_text(self.plan.scenario.model_dump_json())
        os.environ.update(field_environment(root / "near.xml", [self.far_address], eager=True))
        self.start(self.far, "echo", [sys.executable, "-c", ECHO])
        rclpy.init()
        stack.callback(rclpy.shutdown)
        self.node = BaseNode("bench", self.key)
        self.pickups = []
        self.node.listen(topics.PICKUP.of("uav1"), self.pickups.append)

    def start(self, host: Host, name: str, command: list) -> Started:
        started = Started([*host.prefix, *command], dict(os.environ), self.root / f"{name}.log")
        return self._stack.enter_context(started)

    def start_node(self, host: Host, name: str, out: str, **values: object) -> Started:
        command = [sys.executable, "-m", "uavwsn.nodes", name, "--ros-args"]
        values |= {"out": self.root / out, "key_file": self.root / "fleet.key"}
        command += [part for item in values.items() for part in ("-p", "{}:={}".format(*item))]
        return self.start(host, name, command)

    def sent_bytes(self) -> int:
        link = "lo" if self.far is self.here else "air0"
        return psutil.net_io_counters(pernic=True)[link].bytes_sent

    def spin_until(self, condition) -> float:
        while not condition():
            self.node.spin_once(0.02)
        return time.monotonic()


def rsync_s(bench: Bench, source: Path, *, pull: bool) -> tuple[float, str]:
    with tempfile.TemporaryDirectory(dir=bench.root) as copy:
        there = f"rsync://{bench.far_address}/all"
        ends = [f"{there}{source}/", copy] if pull else [f"{source}/", there + copy]
        echoes, began_s = Echoes(bench.far_address), time.monotonic()
        subprocess.run(["rsync", "-r", *ends], check=True)
        return time.monotonic() - began_s, str(echoes)


def report(name: str, size_mb: float, took_s: float, echoes: str, rsync: tuple[float, str]) -> None:
    print(f"{name}: {size_mb / took_s:.2f} MB/s, {rsync[0] / took_s:.0%} of rsync; {echoes}")
    print(f"  rsync: {size_mb / rsync[0]:.2f} MB/s; {rsync[1]}")


def measure(bench: Bench, card: Path, size_mb: float) -> None:
    root, far = bench.root, bench.far
    (root / "rsyncd.conf").write_text("uid=0\ngid=0\n[all]\npath=/\nread only=no\n")
    daemon = ["rsync", "--daemon", "--no-detach", f"--config={root}/rsyncd.conf"]
    bench.start(far, "rsync", daemon)
    options = ["--store", root / "head", "--watch", card, "--key-file", root / "h1.key"]
    head = bench.start(far, "head", [*UAVWSN, "head", "h1", *options, "--bind", "0.0.0.0"])
    head.until_said("serving on")
    idle_s = cpu_s(head)
    head.until_said("stored new")
    wait_for(lambda: head.process.cpu_percent(1) < 10, 3600)
    print(f"head, taking in: {(cpu_s(head) - idle_s) / size_mb:.4f} s/MB")
    collector = bench.start_node(
        bench.here, "data_collector", "uav", scenario=root / "scenario.json"
    )
    addressed = bench.plan.heads[0].model_copy(update={"address": bench.far_address})
    bench.node.sender(topics.ADOPTED.of("uav1"))(assignment(bench.plan, heads=(addressed,)))
    bench.spin_until(lambda: sum(pickup.flight is not None for pickup in bench.pickups) > 2)

    def costs(*started: Started):
        before_s = [cpu_s(each) for each in started]
        return lambda: " and ".join(
            f"{(cpu_s(each) - then_s) / size_mb:.4f} s/MB in {peak_mb(each):.0f} MB"
            for each, then_s in zip(started, before_s, strict=True)
        )

    rsync = rsync_s(bench, card, pull=True)
    send_link = bench.node.sender(topics.LINK.of("uav1"))
    link = LinkReport(heads={"h1": HeadLink(rx_dbm=-60, open=True)})
    cost, echoes, began_s = costs(head, collector), Echoes(bench.far_address), time.monotonic()
    send_link(link)
    gate = bench.node.every(1, lambda: send_link(link))
    done_s = bench.spin_until(
        lambda: any(h.state == "done" for h in bench.pickups[-1].heads.values())
    )
    gate.cancel()
    report("head to UAV", size_mb, done_s - began_s, str(echoes), rsync)
    print(f"  head and UAV: {cost()}")

    rsync = rsync_s(bench, card, pull=False)
    os.environ.update(field_environment(root / "far.xml", [bench.near_address], eager=True))
    sent_before = bench.sent_bytes()
    ground = bench.start_node(far, "reading_store", "ground", upload_host="0.0.0.0")
    station = subprocess.check_output([*far.prefix, sys.executable, "-c", MACHINE], text=True)
    query = StoreQuery(station=station.strip(), number=0, flight="f1", uavs=("uav1",))
    send_query, reports = bench.node.sender(topics.STORE_QUERY), []
    bench.node.listen(topics.STORE_REPORT, reports.append)
    bench.node.every(0.4, lambda: send_query(query))
    bench.spin_until(lambda: reports)
    cost, echoes = costs(collector, ground), Echoes(bench.far_address)
    # From the store's first receipt, so as not to count DDS's discovery.
    receipts = []
    bench.node.listen(topics.RECEIPT.of("uav1"), receipts.append)
    began_s = bench.spin_until(lambda: receipts)
    # The collector may have heard a receipt sooner. What it has sent since was not timed.
    early_mb = (bench.sent_bytes() - sent_before) / 1e6
    print(f"{early_mb:.2f} MB had been sent when the clock started")
    first_s = bench.spin_until(lambda: reports[-1].holdings and reports[-1].holdings.transfers)
    print(f"first data on the ground after {first_s - began_s:.1f} s")
    done_s = bench.spin_until(lambda: reports[-1].holdings and reports[-1].holdings.collected)
    whole_s = (done_s - began_s) * size_mb / (size_mb - early_mb)
    report("UAV to ground", size_mb, whole_s, str(echoes), rsync)
    print(f"  UAV and ground: {cost()}")

    for name in ("export", "export again"):
        began_s = time.monotonic()
        said = uavwsn("export", root / "ground", "--files", root / "out", timeout_s=3600).stdout
        print(f"{name}: {said.strip()}, in {time.monotonic() - began_s:.1f} s")
    subprocess.run(["diff", "-r", card, root / "out/h1"], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=40)
    parser.add_argument("--file-bytes", type=float, default=5e6)
    parser.add_argument("--rate-bps", type=float, default=50e6, help="0 for loopback")
    parser.add_argument("--loss", type=float, default=0)
    options = parser.parse_args()
    if ctypes.CDLL(None).unshare(_NEW_NETWORK):
        sys.exit("cannot make a network namespace")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        root = Path(scratch)
        make_files(root / "card", options.files, int(options.file_bytes))
        measure(
            Bench(stack, root, options), root / "card", options.files * options.file_bytes / 1e6
        )


if __name__ == "__main__":
    main()
