"""Heads placed against the optimum and the paper's Algorithm 1."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from records import Records, arguments, measured, print_table

from uavwsn.formats.site import read_sensors
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import FieldSettings
from uavwsn.planning.heads import paper_head_count, place_heads
from uavwsn.planning.routes import warm_up

# Field, range in metres, and the optimum where it is published.
FIELDS = [
    ("uniform", 500, 84),
    ("uniform", 1000, 31),
    ("uniform", 1700, 14),
    ("guam_telemetry_nodes.csv", 250, 11),
    ("melbourne_soil_sensors.csv", 250, 29),
    ("cook_farm_soil_loggers_utm.csv", 100, 10),
    ("outardes_stations.kml", 250, 11),
    ("clumped", 250, None),
    ("strip", 250, None),
    ("grid", 120, None),
    ("grid", 250, None),
    ("melbourne_parking_sensors.geojson", 100, None),
    ("melbourne_parking_sensors.geojson", 250, None),
    ("50,000 uniform", 100, None),
    ("50,000 uniform", 500, None),
]
# For the optimum of the small generated fields, and for Algorithm 1.
PROOF_S, PAPER_S = 10, 15


def sensors_of(name: str, data: Path) -> np.ndarray:
    rng = np.random.default_rng(0)
    if name.endswith("uniform"):
        return rng.uniform(0, 1e4, (500 if name == "uniform" else 50_000, 2)).round(1)
    if name == "clumped":
        return rng.uniform(0, 1e4, (10, 2)).repeat(50, axis=0) + rng.normal(0, 300, (500, 2))
    if name == "strip":
        return rng.uniform(0, (2e4, 600), (500, 2))
    if name == "grid":
        return np.mgrid[:15, :15].reshape(2, -1).T * 100.0
    crs = "EPSG:26911" if "utm" in name else None
    site = read_sensors(FieldSettings(sensors=data / "fields" / name, crs=crs))
    positions = [sensor.position for sensor in site.sensors]
    return LocalPlane(positions[0]).to_xy(positions)


def run(name: str, range_m: float, optimum: int | None, data: Path) -> dict[str, Any]:
    xy = sensors_of(name, data)
    warm_up()
    with measured() as figures:
        found = place_heads(xy, range_m)
    assert np.hypot(*(xy - found.xy[found.labels]).T).max() <= range_m + 1e-6
    least = optimum or found.lower_bound
    if optimum is None and not found.optimal and len(xy) <= 500:
        least = place_heads(xy, range_m, time_limit_s=PROOF_S).lower_bound
    paper = paper_head_count(xy, range_m, time_limit_s=PAPER_S) if len(xy) <= 500 else None
    counts = {"sensors": len(xy), "heads": len(found.xy), "bound": found.lower_bound}
    return {**counts, "least": least, "paper": paper or "", **figures}


def main() -> None:
    args = arguments(__doc__).parse_args()
    done = Records(args.out / "heads.jsonl")
    for name, range_m, optimum in [] if args.table else FIELDS:
        if (key := f"{name}, {range_m} m") not in done.by_key:
            # A process for each, so that the peak memory is its own.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                done.add(key, **pool.submit(run, name, range_m, optimum, args.data).result())
    columns = {"key": "Field, range", "sensors": "Sensors", "heads": "Heads", "bound": "Its bound"}
    columns |= {"least": "Best bound", "paper": "Algorithm 1", "wall_s": "Wall s", "cpu_s": "CPU s"}
    columns |= {"load": "Load", "peak_mb": "MB"}
    print_table(list(columns.values()), ([r[c] for c in columns] for r in done.by_key.values()))


if __name__ == "__main__":
    main()
