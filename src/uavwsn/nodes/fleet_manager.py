"""The fleet manager's node."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from pydantic import ValidationError
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from uavwsn.errors import InputError
from uavwsn.fleet.manager import FleetManager, FleetState, ManagerSettings
from uavwsn.fleet.manager.command_handler import CommandHandler
from uavwsn.model import topics
from uavwsn.model.commands import PLAIN_COMMANDS, AnyCommand, Reply
from uavwsn.model.flight import Assignment, Orders, UavReport
from uavwsn.model.plan import Plan
from uavwsn.nodes import views
from uavwsn.nodes.base import QOS, RunNode, run
from uavwsn.nodes.diagnostics import fleet_diagnostics
from uavwsn.nodes.receiver import ReceiverLink
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.security.envelope import Verifier

_SAVE_RECORD_S = 10.0


class FleetManagerNode(RunNode):
    def __init__(self) -> None:
        super().__init__("fleet_manager")
        flight = self.parameter("flight", "", "Names this flight; the same name resumes it")
        autostart = self.parameter("autostart", False, "Simulate the operator's start and swaps")
        if autostart and not self.simulated:
            raise InputError("autostart is for simulations: real aircraft need an operator")
        # Unix time, but one that a correction of the clock cannot move.
        self._epoch_s = time.time() - time.monotonic()
        self._receiver = Receiver(self.folder.readings)
        state = FleetState(
            self.folder,
            flight,
            self._receiver,
            self._now_s(),
            settings=self._settings(),
            speedup=self.speedup,
            autostart=autostart,
        )
        self._manager = FleetManager(state)
        self._published: Plan | None = None
        self._logged = 0
        self._connect_ground()
        self._connect_operator()
        self._tick()
        self._publish_status()
        self.create_timer(self.period_s(0.2, 0.04), self._tick)
        self.create_timer(self.period_s(0.5, 0.2), self._publish_status)
        self.create_timer(1.0, self._publish_views)
        self.create_timer(_SAVE_RECORD_S, self._manager.save_record)

    def _now_s(self) -> float:
        return self._epoch_s + time.monotonic()

    def _settings(self) -> ManagerSettings:
        fields = ManagerSettings.model_fields.items()
        values = {name: self.parameter(name, f.default, f.description or "") for name, f in fields}
        try:
            return ManagerSettings(**values)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"parameter {first['loc'][0]}: {first['msg']}") from None

    def _connect_ground(self) -> None:
        self._receiver_link = ReceiverLink(self, self._receiver)
        self._send_assignment: dict[str, Callable[[Assignment], None]] = {}
        self._send_orders: dict[str, Callable[[Orders], None]] = {}
        self._send_plan_request = self.sender(topics.PLAN_REQUEST)
        self._send_layout_request = self.sender(topics.LAYOUT_REQUEST)
        self.listen(topics.PLAN_RESULT, self._manager.on_plan_result)
        self.listen(topics.LAYOUT_RESULT, self._manager.on_layout_result)

    def _connect_uav(self, uav_id: str) -> None:
        self._send_assignment[uav_id] = self.sender(topics.ASSIGNMENT.of(uav_id))
        self._send_orders[uav_id] = self.sender(topics.ORDERS.of(uav_id))
        self.listen(topics.REPORT.of(uav_id), self._on_report)
        self.listen(topics.PICKUP.of(uav_id), partial(self._manager.on_pickup, uav_id))
        self.listen(topics.LINK.of(uav_id), partial(self._manager.on_link, uav_id))
        self._receiver_link.add_uav(uav_id)

    def _connect_operator(self) -> None:
        self._send_plan = self.sender(topics.PLAN)
        self._send_status = self.sender(topics.STATUS)
        self._send_reply = self.sender(topics.REPLY)
        self._markers = self.create_publisher(MarkerArray, "/uavwsn/head_markers", QOS["latched"])
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", QOS["queue"])
        memory = self.folder.state("ground") / "commands_seen.json"
        verifier = Verifier(self.key, topics.COMMAND, "queue", memory) if self.key else None
        self._commands = CommandHandler(self._carry_out, verifier)
        self.create_subscription(String, topics.COMMAND, self._on_command, QOS["queue"])
        for name in PLAIN_COMMANDS:
            self.create_service(Trigger, f"/uavwsn/{name}", partial(self._on_trigger, name))

    def _on_report(self, report: UavReport) -> None:
        self._manager.on_report(self._now_s(), report)

    def _carry_out(self, command: AnyCommand) -> Reply:
        reply = self._manager.on_command(self._now_s(), command)
        self._tick()
        return reply

    def _on_command(self, message: String) -> None:
        self._send_reply(self._commands.answer(message.data))

    def _on_trigger(self, name: str, _request: Any, response: Any) -> Any:
        # A Trigger cannot carry a seal, so with a fleet key the inbox refuses it.
        reply = self._commands.answer(f'{{"command": "{name}"}}')
        self._send_reply(reply)
        response.success, response.message = reply.accepted, reply.reason
        return response

    def _tick(self) -> None:
        phase = self._manager.phase
        outgoing, plan = self._manager.tick(self._now_s()), self._manager.plan
        for uav in plan.uavs:
            if uav.id not in self._send_orders:
                self._connect_uav(uav.id)
        for uav_id, assignment in outgoing.assignments.items():
            self._send_assignment[uav_id](assignment)
        for uav_id, orders in outgoing.orders.items():
            self._send_orders[uav_id](orders)
        if outgoing.plan_request:
            self._send_plan_request(outgoing.plan_request)
        if outgoing.layout_request:
            self._send_layout_request(outgoing.layout_request)
        if plan is not self._published:
            self._published = plan
            self._send_plan(plan)
        if self._manager.phase != phase:
            self._manager.save_record()

    def _publish_status(self) -> None:
        status = self._manager.status()
        self._send_status(status)
        # With its own plan, since a command may add a head before the views are drawn.
        self._shown = self._manager.plan, status
        for event in status.events:
            if event.number > self._logged:
                self._logged = event.number
                self.get_logger().info(event.text)

    def _publish_views(self) -> None:
        plan, status = self._shown
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(fleet_diagnostics(status, header))
        if self._markers.get_subscription_count():
            self._markers.publish(views.head_markers(plan, status))

    def close(self) -> None:
        self._manager.save_record()
        self._receiver.close()


if __name__ == "__main__":
    run(FleetManagerNode)
