"""Where the fleet stands: the dock, and the pads round it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M, Uav
from uavwsn.model.plane import LocalPlane
from uavwsn.model.roster import Member, roster
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Site, Zone
from uavwsn.planning.airspace.area import Area, distance_limit, headroom_m
from uavwsn.planning.airspace.free_space import Airspace, Points, zone_shape
from uavwsn.planning.airspace.path_finder import passing_distance_m

# How many rings of pads are tried round the dock.
_RINGS = 12
# The fleet that a default dock leaves room for, when its size is not settled yet.
_USUAL_FLEET = 5
_MOST_NAMED = 6


def centre_of(positions: Sequence[LatLon]) -> LatLon:
    """The point from which the furthest position is nearest."""
    plane = LocalPlane(positions[0])
    hull = shapely.multipoints(plane.to_xy(positions)).convex_hull
    circle = shapely.minimum_bounding_circle(hull)
    return _rounded(plane, (hull if circle.is_empty else circle).centroid.coords[0])


def choose_dock(scenario: Scenario, site: Site) -> LatLon:
    """The user's dock; else among the user's pads; else in free air near the field's centre."""
    if dock := scenario.field.dock:
        plane = LocalPlane(dock)
        ways = dict.fromkeys(_barred_by([zone], plane, np.zeros(2), 0) for zone in site.zones)
        if barred := " and ".join([way for way in ways if way][:_MOST_NAMED]):
            raise InputError(
                f"the dock at {dock[0]:.6f},{dock[1]:.6f} is {barred}: move it{_other_ways(barred)}"
            )
        return dock
    members = [] if scenario.fleet.uavs == "auto" else roster(scenario.fleet)
    if pads := [member.settings.pad for member in members if member.settings.pad]:
        return centre_of(pads)
    places = [place.position for place in (*site.sensors, *site.installed_heads)]
    if not places:
        raise InputError("there are no sensors and no installed heads to plan for")
    return free_dock(scenario, site.zones, centre_of(places), places)


