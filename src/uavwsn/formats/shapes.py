"""A plan's geometry, as the exports, the report and the console all draw it."""

import math
from bisect import bisect
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import NamedTuple

from uavwsn.model.document import LatLon
from uavwsn.model.geo import between, distance_m, moved
from uavwsn.model.plan import Plan, Sortie
from uavwsn.model.site import Layout, Sensor, Zone

# Distinct from each other, also to most colour-blind eyes, and from the zones' red.
_COLOURS = ("#1f6fd0", "#d97a06", "#8e44ad", "#0b8f8a", "#c2307f", "#6b7a12", "#7a5230", "#44506b")
_CIRCLE_CORNERS = 72


class MarginBand(NamedTuple):
    name: str
    words: str
    colour: str


STRONG_DB = 3
DOUBTFUL = MarginBand("doubtful", "doubtful link", "#c62828")
WEAK = MarginBand("weak", f"link with under {STRONG_DB} dB of margin", "#b58900")
STRONG = MarginBand("strong", f"link with {STRONG_DB} dB or more", "#3d8a4f")
UNRATED = MarginBand("unrated", "link of unknown margin", "#b4bdb3")


def band_of(sensor: Sensor) -> MarginBand:
    if sensor.margin_db is None:
        return UNRATED
    if sensor.is_doubtful:
        return DOUBTFUL
    return WEAK if sensor.margin_db < STRONG_DB else STRONG


def links_by_band(plan: Plan | Layout) -> dict[MarginBand, list[tuple[LatLon, LatLon]]]:
    """From each sensor to its head. The weakest come last, to be drawn on top."""
    heads: dict[str | None, LatLon] = {head.id: head.position for head in plan.heads}
    links = defaultdict(list)
    for sensor in plan.sensors:
        if sensor.head in heads:
            links[band_of(sensor)].append((sensor.position, heads[sensor.head]))
    return {band: links[band] for band in (UNRATED, STRONG, WEAK, DOUBTFUL) if band in links}


def hidden_paths(sortie: Sortie) -> list[list[LatLon]]:
    """The parts of its path that the ground hides from the dock."""
    path = sortie.waypoints
    along_m = [0.0, *accumulate(distance_m(a, b) for a, b in pairwise(sortie.path))]

    def at(metres: float) -> LatLon:
        leg = min(bisect(along_m, metres), len(path) - 1)
        share = (metres - along_m[leg - 1]) / (along_m[leg] - along_m[leg - 1] or 1)
        return between(path[leg - 1], path[leg], min(share, 1))[:2]

    return [
        [at(begin_m), *sortie.path[bisect(along_m, begin_m) : bisect(along_m, end_m)], at(end_m)]
        for begin_m, end_m in sortie.hidden_m
    ]


def uav_colours(plan: Plan) -> dict[str, str]:
    return {uav.id: _COLOURS[index % len(_COLOURS)] for index, uav in enumerate(plan.uavs)}


def place_in_fleet(plan: Plan, uav_id: str) -> int:
    """For sorting. One that the plan does not have comes last."""
    return next((i for i, uav in enumerate(plan.uavs) if uav.id == uav_id), len(plan.uavs))


def outline(zone: Zone) -> list[LatLon]:
    """The corners of a zone, without the first repeated."""
    if zone.radius_m is None:
        return list(zone.points)
    angles = (math.tau * step / _CIRCLE_CORNERS for step in range(_CIRCLE_CORNERS))
    return [
        moved(zone.points[0], zone.radius_m * math.cos(angle), zone.radius_m * math.sin(angle))
        for angle in angles
    ]


def distance_limits(plan: Plan) -> list[Zone]:
    """The circles that no path leaves."""
    if not (limit_m := plan.scenario.airspace.max_distance_m):
        return []
    name, centres = f"{limit_m:g} m from the dock", filter(None, (plan.dock, plan.crew_at))
    return [Zone(name=name, kind="boundary", points=(at,), radius_m=limit_m) for at in centres]


def sensors_by_head(plan: Plan | Layout) -> dict[str | None, list[str]]:
    members = defaultdict(list)
    for sensor in plan.sensors:
        members[sensor.head].append(sensor.id)
    return members


def uav_by_head(plan: Plan) -> dict[str, str]:
    return {head: sortie.uav for sortie in plan.sorties for head in sortie.head_ids}


def coverage_by_head(plan: Plan) -> dict[str, float]:
    """Each served head's radius in metres, at the layer of the UAV that serves it."""
    radii = {uav.id: uav.radius_m for uav in plan.uavs}
    return {head: radii[uav] for head, uav in uav_by_head(plan).items() if uav in radii}


def unwrapped(lon: float, near_lon: float) -> float:
    """The same meridian, on the side of the antimeridian that `near_lon` is on."""
    return lon + 360 * round((near_lon - lon) / 360)
