"""A ROS node that follows its computer's addresses.

A DDS participant announces the addresses that it had at birth, and its peers never take others.
So at a new address the rclpy node, and with it the participant, is made again within the process.
What was created on the old one is attached to the new, and nothing else notices.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Empty

from uavwsn.nodes.address_watch import AddressWatch
from uavwsn.nodes.clock_steps import StepWatcher
from uavwsn.nodes.endpoints import Publisher, Timer
from uavwsn.nodes.rescan import rescan_interfaces
from uavwsn.run.dds import is_on_loopback, peer_names, relaying_profile


class RoamingNode:
    """Its methods are those of an rclpy node, as far as we use them."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        # Other threads hold it to publish, and to wake the executor.
        self._renewal_lock = threading.RLock()
        self._attachments: list[Callable[[Node], object]] = []
        self._publishers: dict[str, Publisher] = {}
        self._due_calls = deque[Callable[[], object]]()
        self.domain_id = self._find_domain()
        self._watchers = ExitStack()
        self._addresses = self._watchers.enter_context(closing(AddressWatch()))
        with relaying_profile(self.domain_id) as relay, self._addresses.announcing():
            self._join_dds()
        self._logger = self._node.get_logger()
        if relay:
            self._watchers.enter_context(closing(relay))
            relay.start(peer_names(), self._logger.warning)
        if not is_on_loopback():
            self._addresses.start()
        self._clock_has_stepped = False
        self._watchers.enter_context(closing(StepWatcher(self._on_clock_step)))

    def _find_domain(self) -> int:
        return int(rclpy.get_default_context().get_domain_id())

    def _new_node(self) -> Node:
        return Node(self._name)

    def _join_dds(self) -> None:
        self._node = self._new_node()
        self._ros_executor = SingleThreadedExecutor(context=self._node.context)
        self._ros_executor.add_node(self._node)
        for attach in self._attachments:
            attach(self._node)

    def _leave_dds(self) -> None:
        self._ros_executor.shutdown()
        self._node.destroy_node()

    def spin_once(self, timeout_s: float) -> None:
        if addresses := self._addresses.unannounced:
            self._renew(addresses)
        if self._clock_has_stepped:
            self._clock_has_stepped = False
            # DDS's thread for announcements and resending wakes when a new writer adds a timer.
            self._node.destroy_publisher(self._node.create_publisher(Empty, "~/clock_step", 1))
        self.run_due_calls()
        self._ros_executor.spin_once(timeout_sec=timeout_s)

    def call_soon(self, call: Callable[[], object]) -> None:
        """Any thread may ask. The one that spins calls it."""
        self._due_calls.append(call)
        with self._renewal_lock:
            self._ros_executor.wake()

    def run_due_calls(self) -> None:
        while self._due_calls:
            self._due_calls.popleft()()

    def rejoin(self) -> None:
        with self._addresses.announcing(), self._renewal_lock:
            rescan_interfaces(self.domain_id)
            self._leave_dds()
            self._join_dds()

    def _renew(self, addresses: list[str]) -> None:
        began_s = time.monotonic()
        self.rejoin()
        took_s = time.monotonic() - began_s
        self._logger.info(f"joined the network at {', '.join(addresses)} in {took_s:.2f} s")

    def _on_clock_step(self) -> None:
        self._clock_has_stepped = True
        with self._renewal_lock:
            self._ros_executor.wake()

    def _attach(self, attach: Callable[[Node], Any]) -> Any:
        attached = attach(self._node)
        self._attachments.append(attach)
        return attached

    def create_publisher(self, kind: type, name: str, qos: QoSProfile | int) -> Publisher:
        publisher = Publisher(kind, name, qos, self._renewal_lock)
        self._attach(publisher.attach)
        self._publishers[name] = publisher
        return publisher

    def destroy_publisher(self, name: str) -> None:
        publisher = self._publishers.pop(name)
        self._attachments.remove(publisher.attach)
        publisher.detach(self._node)

    def create_subscription(
        self, kind: type, name: str, receive: Callable[..., None], qos: QoSProfile | int
    ) -> None:
        self._attach(lambda node: node.create_subscription(kind, name, receive, qos))

    def create_service(self, kind: type, name: str, answer: Callable[[Any, Any], Any]) -> None:
        self._attach(lambda node: node.create_service(kind, name, answer))

    def every(self, period_s: float, call: Callable[[], None]) -> Timer:
        """A timer on the steady clock. ROS's default follows the wall clock, and stops with it."""
        timer = Timer(period_s, call, self._steady)
        self._attach(timer.attach)
        return timer

    def declare_parameter(self, name: str, default: Any, descriptor: ParameterDescriptor) -> Any:
        return self._attach(lambda node: node.declare_parameter(name, default, descriptor))

    def get_logger(self) -> Any:
        return self._logger

    def get_clock(self) -> Clock:
        return self._node.get_clock()

    def get_namespace(self) -> str:
        return str(self._node.get_namespace())

    def get_fully_qualified_name(self) -> str:
        return str(self._node.get_fully_qualified_name())

    def count_publishers(self, name: str) -> int:
        return int(self._node.count_publishers(self._node.resolve_topic_name(name)))

    def subscriber_ids(self, name: str) -> set[bytes]:
        """Any thread may ask."""
        with self._renewal_lock:
            found = self._node.get_subscriptions_info_by_topic(name)
        return {bytes(subscription.endpoint_gid) for subscription in found}

    def published_topics(self, suffix: str) -> list[str]:
        """Those in any namespace whose names end so. Any thread may ask."""
        with self._renewal_lock:
            names = dict(self._node.get_topic_names_and_types())
            return [name for name in names if name.endswith(suffix) and self.count_publishers(name)]

    def destroy_node(self) -> None:
        self._watchers.close()
        self._leave_dds()
