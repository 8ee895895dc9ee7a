"""What a user waits for: compiling, a whole `uavwsn plan`, and a replan."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from records import Records, arguments, measured, print_table

from uavwsn.model.plan import Plan, PlanRequest, UavStart
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Site, Zone
from uavwsn.planning.planner import make_plan, warm_up
from uavwsn.planning.replanning.replanner import replan

DOCK = (47.4, 8.5)
PLANE = LocalPlane(DOCK)
RUNS = 3
REPLANS = (), ("zones",), ("terrain",), ("zones", "terrain"), ("zones", "terrain", "Wi-Fi")
# Many times what a replan has time for.
LONG_STEPS = 400_000


def compiling(_: int) -> dict[str, Any]:
    script = "from uavwsn.planning.routes import warm_up; warm_up()"
    with tempfile.TemporaryDirectory() as cache, measured() as figures:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    return figures


def whole_process(_: int) -> dict[str, Any]:
    xy = np.random.default_rng(0).uniform(0, 1e4, (500, 2)).round(1) - 5000
    with tempfile.TemporaryDirectory() as folder:
        sensors = Path(folder, "sensors.csv")
        np.savetxt(sensors, PLANE.to_lat_lon(xy), "%.8f", ",", header="lat,lon", comments="")
        options = ["--range", "1700", "--uavs", "3", "--out", f"{folder}/plan"]
        with measured() as figures:
            command = [sys.executable, "-m", "uavwsn", "plan", str(sensors), *options]
            subprocess.run(command, check=True, capture_output=True)
    return figures


def _recall(plan: Plan) -> PlanRequest:
    """Every UAV is at its second stop when the first is called home."""
    starts, done = [], set()
    for uav in plan.uavs:
        stops = plan.sorties_of(uav.id)[0].stops[:2]
        done.update(head for stop in stops for head in stop.heads)
        starts.append(
            UavStart(
                id=uav.id,
                position=(*stops[-1].position, uav.altitude_m),
                endurance_left_s=uav.endurance_s - stops[-1].arrive_s,
                takes_heads=uav is not plan.uavs[0],
            )
        )
    head_ids = tuple(head.id for head in plan.heads if head.id not in done)
    return PlanRequest(revision=2, plan=plan, head_ids=head_ids, starts=tuple(starts))


def _zones(seed: int) -> list[Zone]:
    rng, zones = np.random.default_rng(seed), []
    for number, bearing in enumerate(np.arange(12) * np.pi / 6):
        at = rng.uniform(700, 1800) * np.array([np.cos(bearing), np.sin(bearing)])
        corners = at + rng.uniform(50, 200, 2) * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        shape = {"points": PLANE.to_lat_lon(corners).tolist()}
        if number % 2:
            shape = {"points": [PLANE.to_lat_lon(at).tolist()], "radius_m": rng.uniform(40, 150)}
        zones.append(Zone(name=f"zone {number}", kind="keep_out", **shape))
    return zones


def _hills(path: Path) -> Path:
    """Slopes of up to 30 %."""
    east_m, north_m = np.meshgrid(*[np.arange(-4000, 4000, 10.0)] * 2)
    heights_m = 400 + 45 * np.sin(east_m / 170) * np.cos(north_m / 230) + 0.04 * east_m
    crs = f"+proj=aeqd +lat_0={DOCK[0]} +lon_0={DOCK[1]} +datum=WGS84"
    grid = {"width": 800, "height": 800, "transform": rasterio.Affine(10, 0, -4000, 0, -10, 4000)}
    with rasterio.open(path, "w", "GTiff", count=1, dtype="float32", crs=crs, **grid) as model:
        model.write(heights_m.astype("float32"), 1)
    return path


def replanning(seed: int, *features: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        hills = _hills(Path(folder, "hills.tif")) if "terrain" in features else None
        radio = {"preset": "wifi"} if "Wi-Fi" in features else {"tx_power_dbm": 5}
        settings = {"radio": radio, "airspace": {"terrain": hills}}
        return _replanning(seed, settings, _zones(seed) if "zones" in features else [])


def _replanning(seed: int, settings: dict[str, Any], zones: list[Zone]) -> dict[str, Any]:
    positions = PLANE.to_lat_lon(np.random.default_rng(seed).uniform(-2000, 2000, (120, 2)))
    heads = [
        Head(id=f"h{i}", lat=lat, lon=lon, data_bytes=10_240)
        for i, (lat, lon) in enumerate(positions)
    ]
    settings |= {"field": {"dock": DOCK}, "fleet": {"uavs": 5}}
    site = Site(sensors=(), installed_heads=tuple(heads), zones=tuple(zones))
    plan = make_plan(Scenario.model_validate(settings), site)
    request = _recall(plan)
    with measured() as figures:
        quick = replan(request)
    planning = plan.scenario.planning.model_copy(update={"iterations": LONG_STEPS})
    scenario = plan.scenario.model_copy(update={"planning": planning})
    long = replan(
        request.model_copy(update={"plan": plan.model_copy(update={"scenario": scenario})})
    )
    excess = 100 * (quick.mission_s / long.mission_s - 1)
    return {"heads": len(request.head_ids), "excess": excess, **figures}


def main() -> None:
    args = arguments(__doc__).parse_args()
    done, rows = Records(args.out / "latency.jsonl"), []
    works = [(whole_process, RUNS, ()), (compiling, 1, ())]
    works += [(replanning, RUNS, features) for features in REPLANS]
    for work, runs, features in works:
        name = ", ".join((work.__name__, *features))
        keys = [f"{name}/{run}" for run in range(runs)]
        for run, key in enumerate(keys):
            if key not in done.by_key and not args.table:
                warm_up()
                done.add(key, **work(run, *features))
        results = [done.by_key[key] for key in keys if key in done.by_key]
        spans = [
            f"{min(values):.2f} to {max(values):.2f}" if values else ""
            for column in ("wall_s", "cpu_s", "load", "excess")
            for values in [[result[column] for result in results if column in result]]
        ]
        rows.append([name, len(results), *spans])
    print_table(["Work", "Runs", "Wall s", "CPU s", "Load", "Over a long run, %"], rows)


if __name__ == "__main__":
    main()
