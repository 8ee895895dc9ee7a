"""Topics for viewers that are drawn only when they change."""

from collections.abc import Callable
from typing import Any

from std_msgs.msg import Header

from uavwsn.nodes.base import QOS, BaseNode

# Humble has no event for a new subscriber.
_LOOK_EVERY_S = 0.5


class Shown:
    """A latched topic that is also sent to each new subscriber: RViz's are volatile by default."""

    def __init__(self, node: BaseNode, kind: type, name: str) -> None:
        self._node = node
        self._name = node.in_fleet(name)
        self._publisher = node.create_publisher(kind, self._name, QOS["latched"])
        self._draw: Callable[[Header], Any] | None = None
        self._viewers: set[bytes] = set()
        node.every(_LOOK_EVERY_S, self._serve_new_viewers)

    def show(self, draw: Callable[[Header], Any]) -> None:
        self._draw = draw
        self._publisher.publish(draw(self._node.header("map")))

    def _serve_new_viewers(self) -> None:
        known = self._viewers
        self._viewers = self._node.subscriber_ids(self._name)
        if self._draw and self._viewers - known:
            self.show(self._draw)
