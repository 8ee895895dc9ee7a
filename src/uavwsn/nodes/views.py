"""Plans and status as standard messages, for RViz and Foxglove.

The frame `map` is metres east and north of the dock, and up from the first pad.
"""

from collections.abc import Iterable

from geometry_msgs.msg import Point, Pose, PoseStamped, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from uavwsn.formats.shapes import distance_limits, outline, uav_colours
from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.geo import offset_m
from uavwsn.model.plan import Plan, Uav
from uavwsn.model.status import HeadState, Status

_GREY, _RED, _BLUE = (0.6, 0.6, 0.6), (0.85, 0.15, 0.15), (0.2, 0.45, 0.9)
_HEAD_COLOURS = {
    HeadState.PENDING: _GREY,
    HeadState.ASSIGNED: _BLUE,
    HeadState.ON_BOARD: (0.95, 0.7, 0.1),
    HeadState.COLLECTED: (0.15, 0.7, 0.3),
    HeadState.FAILED: _RED,
    HeadState.DROPPED: (0.3, 0.3, 0.3),
}


Colour = tuple[float, ...]


def _point(plan: Plan, position: LatLon, above_sea_m: float) -> Point:
    east_m, north_m = offset_m(plan.dock, position)
    return Point(x=east_m, y=north_m, z=float(above_sea_m - plan.map_origin[2]))


def _flown(plan: Plan, uav: Uav, waypoint: Waypoint) -> Point:
    return _point(plan, waypoint[:2], uav.ground_m + waypoint[2])


def _route(plan: Plan, uav: Uav) -> list[Point]:
    return [_flown(plan, uav, at) for sortie in plan.sorties_of(uav.id) for at in sortie.waypoints]


def _colours(plan: Plan) -> dict[str, Colour]:
    return {
        uav_id: tuple(byte / 255 for byte in bytes.fromhex(colour[1:]))
        for uav_id, colour in uav_colours(plan).items()
    }


def _marker(
    header: Header, name: str, kind: int, size_m: float, colour: Colour, points: Iterable[Point]
) -> Marker:
    listed = list(points)
    # RViz warns of a size or points that a kind does not use.
    across_m = 0.0 if kind == Marker.LINE_STRIP else size_m
    return Marker(
        header=header,
        ns=name,
        type=kind,
        action=Marker.ADD if listed else Marker.DELETE,
        scale=Vector3(x=size_m, y=across_m, z=across_m),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
        points=listed,
    )


def field_markers(plan: Plan, header: Header) -> MarkerArray:
    """A sensor is drawn at the height of its head, and a zone at that of the origin."""
    zero_m = plan.map_origin[2]
    ground_m: dict[str | None, float] = {head.id: head.ground_m for head in plan.heads}
    sensors = (_point(plan, s.position, ground_m.get(s.head, zero_m)) for s in plan.sensors)
    pads = (_point(plan, uav.pad, uav.ground_m) for uav in plan.uavs)
    markers = [
        _marker(header, "sensors", Marker.SPHERE_LIST, 6.0, _GREY, sensors),
        _marker(header, "pads", Marker.CUBE_LIST, 6.0, _BLUE, pads),
    ]
    for number, zone in enumerate((*plan.zones, *distance_limits(plan))):
        ring = [_point(plan, corner, zero_m) for corner in outline(zone)]
        ring += ring[:1]
        markers.append(_marker(header, f"zones/{number}", Marker.LINE_STRIP, 3.0, _RED, ring))
    return MarkerArray(markers=markers)


def head_markers(plan: Plan, status: Status, header: Header) -> MarkerArray:
    points: dict[HeadState, list[Point]] = {state: [] for state in HeadState}
    for head, head_status in zip(plan.heads, status.heads, strict=True):
        points[head_status.state].append(_point(plan, head.position, head.ground_m))
    return MarkerArray(
        markers=[
            _marker(header, f"heads/{state}", Marker.CUBE_LIST, 15.0, colour, points[state])
            for state, colour in _HEAD_COLOURS.items()
        ]
    )


def uav_markers(plan: Plan, status: Status, header: Header) -> MarkerArray:
    uavs, colours, markers = {uav.id: uav for uav in plan.uavs}, _colours(plan), []
    for uav in status.uavs:
        places = [_flown(plan, uavs[uav.id], uav.position)] if uav.position else []
        ball = _marker(header, uav.id, Marker.SPHERE_LIST, 14.0, colours[uav.id], places)
        label = Marker(header=header, ns=uav.id, id=1, action=ball.action, color=ball.color)
        label.type, label.text, label.scale.z = Marker.TEXT_VIEW_FACING, uav.id, 20.0
        for place in places:
            label.pose.position = Point(x=place.x, y=place.y, z=place.z + 25)
        markers += [ball, label]
    return MarkerArray(markers=markers)


LIVE_MARKERS = {"/uavwsn/head_markers": head_markers, "/uavwsn/uav_markers": uav_markers}


def route_markers(plan: Plan, header: Header) -> MarkerArray:
    colours = _colours(plan)
    return MarkerArray(
        markers=[
            _marker(header, uav.id, Marker.LINE_STRIP, 3.0, colours[uav.id], _route(plan, uav))
            for uav in plan.uavs
        ]
    )


def planned_path(plan: Plan, uav_id: str, header: Header) -> Path:
    points = _route(plan, next(uav for uav in plan.uavs if uav.id == uav_id))
    poses = [PoseStamped(header=header, pose=Pose(position=point)) for point in points]
    return Path(header=header, poses=poses)
