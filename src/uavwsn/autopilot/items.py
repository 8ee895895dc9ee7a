"""Mission and fence items, in the one form that PX4 and ArduCopter both accept."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from uavwsn.autopilot.mavlink import mav
from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.site import Zone

# ArduCopter stores a hold as 16 bits of whole seconds.
_LONGEST_HOLD_S = 65535
# MAV_CMD_DO_RETURN_PATH_START, which older releases of pymavlink do not name.
_RETURN_PATH_START = 188
# ArduCopter takes a waypoint's height of 0 for the present one, and stores centimetres.
_LEAST_HEIGHT_M = 0.02
_ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)


class Item(NamedTuple):
    """One item of a mission or a fence, with the fields of MISSION_ITEM_INT."""

    command: int
    frame: int
    params: tuple[float, float, float, float] = (0, 0, 0, 0)
    # Latitude and longitude in 1e-7 degrees.
    x: int = 0
    y: int = 0
    z: float = 0

    def stored_as(self, stored: "Item") -> bool:
        """Whether an item read back means the same. ArduCopter rounds and drops some fields."""
        if self.command != stored.command:
            return False
        if self.command == mav.MAV_CMD_DO_CHANGE_SPEED:
            return abs(self.params[1] - stored.params[1]) < 0.01
        return (
            abs(self.x - stored.x) <= 2
            and abs(self.y - stored.y) <= 2
            and abs(self.z - stored.z) < 0.05
            and abs(self.params[0] - stored.params[0]) < 1
            and (self.frame in _ABOVE_HOME) == (stored.frame in _ABOVE_HOME)
        )


def degrees_e7(point: LatLon | Waypoint) -> tuple[int, int]:
    return round(point[0] * 1e7), round(point[1] * 1e7)


def _navigate(command: int, at: Waypoint, hold_s: float = 0) -> Item:
    # A yaw of NaN leaves the heading free; 0 would make PX4 turn north.
    params = (min(math.ceil(hold_s), _LONGEST_HOLD_S), 0, 0, math.nan)
    height_m = at[2]
    if command == mav.MAV_CMD_NAV_WAYPOINT and abs(height_m) < _LEAST_HEIGHT_M:
        height_m = _LEAST_HEIGHT_M
    return Item(command, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, params, *degrees_e7(at), height_m)


def home_item(pad: LatLon, ground_m: float = 0) -> Item:
    """ArduPilot's item 0, which it overwrites with its own home."""
    return Item(
        mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_FRAME_GLOBAL, (0, 0, 0, 0), *degrees_e7(pad), ground_m
    )


def takeoff_item(pad: LatLon, height_m: float) -> Item:
    return _navigate(mav.MAV_CMD_NAV_TAKEOFF, (*pad, height_m))


def _landing_item(pad: LatLon) -> Item:
    return _navigate(mav.MAV_CMD_NAV_LAND, (*pad, 0))


def speed_item(speed_mps: float) -> Item:
    """Set the speed over the ground, and leave the throttle alone."""
    return Item(mav.MAV_CMD_DO_CHANGE_SPEED, mav.MAV_FRAME_MISSION, (1, speed_mps, -1, 0))


def jump_item(to: int) -> Item:
    """Go on at item `to`, however often this one is reached."""
    return Item(mav.MAV_CMD_DO_JUMP, mav.MAV_FRAME_MISSION, (to, -1, 0, 0))


def return_path_items(paths: Iterable[Sequence[Waypoint]], pad: LatLon, first: int) -> list[Item]:
    """Ways home, stored from item `first`. Each ends on an earlier one, or above the pad.

    A path is announced only after its last item, so a list that is cut anywhere has no half path.
    """
    items: list[Item] = []
    item_numbers: dict[Waypoint, int] = {}
    for path in paths:
        start = first + len(items)
        joined_item = item_numbers.get(path[-1])
        own_points = path[:-1] if joined_item else path
        for point in own_points:
            item_numbers.setdefault(point, first + len(items))
            items.append(_navigate(mav.MAV_CMD_NAV_WAYPOINT, point))
        items.append(jump_item(joined_item) if joined_item else _landing_item(pad))
        items.append(Item(_RETURN_PATH_START, mav.MAV_FRAME_MISSION))
        items.append(jump_item(start))
    return items


def mission_items(
    points: Iterable[tuple[Waypoint, float]],
    pad: LatLon,
    speed_mps: float,
    takeoff_m: float | None,
) -> list[Item]:
    """A whole mission: the takeoff if there is one, the speed, the points and the landing."""
    takeoff = [] if takeoff_m is None else [takeoff_item(pad, takeoff_m)]
    return [
        *takeoff,
        speed_item(speed_mps),
        *(_navigate(mav.MAV_CMD_NAV_WAYPOINT, at, hold_s) for at, hold_s in points),
        _landing_item(pad),
    ]


def corners(zone: Zone) -> tuple[LatLon, ...]:
    """A polygon's corners, without a last one that repeats the first."""
    return zone.points[:-1] if zone.points[0] == zone.points[-1] else zone.points


def fence_items(zones: Iterable[Zone]) -> list[Item]:
    # PX4 misreads every polygon that follows a circle.
    circles_last = sorted(zones, key=lambda zone: zone.radius_m is not None)
    return [item for zone in circles_last for item in _zone_items(zone)]


def _zone_items(zone: Zone) -> list[Item]:
    inside = zone.kind == "boundary"
    if zone.radius_m is not None:
        points = zone.points
        size = zone.radius_m
        command = (
            mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
            if inside
            else mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION
        )
    else:
        points = corners(zone)
        size = len(points)
        command = (
            mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
            if inside
            else mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
        )
    return [Item(command, mav.MAV_FRAME_GLOBAL, (size, 0, 0, 0), *degrees_e7(p)) for p in points]
