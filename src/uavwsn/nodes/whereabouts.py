"""Publishes where a UAV is, as ROS's standard messages."""

import math

from geometry_msgs.msg import PoseStamped, TransformStamped, Vector3
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus
from transforms3d.euler import euler2quat

from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.model.flight import Assignment
from uavwsn.model.geo import offset_m
from uavwsn.nodes.run_node import OnboardNode

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    # PyPI's builds of ROS lack it.
    TFMessage = None


class Whereabouts:
    def __init__(self, node: OnboardNode) -> None:
        self._node, here = node, node.in_fleet(f"/{node.uav.id}")
        self.frame = f"{node.uav.id}/base_link"
        self._fix = node.create_publisher(NavSatFix, f"{here}/fix", qos_profile_sensor_data)
        self._pose = node.create_publisher(PoseStamped, f"{here}/pose", 1)
        self._tf = TFMessage and node.create_publisher(TFMessage, "/tf", 100)
        self._transformed = node.header().stamp

    def publish(self, telemetry: Telemetry, assignment: Assignment | None) -> None:
        if telemetry.position is None:
            return
        lat, lon, height_m = telemetry.position
        found = NavSatStatus.STATUS_FIX if telemetry.has_fix else NavSatStatus.STATUS_NO_FIX
        fix = NavSatFix(header=self._node.header(self.frame), latitude=lat, longitude=lon)
        fix.status = NavSatStatus(status=found, service=NavSatStatus.SERVICE_GPS)
        fix.altitude = telemetry.above_ellipsoid_m
        self._fix.publish(fix)
        if assignment and assignment.map_origin:
            origin = assignment.map_origin[:2]
            height_m += assignment.uav.ground_m - assignment.map_origin[2]
        elif dock := self._node.scenario.field.dock or (assignment and assignment.uav.pad):
            origin = dock
        else:
            return
        pose = PoseStamped(header=self._node.header("map"))
        place, turn = pose.pose.position, pose.pose.orientation
        (place.x, place.y), place.z = offset_m(origin, (lat, lon)), height_m
        # From north-east-down and forward-right-down to ROS's east-north-up, forward-left-up.
        roll, pitch, yaw = telemetry.attitude
        turn.w, turn.x, turn.y, turn.z = map(float, euler2quat(roll, -pitch, math.pi / 2 - yaw))
        self._pose.publish(pose)
        # tf2 complains of a second transform with the same stamp.
        if self._tf and pose.header.stamp != self._transformed:
            self._transformed = pose.header.stamp
            link = TransformStamped(header=pose.header, child_frame_id=self.frame)
            link.transform.translation = Vector3(x=place.x, y=place.y, z=place.z)
            link.transform.rotation = turn
            self._tf.publish(TFMessage(transforms=[link]))
