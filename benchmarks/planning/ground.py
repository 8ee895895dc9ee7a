"""Heads over real and synthetic relief, beside level placement and three covers of a grid.

PYTHONPATH=test python benchmarks/planning/ground.py DATA/terrain/vermont_srtm.tif > ground.csv
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import map_coordinates
from scipy.optimize import Bounds, LinearConstraint, milp
from support.links import Ground
from support.plans import DOCK, scattered, scenario, sensors_at
from support.terrain import write_terrain

from uavwsn import place_heads
from uavwsn.formats.plan_file import load_plan
from uavwsn.planning.heads.reduction import reduced
from uavwsn.planning.links.model import LinkModel
from uavwsn.planning.numerics.budget import Budget

GRID_M = 60
# A plan's default.
MAST_M = 3
# The reference samples the ground otherwise, and plans round their margins.
LOST_BELOW_DB = -0.1
# A child's peak memory begins as its parent's, so a small process starts it.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
# Relief, sensors, the field's side and the range. Synthetic relief is its standard deviation.
FIELDS = [
    ("real", 80, 4000, 1200),
    ("real", 80, 4000, 600),
    ("real", 200, 7000, 1200),
    ("real", 200, 7000, 2500),
    ("real", 500, 10_000, 1200),
    ("real", 5000, 10_000, 1200),
    (20, 200, 7000, 1200),
    (60, 200, 7000, 1200),
    (150, 200, 7000, 1200),
    (60, 500, 10_000, 1200),
    (60, 5000, 10_000, 600),
    (60, 5000, 30_000, 1200),
]


def fractal(deviation_m, half_side_m):
    """Its spectrum falls as that of real land does, from hills of 5 km down."""
    side = 1024
    cell_m = 2.2 * half_side_m / side
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side, cell_m)] * 2))
    noise = np.fft.fft2(np.random.default_rng(0).normal(size=(side, side)))
    heights = np.fft.ifft2(noise / np.hypot(waves, 1 / 5000) ** 2.2).real
    heights = 1000 + deviation_m * (heights - heights.mean()) / heights.std()
    return lambda x, y: map_coordinates(heights, np.array([y, x]) / cell_m + side / 2, order=1)


def planned(sensors, range_m, terrain, folder):
    """The whole command, with a fleet that reaches every corner: its plan, seconds and bytes."""
    rows = (f"{sensor.id},{sensor.lat},{sensor.lon}\n" for sensor in sensors)
    (folder / "sensors.csv").write_text("id,lat,lon\n" + "".join(rows))
    settings = {
        "field": {"sensors": "sensors.csv", "range_m": range_m},
        "airspace": {"terrain": str(terrain)},
        "fleet": {"uavs": 3, "endurance_s": 9000, "autopilot": {"mission_items": 30_000}},
    }
    (folder / "field.yaml").write_text(json.dumps(settings))
    command = [
        sys.executable,
        "-m",
        "uavwsn",
        "plan",
        folder / "field.yaml",
        "--out",
        folder / "out",
    ]
    began_s = time.monotonic()
    peak_kb = subprocess.check_output([sys.executable, "-c", PEAK_OF_CHILD, *command])
    return load_plan(folder / "out"), time.monotonic() - began_s, int(peak_kb) * 1024


def grid_places(links):
    west, south = links.xy.min(axis=0) - links.ranges_m.max()
    east, north = links.xy.max(axis=0) + links.ranges_m.max()
    grid = np.mgrid[west:east:GRID_M, south:north:GRID_M].reshape(2, -1).T
    return np.vstack((grid, links.xy))


def heard(links, places_xy, is_good):
    table = links.in_range(links.antennas(places_xy, MAST_M))
    return table.only(is_good(table) & table.known).matrix((len(places_xy), len(links.xy)))


def greedy(matrix):
    """The rows chosen if each takes the most sensors that are left."""
    left = np.ones(matrix.shape[1], np.float32)
    rows = []
    while left.any():
        rows.append((matrix @ left).argmax())
        left[matrix[rows[-1]].indices] = 0
    return rows


def optimum(matrix, proof_s):
    """HiGHS's lower bound, and whether it had the time to show that this is the optimum."""
    taken, _, rest = reduced(matrix, Budget())
    if not rest.nnz:
        return len(taken), True
    ones = np.ones(rest.shape[0])
    result = milp(
        ones,
        constraints=LinearConstraint(rest.T.astype(float), lb=1),
        integrality=ones,
        bounds=Bounds(0, 1),
        options={"time_limit": proof_s},
    )
    bound = len(taken) + int(np.ceil((result.mip_dual_bound or 0) - 1e-6))
    return bound, result.status == 0


