"""Least separation in crowded flights: PYTHONPATH=test python benchmarks/separation.py"""

import argparse
import sys
import tempfile
from pathlib import Path

from support.crowds import crowded_flight

from uavwsn.model.scenario import FleetSettings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    minimum_m, runs = FleetSettings().separation_m, []
    print("seed uavs layers late_s replans holds planned_m flown_m reported_m complete")
    for seed in range(options.first_seed, options.first_seed + options.runs):
        with tempfile.TemporaryDirectory() as folder:
            run = crowded_flight(seed, Path(folder))
        runs.append(run)
        print(
            f"{seed:4} {run.uavs:4} {run.layers:6} {run.late_s:6} {run.replans:7} {run.holds:5} "
            f"{run.planned_m:9.1f} {run.flown_m:7.1f} {run.reported_m:10.1f} {run.complete!s:>8}",
            flush=True,
        )
        if run.flown_m < minimum_m or not run.complete:
            print(run.story)
    too_close = sum(run.flown_m < minimum_m for run in runs)
    incomplete = sum(not run.complete for run in runs)
    print(
        f"{len(runs)} runs, {sum(run.uavs > run.layers for run in runs)} with shared layers, "
        f"{sum(run.replans for run in runs)} replans, {sum(run.holds for run in runs)} holds\n"
        f"least separation: planned {min(run.planned_m for run in runs):.1f} m, "
        f"flown {min(run.flown_m for run in runs):.1f} m\n"
        f"under {minimum_m:g} m: {too_close}; incomplete: {incomplete}"
    )
    sys.exit(bool(too_close or incomplete))


if __name__ == "__main__":
    main()
