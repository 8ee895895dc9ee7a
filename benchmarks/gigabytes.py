"""Three real heads emptied under fire. As root: PYTHONPATH=test python benchmarks/gigabytes.py

Each head is behind a shaped link. Logs grow during the flight, and heads, collectors and the
reading store are killed in turn. A second flight fetches what the logs have gained since.
"""

import argparse
import subprocess
import tempfile
import time
from itertools import cycle
from pathlib import Path

from support.desk import desk
from support.runs import last_record, uavwsn

KILL_EVERY_S = 20


def main(root: Path, options: argparse.Namespace) -> None:
    scenario = {
        "radio": {"preset": "wifi", "tx_power_dbm": 0},
        "fleet": {"uavs": 2, "endurance_s": options.endurance_s},
    }
    with desk(root, 3, {"loss": options.loss}, **scenario) as site:
        for head_id in site.hosts:
            site.load(head_id, *(int(share * options.head_bytes) for share in (0.45, 0.5, 0.05)))
            site.start_head(head_id)
        flight = site.fly("--speedup", options.speedup, *["--console"] * options.console)
        nodes = [("data_collector", f"__ns:=/uav{n}") for n in (1, 2)] + [("reading_store",)]
        victims = cycle(victim for pair in zip(site.hosts, nodes, strict=True) for victim in pair)
        flight.until_said("collecting")
        kills, killed_s = 0, time.monotonic()
        while flight.process.poll() is None:
            time.sleep(1)
            for head_id in site.hosts:
                with (site.card(head_id) / "Plot 1.0 soil.csv").open("a") as log:
                    print(time.time(), 0.27, file=log)
            if (
                time.monotonic() - killed_s > KILL_EVERY_S
                and "heads collected" not in flight.output
            ):
                kills, killed_s, victim = kills + 1, time.monotonic(), next(victims)
                if victim in site.heads:
                    site.heads[victim].process.kill()
                    site.heads[victim].process.wait()
                    site.start_head(victim)
                else:
                    flight.child(*victim).kill()
        print(flight.output)
        record = last_record(site.out)
        sorties = sum(map(len, record.flown.values()))
        print(f"status {flight.wait()}, {sorties} sorties, {kills} processes killed")
        print(*record.status.heads, sep="\n")
        (root / "first.html").write_bytes((site.out / "report.html").read_bytes())
        print(f"second flight: status {site.fly('--speedup', 10).wait()}")
        print(*last_record(site.out).status.heads, sep="\n")
        print(uavwsn("export", site.out, "--files", root / "out").stdout)
        for head_id in site.hosts:
            subprocess.run(["diff", "-r", site.card(head_id), root / "out" / head_id], check=True)
        print("the exported trees equal the originals")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--head-bytes", type=float, default=1e9)
    parser.add_argument("--endurance-s", type=float, default=600)
    parser.add_argument("--speedup", type=float, default=4)
    parser.add_argument("--loss", type=float, default=0.005)
    parser.add_argument("--console", action="store_true", help="inside the namespace")
    parser.add_argument("--keep", type=Path, help="a new folder to work in, which is kept")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        main(folder, given)
