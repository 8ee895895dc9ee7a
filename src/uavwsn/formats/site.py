"""Reading every file that a scenario names, and checking that they describe one place."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from unicodedata import normalize

import numpy as np

from uavwsn.errors import InputError
from uavwsn.formats.head_members import with_given_heads
from uavwsn.formats.head_sleep import with_ways_to_sleep
from uavwsn.formats.location import distances_m, in_words, middle
from uavwsn.formats.points import PointFile, read_points
from uavwsn.formats.route_file import read_routes
from uavwsn.formats.zones import ZoneFiles
from uavwsn.formats.zones.reach import FleetReach
from uavwsn.formats.zones.selection import FieldExtent
from uavwsn.model.document import LatLon
from uavwsn.model.scenario import FieldSettings, HeadSettings, Scenario
from uavwsn.model.site import Head, LaunchSite, Sensor, Site
from uavwsn.wording import count, length, numbered, some

# Nearer than this, it is the planner that says what is out of reach.
LEAST_FAR_M = 50_000
MAX_LAUNCH_SITES = 20_000
_LONGEST_NAME = 60
_SITES_LISTED = 5
# Zones are read for pads that are moved this far, and for an aircraft that strays.
_PADS_MOVE_M, _STRAY_M = 1000.0, 500.0


def read_site(scenario: Scenario) -> Site:
    if scenario.field.launch_sites:
        raise InputError(
            "field.launch_sites (--launch-sites) gives a plan for each site: make them with "
            "`uavwsn plan`, then fly one, such as DIR/sites/site1/plan.json"
        )
    far_m = max(LEAST_FAR_M, scenario.fleet.flight_m)
    site = read_places(scenario, far_m)
    _refuse_far_pads(scenario, _centre(site), far_m)
    if scenario.planning.routes:
        routes, notes = read_routes(scenario.planning.routes, scenario)
        site = site.model_copy(update={"routes": routes, "notes": (*site.notes, *notes)})
    return with_zones(scenario, site, ZoneFiles(scenario))


def read_places(scenario: Scenario, far_m: float = math.inf) -> Site:
    """Sensors, installed heads and head sites. Any further than `far_m` apart are refused."""
    field, heads = scenario.field, scenario.heads
    if field.sensors is None and heads.installed is None:
        raise InputError("the scenario names no sensor file: set field.sensors")
    site = read_sensors(field, far_m) if field.sensors else Site(sensors=())
    if heads.installed:
        roles = ["data", "address", "mast", "windows", "wake_address"]
        if site.sensors:
            roles.append("sensors")
        # Without kinds, a column of that name is the user's own.
        if heads.kinds:
            roles.append("kind")
        points = read_points(heads.installed, field, "head", tuple(roles))
        installed = with_ways_to_sleep(_heads(points), points, heads)
        sensors = with_given_heads(site.sensors, installed, points)
        points.table.warnings.extend(_mast_warnings(heads, installed))
        site = _told_of(site, points, "installed head", installed_heads=installed, sensors=sensors)
        _refuse_far(points, _centre(site), far_m)
    if isinstance(heads.sites, Path):
        points = read_points(heads.sites, field, "site")
        site = _told_of(site, points, "permitted place", head_sites=tuple(points.positions))
        _refuse_far(points, _centre(site), far_m)
    return site


def read_launch_sites(
    path: Path, field: FieldSettings, site: Site
) -> tuple[list[LaunchSite], Site]:
    """Also gives the site with the file's notes and warnings."""
    points = read_points(path, field, "site")
    if len(points.positions) > MAX_LAUNCH_SITES:
        raise InputError(f"{path} has more than the limit of {MAX_LAUNCH_SITES:,} launch sites")
    sites: dict[str, LaunchSite] = {}
    for name, (lat, lon) in zip(points.ids("site", True), points.positions, strict=True):
        # Ids name folders, and some file systems ignore case.
        stem = name = (
            re.sub(r"[^\w-]+", "-", normalize("NFC", name)).strip("-")[:_LONGEST_NAME] or "site"
        )
        copies = 1
        while name.casefold() in sites:
            name = f"{stem}-{(copies := copies + 1)}"
        sites[name.casefold()] = LaunchSite(id=name, lat=lat, lon=lon)
    return list(sites.values()), _told_of(site, points, "launch site")


def with_zones(scenario: Scenario, site: Site, zone_files: ZoneFiles) -> Site:
    """The site with the zones that bear on it, from the scenario's dock if it has one."""
    centre = _centre(site)
    places = [place.position for place in (*site.sensors, *site.installed_heads)]
    extent, pads_within_m = _extent(scenario, centre, [*places, *site.head_sites])
    files = zone_files.at(extent)
    found = {
        "zones": tuple(zone for file in files for zone in file.zones),
        "overhead": tuple(zone for file in files for zone in file.overhead),
        "rulings": tuple(ruling for file in files for ruling in file.rulings),
        "pads_within_m": pads_within_m if any(file.leaves_out for file in files) else None,
        "notes": (*site.notes, f"The field is at {in_words(centre)}."),
        "warnings": (*site.warnings, *(warning for file in files for warning in file.warnings)),
    }
    return site.model_copy(update=found)


