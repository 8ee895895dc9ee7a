"""A publisher and a timer that outlast the rclpy node on which they were made."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile


class Publisher:
    """Any thread may publish. It waits on the `lock` while there is no node."""

    def __init__(self, kind: type, name: str, qos: QoSProfile | int, lock: threading.RLock) -> None:
        self._kind = kind
        self._name = name
        self._qos = QoSProfile(depth=qos) if isinstance(qos, int) else qos
        self._lock = lock
        self._latched: Any = None

    def attach(self, node: Node) -> None:
        self._publisher = node.create_publisher(self._kind, self._name, self._qos)
        if self._latched is not None:
            self._publisher.publish(self._latched)

    def detach(self, node: Node) -> None:
        node.destroy_publisher(self._publisher)

    def publish(self, message: Any) -> None:
        with self._lock:
            self._publisher.publish(message)
            if self._qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                self._latched = message

    @property
    def is_delivering(self) -> bool:
        """Whether a subscriber has yet to acknowledge something. One that has died never will."""
        with self._lock:
            return not self._publisher.wait_for_all_acked(Duration(seconds=0))

    def get_subscription_count(self) -> int:
        return int(self._publisher.get_subscription_count())


class Timer:
    def __init__(self, period_s: float, call: Callable[[], None], clock: Clock) -> None:
        self._period_s = period_s
        self._call = call
        self._clock = clock
        self._is_canceled = False

    def attach(self, node: Node) -> None:
        self._timer = node.create_timer(self._period_s, self._call, clock=self._clock)
        if self._is_canceled:
            self._timer.cancel()

    def is_canceled(self) -> bool:
        return self._is_canceled

    def cancel(self) -> None:
        self._is_canceled = True
        self._timer.cancel()

    def reset(self) -> None:
        self._is_canceled = False
        self._timer.reset()
