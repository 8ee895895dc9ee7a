"""Topics for viewers that are drawn only when they change."""

from collections.abc import Callable
from typing import Any

from rclpy.event_handler import PublisherEventCallbacks
from std_msgs.msg import Header

from uavwsn.nodes.base import QOS, BaseNode


class Shown:
    """A latched topic that is also sent to each new subscriber: RViz's are volatile by default."""

    def __init__(self, node: BaseNode, kind: type, name: str) -> None:
        events = PublisherEventCallbacks(matched=self._on_matched)
        name = node.in_fleet(name)
        self._publisher = node.create_publisher(kind, name, QOS["latched"], event_callbacks=events)
        self._node = node
        self._draw: Callable[[Header], Any] | None = None

    def show(self, draw: Callable[[Header], Any]) -> None:
        self._draw = draw
        self._publisher.publish(draw(self._node.header("map")))

    def _on_matched(self, status: Any) -> None:
        if self._draw and status.total_count_change:
            self.show(self._draw)
