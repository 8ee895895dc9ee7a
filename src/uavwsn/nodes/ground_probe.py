"""Listening to the ground station for `uavwsn doctor`. It publishes nothing."""

import os
import time
from contextlib import suppress

import rclpy
from pydantic import ValidationError
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from uavwsn.model import topics
from uavwsn.model.status import ProbeResult, Status
from uavwsn.nodes.base import QOS

_ORDERS_S = 3.0
_POLL_S = 0.05


def _first_message(node: Node, name: str, timeout_s: float) -> tuple[str, float] | None:
    """Its text, and when it was sent by the sender's clock."""
    subscription = node.create_subscription(String, name, lambda _: None, QOS["stream"])
    deadline_s = time.monotonic() + timeout_s
    while time.monotonic() < deadline_s:
        # Humble's executor would hand a callback the message without its time.
        with subscription.handle:
            taken = subscription.handle.take_message(String, False)
        if taken:
            message, info = taken
            return message.data, info["source_timestamp"] / 1e9
        time.sleep(_POLL_S)
    return None


def _listen(node: Node, uav_id: str | None, timeout_s: float) -> ProbeResult:
    heard = ProbeResult()
    if summary := _first_message(node, topics.SUMMARY.name, timeout_s):
        text, sent_s = summary
        heard.offset_s = sent_s - time.time()
        with suppress(ValidationError):
            heard.status = Status.model_validate_json(text)
    if heard.status and heard.status.uavs:
        heard.uav_id = uav_id or heard.status.uavs[0].id
        name = topics.ORDERS.of(heard.uav_id).name
        if orders := _first_message(node, name, max(_ORDERS_S, timeout_s / 2)):
            heard.orders, _ = orders
    return heard


def listen_to_ground(uav_id: str | None, timeout_s: float) -> ProbeResult:
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = Node(f"uavwsn_doctor_{os.getpid()}")
        try:
            return _listen(node, uav_id, timeout_s)
        finally:
            node.destroy_node()
    finally:
        rclpy.shutdown()