def _centre(site: Site) -> LatLon:
    return middle([place.position for place in site.sensors or site.installed_heads])


def _told_of(site: Site, points: PointFile, noun: str, **contents: object) -> Site:
    note = f"{count(len(points.positions), noun)} in {points.describe()}."
    told = {"notes": (*site.notes, note), "warnings": (*site.warnings, *points.table.warnings)}
    return site.model_copy(update=told | contents)


def read_sensors(field: FieldSettings, far_m: float = LEAST_FAR_M) -> Site:
    assert field.sensors is not None
    points = read_points(field.sensors, field, "sensor", ("elevation", "height", "range", "data"))
    _refuse_scattered(points, far_m)
    rows = zip(
        points.ids("s", rename_repeats=True),
        points.aliases(),
        points.positions,
        points.amounts("range"),
        points.data_bytes(),
        points.amounts("elevation"),
        points.amounts("height"),
        strict=True,
    )
    sensors = tuple(
        Sensor(
            id=name,
            aliases=aliases,
            lat=lat,
            lon=lon,
            range_m=range_m,
            data_bytes=size,
            elevation_m=elevation_m,
            # A buried sensor counts as on the ground.
            height_m=height_m and max(height_m, 0),
        )
        for name, aliases, (lat, lon), range_m, size, elevation_m, height_m in rows
    )
    notes = [f"{count(len(sensors), 'sensor')} in {points.describe()}."]
    if shared := len(sensors) - len(set(points.positions)):
        notes.append(f"{count(shared, 'sensor')} with the position of another; all are kept.")
    return Site(sensors=sensors, notes=tuple(notes), warnings=tuple(points.table.warnings))


def _heads(points: PointFile) -> tuple[Head, ...]:
    # A head's id is its identity on the radio, so a repeated one cannot be renamed.
    ids = points.ids("h", rename_repeats=False)
    rows = zip(
        ids,
        points.positions,
        points.data_bytes(),
        points.texts("address"),
        points.amounts("mast"),
        strict=True,
    )
    return tuple(
        Head(
            id=name,
            lat=lat,
            lon=lon,
            installed=True,
            data_bytes=size or 0,
            address=uri or None,
            mast_m=mast_m,
        )
        for name, (lat, lon), size, uri, mast_m in rows
    )


def _mast_warnings(settings: HeadSettings, heads: Sequence[Head]) -> Iterator[str]:
    if "mast_m" not in settings.model_fields_set:
        return
    if others := [head.id for head in heads if settings.mast_of(head) != settings.mast_m]:
        yield f"--mast does not apply to {some(others)}: change their mast_m in the file of heads."
    if settings.add_heads and (unstated := [head.id for head in heads if not head.mast_m]):
        yield (
            f"--mast counts for the installed {some(unstated)} too. If theirs are lower, give each "
            "a mast_m in the file of heads."
        )


def _extent(scenario: Scenario, centre: LatLon, places: list[LatLon]) -> tuple[FieldExtent, float]:
    """What zones are compared with, and how far from the dock it lets a pad be."""
    listed = scenario.fleet.listed
    starts = [at for at in (scenario.field.dock, *(uav.pad for uav in listed)) if at]
    middle_of = starts[0] if starts else centre
    # Where no dock is given, it may come to stand anywhere in the field.
    spread_m = float(distances_m(middle_of, starts or places).max())
    pads_within_m = round(_PADS_MOVE_M + (spread_m if starts else 0))
    dock_off_m = 0 if scenario.field.dock else spread_m
    out_m = pads_within_m + scenario.fleet.flight_m / 2
    out_m = min(out_m, scenario.airspace.max_distance_m or out_m)
    reach = FleetReach(middle_of, dock_off_m + out_m + _STRAY_M)
    ceiling_m, permitted = scenario.fleet.ceiling_m, scenario.airspace.permitted
    return FieldExtent(reach, bool(starts), places + starts, ceiling_m, permitted), pads_within_m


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
        f"{points.table.path} has groups of sensors up to {length(apart_m)} "
        "apart, too far for one dock. Plan with --launch-sites auto, or correct "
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
    listed = scenario.fleet.listed
    places = {f"fleet.uavs[{number}].pad": uav.pad for number, uav in enumerate(listed, 1)}
    for name, place in {"the dock (--dock, field.dock)": scenario.field.dock, **places}.items():
        if place and (away_m := distances_m(centre, [place])[0]) > far_m:
            raise InputError(
                f"{name} is {length(away_m)} from the field, out of any UAV's reach: give it as "
                f"latitude,longitude near {centre[0]:.5f},{centre[1]:.5f}"
            )
