"""Generated sites and quick plans."""

import numpy as np

from uavwsn.model.geo import moved
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Sensor, Site, Zone
from uavwsn.planning.planner import make_plan

DOCK = (47.4, 8.5)
# Heard from about 110 m at the lowest layer, so that small fields need real routes.
WEAK_RADIO = {"tx_power_dbm": -11}


def scenario(dock=DOCK, **sections):
    """A scenario with a short, repeatable search. Each section is a dict of settings."""
    sections["field"] = {"range_m": 100, "dock": dock, **sections.get("field", {})}
    sections["planning"] = {"iterations": 300, **sections.get("planning", {})}
    return Scenario.model_validate(sections)


def scattered(count, half_side_m, seed=0):
    return np.random.default_rng(seed).uniform(-half_side_m, half_side_m, (count, 2)).tolist()


def sensors_at(offsets_m, origin=DOCK):
    places = [moved(origin, *offset) for offset in offsets_m]
    return tuple(Sensor(id=f"s{i}", lat=lat, lon=lon) for i, (lat, lon) in enumerate(places, 1))


def heads_at(offsets_m, origin=DOCK, **fields):
    places = [moved(origin, *offset) for offset in offsets_m]
    return tuple(
        Head(id=f"h{i}", lat=lat, lon=lon, **fields) for i, (lat, lon) in enumerate(places, 1)
    )


def box(west_m, south_m, east_m, north_m, kind="keep_out", origin=DOCK, name="box"):
    corners = [(west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)]
    return Zone(name=name, kind=kind, points=tuple(moved(origin, *c) for c in corners))


def circle(east_m, north_m, radius_m, kind="keep_out", origin=DOCK, name="circle"):
    return Zone(name=name, kind=kind, points=(moved(origin, east_m, north_m),), radius_m=radius_m)


def plan_for_heads(offsets_m, zones=(), **sections):
    """A plan for heads h1, h2, ... at these offsets from DOCK."""
    site = Site(sensors=(), installed_heads=heads_at(offsets_m, data_bytes=1024), zones=zones)
    return make_plan(scenario(**{"radio": WEAK_RADIO, **sections}), site)
