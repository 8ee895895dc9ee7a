"""One companion at real time, under ros2 launch: PYTHONPATH=test python benchmarks/companion.py"""

import os
import tempfile
import time
from pathlib import Path

import psutil
from support.deployment import deployment
from support.launching import build_workspace

WATCH_S = 60


def cpu_s(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def main(folder: Path) -> None:
    launch = [*build_workspace(folder / "workspace"), "launch", "uavwsn"]
    options = {"uavs": 1, "sim": "builtin", "firmware": None, "speedup": 1, "radius_m": 300}
    with deployment(launch, folder, **options) as site:
        site.start_ground_station("ground", "console:=false")
        site.until(lambda status: status.uavs)
        began_s = time.monotonic()
        companion = site.start_companion(0, "write_parameters:=true")
        site.until(lambda status: status.uavs[0].state != "offline")
        print(f"heard by the ground after {time.monotonic() - began_s:.1f} s")
        site.until(lambda status: status.uavs[0].state == "ready")
        print(f"mission verified and ready after {time.monotonic() - began_s:.1f} s")

        site.run(site.ground, "command", "start")
        site.until(lambda status: status.uavs[0].airborne)
        nodes, host = companion.children(), site.companions[0]
        began_s, used_s, sent = time.monotonic(), cpu_s(nodes), host.sent_bytes()
        status = site.until(lambda _: time.monotonic() - began_s > WATCH_S)
        took_s = time.monotonic() - began_s
        print(f"{(cpu_s(nodes) - used_s) / took_s:.1%} of one core, {status.readings} readings")
        print(f"{(host.sent_bytes() - sent) / took_s / 1000:.2f} kB/s sent, with headers")
        for name, processes in (("nodes", nodes), ("ros2 launch", [companion.process])):
            memory = [process.memory_full_info() for process in processes]
            rss, pss = (sum(getattr(m, kind) for m in memory) / 1e6 for kind in ("rss", "pss"))
            print(f"{name}: {rss:.0f} MB resident, {pss:.0f} MB with shared pages counted once")
    print(f"load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
