"""A Gazebo world with the field's ground, zones, wind, pads and heads, and an x500 on each pad."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uavwsn.formats.shapes import outline
from uavwsn.model.document import LatLon
from uavwsn.model.plan import Plan
from uavwsn.model.wind import Wind
from uavwsn.planning.airspace.area import Area
from uavwsn.sim.firmware.meshes import ground_mesh, heights_m, wall_mesh
from uavwsn.sim.pads import Pad

WORLD = "uavwsn"
STEP_S = 0.004
# The systems of PX4's server.config that an x500 needs. None renders, so no GPU is required.
SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "navsat": "NavSat",
    "magnetometer": "Magnetometer",
}
PAD_SIDE_M = 6.0
# A pad stands this far proud of level ground, and reaches this deep into a slope.
PAD_PROUD_M, PAD_DEPTH_M = 0.02, 10.0
# From the x500's origin down to its skids, with a little to spare.
STANDING_HEIGHT_M = 0.25
GROUND_MARGIN_M = 500.0
GRASS, CONCRETE, ORANGE = "0.35 0.5 0.3 1", "0.7 0.7 0.7 1", "1 0.45 0 1"
ZONE_COLOURS = {"keep_out": "0.85 0.15 0.15 1", "boundary": "0.2 0.45 0.9 1"}

Triple = tuple[float, float, float]


def model_name(pad: Pad) -> str:
    return f"x500_{pad.member.id}"


def _add(parent: ET.Element, tag: str, **children: object) -> ET.Element:
    element = ET.SubElement(parent, tag)
    for name, text in children.items():
        ET.SubElement(element, name).text = str(text)
    return element


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.3f}" for value in values)


def _model(world: ET.Element, name: str, at: Triple, yaw_rad: float = 0) -> ET.Element:
    """Returns the model's one link."""
    model = _add(world, "model", static="true", pose=_numbers(*at, 0, 0, yaw_rad))
    model.set("name", name)
    return ET.SubElement(model, "link", name="link")


def _shape(
    link: ET.Element, colour: str, kind: str, *, solid: bool = False, **sizes: object
) -> ET.Element:
    """Returns its visual."""
    visual = ET.SubElement(link, "visual", name=f"visual_{len(link)}")
    _add(visual, "material", ambient=colour, diffuse=colour)
    for part in [visual, ET.SubElement(link, "collision", name="collision")] if solid else [visual]:
        _add(_add(part, "geometry"), kind, **sizes)
    return visual


def _box(
    world: ET.Element, name: str, top: Triple, size: Triple, colour: str, *, solid: bool = True
) -> None:
    link = _model(world, name, (top[0], top[1], top[2] - size[2] / 2))
    _shape(link, colour, "box", solid=solid, size=_numbers(*size))


def _wind(world: ET.Element, wind: Wind, beside: Triple) -> None:
    """It acts on the rotors. An arrow points the way that it blows, 2 m long for each m/s."""
    east_mps, north_mps = wind.velocity_mps
    _add(world, "wind", linear_velocity=_numbers(east_mps, north_mps, 0))
    tip = beside[0], beside[1] + 2 * PAD_SIDE_M, beside[2] + 10
    link = _model(world, "wind_arrow", tip, math.atan2(north_mps, east_mps))
    for length_m, turn_rad in ((2 * wind.speed_mps, 0), (3, 0.5), (3, -0.5)):
        middle = -length_m / 2 * math.cos(turn_rad), -length_m / 2 * math.sin(turn_rad)
        bar = _shape(link, ORANGE, "box", size=_numbers(length_m, 0.4, 0.4))
        ET.SubElement(bar, "pose").text = _numbers(*middle, 0, 0, 0, turn_rad)


