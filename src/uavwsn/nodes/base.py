"""What every node shares: parameters, typed document topics and a clean stop."""

import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import rclpy
from pydantic import BaseModel, ValidationError
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.scenario import Scenario
from uavwsn.model.topics import Topic
from uavwsn.security.envelope import Sealer, Unauthenticated, Verifier
from uavwsn.security.keys import Key, load_key

T = TypeVar("T", bound=BaseModel)
Value = TypeVar("Value", bool, int, float, str)

QOS = {
    "latched": QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    "stream": QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    "queue": QoSProfile(depth=50),
}


class BaseNode(Node):
    def __init__(self, name: str, key: Key | None = None) -> None:
        super().__init__(name)
        self.key = key or load_key(self.parameter("key_file", "", "File with the fleet key"))
        self.finished = False

    def parameter(self, name: str, default: Value, description: str) -> Value:
        descriptor = ParameterDescriptor(description=description, read_only=True)
        return cast(Value, self.declare_parameter(name, default, descriptor).value)

    def sender(self, topic: Topic[T]) -> Callable[[T], None]:
        publisher = self.create_publisher(String, topic.name, QOS[topic.delivery])
        sealer = Sealer(self.key, topic.name) if self.key and topic.authenticated else None

        def send(document: T) -> None:
            text = document.model_dump_json()
            publisher.publish(String(data=sealer.seal(text) if sealer else text))

        return send

    def listen(self, topic: Topic[T], receive: Callable[[T], None]) -> None:
        """Call `receive` with each valid document, and log the others."""
        verifier = None
        if self.key and topic.authenticated:
            verifier = Verifier(self.key, topic.name, topic.delivery)

        def check(message: String) -> None:
            try:
                text = verifier.open(message.data) if verifier else message.data
                document = topic.document.model_validate_json(text)
            except Unauthenticated as error:
                self._ignore(topic, str(error))
            except ValidationError as error:
                self._ignore(topic, error.errors()[0]["msg"])
            else:
                receive(document)

        self.create_subscription(String, topic.name, check, QOS[topic.delivery])

    def _ignore(self, topic: Topic[T], why: str) -> None:
        text = f"ignored a message on {topic.name}: {why}"
        self.get_logger().warning(text, throttle_duration_sec=5)

    def close(self) -> None:
        """Save state and free ports. Called once, when the node stops."""


class RunNode(BaseNode):
    """A node that takes part in a run."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.folder = Folder(Path(self.parameter("out", "run", "Folder for state, logs and data")))
        scenario = self.parameter("scenario", "", "The checked scenario that a launch saved")
        if not scenario:
            raise InputError("the parameter 'scenario' is not set: start with a launch file")
        self.scenario = Scenario.model_validate_json(Path(scenario).read_bytes())
        self.speedup = self.parameter("speedup", 1.0, "Simulated seconds in a real one")
        self.simulated = self.parameter("simulated", False, "True only if no aircraft is real")

    def period_s(self, at_real_time_s: float, least_s: float) -> float:
        """A timer's period, shortened to keep up with a simulation."""
        return max(at_real_time_s / self.speedup, least_s)


def run(make_node: Callable[[], BaseNode]) -> None:
    """Spin a node until SIGINT or SIGTERM, which never interrupt a callback."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stop.is_set() and not node.finished:
            executor.spin_once(timeout_sec=0.25)
    finally:
        node.close()
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
