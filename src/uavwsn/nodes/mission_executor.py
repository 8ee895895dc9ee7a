"""Flies one UAV's sorties through its autopilot, and publishes where it is."""

import logging
import math
import time

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from sensor_msgs.msg import BatteryState

from uavwsn.autopilot.link import Link
from uavwsn.autopilot.port_loan import LendableTransport
from uavwsn.autopilot.transport import open_transport
from uavwsn.errors import InputError
from uavwsn.files import FileWriter
from uavwsn.fleet import timing
from uavwsn.fleet.executor import Executor
from uavwsn.model import topics
from uavwsn.model.flight import Assignment
from uavwsn.model.roster import simulation_host
from uavwsn.nodes.base import run
from uavwsn.nodes.diagnostics import uav_diagnostic
from uavwsn.nodes.run_node import OnboardNode
from uavwsn.nodes.whereabouts import Whereabouts
from uavwsn.run.node_parameters import MissionExecutorParameters
from uavwsn.wording import gist

# Each round trip to the autopilot takes one tick, so ticks are this short during an exchange.
_BUSY_TICK_S = 0.005
# At most 25 positions a second are published, however fast a simulation runs.
_LEAST_POSITION_PERIOD_S = 0.039


class MissionExecutorNode(OnboardNode):
    given: MissionExecutorParameters

    def __init__(self) -> None:
        super().__init__("mission_executor")
        self._uav_id = self.uav.id
        self._writer = FileWriter()
        self._writer.start()
        self._executor = Executor(
            self._uav_id,
            self.scenario.fleet,
            self._open_link(),
            self.folder.state(self._uav_id),
            self._writer,
            simulated=self.simulated,
            write_parameters=self.given.write_parameters,
        )
        self._send_brief = self.sender(topics.BRIEF.of(self._uav_id), defaults=False)
        self._send_report = self.sender(topics.REPORT.of(self._uav_id))
        self._send_adopted = self.sender(topics.ADOPTED.of(self._uav_id))
        if self._executor.assignment:
            self._send_adopted(self._executor.assignment)
        self.listen(topics.ASSIGNMENT.of(self._uav_id), self._on_assignment)
        self.listen(topics.ORDERS.of(self._uav_id), self._executor.on_orders)
        self.listen(topics.PICKUP.of(self._uav_id), self._executor.on_pickup)
        self.listen(topics.LINK.of(self._uav_id), self._executor.on_link)
        self._whereabouts = Whereabouts(self)
        battery_topic = self.in_fleet(f"/{self._uav_id}/battery")
        self._battery = self.create_publisher(BatteryState, battery_topic, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        # How many positions the autopilot had sent when one was last published, and when.
        self._positions = 0
        self._positioned_s = -math.inf
        self._reported: tuple[object, ...] = ()
        self.every(self.period_s(timing.EXECUTOR_TICK_S, timing.LEAST_EXECUTOR_TICK_S), self._tick)
        self._busy_timer = self.every(_BUSY_TICK_S, self._tick)
        self._busy_timer.cancel()
        self.every(
            self.period_s(timing.REPORT_PERIOD_S, timing.LEAST_REPORT_PERIOD_S), self._report
        )
        self.every(1.0, self._publish_health)

    def close(self) -> None:
        self._executor.close()
        self._writer.close()

    def _open_link(self) -> Link:
        ours = self.uav
        if self.given.signing and self.key is None:
            raise InputError("signing needs the fleet key: set key_file")
        forwards = [*ours.settings.forward, *filter(str.strip, self.given.forward.split(","))]
        return Link(
            LendableTransport(
                self._endpoint(), ours.system_id, lambda: self._executor.report().armed
            ),
            ours.system_id,
            tlog=self.folder.logs / f"{self._uav_id}.tlog",
            forwards=[open_transport(endpoint) for endpoint in forwards],
            signing_key=self.key if self.given.signing else None,
        )

    def _endpoint(self) -> str:
        if self.given.link:
            return self.given.link
        simulator = f"udpin:{simulation_host()}:{self.uav.vehicle_port}"
        of_scenario = self.uav.settings.link
        if of_scenario and self.simulated:
            # It may lead to a real aircraft, whose parameters a rehearsal would overwrite.
            self.get_logger().warning(
                f"a rehearsal does not use the scenario's link {of_scenario}: if that is a"
                " simulator, give it as the parameter `link`"
            )
            return simulator
        return of_scenario or simulator

    def _on_assignment(self, assignment: Assignment) -> None:
        self._executor.on_assignment(assignment)
        if self._executor.assignment is assignment:
            self._send_adopted(assignment)

    def _tick(self) -> None:
        executor = self._executor
        now_s = time.monotonic()
        executor.tick(now_s)
        if executor.busy and self._busy_timer.is_canceled():
            self._busy_timer.reset()
        elif not executor.busy:
            self._busy_timer.cancel()
        if self._reported != (executor.state, gist(executor.reason)):
            self._report()
        is_due = now_s - self._positioned_s > _LEAST_POSITION_PERIOD_S
        if is_due and executor.telemetry.positions != self._positions:
            self._positions = executor.telemetry.positions
            self._positioned_s = now_s
            self._whereabouts.publish(executor.telemetry, executor.assignment)

    def _report(self) -> None:
        self._reported = self._executor.state, gist(self._executor.reason)
        report = self._executor.report()
        brief = self._executor.brief(report)
        if self.simulated:
            brief = brief.model_copy(update={"clock_s": self._executor.telemetry.time_s})
        self._send_brief(brief)
        self._send_report(report)

    def _publish_health(self) -> None:
        report = self._executor.report()
        battery = BatteryState(
            header=self.header(self._whereabouts.frame), present=report.battery is not None
        )
        for unmeasured in ("temperature", "current", "charge", "capacity", "design_capacity"):
            setattr(battery, unmeasured, math.nan)
        battery.percentage = math.nan if report.battery is None else report.battery
        battery.voltage = self._executor.telemetry.voltage_v or math.nan
        self._battery.publish(battery)
        status = uav_diagnostic(
            report,
            name=f"{self._uav_id}: mission executor",
            hardware_id=report.autopilot or "",
            values=[KeyValue(key="sortie", value=report.sortie_id or "")],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="[%(levelname)s] [%(created).3f] %(message)s")
    run(MissionExecutorNode)


if __name__ == "__main__":
    main()
