"""Plans and status as standard messages, for RViz and Foxglove.

The frame `map` is metres east and north of the dock, and up.
"""

from collections.abc import Iterable

from geometry_msgs.msg import Point, Pose, PoseStamped, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from uavwsn.formats.shapes import outline
from uavwsn.model.document import LatLon
from uavwsn.model.geo import offset_m
from uavwsn.model.plan import Plan
from uavwsn.model.status import HeadState, Status

_MAP = Header(frame_id="map")
_GREY, _RED, _BLUE = (0.6, 0.6, 0.6), (0.85, 0.15, 0.15), (0.2, 0.45, 0.9)
_HEAD_COLOURS = {
    HeadState.PENDING: _GREY,
    HeadState.ASSIGNED: _BLUE,
    HeadState.ON_BOARD: (0.95, 0.7, 0.1),
    HeadState.COLLECTED: (0.15, 0.7, 0.3),
    HeadState.FAILED: _RED,
    HeadState.DROPPED: (0.3, 0.3, 0.3),
}


def _point(plan: Plan, position: LatLon, height_m: float = 0) -> Point:
    east_m, north_m = offset_m(plan.dock, position)
    return Point(x=east_m, y=north_m, z=float(height_m))


def _marker(
    name: str, kind: int, size_m: float, colour: tuple[float, ...], points: Iterable[Point]
) -> Marker:
    listed = list(points)
    return Marker(
        header=_MAP,
        ns=name,
        type=kind,
        action=Marker.ADD if listed else Marker.DELETE,
        scale=Vector3(x=size_m, y=size_m, z=size_m),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
        points=listed,
    )


def field_markers(plan: Plan) -> MarkerArray:
    sensors = (_point(plan, sensor.position) for sensor in plan.sensors)
    pads = (_point(plan, uav.pad) for uav in plan.uavs)
    markers = [
        _marker("sensors", Marker.SPHERE_LIST, 6.0, _GREY, sensors),
        _marker("pads", Marker.CUBE_LIST, 6.0, _BLUE, pads),
    ]
    for number, zone in enumerate(plan.zones):
        ring = [_point(plan, corner) for corner in outline(zone)]
        markers.append(_marker(f"zones/{number}", Marker.LINE_STRIP, 3.0, _RED, ring + ring[:1]))
    return MarkerArray(markers=markers)


def head_markers(plan: Plan, status: Status) -> MarkerArray:
    points: dict[HeadState, list[Point]] = {state: [] for state in HeadState}
    for head, head_status in zip(plan.heads, status.heads, strict=True):
        points[head_status.state].append(_point(plan, head.position))
    return MarkerArray(
        markers=[
            _marker(f"heads/{state}", Marker.CUBE_LIST, 15.0, colour, points[state])
            for state, colour in _HEAD_COLOURS.items()
        ]
    )


def planned_path(plan: Plan, uav_id: str) -> Path:
    waypoints = [point for sortie in plan.sorties_of(uav_id) for point in sortie.waypoints]
    poses = [Pose(position=_point(plan, point[:2], point[2])) for point in waypoints]
    return Path(header=_MAP, poses=[PoseStamped(header=_MAP, pose=pose) for pose in poses])
