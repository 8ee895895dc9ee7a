"""What every node shares: parameters, steady timers, typed document topics and a clean stop."""

import sys
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

import rclpy
from pydantic import BaseModel, ValidationError
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header, String

from uavwsn.errors import InputError
from uavwsn.model.process import REFUSED, catch_stop_signals
from uavwsn.model.topics import CLOCK, Delivery, Topic
from uavwsn.nodes.repeats import RepeatFilter
from uavwsn.nodes.roaming import RoamingNode
from uavwsn.run.dds import default_profile
from uavwsn.run.node_parameters import NODES, NodeParameters
from uavwsn.run.output import shielded
from uavwsn.run.parameters import check_arguments
from uavwsn.security.clock_exchange import ClockExchange
from uavwsn.security.clocks import Clocks
from uavwsn.security.envelope import Sealer, Unauthenticated, Verifier
from uavwsn.security.keys import Key, load_key

T = TypeVar("T", bound=BaseModel)

QOS = {
    "latched": QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    "stream": QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    "queue": QoSProfile(depth=50),
}
# Many nodes ask at once, and a lost question is asked again.
_CLOCK_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
_ASK_AGAIN_S = 0.25


class BaseNode(RoamingNode):
    # The first part of its own topics' names: this, or its UAV's id.
    group = "uavwsn"

    def __init__(self, name: str, key: Key | None = None) -> None:
        super().__init__(name)
        if name in NODES:
            for warning in check_arguments(sys.argv[1:], name, self.get_fully_qualified_name()):
                self.get_logger().warning(warning)
        self.given = self._read_parameters(NODES.get(name, NodeParameters))
        self.key = key or load_key(self.given.key_file)
        self.finished = False
        self.exit_status = 0
        self._clocks = Clocks(self.key) if self.key else None
        self._exchanges: dict[str, ClockExchange] = {}
        self._last_admitted: dict[Verifier, str] = {}
        if self._clocks:
            self.every(_ASK_AGAIN_S, self._ask_for_clocks)

    def _read_parameters(self, kind: type[NodeParameters]) -> NodeParameters:
        values = {}
        for name, field in kind.model_fields.items():
            descriptor = ParameterDescriptor(
                description=field.description, read_only=True, dynamic_typing=True
            )
            values[name] = self.declare_parameter(name, field.default, descriptor).value
        try:
            return kind.model_validate(values, strict=True)
        except ValidationError as error:
            first = error.errors()[0]
            rule = first["msg"].removeprefix("Input ")
            raise InputError(
                f"parameter {first['loc'][0]} {rule}, not {first['input']!r}"
            ) from None

    @property
    def fleet(self) -> str:
        """The namespace that all of the fleet's topics are in; empty for the root."""
        return self.get_namespace().removesuffix(f"/{self.group}").rstrip("/")

    def in_fleet(self, name: str) -> str:
        return self.fleet + name

    def header(self, frame: str = "") -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def sealing(self, name: str) -> Callable[[str], str]:
        """What seals a text for this topic, if there is a key."""
        if self._clocks is None:
            return str
        self._exchange(self._clocks, name)
        return Sealer(self._clocks, name).seal

    def verifier(self, name: str, delivery: Delivery, seen: Iterable[int] = ()) -> Verifier | None:
        return Verifier(self._clocks, name, delivery, seen) if self._clocks else None

    def sender(self, topic: Topic[T], *, defaults: bool = True) -> Callable[[T], None]:
        """Without `defaults`, it leaves out the keys that have theirs."""
        publisher = self.create_publisher(String, self.in_fleet(topic.name), QOS[topic.delivery])
        seal = self.sealing(topic.name) if topic.authenticated else str
        repeats = RepeatFilter(publisher)

        def send(document: T) -> None:
            text = document.model_dump_json(exclude_defaults=not defaults)
            if topic.delivery != "latched" or repeats.admits(text):
                publisher.publish(String(data=seal(text)))

        return send

    def listen(
        self, topic: Topic[T], receive: Callable[[T], None], qos: QoSProfile | None = None
    ) -> None:
        """Call `receive` with each valid document, and log the others."""
        verifier = self.verifier(topic.name, topic.delivery) if topic.authenticated else None
        self.subscribe(
            topic.name,
            topic.delivery,
            partial(self._check, topic, verifier, receive),
            sealed=topic.authenticated,
            qos=qos,
        )

    def subscribe(
        self,
        name: str,
        delivery: Delivery,
        take: Callable[[str], None],
        *,
        sealed: bool,
        qos: QoSProfile | None = None,
    ) -> None:
        """Call `take` with each text, and again later if it raises `UnknownClock`."""
        exchange = self._exchange(self._clocks, name) if sealed and self._clocks else None

        def on_message(message: String) -> None:
            if exchange:
                exchange.attempt(partial(take, message.data))
            else:
                take(message.data)

        self.create_subscription(String, self.in_fleet(name), on_message, qos or QOS[delivery])

    def _check(
        self, topic: Topic[T], verifier: Verifier | None, receive: Callable[[T], None], text: str
    ) -> None:
        if verifier and text == self._last_admitted.get(verifier):
            # No replay: DDS repeats a latched message when either node has a new address.
            return
        try:
            document = topic.document.model_validate_json(verifier.open(text) if verifier else text)
        except Unauthenticated as error:
            self._ignore(topic, str(error))
        except ValidationError as error:
            self._ignore(topic, error.errors()[0]["msg"])
        else:
            if verifier and topic.delivery == "latched":
                self._last_admitted[verifier] = text
            receive(document)

    def _exchange(self, clocks: Clocks, name: str) -> ClockExchange:
        """The one for a topic's namespace, so that no UAV has to hear the others' questions."""
        topic = CLOCK.of(name.split("/")[1])
        if topic.name not in self._exchanges:
            publisher = self.create_publisher(String, self.in_fleet(topic.name), _CLOCK_QOS)
            exchange = ClockExchange(
                clocks, lambda check: publisher.publish(String(data=check.model_dump_json()))
            )
            self._exchanges[topic.name] = exchange

            def on_message(message: String) -> None:
                self._check(topic, None, exchange.hear, message.data)

            self.create_subscription(String, self.in_fleet(topic.name), on_message, _CLOCK_QOS)
        return self._exchanges[topic.name]

    def _ask_for_clocks(self) -> None:
        for exchange in self._exchanges.values():
            exchange.tick()

    def _ignore(self, topic: Topic[T], why: str) -> None:
        text = f"ignored a message on {topic.name}: {why}"
        self.get_logger().warning(
            text, throttle_duration_sec=5, throttle_time_source_type=self._steady
        )

    def close(self) -> None:
        """Save state and free ports. Called once, when the node stops."""


def run(make_node: Callable[[], BaseNode]) -> None:
    """Spin a node until SIGINT or SIGTERM, which never interrupt a callback."""
    must_stop = catch_stop_signals()
    # rcl would write a log file of its own, from the thread that logs.
    arguments = [sys.argv[0], "--ros-args", "--disable-external-lib-logs", "--", *sys.argv[1:]]
    try:
        with default_profile():
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
            node = make_node()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(REFUSED)
    except Exception:
        # Or a run that can never start would restart it for ever.
        traceback.print_exc()
        sys.exit(REFUSED)
    with shielded(sys.stdout.fileno()), shielded(sys.stderr.fileno()):
        try:
            while not must_stop() and not node.finished:
                node.spin_once(0.25)
        finally:
            node.close()
            node.destroy_node()
            rclpy.shutdown()
    sys.exit(node.exit_status)
