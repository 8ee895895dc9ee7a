"""Flown times on Wi-Fi, by where the UAVs stop: PYTHONPATH=test python benchmarks/rates.py

Each seed draws a field, a fleet and the heads' volumes. The real logic flies the built-in vehicles
and moves every byte on a virtual clock, so load changes nothing.
"""

import argparse
import csv
import logging
import tempfile
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from support.fleet import Fleet
from support.plans import box, heads_at, scenario

from uavwsn.model.plan import Plan, expected_end_s
from uavwsn.model.site import Site
from uavwsn.planning.planner import make_plan

# The least and the most that a head holds, drawn evenly in the logarithm.
VOLUMES = {"2 kB to 300 MB": (2e3, 3e8), "2 to 200 kB": (2e3, 2e5), "1 to 30 MB": (1e6, 3e7)}
VOLUMES["30 to 300 MB"] = 3e7, 3e8
# Settings for each way to plan. The last has no room for a higher layer.
WAYS = {"edge": "edge", "overhead": "overhead", "optimal": None, "optimal, own layers": None}

# Neither rule suits every field, so a user would try both and keep the better.
PLAIN_RULES = {"edge": ["edge"], "overhead": ["overhead"], "the better": ["edge", "overhead"]}


def plan_for(seed: int, way: str) -> Plan:
    rng, volumes = np.random.default_rng(seed), list(VOLUMES.values())[seed % len(VOLUMES)]
    uavs, half_side_m = int(rng.integers(1, 4)), rng.uniform(500, 1500)
    count = rng.integers(4, 8) if volumes[0] > 1e7 else rng.integers(6, 21)
    sizes = np.exp(rng.uniform(*np.log(volumes), count))
    heads = heads_at(rng.uniform(-half_side_m, half_side_m, (count, 2)).tolist())
    heads = [
        head.model_copy(update={"data_bytes": int(size)})
        for head, size in zip(heads, sizes, strict=True)
    ]
    zones = [box(150, -200, 250, 200)] * (rng.random() < 0.25)
    own = [{"altitude_m": 60 + 15 * number} for number in range(uavs)]
    settings = scenario(
        radio={"preset": "wifi"},
        fleet={"uavs": own if way.endswith("layers") else uavs, "wind": rng.choice(["0", "3@250"])},
        planning={"hover": WAYS[way], "iterations": None, "seed": seed},
    )
    return make_plan(settings, Site(sensors=(), installed_heads=heads, zones=zones))


def flown_s(plan: Plan) -> tuple[float, list[float]]:
    """From the first arming to the last landing, and each sortie against its expected time."""
    with tempfile.TemporaryDirectory() as folder, Fleet(plan, Path(folder)) as fleet:
        armed_s, crafts = [], fleet.aircraft.values()
        for craft in crafts:
            # The way to the ground is not what is measured.
            craft.uplink.rate_bps = 1e9
        fleet.each_step.append(
            lambda: any(c.vehicle.armed for c in crafts) and armed_s.append(fleet.elapsed_s)
        )
        fleet.assert_all_home()
        planned = {(sortie.id,): sortie.likely_s for sortie in plan.sorties}
        flown = [sortie for craft in crafts for sortie in craft.report.flown]
        errors = [
            planned[s.sortie_ids] / s.duration_s - 1 for s in flown if s.sortie_ids in planned
        ]
        return armed_s[-1] - armed_s[0], errors


def run(seed: int, flies: bool) -> dict[str, tuple[float, float, list[float]]]:
    logging.disable()
    results, known = {}, {}
    for way in WAYS:
        expected_s = expected_end_s((plan := plan_for(seed, way)).sorties)
        if (key := repr(plan.sorties)) not in known:
            known[key] = flown_s(plan) if flies else (expected_s, [0])
        results[way] = expected_s, *known[key]
    figures = (f"{way} {flown:.1f} s ({likely:.0f})" for way, (likely, flown, _) in results.items())
    print(f"seed {seed}, {len(plan.uavs)} UAVs: {', '.join(figures)}", flush=True)
    return results


def saved_percent(results: dict[str, tuple], ours: str, rules: list[str]) -> float:
    return 100 * (1 - results[ours][1] / min(results[rule][1] for rule in rules))


def write_csv(path: Path, runs: dict[int, dict[str, tuple]]) -> None:
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["seed", "volume", "edge_s", "overhead_s", "optimal_s", "own_layers_s"])
        for seed, results in runs.items():
            volume = list(VOLUMES)[seed % len(VOLUMES)]
            table.writerow([seed, volume, *(f"{results[way][1]:.1f}" for way in WAYS)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--unflown", action="store_true", help="go by the expected times")
    parser.add_argument("--csv", type=Path, help="a file for each field's times")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with Pool(options.jobs) as pool:
        runs = dict(
            zip(seeds, pool.map(partial(run, flies=not options.unflown), seeds, 1), strict=True)
        )
    if options.csv:
        write_csv(options.csv, runs)
    groups = {name: [s for s in seeds if s % len(VOLUMES) == n] for n, name in enumerate(VOLUMES)}
    for name, own in {**groups, "all": seeds}.items():
        for ours in list(WAYS)[2:] if own else ():
            saved = {
                way: [saved_percent(runs[seed], ours, rules) for seed in own]
                for way, rules in PLAIN_RULES.items()
            }
            cells = (f"on {w} {np.mean(s):.1f} % (least {min(s):.1f})" for w, s in saved.items())
            print(f"{name}, {len(own)} fields, {ours} saves {', '.join(cells)}")
    for way in WAYS:
        whole = [100 * (result[way][0] / result[way][1] - 1) for result in runs.values()]
        each = [100 * error for result in runs.values() for error in result[way][2]]
        print(
            f"{way}: expected over flown, {min(whole):+.1f} to {max(whole):+.1f} % for missions, "
            f"{min(each):+.1f} to {max(each):+.1f} % for {len(each)} sorties"
        )


if __name__ == "__main__":
    main()
