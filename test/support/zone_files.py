"""Zone files, and what a small field makes of them."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from support.plans import DOCK, WEAK_RADIO

from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.model.geo import moved
from uavwsn.run.job import plan_scenario


def read_fence(path, near):
    """The zones and the warnings, for one sensor at `near` and no dock."""
    with TemporaryDirectory() as folder:
        sensors = Path(folder, "sensors.csv")
        sensors.write_text(f"id,lat,lon\na,{near[0]},{near[1]}\n")
        site = read_site(load_scenario(sensors, {"airspace.fences": [path]}))
    return list(site.zones), list(site.warnings)


def ring(*offsets_m, origin=DOCK):
    """A closed GeoJSON ring through points east and north of the origin."""
    return [list(moved(origin, *offset))[::-1] for offset in (*offsets_m, offsets_m[0])]


def square(west_m, south_m, east_m, north_m, origin=DOCK):
    corners = (west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)
    return ring(*corners, origin=origin)


def feature(coordinates, shape="Polygon", members=(), **properties):
    geometry = {"type": shape, "coordinates": coordinates, **dict(members)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def written(path, *features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def field_with(folder, *fences, sensors=((900, 0), (-500, 300)), origin=DOCK, **settings):
    """The scenario of two sensors and these files. Settings have __ for the dot."""
    rows = (
        f"s{n},{lat},{lon}\n" for n, (lat, lon) in enumerate(moved(origin, *s) for s in sensors)
    )
    (folder / "sensors.csv").write_text("id,lat,lon\n" + "".join(rows))
    given = {
        "field.range_m": 30,
        "field.dock": list(origin),
        "radio.tx_power_dbm": WEAK_RADIO["tx_power_dbm"],
        "planning.iterations": 20,
        "airspace.fences": list(fences),
    }
    given |= {key.replace("__", "."): value for key, value in settings.items()}
    return load_scenario(folder / "sensors.csv", given)


def plan_with(folder, *fences, **settings):
    return plan_scenario(field_with(folder, *fences, **settings))


def reasons(plan_or_site):
    rulings = getattr(plan_or_site, "zone_rulings", None) or plan_or_site.rulings
    return {ruling.name: ruling.reason for ruling in rulings}
