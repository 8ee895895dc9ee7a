"""The node that a client listens on when it is not inside one of ours.

It has a ROS context and a thread of its own. So it needs no `rclpy.init`, takes no signal or
argument from the user's, and hears replies while the user's executor is waiting for them.
"""

import os
import re
import secrets
import threading
from collections.abc import Callable
from contextlib import nullcontext

import rclpy
from rclpy.context import Context
from rclpy.node import Node

from uavwsn.errors import InputError
from uavwsn.model.roster import domain_id
from uavwsn.nodes.base import BaseNode
from uavwsn.run.dds import default_profile
from uavwsn.security.keys import Key

_SPIN_S = 0.25


class ClientNode(BaseNode):
    def __init__(self, key: Key | None, namespace: str, beside: Node | None) -> None:
        """It joins the domain of the node that it is `beside`."""
        self._namespace = f"/{namespace.strip('/')}"
        if not re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+|/", self._namespace):
            raise InputError(f"{self._namespace} is not a ROS namespace, such as /north_farm")
        self._beside = beside
        self._context: Context | None = None
        super().__init__(f"uavwsn_client_{os.getpid()}_{secrets.token_hex(2)}", key)
        self.failure: Exception | None = None
        self._thread: threading.Thread | None = None

    def _find_domain(self) -> int:
        return self._beside.context.get_domain_id() if self._beside else domain_id()

    def _new_node(self) -> Node:
        # Fast DDS reads one profile for a whole process, so a ROS program keeps its own. Ours
        # calls on a ground station on this computer, so that a recall need not wait to hear of it.
        with nullcontext() if self._beside or rclpy.ok() else default_profile():
            if self._context is None or not self._context.ok():
                self._context = Context()
                self._context.init([], initialize_logging=False, domain_id=self.domain_id)
            return Node(
                self._name,
                context=self._context,
                namespace=self._namespace,
                enable_rosout=False,
                start_parameter_services=False,
            )

    @property
    def is_own_thread(self) -> bool:
        return threading.current_thread() is self._thread

    def start(self, at_end: Callable[[], None]) -> None:
        self._thread = threading.Thread(
            target=self._spin, args=(at_end,), name="uavwsn client", daemon=True
        )
        self._thread.start()

    def _spin(self, at_end: Callable[[], None]) -> None:
        try:
            while not self.finished:
                self._spin_through_ctrl_c()
        except Exception as error:
            self.failure = error
        finally:
            at_end()

    def _spin_through_ctrl_c(self) -> None:
        """rclpy's handler shuts down every context, but a program may still want to recall."""
        assert self._context
        if not self._context.ok():
            self.rejoin()
        try:
            self.spin_once(_SPIN_S)
        except Exception:
            if self._context.ok():
                raise

    def stop(self) -> None:
        assert self._context
        self.finished = True
        self.call_soon(lambda: None)
        if self._thread:
            self._thread.join()
        self.destroy_node()
        self._context.try_shutdown()
