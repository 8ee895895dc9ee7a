"""Reading every file that a scenario names, and checking that they describe one place."""

from pathlib import Path

import numpy as np

from uavwsn.errors import InputError
from uavwsn.formats.fences import read_fence
from uavwsn.formats.location import distances_m, in_words, middle
from uavwsn.formats.points import PointFile, read_points
from uavwsn.model.document import LatLon
from uavwsn.model.scenario import FieldSettings, Scenario
from uavwsn.model.site import Head, Sensor, Site, Zone
from uavwsn.wording import count, length, numbered, quoted, some

# Nearer than this, it is the planner that says what is out of reach.
LEAST_FAR_M = 50_000
_SITES_LISTED = 5


def read_site(scenario: Scenario) -> Site:
    field, heads, far_m = scenario.field, scenario.heads, _far_m(scenario)
    if field.sensors is None and heads.installed is None:
        raise InputError("the scenario names no sensor file: set field.sensors")
    site = read_sensors(field, far_m) if field.sensors else Site(sensors=())
    notes, warnings = list(site.notes), list(site.warnings)
    centre = middle([sensor.position for sensor in site.sensors]) if site.sensors else None

    installed: tuple[Head, ...] = ()
    if heads.installed:
        points = read_points(heads.installed, field, ("data", "address"))
        centre = centre or middle(points.positions)
        _refuse_far(points, centre, far_m)
        installed = _heads(points)
        notes.append(f"{count(len(installed), 'installed head')} in {points.describe()}.")
        warnings += points.table.warnings
    assert centre is not None

    sites: list[LatLon] = []
    if isinstance(heads.sites, Path):
        points = read_points(heads.sites, field)
        _refuse_far(points, centre, far_m)
        sites = points.positions
        notes.append(f"{count(len(sites), 'head site')} in {points.describe()}.")
        warnings += points.table.warnings

    zones: list[Zone] = []
    for path in scenario.airspace.fences:
        found, cautions = read_fence(path, field)
        zones += found
        notes.append(_describe_fence(path, found))
        warnings += cautions + _far_zones(path, found, centre, far_m)

    _refuse_far_pads(scenario, centre, far_m)
    return Site(
        sensors=site.sensors,
        installed_heads=installed,
        head_sites=tuple(sites),
        zones=tuple(zones),
        notes=(*notes, f"The field is at {in_words(centre)}."),
        warnings=tuple(warnings),
    )


def read_sensors(field: FieldSettings, far_m: float = LEAST_FAR_M) -> Site:
    assert field.sensors is not None
    points = read_points(field.sensors, field, ("elevation", "range", "data"))
    _refuse_scattered(points, far_m)
    rows = zip(
        points.ids("s", rename_repeats=True),
        points.positions,
        points.amounts("range"),
        points.data_bytes(),
        points.amounts("elevation"),
        strict=True,
    )
    sensors = tuple(
        Sensor(id=name, lat=lat, lon=lon, range_m=range_m, data_bytes=size, elevation_m=elevation_m)
        for name, (lat, lon), range_m, size, elevation_m in rows
    )
    notes = [f"{count(len(sensors), 'sensor')} in {points.describe()}."]
    if shared := len(sensors) - len(set(points.positions)):
        notes.append(f"{count(shared, 'sensor')} with the position of another; all are kept.")
    return Site(sensors=sensors, notes=tuple(notes), warnings=tuple(points.table.warnings))


def _heads(points: PointFile) -> tuple[Head, ...]:
    # A head's id is its identity on the radio, so a repeated one cannot be renamed.
    ids = points.ids("h", rename_repeats=False)
    rows = zip(ids, points.positions, points.data_bytes(), points.texts("address"), strict=True)
    return tuple(
        Head(id=name, lat=lat, lon=lon, installed=True, data_bytes=size or 0, address=uri or None)
        for name, (lat, lon), size, uri in rows
    )


def _far_m(scenario: Scenario) -> float:
    """A distance that no UAV flies on one battery, even one way."""
    fleet = scenario.fleet
    listed = fleet.uavs if isinstance(fleet.uavs, tuple) else ()
    flights_m = [
        (uav.speed_mps or fleet.speed_mps) * (uav.endurance_s or fleet.endurance_s)
        for uav in listed
    ]
    return max(LEAST_FAR_M, fleet.speed_mps * fleet.endurance_s, *flights_m)


def _refuse_scattered(points: PointFile, far_m: float) -> None:
    if distances_m(middle(points.positions), points.positions).max() <= far_m:
        return
    left = dict(enumerate(points.positions))
    sites: list[str] = []
    while left and len(sites) < _SITES_LISTED:
        centre = middle(list(left.values()))
        near = np.array(list(left))[distances_m(centre, list(left.values())) <= far_m / 2]
        numbers = [points.table.rows[index][0] for index in near]
        sites.append(f"\n  {numbered(points.table.noun, numbers)}: {in_words(centre)}")
        for index in near:
            del left[index]
    rest = f"\n  and {len(left):,} more elsewhere" if left else ""
    farthest = points.positions[int(distances_m(centre, points.positions).argmax())]
    apart_m = distances_m(farthest, points.positions).max()
    raise InputError(
        f"{points.table.path} has sites up to {length(apart_m)} "
        "apart, too far for one dock. Split the file and plan each site by itself, or correct "
        f"the positions that are wrong:{''.join(sites)}{rest}"
    )


def _refuse_far(points: PointFile, centre: LatLon, far_m: float) -> None:
    away_m = distances_m(centre, points.positions)
    far = np.array(points.numbers)[away_m > far_m].tolist()
    if far:
        raise points.table.error(
            far,
            f"up to {length(away_m.max())} from the field, which is at {in_words(centre)}: "
            "check the signs and the order of the coordinates",
        )


def _refuse_far_pads(scenario: Scenario, centre: LatLon, far_m: float) -> None:
    listed = scenario.fleet.uavs if isinstance(scenario.fleet.uavs, tuple) else ()
    places = {f"fleet.uavs[{number}].pad": uav.pad for number, uav in enumerate(listed, 1)}
    for name, place in {"the dock (--dock, field.dock)": scenario.field.dock, **places}.items():
        if place and (away_m := distances_m(centre, [place])[0]) > far_m:
            raise InputError(
                f"{name} is {length(away_m)} from the field, out of any UAV's reach: give it as "
                f"latitude,longitude near {centre[0]:.5f},{centre[1]:.5f}"
            )


def _describe_fence(path: Path, zones: list[Zone]) -> str:
    keep_out = sum(zone.kind == "keep_out" for zone in zones)
    boundaries = [quoted(zone.name) for zone in zones if zone.kind == "boundary"]
    parts = [count(keep_out, "keep-out zone")] if keep_out else []
    parts += [f"the flight boundary {some(boundaries)}"] if boundaries else []
    return f"{path.name}: {' and '.join(parts)}."


def _far_zones(path: Path, zones: list[Zone], centre: LatLon, far_m: float) -> list[str]:
    away_m = min(distances_m(centre, zone.points).min() - (zone.radius_m or 0) for zone in zones)
    if away_m <= far_m:
        return []
    return [
        f"{path.name} is {length(away_m)} from the field, at {in_words(zones[0].points[0])}. "
        "Check that it is the right file, and the order of its coordinates."
    ]
