"""Listening to the ground station for `uavwsn doctor`. It publishes nothing."""

import os
import time
from contextlib import suppress
from typing import Any

import rclpy
from pydantic import ValidationError
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from uavwsn.model import topics
from uavwsn.model.status import ProbeResult, Status
from uavwsn.nodes.base import QOS
from uavwsn.nodes.roaming import RoamingNode

_ORDERS_S = 3.0


def _spin(node: RoamingNode, uav_id: str | None, timeout_s: float) -> ProbeResult:
    heard = ProbeResult()

    def on_status(message: String, info: Any) -> None:
        with suppress(ValidationError):
            heard.status = Status.model_validate_json(message.data)
            heard.offset_s = info["source_timestamp"] / 1e9 - time.time()

    def on_orders(message: String) -> None:
        heard.orders = message.data

    def wait_for(field: str, seconds: float) -> None:
        deadline_s = time.monotonic() + seconds
        while getattr(heard, field) is None and time.monotonic() < deadline_s:
            node.spin_once(0.1)

    node.create_subscription(String, topics.SUMMARY.name, on_status, QOS["stream"])
    wait_for("status", timeout_s)
    if heard.status and heard.status.uavs:
        heard.uav_id = uav_id or heard.status.uavs[0].id
        name = topics.ORDERS.of(heard.uav_id).name
        node.create_subscription(String, name, on_orders, QOS["stream"])
        wait_for("orders", max(_ORDERS_S, timeout_s / 2))
    return heard


def listen_to_ground(uav_id: str | None, timeout_s: float) -> ProbeResult:
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = RoamingNode(f"uavwsn_doctor_{os.getpid()}")
        try:
            return _spin(node, uav_id, timeout_s)
        finally:
            node.destroy_node()
    finally:
        rclpy.shutdown()
