"""Flown times to heads that boot for 40 s: PYTHONPATH=test python benchmarks/waking.py

Each seed draws a field, a fleet and the heads' volumes. The real logic flies the built-in vehicles
on a virtual clock, so load changes nothing.
"""

import argparse
import logging
import math
import tempfile
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
from support.fleet import Fleet
from support.plans import box, heads_at, scenario
from support.sleeping import PowerMeter, flown_s

from uavwsn.model.plan import Plan, expected_end_s
from uavwsn.model.site import Site
from uavwsn.pickup.onboard.waker import Waker
from uavwsn.planning.planner import make_plan

BOOT_S = 40
WAKE_RANGE_M = 1000
# Each with the least and the most that a head holds, drawn evenly in the logarithm.
RADIOS = {
    "wifi, 2 to 200 kB": ({"preset": "wifi"}, 2e3, 2e5),
    "wifi, 1 to 30 MB": ({"preset": "wifi"}, 1e6, 3e7),
    "ieee802154, 1 to 20 kB": ({"preset": "ieee802154"}, 1e3, 2e4),
    "the default radio, 1 to 20 kB": ({}, 1e3, 2e4),
}
# What the last costs is due to the wake radio's range alone.
WAYS = ("always on", "woken ahead", "woken on arrival", "woken without a boot")
_IS_DUE = Waker._is_due


class Result(NamedTuple):
    flown_s: float
    expected_s: float
    # Of a head, on average.
    on_s: float


def plan_for(seed: int, boot_s: float | None, loss: float) -> Plan:
    rng = np.random.default_rng(seed)
    radio, *volumes = list(RADIOS.values())[seed % len(RADIOS)]
    count = rng.integers(6, 21)
    half_side_m = rng.uniform(800, 2500)
    sizes = np.exp(rng.uniform(*np.log(volumes), count))
    heads = heads_at(rng.uniform(-half_side_m, half_side_m, (count, 2)).tolist())
    heads = [
        head.model_copy(update={"data_bytes": int(size)})
        for head, size in zip(heads, sizes, strict=True)
    ]
    zones = [box(150, -200, 250, 200)] if rng.random() < 0.25 else []
    settings = scenario(
        radio=radio,
        heads={} if boot_s is None else {"boot_s": boot_s, "wake_range_m": WAKE_RANGE_M},
        fleet={"uavs": int(rng.integers(1, 4))},
        planning={"iterations": 5000, "seed": seed},
        simulation={"packet_loss": loss},
    )
    return make_plan(settings, Site(sensors=(), installed_heads=heads, zones=zones))


def _is_at_its_stop(waker, head, assignment, report, ahead) -> bool:
    stops = assignment.sortie.stops if assignment.sortie else ()
    is_next = any(head.id in s.heads and s.path_index == report.next_path_index for s in stops)
    return is_next and report.state == "collecting"


def fly(plan: Plan, *, on_arrival: bool) -> Result:
    Waker._is_due = _is_at_its_stop if on_arrival else _IS_DUE
    with tempfile.TemporaryDirectory() as folder, Fleet(plan, Path(folder)) as fleet:
        meter = PowerMeter(fleet)
        time_s = flown_s(fleet)
        meter.until_all_are_off()
        on_s = np.mean(list(meter.on_s.values())) if meter.on_s else math.nan
    return Result(time_s, expected_end_s(plan.sorties), on_s)


def run(seed: int, loss: float) -> dict[str, Result]:
    logging.disable()
    woken = plan_for(seed, BOOT_S, loss)
    flights = (
        fly(plan_for(seed, None, loss), on_arrival=False),
        fly(woken, on_arrival=False),
        fly(woken, on_arrival=True),
        fly(plan_for(seed, 0, loss), on_arrival=False),
    )
    results = dict(zip(WAYS, flights, strict=True))
    figures = ", ".join(f"{way} {result.flown_s:.0f} s" for way, result in results.items())
    print(f"seed {seed}, {len(woken.heads)} heads, {len(woken.uavs)} UAVs: {figures}", flush=True)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=48)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--loss", type=float, default=0, help="of all packets and wake calls")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with Pool(options.jobs) as pool:
        runs = dict(zip(seeds, pool.map(partial(run, loss=options.loss), seeds, 1), strict=True))
    for number, name in enumerate(RADIOS):
        own = [results for seed, results in runs.items() if seed % len(RADIOS) == number]
        for way in WAYS[1:] if own else ():
            longer = [100 * (r[way].flown_s / r["always on"].flown_s - 1) for r in own]
            print(
                f"{name}, {len(own)} fields, {way}: {np.mean(longer):+.1f} % (most "
                f"{max(longer):+.1f}), a head on for {np.mean([r[way].on_s for r in own]):.0f} s"
            )
    errors = [
        100 * (r["woken ahead"].expected_s / r["woken ahead"].flown_s - 1) for r in runs.values()
    ]
    print(f"woken ahead, expected over flown: {min(errors):+.1f} to {max(errors):+.1f} %")


if __name__ == "__main__":
    main()