def level_with(xy, range_m, count):
    """Placed for level ground with a range that is cut until it takes `count` heads or more."""
    heads_xy = place_heads(xy, range_m).xy
    while len(heads_xy) < count:
        range_m *= min(math.sqrt(len(heads_xy) / count), 0.99)
        heads_xy = place_heads(xy, range_m).xy
    return heads_xy


def measure(terrain, sensors, range_m, folder, proof_s):
    plan, took_s, peak_bytes = planned(sensors, range_m, terrain, folder)
    links = LinkModel(scenario(field={"range_m": range_m}, airspace={"terrain": terrain}), sensors)
    ground = Ground(terrain)

    def lost(heads, labels):
        pairs = zip(sensors, labels, strict=True)
        margins_db = [ground.margin_db(s.position, heads[label], range_m) for s, label in pairs]
        return int(np.less(margins_db, LOST_BELOW_DB).sum())

    places_xy = grid_places(links)
    # At the frequency of light, a link loses under 6 dB just if its ends see each other.
    light = {"range_m": range_m, "sensor_radio": {"frequency_hz": 5e14}}
    sight = LinkModel(scenario(field=light, airspace={"terrain": terrain}), sensors)
    seeing = heard(sight, places_xy, lambda table: table.losses_db < 6)
    closing = heard(links, places_xy, lambda table: table.closes)
    others = {
        "level": place_heads(links.xy, range_m).xy,
        "level_as_many": level_with(links.xy, range_m, len(plan.heads)),
        "viewshed": places_xy[greedy(seeing)],
        "greedy": places_xy[greedy(closing)],
    }
    found = {}
    for name, heads_xy in others.items():
        # Each sensor takes the head that hears it best, as it does in a plan of uavwsn's.
        labels = links.in_range(links.antennas(heads_xy, MAST_M)).strongest(len(sensors))
        found[f"{name}_heads"] = len(heads_xy)
        found[f"{name}_lost"] = lost(links.plane.positions(heads_xy), labels)
    grid_heads, is_proven = optimum(closing, proof_s)
    return found | {
        "grid_at_least_heads": grid_heads,
        "grid_is_exact": is_proven,
        "uavwsn_heads": len(plan.heads),
        "uavwsn_lost": lost({h.id: h.position for h in plan.heads}, [s.head for s in plan.sensors]),
        "uavwsn_bound": plan.heads_lower_bound,
        "uavwsn_s": round(took_s, 1),
        "uavwsn_mb": round(peak_bytes / 1e6),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("terrain", type=Path, help="the real relief")
    parser.add_argument("fields", type=int, nargs="*", help="only these, counted from 0")
    parser.add_argument("--proof-s", type=float, default=120, help="for the exact cover")
    args = parser.parse_args()
    real = args.terrain.resolve()
    with rasterio.open(real) as file:
        middle = file.lnglat()[::-1]
    table = csv.writer(sys.stdout, lineterminator="\n")
    for number, (relief, count, side_m, range_m) in enumerate(FIELDS):
        if args.fields and number not in args.fields:
            continue
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            terrain = real
            if relief != "real":
                half_side_m = side_m / 2 + 3000
                heights_m = fractal(relief, half_side_m)
                terrain = write_terrain(
                    folder / "ground.tif", heights_m, half_side_m=half_side_m, cell_m=30
                )
            origin = middle if relief == "real" else DOCK
            sensors = sensors_at(scattered(count, side_m / 2, number), origin)
            found = measure(terrain, sensors, range_m, folder, args.proof_s)
        field = {"relief": relief, "sensors": count, "side_m": side_m, "range_m": range_m}
        row = field | found
        if number == min(args.fields, default=0):
            table.writerow(row.keys())
        table.writerow(row.values())
        sys.stdout.flush()


if __name__ == "__main__":
    main()
