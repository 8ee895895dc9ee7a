"""Publishes a simulation's time on /clock."""

import time
from collections.abc import Callable

from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from uavwsn.fleet.manager.simulated_time import SimulatedTime
from uavwsn.nodes.run_node import RunNode

# A simulation that is slower than this share of what was asked is worth a word.
_SLOW = 0.7


class ClockPublisher:
    def __init__(self, node: RunNode, clock: SimulatedTime, tell: Callable[[str], None]) -> None:
        self._node, self._clock, self._tell = node, clock, tell
        self._publisher = node.create_publisher(Clock, "/clock", 1)
        self._sent_s, self._told = 0.0, False
        node.every(node.period_s(0.1, 0.05), self._publish)

    def _publish(self) -> None:
        # As long as the executors take between two reports.
        time_s = self._clock.at(time.monotonic(), self._node.period_s(0.5, 0.05))
        if time_s and time_s > self._sent_s:
            self._sent_s = time_s
            self._publisher.publish(Clock(clock=Time(nanoseconds=round(time_s * 1e9)).to_msg()))

    def check_speed(self) -> None:
        speed, asked = self._clock.speed, self._node.speedup
        if not self._told and speed and speed < _SLOW * asked:
            self._told = True
            self._tell(
                f"this machine runs the simulation at a speed-up of {speed:.1f}, not {asked:g}"
            )
