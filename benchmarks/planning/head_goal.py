"""What placing heads for the flight saves, and the most that any number of heads could."""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from heads import sensors_of
from records import Records, arguments, measured, print_table

from uavwsn import plan_routes
from uavwsn.model.plane import LocalPlane

PLANE = LocalPlane((47.4, 8.5))
# Field, the sensors' range in metres, and UAVs.
FIELDS = [
    ("uniform", 500, 1),
    ("uniform", 1000, 1),
    ("uniform", 1700, 1),
    ("uniform", 1000, 3),
    ("clumped", 250, 2),
    ("strip", 250, 1),
    ("guam_telemetry_nodes.csv", 250, 1),
    ("melbourne_soil_sensors.csv", 250, 1),
    ("melbourne_soil_sensors.csv", 250, 3),
    ("outardes_stations.kml", 250, 1),
]
# One sortie each, so that the route's length is all that counts.
SETTINGS = "--endurance", "20000"


def run(name: str, range_m: float, uavs: int, seed: int, data: Path) -> dict[str, Any]:
    xy = sensors_of(name, data)
    xy = xy - xy.mean(axis=0)
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "sensors.csv").open("w") as file:
            csv.writer(file).writerows([("lat", "lon"), *PLANE.to_lat_lon(xy).round(8).tolist()])
        options = f"--range {range_m} --uavs {uavs} --seed {seed} --head-goal flight --out out"
        command = [sys.executable, "-m", "uavwsn", "plan", "sensors.csv", *options.split()]
        with measured() as figures:
            subprocess.run([*command, *SETTINGS], check=True, capture_output=True, cwd=folder)
        plan = json.loads(Path(folder, "out/plan.json").read_text())
    fewest, flight = plan["head_counts"]
    # With a head for every sensor, a route need only come within both radios' ranges of each.
    reach_m = range_m + np.mean([uav["radius_m"] for uav in plan["uavs"]])
    free_m = plan_routes(PLANE.to_xy(plan["dock"]), xy, reach_m, uavs=uavs).longest_m
    saved = {"saved": flight["longest_m"], "most": free_m}
    saved = {key: 100 * (1 - length_m / fewest["longest_m"]) for key, length_m in saved.items()}
    return {"sensors": len(xy), "heads": flight["heads"], **saved, **figures}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    done, rows = Records(args.out / "head_goal.jsonl"), []
    for name, range_m, uavs in FIELDS:
        keys = [f"{name}, {range_m} m, {uavs} UAVs/{seed}" for seed in range(args.seeds)]
        for seed, key in enumerate(keys):
            if key not in done.by_key and not args.table:
                done.add(key, **run(name, range_m, uavs, seed, args.data))
        if runs := [done.by_key[key] for key in keys if key in done.by_key]:
            means = [np.mean([r[c] for r in runs]).round(1) for c in ("heads", "saved", "most")]
            slowest_s = max(r["wall_s"] for r in runs)
            rows.append([keys[0].split("/")[0], runs[0]["sensors"], *means, slowest_s])
    rows.append(["Mean", "", "", *np.mean([row[3:5] for row in rows], axis=0).round(1), ""])
    print_table(["Field", "Sensors", "Heads", "Saved %", "With any heads %", "Slowest s"], rows)


if __name__ == "__main__":
    main()
