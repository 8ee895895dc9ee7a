"""Flights through random faults, against a ledger: PYTHONPATH=test python benchmarks/soak.py"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from support.faults import random_faults
from support.fields import plan_field
from support.fleet import Fleet


def fly(seed: int, folder: Path) -> Counter[str]:
    radio = {"seed": seed, "packet_loss": 0.05, "readings_per_sensor": 3}
    plan = plan_field(folder, heads=9, seed=seed, fleet={"uavs": 2 + seed % 2}, simulation=radio)
    with Fleet(plan, folder / "run", seed=seed) as fleet:
        faults = random_faults(fleet, seed)
        found = fleet.audit()
        wrong = Counter(
            lost=len(found.lost),
            doubled=len(found.doubled) + len(found.foreign),
            still_on_heads=len(found.missing),
            crashed=sum(craft.vehicle.body.crashed for craft in fleet.aircraft.values()),
            too_close=int(fleet.least_separation_m < plan.scenario.fleet.separation_m),
        )
        if +wrong:
            print(f"seed {seed}: {dict(+wrong)} after {faults}\n{fleet.story()}", flush=True)
    wrong.update(runs=1, readings=found.given)
    wrong.update(fault.split()[0] for fault in faults)
    return wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    total: Counter[str] = Counter()
    for seed in range(options.first_seed, options.first_seed + options.runs):
        with tempfile.TemporaryDirectory() as folder:
            total.update(fly(seed, Path(folder)))
    for name, count in total.items():
        print(f"{name:20} {count}")
    sys.exit(bool(total["lost"] or total["doubled"] or total["crashed"] or total["too_close"]))


if __name__ == "__main__":
    main()
