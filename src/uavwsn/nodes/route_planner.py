"""The route planner's node. It is a process of its own, so planning delays nothing else."""

from nav_msgs.msg import Path
from rclpy.publisher import Publisher

from uavwsn.fleet.planning_service import answer_plan_request
from uavwsn.model import topics
from uavwsn.model.plan import Plan
from uavwsn.nodes import views
from uavwsn.nodes.base import QOS, BaseNode, run
from uavwsn.planning.planner import warm_up


class RoutePlannerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("route_planner")
        self._paths: dict[str, Publisher] = {}
        send = self.sender(topics.PLAN_RESULT)
        self.listen(topics.PLAN_REQUEST, lambda request: send(answer_plan_request(request)))
        self.listen(topics.PLAN, self._show)

    def _show(self, plan: Plan) -> None:
        for uav in plan.uavs:
            if uav.id not in self._paths:
                self._paths[uav.id] = self.create_publisher(Path, f"/{uav.id}/path", QOS["latched"])
            self._paths[uav.id].publish(views.planned_path(plan, uav.id))


if __name__ == "__main__":
    # Before the node, while a signal still ends the process at once.
    warm_up()
    run(RoutePlannerNode)
