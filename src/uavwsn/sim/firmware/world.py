"""A Gazebo world with the field's origin, its pads and heads, and an x500 on each pad."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence

from uavwsn.model.document import LatLon
from uavwsn.model.geo import offset_m
from uavwsn.model.plan import Plan
from uavwsn.sim.pads import Pad

WORLD = "uavwsn"
STEP_S = 0.004
# The systems of PX4's server.config that an x500 needs. None renders, so no GPU is required.
SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "contact": "Contact",
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "apply-link-wrench": "ApplyLinkWrench",
    "navsat": "NavSat",
    "magnetometer": "Magnetometer",
}
PAD_SIDE_M = 6.0
PAD_THICKNESS_M = 0.02
# From the x500's origin down to its skids, with a little to spare.
STANDING_HEIGHT_M = 0.25
GROUND_MARGIN_M = 500.0
GRASS, CONCRETE, ORANGE = "0.35 0.5 0.3 1", "0.7 0.7 0.7 1", "1 0.45 0 1"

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


def _box(
    world: ET.Element, name: str, top: Triple, size: Triple, colour: str, *, solid: bool = True
) -> None:
    pose = _numbers(top[0], top[1], top[2] - size[2] / 2, 0, 0, 0)
    model = _add(world, "model", static="true", pose=pose)
    model.set("name", name)
    link = ET.SubElement(model, "link", name="link")
    visual = ET.SubElement(link, "visual", name="visual")
    _add(visual, "material", ambient=colour, diffuse=colour)
    for part in [visual, ET.SubElement(link, "collision", name="collision")] if solid else [visual]:
        _add(_add(part, "geometry"), "box", size=_numbers(*size))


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


def world_sdf(plan: Plan, pads: Sequence[Pad], speedup: float) -> str:
    """The ground is flat at the lowest pad; a higher pad stands on a column."""
    elevation_m = min(pad.ground_m for pad in pads)
    world = _empty_world(plan.dock, elevation_m, speedup)
    heads = [offset_m(plan.dock, (head.lat, head.lon)) for head in plan.heads]
    places = [offset_m(plan.dock, pad.position) for pad in pads]
    # A box, because the physics engine makes a plane only 2 km wide.
    side_m = 2 * (max(abs(value) for xy in heads + places for value in xy) + GROUND_MARGIN_M)
    _box(world, "ground", (0, 0, 0), (side_m, side_m, 1), GRASS)
    # Numbered, since a head's id may hold anything.
    for number, (east, north) in enumerate(heads, 1):
        _box(world, f"head_{number}", (east, north, 3), (1, 1, 3), ORANGE, solid=False)
    for pad, (east, north) in zip(pads, places, strict=True):
        top_m = pad.ground_m - elevation_m + PAD_THICKNESS_M
        size = (PAD_SIDE_M, PAD_SIDE_M, top_m)
        _box(world, f"pad_{pad.member.id}", (east, north, top_m), size, CONCRETE)
        pose = _numbers(east, north, top_m + STANDING_HEIGHT_M, 0, 0, 0)
        _add(world, "include", uri="model://x500", name=model_name(pad), pose=pose)
    root = ET.Element("sdf", version="1.9")
    root.append(world)
    ET.indent(root)
    return ET.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
