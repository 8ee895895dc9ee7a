"""Plans and status as standard messages, for RViz and Foxglove.

The frame `map` is metres east and north of the dock, and up.
"""

import math
from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, PoseStamped, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavState
from uavwsn.model.geo import moved, offset_m
from uavwsn.model.plan import Plan
from uavwsn.model.site import Zone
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
_LEVELS = {
    UavState.LOST: DiagnosticStatus.ERROR,
    UavState.OFFLINE: DiagnosticStatus.STALE,
    UavState.NOT_READY: DiagnosticStatus.WARN,
    UavState.TAKEN_OVER: DiagnosticStatus.WARN,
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


def _outline(zone: Zone) -> list[LatLon]:
    if zone.radius_m is None:
        return [*zone.points, zone.points[0]]
    angles = [math.tau * step / 48 for step in range(49)]
    radius_m = zone.radius_m
    return [moved(zone.points[0], radius_m * math.cos(a), radius_m * math.sin(a)) for a in angles]


def field_markers(plan: Plan) -> MarkerArray:
    sensors = (_point(plan, sensor.position) for sensor in plan.sensors)
    pads = (_point(plan, uav.pad) for uav in plan.uavs)
    markers = [
        _marker("sensors", Marker.SPHERE_LIST, 6.0, _GREY, sensors),
        _marker("pads", Marker.CUBE_LIST, 6.0, _BLUE, pads),
    ]
    for number, zone in enumerate(plan.zones):
        outline = (_point(plan, corner) for corner in _outline(zone))
        markers.append(_marker(f"zones/{number}", Marker.LINE_STRIP, 3.0, _RED, outline))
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


def fleet_diagnostics(status: Status, header: Header) -> DiagnosticArray:
    states = [head.state for head in status.heads]
    collection = DiagnosticStatus(
        name="uavwsn: collection",
        level=DiagnosticStatus.ERROR if HeadState.FAILED in states else DiagnosticStatus.OK,
        message=status.phase,
        values=[KeyValue(key=str(state), value=str(states.count(state))) for state in HeadState],
    )
    uavs = [
        DiagnosticStatus(
            name=f"uavwsn: {uav.id}",
            hardware_id=uav.id,
            level=_LEVELS.get(uav.state, DiagnosticStatus.OK),
            message=f"{uav.state}: {uav.reason}" if uav.reason else str(uav.state),
        )
        for uav in status.uavs
    ]
    return DiagnosticArray(header=header, status=[collection, *uavs])
