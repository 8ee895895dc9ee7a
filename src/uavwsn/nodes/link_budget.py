"""Publishes received power and the gate for the heads near one UAV."""

import math
import time

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus

from uavwsn.files import FileWriter
from uavwsn.model import topics
from uavwsn.model.flight import UavReport
from uavwsn.model.pickup import MeasuredPower
from uavwsn.nodes.base import run
from uavwsn.nodes.run_node import OnboardNode
from uavwsn.pickup.onboard.access_point import SignalMonitor
from uavwsn.pickup.onboard.gate import Gate
from uavwsn.run.node_parameters import LinkBudgetParameters


class LinkBudgetNode(OnboardNode):
    given: LinkBudgetParameters

    def __init__(self) -> None:
        super().__init__("link_budget")
        uav = self.uav.id
        stale_s = self.given.stale_position_s
        measured_s = self.given.measured_power_s
        self._writer = FileWriter()
        self._writer.start()
        self._gate = Gate(
            self.scenario.radio,
            self.folder.state(uav),
            self._writer,
            stale_s=self.period_s(stale_s, min(stale_s, 0.5)),
            measured_s=self.period_s(measured_s, min(measured_s, 0.5)),
        )
        self._send = self.sender(topics.LINK.of(uav))
        self._repeat_s = self.period_s(1.0, 0.1)
        self._sent_s = -math.inf
        self._open: set[str] = set()
        self.listen(topics.ADOPTED.of(uav), self._gate.on_assignment)
        self.listen(topics.PICKUP.of(uav), self._gate.on_pickup)
        self.listen(topics.REPORT.of(uav), self._on_report)
        self.listen(topics.MEASURED_POWER.of(uav), self._on_power)
        self.listen(topics.VISITOR.of(uav), self.sender(topics.VISITOR_ECHO.of(uav)))
        self._height_m = math.nan
        fix = self.in_fleet(f"/{uav}/fix")
        self.create_subscription(NavSatFix, fix, self._on_fix, qos_profile_sensor_data)
        self.every(self.period_s(0.25, 0.04), self._update)
        simulated = self.given.simulated_heads
        self._signals: SignalMonitor | None = None
        access_point = self.scenario.heads.access_point
        if access_point and not simulated:
            send_power = self.sender(topics.MEASURED_POWER.of(uav))
            self._signals = SignalMonitor(access_point, lambda: self._gate.heads, send_power)
            self._signals.start()

    def close(self) -> None:
        if self._signals:
            self._signals.close()
        self._writer.close()

    def _on_power(self, power: MeasuredPower) -> None:
        self._gate.on_measured(time.monotonic(), power)

    def _on_report(self, report: UavReport) -> None:
        self._gate.airborne = report.airborne
        self._height_m = report.position[2] if report.position else math.nan

    def _on_fix(self, fix: NavSatFix) -> None:
        has_fix = fix.status.status != NavSatStatus.STATUS_NO_FIX
        # Not the fix's altitude: heads and routes are measured from the pad, not the ellipsoid.
        altitude_m = self._gate.pad_m + self._height_m if has_fix else math.nan
        self._gate.on_position(time.monotonic(), (fix.latitude, fix.longitude), altitude_m)

    def _update(self) -> None:
        now_s = time.monotonic()
        report = self._gate.report(now_s)
        now_open = {id_ for id_, link in report.heads.items() if link.open}
        # A little early, or the timer's jitter would skip every other repeat.
        if now_open != self._open or now_s - self._sent_s >= 0.9 * self._repeat_s:
            self._sent_s = now_s
            self._open = now_open
            self._send(report)


if __name__ == "__main__":
    run(LinkBudgetNode)
