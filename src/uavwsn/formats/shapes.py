"""A plan's geometry, as the exports, the report and the console all draw it."""

import math
from collections import defaultdict

from uavwsn.model.document import LatLon
from uavwsn.model.geo import moved
from uavwsn.model.plan import Plan
from uavwsn.model.site import Layout, Zone

# Distinct from each other, also to most colour-blind eyes, and from the zones' red.
_COLOURS = ("#1f6fd0", "#d97a06", "#8e44ad", "#0b8f8a", "#c2307f", "#6b7a12", "#7a5230", "#44506b")
_CIRCLE_CORNERS = 72


def uav_colours(plan: Plan) -> dict[str, str]:
    return {uav.id: _COLOURS[index % len(_COLOURS)] for index, uav in enumerate(plan.uavs)}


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