def _empty_world(origin: LatLon, elevation_m: float, speedup: float) -> ET.Element:
    world = ET.Element("world", name=WORLD)
    # Set here because PX4_SIM_SPEED_FACTOR makes some PX4 versions zero the gravity.
    rate_hz = speedup / STEP_S
    physics = _add(
        world,
        "physics",
        max_step_size=STEP_S,
        real_time_factor=speedup,
        real_time_update_rate=rate_hz,
    )
    physics.set("type", "ode")
    for file, system in SYSTEMS.items():
        ET.SubElement(
            world, "plugin", filename=f"gz-sim-{file}-system", name=f"gz::sim::systems::{system}"
        )
    # Handing each step to a thread for each system costs more than the systems do.
    _add(world, "gz:policies", parallel_postupdates="false")
    ET.SubElement(world, "gravity").text = "0 0 -9.8"
    ET.SubElement(world, "atmosphere", type="adiabatic")
    _add(world, "scene", grid="false", ambient="0.5 0.5 0.5 1", background="0.6 0.75 0.9 1")
    sun = _add(world, "light", direction="0.3 0.4 -0.85", diffuse="0.9 0.9 0.9 1")
    sun.attrib.update(name="sun", type="directional")
    _add(
        world,
        "spherical_coordinates",
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=origin[0],
        longitude_deg=origin[1],
        elevation=elevation_m,
    )
    return world


def write_world(directory: Path, plan: Plan, pads: Sequence[Pad], speedup: float) -> Path:
    """The origin is the dock, at the height of the lowest pad."""
    area, zero_m = Area.of_plan(plan), min(pad.ground_m for pad in pads)
    world = _empty_world(plan.dock, zero_m, speedup)
    heads = area.plane.to_xy([head.position for head in plan.heads]).reshape(-1, 2)
    places = np.array([[*area.plane.to_xy(pad.position), pad.ground_m] for pad in pads])
    flown = area.plane.to_xy([plan.dock, *(at for sortie in plan.sorties for at in sortie.path)])
    field = np.concatenate((heads, places[:, :2], flown))
    bounds = [*(field.min(0) - GROUND_MARGIN_M), *(field.max(0) + GROUND_MARGIN_M)]

    def mesh(name: str, text: str, colour: str, *, solid: bool = False) -> ET.Element:
        (directory / f"{name}.obj").write_text(text)
        link = _model(world, name, (0, 0, -zero_m))
        return _shape(link, colour, "mesh", solid=solid, uri=f"{name}.obj")

    if area.terrain:
        mesh("ground", ground_mesh(area, bounds, places, PAD_SIDE_M), GRASS, solid=True)
    else:
        # A box, because the physics engine makes a plane only 2 km wide.
        side_m = 2 * max(map(abs, bounds))
        _box(world, "ground", (0, 0, 0), (side_m, side_m, 1), GRASS)
    # Numbered, since a name may hold anything.
    for number, zone in enumerate(plan.zones, 1):
        corners = area.plane.to_xy(outline(zone))
        if wall := wall_mesh(area, corners, bounds, plan.scenario.fleet.ceiling_m):
            visual = mesh(f"zone_{number}", wall, ZONE_COLOURS[zone.kind])
            ET.SubElement(visual, "transparency").text = "0.6"
            # Its shaded side would be grey.
            ET.SubElement(visual.findall("material")[0], "emissive").text = ZONE_COLOURS[zone.kind]
    for number, (east, north, up) in enumerate(np.column_stack((heads, heights_m(area, heads))), 1):
        _box(
            world, f"head_{number}", (east, north, up - zero_m + 3), (1, 1, 3), ORANGE, solid=False
        )
    places[:, 2] += PAD_PROUD_M - zero_m
    if pads[0].wind.speed_mps:
        _wind(world, pads[0].wind, tuple(places[0]))
    for pad, (east, north, top_m) in zip(pads, places, strict=True):
        size = (PAD_SIDE_M, PAD_SIDE_M, PAD_DEPTH_M)
        _box(world, f"pad_{pad.member.id}", (east, north, top_m), size, CONCRETE)
        pose = _numbers(east, north, top_m + STANDING_HEIGHT_M, 0, 0, 0)
        _add(world, "include", uri="model://x500", name=model_name(pad), pose=pose)
    root = ET.Element("sdf", {"version": "1.9", "xmlns:gz": "http://gazebosim.org/schema"})
    root.append(world)
    ET.indent(root)
    ET.ElementTree(root).write(directory / "world.sdf", encoding="utf-8", xml_declaration=True)
    return directory / "world.sdf"
