"""The executor as a process on DDS, with a built-in vehicle on UDP."""

import math
import os
import signal
import socket
import sys
from contextlib import ExitStack, suppress
from unittest.mock import patch

import pytest
from support.firmware import private_host
from support.flying import FLEET, UAV, BuiltIn, at, sortie_of
from support.runs import Started, free_domain, wait_for

from uavwsn.model import topics
from uavwsn.model.flight import Assignment, Orders
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.scenario import FieldSettings, Scenario

rclpy = pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

ADDRESS = (private_host(), 6898)


class Bench:
    """Plays the vehicle and the ground station, and keeps the newest message of each topic."""

    def __init__(self, stack):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseStamped
        from rclpy.qos import qos_profile_sensor_data
        from sensor_msgs.msg import BatteryState, NavSatFix

        from uavwsn.nodes.base import BaseNode

        self.node = BaseNode("bench")
        stack.callback(self.node.destroy_node)
        self.udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.udp.setblocking(False)
        self.far_end, self.seen, self.action = BuiltIn("px4", step_s=0.2), {}, "fly"
        for kind, topic in (
            (NavSatFix, "/uav1/fix"),
            (PoseStamped, "/uav1/pose"),
            (BatteryState, "/uav1/battery"),
            (DiagnosticArray, "/diagnostics"),
        ):
            self.node.create_subscription(kind, topic, self._keep(topic), qos_profile_sensor_data)
        self.node.listen(topics.REPORT.of("uav1"), self._keep("report"))
        self._order = self.node.sender(topics.ORDERS.of("uav1"))
        self.node.listen(topics.ADOPTED.of("uav1"), self._keep("adopted"))
        self._link = self.node.sender(topics.LINK.of("uav1"))
        self._pickup = self.node.sender(topics.PICKUP.of("uav1"))
        self.assign = self.node.sender(topics.ASSIGNMENT.of("uav1"))

    def _keep(self, name):
        return lambda message: self.seen.update({name: message})

    def step(self):
        self.far_end.advance()
        self.udp.sendto(self.far_end.read(), ADDRESS)
        with suppress(BlockingIOError):
            while True:
                self.far_end.write(self.udp.recv(65535))
        for _ in range(6):
            self.node.spin_once(0)
        self._link(LinkReport())
        self._pickup(PickupReport(flight="f"))
        token = self.seen["report"].ready_token if "report" in self.seen else None
        self._order(Orders(flight="f", serial=1, action=self.action, launch=token))

    def until(self, condition, node):
        wait_for(lambda: self.step() or condition(), explain=lambda: node.output)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, stack.enter_context(free_domain()), clear=True))
        rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        yield stack


def test_it_publishes_ros_conventions_and_after_sigterm_in_a_pause_the_autopilot_returns(
    stack, tmp_path
):
    scenario = Scenario(field=FieldSettings(dock=at(-100, 0)[:2]), fleet=FLEET)
    (tmp_path / "scenario.json").write_text(scenario.model_dump_json())
    command = [sys.executable, "-m", "uavwsn.nodes.mission_executor", "--ros-args"]
    for name, value in (
        ("out", tmp_path),
        ("scenario", tmp_path / "scenario.json"),
        ("link", "udpin:{}:{}".format(*ADDRESS)),
        ("simulated", "true"),
    ):
        command += ["-p", f"{name}:={value}"]
    node = stack.enter_context(Started(command, dict(os.environ), tmp_path / "node.log"))
    bench = Bench(stack)
    seen, vehicle = bench.seen, bench.far_end.vehicle
    uav = UAV.model_copy(update={"ground_m": 4000})
    bench.assign(Assignment(flight="f", serial=1, uav=uav, sortie=sortie_of("s1", (0, 2000))))

    bench.until(lambda: "/uav1/pose" in seen and seen["/uav1/pose"].pose.position.y > 30, node)
    pose = seen["/uav1/pose"].pose
    assert (pose.position.x, pose.position.z) == pytest.approx((100, 20), abs=1)
    # Facing north is a quarter turn left from east.
    assert 2 * math.atan2(pose.orientation.z, pose.orientation.w) == pytest.approx(1.57, abs=0.1)
    bench.action = "pause"
    bench.until(lambda: len(seen) == 6 and "paused" in seen["/diagnostics"].status[0].message, node)
    # The receiver's own, whatever the plan takes the ground for.
    assert seen["/uav1/fix"].altitude == pytest.approx(vehicle.body.ground_m + 20, abs=1)
    assert seen["adopted"].uav == uav
    assert 0.5 < seen["/uav1/battery"].percentage <= 1

    node.process.send_signal(signal.SIGTERM)
    bench.until(lambda: node.process.poll() is not None, node)
    assert node.process.wait() == 0
    ended_s = vehicle.time_s
    bench.until(lambda: vehicle.mode == "RTL", node)
    assert vehicle.time_s - ended_s < 30
    assert "Traceback" not in node.output and (tmp_path / "logs" / "uav1.tlog").stat().st_size
