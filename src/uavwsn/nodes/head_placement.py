"""The head placement node: shows the field, and places heads for a new sensor list."""

from functools import partial

from visualization_msgs.msg import MarkerArray

from uavwsn.fleet.planning_service import answer_layout_request
from uavwsn.model import topics
from uavwsn.model.plan import Plan
from uavwsn.nodes import views
from uavwsn.nodes.base import BaseNode, run
from uavwsn.nodes.shown import Shown


class HeadPlacementNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("head_placement")
        send = self.sender(topics.LAYOUT_RESULT)
        self._markers = Shown(self, MarkerArray, "/uavwsn/field_markers")
        self.listen(topics.LAYOUT_REQUEST, lambda request: send(answer_layout_request(request)))
        self.listen(topics.PLAN, self._show)

    def _show(self, plan: Plan) -> None:
        self._markers.show(partial(views.field_markers, plan))


if __name__ == "__main__":
    run(HeadPlacementNode)
