"""The threads behind a `Fleet`: one that listens, and one on which the callbacks run."""

import threading
from collections.abc import Callable
from pathlib import Path

from rclpy.node import Node

from uavwsn.model.reading_feed import SensorReading
from uavwsn.model.status import Status
from uavwsn.nodes.base import BaseNode
from uavwsn.nodes.client.callbacks import Call, ExecutorCallbacks, ThreadCallbacks
from uavwsn.nodes.client.hearing import HeardStatus, Hearing
from uavwsn.nodes.client.own_node import ClientNode
from uavwsn.nodes.client.readings import ReadingSubscription
from uavwsn.nodes.client.station import StationClient
from uavwsn.security.keys import load_key

_CLOSED = "this Fleet has been closed"


class Connection:
    def __init__(
        self, key_file: str | Path | None, namespace: str | None, node: Node | BaseNode | None
    ) -> None:
        """One of our own nodes lends its key, its namespace and its thread, and never waits."""
        self._own_node: ClientNode | None = None
        self._callbacks: ThreadCallbacks | ExecutorCallbacks | None = None
        self._subscriptions: list[ReadingSubscription] = []
        self._is_closed = False
        # Nothing is handed to the node's thread once that has ended.
        self._lock = threading.Lock()
        if isinstance(node, BaseNode):
            self._node = node
            self._run_later = node.call_soon
            self.station = StationClient(node)
            return
        if namespace is None:
            namespace = node.get_namespace() if node else ""
        self._node = self._own_node = ClientNode(load_key(key_file), namespace, node)
        self._callbacks = ExecutorCallbacks(node) if node else ThreadCallbacks()
        self._run_later = self._callbacks.run_later
        self.station = StationClient(self._node)
        self._own_node.start(self._give_up_commands)

    def _give_up_commands(self) -> None:
        self.station.stop_sending(_CLOSED)
        with self._lock:
            self._node.finished = True
        self._node.run_due_calls()

    def _check_open(self) -> None:
        if self._own_node and self._own_node.failure:
            raise RuntimeError("this Fleet has lost ROS") from self._own_node.failure
        if self._is_closed or self._node.finished:
            raise RuntimeError(_CLOSED)

    def check_can_wait(self) -> None:
        self._check_open()
        if self._own_node and self._own_node.is_own_thread:
            raise RuntimeError("a future's callback cannot wait for the fleet: use command_async")

    def call_soon(self, call: Call) -> None:
        """On the thread that listens."""
        with self._lock:
            self._check_open()
            self._node.call_soon(call)

    def add_status_callback(self, callback: Callable[[Status], object]) -> None:
        relay = _StatusRelay(callback, self.station.hearing, self._run_later)
        self.call_soon(lambda: self.station.follow_status(relay.take))

    def add_reading_callback(self, callback: Callable[[SensorReading], object], since: str) -> None:
        subscription = ReadingSubscription(
            self._node, self.station, callback, self._run_later, since
        )
        self.call_soon(subscription.start)
        self._subscriptions.append(subscription)

    def finish_readings(self) -> None:
        for subscription in self._subscriptions:
            self.call_soon(subscription.finish)

    @property
    def awaits_readings(self) -> bool:
        if self._callbacks is None or not self._callbacks.go_on_meanwhile:
            return False
        return not all(subscription.is_finished for subscription in self._subscriptions)

    def close(self) -> None:
        if self._own_node and self._own_node.is_own_thread:
            raise RuntimeError("a future's callback cannot close the fleet")
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
        if self._own_node:
            self._own_node.stop()
        if self._callbacks:
            self._callbacks.close()


class _StatusRelay:
    """Keeps only the newest status for a callback, and drops that if it grows old meanwhile."""

    def __init__(
        self,
        callback: Callable[[Status], object],
        hearing: Hearing,
        run_later: Callable[[Call], None],
    ) -> None:
        self._callback = callback
        self._hearing = hearing
        self._run_later = run_later
        self._lock = threading.Lock()
        self._waiting: HeardStatus | None = None

    def take(self, heard: HeardStatus) -> None:
        with self._lock:
            is_due = self._waiting is not None
            self._waiting = heard
        if not is_due:
            self._run_later(self._hand_over)

    def _hand_over(self) -> None:
        with self._lock:
            heard = self._waiting
            self._waiting = None
        if heard and (heard.status.stopped or self._hearing.is_recent(heard)):
            self._callback(heard.status)