def free_dock(
    scenario: Scenario, zones: Sequence[Zone], centre: LatLon, places: Sequence[LatLon]
) -> LatLon:
    """Near the centre, with room for the pads, in the free air that is nearest the places."""
    if not zones:
        return centre
    plane = LocalPlane(centre)
    free = Airspace.of(zones, plane, scenario.airspace.buffer_m).free
    if free.is_empty:
        raise InputError(
            f"the zones, with their {scenario.airspace.buffer_m:g} m buffer, leave nowhere to "
            "fly. A UAV must stay inside every boundary: check the fence files"
        )
    points = shapely.points(plane.to_xy(places[:: len(places) // 1000 + 1]))
    part = min(shapely.get_parts(free), key=lambda part: shapely.distance(part, points).sum())
    roomy = part.buffer(-pad_ring_m(scenario) - 2)
    return _rounded(plane, Airspace(part if roomy.is_empty else roomy).nearest(np.zeros(2)))


def _other_ways(barred: str) -> str:
    ways = ""
    if " up'" in barred:
        ways += ", pass under with a lower --altitude"
    if "keep-out" in barred:
        ways += ", or name a zone that you may fly in with --permit"
    return ways


def pad_ground(scenario: Scenario, plane: LocalPlane) -> shapely.Geometry:
    """The ground that the pads may need, round a dock at the plane's origin."""
    members = [] if scenario.fleet.uavs == "auto" else roster(scenario.fleet)
    pads = [plane.to_xy(member.settings.pad) for member in members if member.settings.pad]
    disks = [shapely.Point(pad).buffer(NEAR_PAD_M) for pad in pads]
    return shapely.union_all(
        [shapely.Point(0, 0).buffer(pad_ring_m(scenario) + NEAR_PAD_M), *disks]
    )


def away_from_dock(scenario: Scenario, dock: LatLon, pads: Sequence[LatLon]) -> LatLon | None:
    """Where the crew stands if no pad is left at the dock."""
    near_m = _ring_radius_m(scenario, len(pads)) + NEAR_PAD_M
    return None if any(distance_m(dock, pad) < near_m for pad in pads) else centre_of(pads)


def _rounded(plane: LocalPlane, point: Points) -> LatLon:
    lat, lon = plane.to_lat_lon(point).round(7).tolist()
    return lat, lon


def zone_at(area: Area, point: Points) -> str:
    """What keeps a UAV from this point, in words that follow "is"."""
    if area.beyond_m(point):
        return f"beyond {distance_limit(area.scenario)}"
    if barred := closing_zone(area.zones, area.plane, point, area.scenario.airspace.buffer_m):
        return barred
    if area.terrain:
        return area.terrain.why_unflyable(point, headroom_m(area.scenario))
    return "outside the airspace that is free"


def closing_zone(zones: Sequence[Zone], plane: LocalPlane, point: Points, buffer_m: float) -> str:
    """The zone or the buffer that closes a point, in words that follow "is". Empty if none does."""
    return _barred_by(zones, plane, point, 0) or _barred_by(zones, plane, point, buffer_m + 1)


def _barred_by(zones: Sequence[Zone], plane: LocalPlane, point: Points, buffer_m: float) -> str:
    for zone in zones:
        keep_out = zone.kind == "keep_out"
        if shapely.contains_xy(zone_shape(zone, plane, buffer_m), *point) == keep_out:
            where = "inside" if keep_out else "outside"
            if buffer_m:
                where = "within the buffer of"
            return f"{where} the {'keep-out zone' if keep_out else 'boundary'} {zone.name!r}"
    return ""


def _pad_spacing_m(scenario: Scenario) -> float:
    """A spacing at which each UAV can leave between the climbs of its neighbours."""
    return max(scenario.fleet.pad_spacing_m, 1.1 * passing_distance_m(scenario.fleet) + 2)


def pad_ring_m(scenario: Scenario) -> float:
    """How far from the dock the pads stand, unless they are given."""
    fleet = scenario.fleet
    return _ring_radius_m(scenario, _USUAL_FLEET if fleet.uavs == "auto" else len(roster(fleet)))


def _ring_radius_m(scenario: Scenario, pads: int) -> float:
    return _pad_spacing_m(scenario) / (2 * math.sin(math.pi / pads)) if pads > 1 else 0.0


def place_pads(area: Area, members: Sequence[Member], present: Sequence[Uav]) -> list[LatLon]:
    pads = {uav.id: uav.pad for uav in present}
    for member in members:
        if pad := member.settings.pad:
            check_pad(area, member.id, pad, pads)
            pads[member.id] = pad
    spacing_m = _pad_spacing_m(area.scenario) - 0.01
    spots = _pad_spots(area, len(members) + len(present))
    for member in members:
        if member.id in pads:
            continue
        free = (s for s in spots if all(distance_m(s, pad) >= spacing_m for pad in pads.values()))
        if (spot := next(free, None)) is None:
            dock = area.plane.origin
            raise InputError(
                f"there is no room for the pad of {member.id} near the dock at "
                f"{dock[0]:.6f},{dock[1]:.6f}, which is {_cramped(area)}: move the dock, give "
                "each UAV a pad, or use fewer UAVs"
            )
        pads[member.id] = spot
    return [pads[member.id] for member in members]


def _cramped(area: Area) -> str:
    dock = np.zeros(2)
    return "closely hemmed in" if area.airspace.contains(dock) else zone_at(area, dock)


def _pad_spots(area: Area, count: int) -> Iterator[LatLon]:
    """Places for pads: a ring round the dock, so that each has an open side, then wider rings."""
    airspace = area.airspace.around(np.zeros(2))
    for ring in range(_RINGS):
        radius_m = _ring_radius_m(area.scenario, count) + ring * _pad_spacing_m(area.scenario) / 2
        angles = np.linspace(0, 2 * math.pi, count + 12 * ring, endpoint=False)
        points = radius_m * np.column_stack((np.cos(angles), np.sin(angles)))
        yield from area.lat_lon(points[airspace.contains(points)])


def check_pad(area: Area, uav_id: str, pad: LatLon, others: dict[str, LatLon]) -> None:
    point, fleet = area.plane.to_xy(pad), area.scenario.fleet
    if not area.airspace.contains(point):
        raise InputError(
            f"the pad of {uav_id} is {zone_at(area, point)}: move it into free airspace"
        )
    if area.pads_within_m and math.hypot(*point) > area.pads_within_m:
        raise InputError(
            f"the pad of {uav_id} is {math.hypot(*point):.0f} m from the dock, and the zones were "
            f"read for pads within {area.pads_within_m:.0f} m: plan again with --dock there"
        )
    for other, other_pad in others.items():
        if (apart_m := distance_m(pad, other_pad)) < fleet.separation_m:
            raise InputError(
                f"the pads of {other} and {uav_id} are {apart_m:.1f} m apart, under the "
                f"separation of {fleet.separation_m:g} m: move one, best to "
                f"{_pad_spacing_m(area.scenario):.0f} m"
            )
