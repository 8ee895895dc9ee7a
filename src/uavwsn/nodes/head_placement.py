"""The head placement node: shows the field, and places heads for a new sensor list."""

from visualization_msgs.msg import MarkerArray

from uavwsn.fleet.planning_service import answer_layout_request
from uavwsn.model import topics
from uavwsn.nodes import views
from uavwsn.nodes.base import QOS, BaseNode, run


class HeadPlacementNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("head_placement")
        send = self.sender(topics.LAYOUT_RESULT)
        markers = self.create_publisher(MarkerArray, "/uavwsn/field_markers", QOS["latched"])
        self.listen(topics.LAYOUT_REQUEST, lambda request: send(answer_layout_request(request)))
        self.listen(topics.PLAN, lambda plan: markers.publish(views.field_markers(plan)))


if __name__ == "__main__":
    run(HeadPlacementNode)
