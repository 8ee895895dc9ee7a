"""Small generated fields whose flights are short but have several stops."""

import json
import math

import numpy as np
import yaml
from support.terrain import write_terrain

from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import moved
from uavwsn.planning.planner import make_plan

DOCK = (47.3977, 8.5456)
# A fleet whose uav2 stays in the air for as long as a test needs, until it is recalled.
ONE_CRAWLS = {"uavs": [{}, {"speed_mps": 0.05, "endurance_s": 20_000}]}


def place(origin, east_m, north_m):
    return dict(zip(("lat", "lon"), moved(origin, east_m, north_m), strict=True))


def write_field(folder, *, heads=6, radius_m=350, seed=0, **sections):
    """Clumps of three sensors round the dock, and a radio that reaches about 100 m.

    `sections` update the scenario, as in fleet={"uavs": 3}. Returns the scenario's path.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(seed)
    rows = ["id,lat,lon"]
    for clump in range(heads):
        angle = math.tau * (clump + rng.uniform(-0.15, 0.15)) / heads
        away_m = radius_m * (rng.uniform(0.95, 1.05) if clump % 2 else rng.uniform(0.6, 0.7))
        for sensor in range(3):
            east_m, north_m = rng.uniform(-8, 8, 2)
            east_m, north_m = east_m + away_m * math.cos(angle), north_m + away_m * math.sin(angle)
            lat, lon = moved(DOCK, east_m, north_m)
            rows.append(f"s{clump}-{sensor},{lat:.7f},{lon:.7f}")
    (folder / "sensors.csv").write_text("\n".join(rows) + "\n")
    scenario = {
        "field": {"sensors": "sensors.csv", "range_m": 20, "dock": list(DOCK)},
        "radio": {"environment": "suburban", "tx_power_dbm": -12},
        "fleet": {"uavs": 2, "altitude_m": 25, "battery_swap_s": 20},
    }
    for name, values in sections.items():
        scenario[name] = scenario.get(name, {}) | values
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "scenario.yaml"


def valley(folder, *, zone=False):
    """The scenario's `airspace` for a dock on a hill, with the ground 60 m lower all round."""
    folder.mkdir(parents=True, exist_ok=True)

    def height_m(east_m, north_m):
        return 400 - 30 * np.tanh(np.hypot(east_m, north_m) / 50 - 1.8)

    write_terrain(folder / "ground.tif", height_m, origin=DOCK)
    ring = [moved(DOCK, *xy)[::-1] for xy in ((70, 70), (110, 70), (110, 110), (70, 110), (70, 70))]
    (folder / "zone.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return {"terrain": "ground.tif", "fences": ["zone.geojson"] if zone else []}


def plan_field(folder, **options):
    scenario = load_scenario(write_field(folder, **options))
    return make_plan(scenario, read_site(scenario))
