"""How much an autopilot can store, and how much a fence or a sortie needs."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from uavwsn.autopilot import slopes
from uavwsn.autopilot.items import corners
from uavwsn.model.scenario import FlavourName, FleetSettings
from uavwsn.model.site import Zone

# PX4's own default, and what 16 kB of storage leave for ArduCopter.
_MISSION_ITEMS: dict[FlavourName, int] = {"px4": 500, "ardupilot": 650}
# PX4 counts 64 items. ArduCopter counts 560 bytes, which is this many for each of those.
_BYTES_AN_ITEM = 8.75
# What ArduCopter stores for a fence as a whole, and for each of its parts.
_FENCE_BYTES = 5
_CIRCLE_BYTES = 13
_POLYGON_BYTES = 2
_CORNER_BYTES = 8
# PX4's return flies to the nearest waypoint, so where corners may not be cut none is further off.
LONGEST_LEG_M = 200.0
# Home, takeoff, speed and landing, and a closer approach that is added in flight.
_OTHER_ITEMS = 20
# ArduCopter's shortcuts home, and the items that announce and end each path.
_RETURN_ITEMS = 60
# Legs that run side by side need waypoints of their own.
_SIDE_BY_SIDE_FACTOR = 1.3


def fence_load(zones: Iterable[Zone]) -> int:
    """The fence items that zones take up, on the autopilot that has least room for them."""
    items = 0
    stored_bytes = _FENCE_BYTES
    for zone in zones:
        if zone.radius_m is not None:
            items += 1
            stored_bytes += _CIRCLE_BYTES
        else:
            items += len(corners(zone))
            stored_bytes += _POLYGON_BYTES + _CORNER_BYTES * len(corners(zone))
    return max(items, math.ceil(stored_bytes / _BYTES_AN_ITEM))


def mission_room(fleet: FleetSettings) -> dict[FlavourName, int]:
    """The items that a mission may have, for each firmware that may fly it."""
    given = fleet.autopilot
    return {
        name: given.mission_items or usual_items
        for name, usual_items in _MISSION_ITEMS.items()
        if given.firmware in (name, "any")
    }


def mission_excess(
    path: NDArray[np.float64], speed_mps: float, fleet: FleetSettings, *, open_sky: bool
) -> dict[FlavourName, int]:
    """About how many items a path of east, north and height needs, where that is too many."""
    legs = np.diff(path, axis=0)
    path_items: dict[FlavourName, float] = {
        "px4": _px4_items(legs, speed_mps, fleet, open_sky=open_sky),
        "ardupilot": len(legs) if open_sky else 2 * len(legs) + _RETURN_ITEMS,
    }
    excess: dict[FlavourName, int] = {}
    for name, room in mission_room(fleet).items():
        needed = math.ceil(path_items[name]) + _OTHER_ITEMS
        if needed > room:
            excess[name] = needed
    return excess


def _px4_items(
    legs: NDArray[np.float64], speed_mps: float, fleet: FleetSettings, *, open_sky: bool
) -> float:
    """The waypoints for these legs, with those that are added on slopes and on long legs."""
    level_m = np.hypot(legs[:, 0], legs[:, 1])
    rise_m = legs[:, 2]
    points = np.ones(len(legs))
    for leg in np.flatnonzero(rise_m).tolist():
        counts = slopes.step_counts(level_m[leg], rise_m[leg], speed_mps, fleet.dynamics)
        points[leg] += counts.added_points
    if not open_sky:
        points = np.maximum(points, np.ceil(level_m / LONGEST_LEG_M) * _SIDE_BY_SIDE_FACTOR)
    return float(points.sum())
