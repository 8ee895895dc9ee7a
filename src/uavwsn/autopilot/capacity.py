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
# PX4's return flies to the nearest waypoint, so where corners may not be cut none is further off.
LONGEST_LEG_M = 200.0
# Home, takeoff, speed and landing, and a closer approach that is added in flight.
_OTHER_ITEMS = 20
# ArduCopter's shortcuts home, and the items that announce and end each path.
_RETURN_ITEMS = 60
# Legs that run side by side need waypoints of their own.
_BESIDE = 1.3


def fence_load(zones: Iterable[Zone]) -> int:
    """The fence items that zones take up, on the autopilot that has least room for them."""
    sizes = [0 if zone.radius_m is not None else len(corners(zone)) for zone in zones]
    stored_bytes = 5 + sum(2 + 8 * size if size else 13 for size in sizes)
    return max(sum(size or 1 for size in sizes), math.ceil(stored_bytes / _BYTES_AN_ITEM))


def mission_room(fleet: FleetSettings) -> dict[FlavourName, int]:
    """The items that a mission may have, for each firmware that may fly it."""
    given = fleet.autopilot
    rooms = _MISSION_ITEMS.items()
    return {name: given.mission_items or n for name, n in rooms if given.firmware in (name, "any")}


def mission_excess(
    path: NDArray[np.float64], speed_mps: float, fleet: FleetSettings, *, open_sky: bool
) -> dict[FlavourName, int]:
    """About how many items a path of east, north and height needs, where that is too many."""
    legs = np.diff(path, axis=0)
    level_m, sloping = np.hypot(legs[:, 0], legs[:, 1]), np.flatnonzero(legs[:, 2])
    points = np.ones(len(legs))
    for leg in sloping.tolist():
        points[leg] += sum(
            slopes.step_counts(level_m[leg], legs[leg, 2], speed_mps, fleet.dynamics)
        )
    needed: dict[FlavourName, float] = {"px4": points.sum(), "ardupilot": len(legs)}
    if not open_sky:
        spaced = np.maximum(points, np.ceil(level_m / LONGEST_LEG_M) * _BESIDE)
        needed = {"px4": spaced.sum(), "ardupilot": 2 * len(legs) + _RETURN_ITEMS}
    totals = {name: math.ceil(needed[name]) + _OTHER_ITEMS for name in mission_room(fleet)}
    return {name: total for name, total in totals.items() if total > mission_room(fleet)[name]}
