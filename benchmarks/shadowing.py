"""Pickup when the radio is worse than the model: PYTHONPATH=test python benchmarks/shadowing.py

Each seed draws a field and its shadowing. Each way of flying it is also flown without shadowing,
which shows what its margin costs. The fleet is the real logic on a virtual clock, so load changes
nothing.
"""

import argparse
import logging
import math
import statistics
import sys
import tempfile
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import yaml
from support.fleet import Fleet

from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import moved
from uavwsn.model.plan import Plan
from uavwsn.planning.planner import make_plan

DOCK = (47.3977, 8.5456)
SENSORS = 24

PAPER_ROUTES = {"planning": {"method": "ga", "hover": "lemma2", "iterations": None}}
# The paper stops where the model gives exactly the threshold, so its gate has no hysteresis.
NO_MARGIN = {"radio": {"margin_db": 0, "position_error_m": 0, "hysteresis_db": 0}}
# The second tells the routes' part in the result from that of the margin and of moving closer.
WAYS = {"uavwsn": {}, "paper's routes": PAPER_ROUTES, "paper": PAPER_ROUTES | NO_MARGIN}


@dataclass(frozen=True)
class Flown:
    heads: int
    collected: int
    # Those that a UAV would hear from somewhere in its layer.
    audible: int
    missed: list[str]
    seconds: float
    story: str


def plan_for(seed: int, folder: Path, changes: dict, options: argparse.Namespace) -> Plan:
    points = np.random.default_rng(seed).uniform(-0.5, 0.5, (SENSORS, 2)) * options.side_m
    rows = ["{:.7f},{:.7f}".format(*moved(DOCK, *point)) for point in points]
    (folder / "sensors.csv").write_text("\n".join(["lat,lon", *rows]))
    radio = {"tx_power_dbm": options.tx_power_dbm, "preset": options.radio}
    scenario = {
        "field": {"sensors": "sensors.csv", "range_m": options.side_m / 16, "dock": list(DOCK)},
        "radio": {key: value for key, value in radio.items() if value is not None}
        | changes.get("radio", {}),
        "fleet": {"uavs": 2},
        "planning": {"seed": seed, "iterations": 200} | changes.get("planning", {}),
    }
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    checked = load_scenario(folder / "scenario.yaml")
    return make_plan(checked, read_site(checked))


def without_approaches(plan: Plan) -> Plan:
    sorties = [
        sortie.model_copy(
            update={"stops": tuple(s.model_copy(update={"approach": {}}) for s in sortie.stops)}
        )
        for sortie in plan.sorties
    ]
    return plan.model_copy(update={"sorties": tuple(sorties)})


def in_world(plan: Plan, **simulation: float) -> Plan:
    world = plan.scenario.simulation.model_copy(update=simulation)
    scenario = plan.scenario.model_copy(update={"simulation": world})
    return plan.model_copy(update={"scenario": scenario})


def is_audible(fleet: Fleet, head) -> bool:
    """From any point of a 5 m grid within 500 m, on any UAV's layer."""
    steps_m, plan = range(-500, 501, 5), fleet.plan
    places = sorted(product(steps_m, steps_m), key=lambda place: math.hypot(*place))
    return any(
        fleet.field.rx_dbm(head.id, moved(head.position, *place), uav.altitude_m)
        >= plan.scenario.radio.threshold_dbm
        for place in places
        for uav in plan.uavs
    )


def fly(plan: Plan, folder: Path, **settings: int) -> Flown:
    with Fleet(plan, folder, **settings) as fleet:
        status, found = fleet.finish(), fleet.audit()
        assert not (found.lost or found.doubled or found.foreign), found
        assert not any(craft.vehicle.body.crashed for craft in fleet.aircraft.values()), (
            fleet.story()
        )
        uncollected = {head for head, _, _ in found.missing}
        audible = {h.id for h in plan.heads if h.id not in uncollected or is_audible(fleet, h)}
        heads = len(plan.heads)
        missed = sorted(audible & uncollected)
        return Flown(
            heads, heads - len(uncollected), len(audible), missed, status.elapsed_s, fleet.story()
        )


def summary(name: str, clear: list[Flown], shadowed: list[Flown]) -> str:
    heads, collected = (sum(getattr(run, n) for run in shadowed) for n in ("heads", "collected"))
    extra = [100 * (s.seconds / c.seconds - 1) for c, s in zip(clear, shadowed, strict=True)]
    cells = (
        name,
        f"{collected} of {heads} ({100 * collected / heads:.1f} %)",
        sum(len(run.missed) for run in shadowed),
        f"{sum(run.collected == run.heads for run in shadowed)} of {len(shadowed)}",
        f"{statistics.mean(run.seconds for run in clear):.0f} s",
        f"{statistics.mean(run.seconds for run in shadowed):.0f} s",
        f"{statistics.mean(extra):+.1f} % (worst {max(extra):+.1f} %)",
    )
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--shadowing-db", type=float, default=7)
    parser.add_argument("--shadowing-m", type=float, default=50)
    parser.add_argument("--overhead-dip-db", type=float, default=7)
    parser.add_argument("--radio", help="a preset")
    parser.add_argument("--no-paper", action="store_true")
    parser.add_argument("--packet-loss", type=float, default=0.05)
    parser.add_argument("--tx-power-dbm", type=float)
    parser.add_argument("--side-m", type=float, default=4000)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    ways = ["uavwsn"] if options.no_paper else WAYS
    runs: dict[str, tuple[list[Flown], list[Flown]]] = {name: ([], []) for name in ways}
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        names = "shadowing_db", "shadowing_m", "overhead_dip_db", "packet_loss"
        world = {name: getattr(options, name) for name in names}
        for name, (clear, shadowed) in runs.items():
            with tempfile.TemporaryDirectory() as temporary:
                folder = Path(temporary)
                plan = plan_for(seed, folder, WAYS[name], options)
                settings = {"tries_per_head": 1} if name == "paper" else {}
                plan = without_approaches(plan) if name == "paper" else plan
                clear.append(fly(plan, folder / "clear", **settings))
                shadowed.append(fly(in_world(plan, seed=seed, **world), folder / "run", **settings))
            run = shadowed[-1]
            print(
                f"seed {seed} {name}: {run.collected} of {run.heads} heads ({run.audible} audible)"
                f" in {run.seconds:.0f} s; unshadowed {clear[-1].collected} in"
                f" {clear[-1].seconds:.0f} s",
                file=sys.stderr,
            )
            if name == "uavwsn" and run.missed:
                print(f"missed {run.missed}\n{run.story}", file=sys.stderr)
    print(
        "| Plan | Heads | Audible but missed | Whole fields | Unshadowed | Shadowed | Extra time |"
    )
    print("|---" * 7 + "|")
    for name, (clear, shadowed) in runs.items():
        print(summary(name, clear, shadowed))
    ours = runs["uavwsn"][1]
    sys.exit(sum(len(run.missed) for run in ours) > 0.01 * sum(run.audible for run in ours))


if __name__ == "__main__":
    main()
