"""A short-lived client of the ground station, for the command line."""

import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from uavwsn.errors import InputError
from uavwsn.model import topics
from uavwsn.model.commands import AnyCommand, Reply, text_of
from uavwsn.model.status import Status
from uavwsn.model.topics import Topic
from uavwsn.nodes.base import BaseNode
from uavwsn.nodes.commander import Commander
from uavwsn.run.dds import default_profile
from uavwsn.security.keys import load_key

_RESEND_S = 1.0
_SUMMARY_S = 3.0
# How fast a long command crosses a network and is read, on a slow computer.
_CHARACTERS_PER_S = 100_000


class Client:
    def __init__(self, node: BaseNode) -> None:
        self._commander = Commander(node)
        self._statuses: list[Status] = []
        self._replies: list[Reply] = []
        self._node, self._listening = node, set[str]()
        node.listen(topics.REPLY, self._replies.append)

    def _wait(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while not condition() and (left_s := deadline_s - time.monotonic()) > 0:
            self._node.spin_once(min(left_s, 0.2))
        return condition()

    def status(self, timeout_s: float, topic: Topic[Status] = topics.STATUS) -> Status | None:
        """The next status to arrive."""
        if topic.name not in self._listening:
            self._listening.add(topic.name)
            self._node.listen(topic, self._statuses.append)
        self._statuses.clear()
        return self._statuses[-1] if self._wait(lambda: bool(self._statuses), timeout_s) else None

    def command(self, command: AnyCommand, timeout_s: float) -> Reply | None:
        """A long one is given more time, once a ground station is heard."""
        command = command.model_copy(update={"id": command.id or uuid.uuid4().hex})
        crossing_s = len(text_of(command)) / _CHARACTERS_PER_S
        deadline_s = time.monotonic() + timeout_s

        def reply() -> Reply | None:
            return next((reply for reply in self._replies if reply.id == command.id), None)

        # Discovery may finish in one direction first, and so lose the command or its reply.
        while reply() is None and (left_s := deadline_s - time.monotonic()) > 0:
            # The first release sends no summary.
            if self.status(min(left_s, _SUMMARY_S), topics.SUMMARY) or self.status(0.1):
                deadline_s += crossing_s
                crossing_s = 0
                self._commander.send(command)
                self._wait(lambda: reply() is not None, _RESEND_S)
        return reply()


@contextmanager
def ros_client(name: str, key_file: Path | None = None, namespace: str = "") -> Iterator[Client]:
    key = load_key(key_file)
    if not re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+|/", namespace := f"/{namespace.strip('/')}"):
        raise InputError(f"{namespace} is not a ROS namespace, such as /north_farm")
    arguments = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={namespace}"]
    with ExitStack() as stack:
        # Our profile calls on a ground station here, so a recall need not wait to hear of it.
        stack.enter_context(default_profile())
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        node = BaseNode(f"uavwsn_{name}_{os.getpid()}", key)
        stack.callback(node.destroy_node)
        yield Client(node)
