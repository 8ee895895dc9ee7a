"""The route planner's node. It is a process of its own, so planning delays nothing else."""

from functools import partial
from pathlib import Path

from nav_msgs import msg as nav
from visualization_msgs.msg import MarkerArray

from uavwsn.fleet.planning_service import answer_plan_request, prepare
from uavwsn.model import topics
from uavwsn.model.plan import Plan
from uavwsn.nodes import views
from uavwsn.nodes.base import BaseNode, run
from uavwsn.nodes.shown import Shown
from uavwsn.planning.planner import warm_up
from uavwsn.run.node_parameters import RoutePlannerParameters


class RoutePlannerNode(BaseNode):
    given: RoutePlannerParameters

    def __init__(self) -> None:
        super().__init__("route_planner")
        self._paths: dict[str, Shown] = {}
        self._routes = Shown(self, MarkerArray, "/uavwsn/route_markers")
        send = self.sender(topics.PLAN_RESULT)
        self.listen(topics.PLAN_REQUEST, lambda request: send(answer_plan_request(request)))
        self.listen(topics.PLAN, self._show)
        prepare(Path(self.given.out).expanduser())

    def _show(self, plan: Plan) -> None:
        for uav in plan.uavs:
            if uav.id not in self._paths:
                self._paths[uav.id] = Shown(self, nav.Path, f"/{uav.id}/path")
            self._paths[uav.id].show(partial(views.planned_path, plan, uav.id))
        self._routes.show(partial(views.route_markers, plan))


if __name__ == "__main__":
    # Before the node, while a signal still ends the process at once.
    warm_up()
    run(RoutePlannerNode)
