"""Each sortie as a mission file for QGroundControl (.plan) and Mission Planner (.waypoints)."""

import json
import math
import re
from pathlib import Path
from typing import Any

from uavwsn.autopilot import slopes
from uavwsn.autopilot.items import Item, corners, home_item, mission_items
from uavwsn.autopilot.mavlink import mav
from uavwsn.files import write_atomically
from uavwsn.model.document import Waypoint
from uavwsn.model.plan import Plan, Sortie, Uav
from uavwsn.model.scenario import Dynamics
from uavwsn.model.site import Zone

# Lists the files written here, so that the next plan removes those and nobody else's.
_WRITTEN = ".written"

# Each with its hold.
_Points = list[tuple[Waypoint, float]]


def write_missions(plan: Plan, folder: Path) -> list[Path]:
    """Write both files for each sortie into `folder`, in place of an earlier plan's."""
    uavs = {uav.id: uav for uav in plan.uavs}
    texts = {}
    for sortie in plan.sorties:
        uav, name = uavs[sortie.uav], re.sub(r"[^\w-]", "_", sortie.id)
        points = _points(sortie)
        # QGroundControl may be flying PX4.
        stepped = _items(sortie, uav, _stepped(points, uav, plan.scenario.fleet.dynamics))
        texts[f"{name}.plan"] = (
            json.dumps(_plan_file(stepped, uav, plan.uploaded_zones), indent=2) + "\n"
        )
        items = _items(sortie, uav, points)
        texts[f"{name}.waypoints"] = _waypoints_file([home_item(uav.pad, uav.ground_m), *items])
    for name, text in texts.items():
        write_atomically(folder / name, text)
    _remove_stale(folder, set(texts))
    return [folder / name for name in texts]


def remove_missions(folder: Path) -> None:
    if (folder / _WRITTEN).exists():
        _remove_stale(folder, set())
        (folder / _WRITTEN).unlink()


def _remove_stale(folder: Path, names: set[str]) -> None:
    listing = folder / _WRITTEN
    stale = set(listing.read_text("utf-8").split()) - names if listing.exists() else set()
    write_atomically(listing, "\n".join(sorted(names)))
    for path in folder.iterdir():
        if path.name in stale:
            path.unlink()


def _points(sortie: Sortie) -> _Points:
    holds_s = [0.0] * len(sortie.path)
    for stop in sortie.stops:
        holds_s[stop.path_index] += stop.hold_s
    return list(zip(sortie.waypoints, holds_s, strict=True))


def _stepped(points: _Points, uav: Uav, dynamics: Dynamics) -> _Points:
    stepped = points[:1]
    legs = slopes.stepped([at for at, _ in points], uav.speed_mps, dynamics)
    for steps, end in zip(legs, points[1:], strict=True):
        stepped += [*((at, 0) for at in steps), end]
    return stepped


def _items(sortie: Sortie, uav: Uav, points: _Points) -> list[Item]:
    if sortie.starts_airborne:
        return mission_items(points, uav.pad, uav.speed_mps, None)
    # The takeoff already ends at the first point.
    onward = points if points[0][1] else points[1:]
    return mission_items(onward, uav.pad, uav.speed_mps, sortie.heights_m[0])


def _seven_params(item: Item) -> list[float]:
    return [*item.params, item.x / 1e7, item.y / 1e7, round(item.z, 2)]


def _plan_file(items: list[Item], uav: Uav, zones: tuple[Zone, ...]) -> dict[str, Any]:
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavwsn",
        "mission": {
            "version": 2,
            "firmwareType": mav.MAV_AUTOPILOT_GENERIC,
            "vehicleType": mav.MAV_TYPE_QUADROTOR,
            "cruiseSpeed": uav.speed_mps,
            "hoverSpeed": uav.speed_mps,
            "plannedHomePosition": [*uav.pad, uav.ground_m],
            "items": [_simple_item(item, number) for number, item in enumerate(items, 1)],
        },
        "geoFence": {
            "version": 2,
            "circles": [_fence(zone) for zone in zones if zone.radius_m is not None],
            "polygons": [_fence(zone) for zone in zones if zone.radius_m is None],
        },
        "rallyPoints": {"version": 2, "points": []},
    }


def _simple_item(item: Item, number: int) -> dict[str, Any]:
    params = [None if math.isnan(value) else value for value in _seven_params(item)]
    entry = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "params": params,
        "autoContinue": True,
    }
    if item.frame != mav.MAV_FRAME_MISSION:
        entry |= {"Altitude": params[6], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    return entry


def _fence(zone: Zone) -> dict[str, Any]:
    entry = {"version": 1, "inclusion": zone.kind == "boundary"}
    if zone.radius_m is None:
        return {**entry, "polygon": corners(zone)}
    return {**entry, "circle": {"center": zone.points[0], "radius": zone.radius_m}}


def _waypoints_file(items: list[Item]) -> str:
    lines = ["QGC WPL 110"]
    for number, item in enumerate(items):
        params = (f"{0 if math.isnan(value) else value:.7f}" for value in _seven_params(item))
        row = (number, int(number == 0), item.frame, item.command, *params, 1)
        lines.append("\t".join(map(str, row)))
    return "\n".join(lines) + "\n"
