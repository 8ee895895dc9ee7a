"""Flies one UAV's sorties through its autopilot, and publishes where it is."""

import logging
import math
import time

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Header
from transforms3d.euler import euler2quat

from uavwsn.autopilot.link import Link
from uavwsn.autopilot.transport import open_transport
from uavwsn.errors import InputError
from uavwsn.fleet.executor import Executor
from uavwsn.model import topics
from uavwsn.model.flight import Assignment
from uavwsn.model.geo import offset_m
from uavwsn.model.roster import member, simulation_host
from uavwsn.nodes.base import RunNode, run
from uavwsn.nodes.diagnostics import uav_diagnostic
from uavwsn.wording import gist

# Each round trip to the autopilot takes one tick, so ticks are this short during an exchange.
_BUSY_TICK_S = 0.005


class MissionExecutorNode(RunNode):
    def __init__(self) -> None:
        super().__init__("mission_executor")
        self._uav_id = self.parameter("uav", "uav1", "The UAV's id in the scenario")
        write = self.parameter("write_parameters", False, "Set what preflight finds wrong")
        self._executor = Executor(
            self._uav_id,
            self.scenario.fleet,
            self._open_link(),
            self.folder.state(self._uav_id),
            simulated=self.simulated,
            write_parameters=write,
        )
        self._send_brief = self.sender(topics.BRIEF.of(self._uav_id), defaults=False)
        self._send_report = self.sender(topics.REPORT.of(self._uav_id))
        self._send_adopted = self.sender(topics.ADOPTED.of(self._uav_id))
        if self._executor.assignment:
            self._send_adopted(self._executor.assignment)
        self.listen(topics.ASSIGNMENT.of(self._uav_id), self._on_assignment)
        self.listen(topics.ORDERS.of(self._uav_id), self._executor.on_orders)
        self.listen(topics.PICKUP.of(self._uav_id), self._executor.on_pickup)
        self.listen(topics.LINK.of(self._uav_id), self._executor.on_link)
        here = f"/{self._uav_id}"
        self._fix = self.create_publisher(NavSatFix, f"{here}/fix", qos_profile_sensor_data)
        self._pose = self.create_publisher(PoseStamped, f"{here}/pose", 1)
        self._battery = self.create_publisher(BatteryState, f"{here}/battery", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._positions, self._positioned_s = 0, -math.inf
        self._reported: tuple[object, ...] = ()
        self.every(self.period_s(0.1, 0.02), self._tick)
        self._busy_timer = self.every(_BUSY_TICK_S, self._tick, autostart=False)
        self.every(self.period_s(0.5, 0.05), self._report)
        self.every(1.0, self._publish_health)

    def close(self) -> None:
        self._executor.close()

    def _open_link(self) -> Link:
        ours = member(self.scenario.fleet, self._uav_id)
        endpoint = self.parameter("link", "", "The autopilot; by default the scenario's")
        forward = self.parameter("forward", "", "Ground stations to relay for, comma-separated")
        signing = self.parameter("signing", False, "Sign MAVLink with a key from the fleet key")
        if signing and self.key is None:
            raise InputError("signing needs the fleet key: set key_file")
        simulator = f"udpin:{simulation_host()}:{ours.vehicle_port}"
        endpoint = endpoint or ours.settings.link or simulator
        forwards = [*ours.settings.forward, *filter(str.strip, forward.split(","))]
        return Link(
            open_transport(endpoint, ours.system_id),
            ours.system_id,
            tlog=self.folder.logs / f"{self._uav_id}.tlog",
            forwards=[open_transport(endpoint) for endpoint in forwards],
            signing_key=self.key if signing else None,
        )

    def _on_assignment(self, assignment: Assignment) -> None:
        self._executor.on_assignment(assignment)
        if self._executor.assignment is assignment:
            self._send_adopted(assignment)

    def _tick(self) -> None:
        executor, now_s = self._executor, time.monotonic()
        executor.tick(now_s)
        if executor.busy and self._busy_timer.is_canceled():
            self._busy_timer.reset()
        elif not executor.busy:
            self._busy_timer.cancel()
        if self._reported != (executor.state, gist(executor.reason)):
            self._report()
        if executor.telemetry.positions != self._positions and now_s - self._positioned_s > 0.039:
            self._positions, self._positioned_s = executor.telemetry.positions, now_s
            self._publish_position()

    def _report(self) -> None:
        self._reported = self._executor.state, gist(self._executor.reason)
        report = self._executor.report()
        self._send_brief(self._executor.brief(report))
        self._send_report(report)

    def _header(self, frame: str) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def _publish_position(self) -> None:
        position, assignment = self._executor.telemetry.position, self._executor.assignment
        uav = assignment.uav if assignment else None
        if position is None:
            return
        fix = NavSatFix(header=self._header(self._uav_id))
        fix.status = NavSatStatus(status=NavSatStatus.STATUS_FIX, service=NavSatStatus.SERVICE_GPS)
        fix.latitude, fix.longitude = position[:2]
        fix.altitude = position[2] + (uav.ground_m if uav else 0.0)
        self._fix.publish(fix)
        if origin := self.scenario.field.dock or (uav.pad if uav else None):
            pose = PoseStamped(header=self._header("map"))
            place, turn = pose.pose.position, pose.pose.orientation
            (place.x, place.y), place.z = offset_m(origin, position[:2]), position[2]
            # From north-east-down and forward-right-down to ROS's east-north-up, forward-left-up.
            roll, pitch, yaw = self._executor.telemetry.attitude
            turn.w, turn.x, turn.y, turn.z = map(float, euler2quat(roll, -pitch, math.pi / 2 - yaw))
            self._pose.publish(pose)

    def _publish_health(self) -> None:
        report, telemetry = self._executor.report(), self._executor.telemetry
        battery = BatteryState(
            header=self._header(self._uav_id), present=report.battery is not None
        )
        for unmeasured in ("temperature", "current", "charge", "capacity", "design_capacity"):
            setattr(battery, unmeasured, math.nan)
        battery.percentage = math.nan if report.battery is None else report.battery
        battery.voltage = telemetry.voltage_v or math.nan
        self._battery.publish(battery)
        status = uav_diagnostic(
            report,
            name=f"{self._uav_id}: mission executor",
            hardware_id=report.autopilot or "",
            values=[KeyValue(key="sortie", value=report.sortie_id or "")],
        )
        self._diagnostics.publish(DiagnosticArray(header=self._header(""), status=[status]))


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="[%(levelname)s] [%(created).3f] %(message)s")
    run(MissionExecutorNode)


if __name__ == "__main__":
    main()
