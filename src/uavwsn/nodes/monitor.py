"""Prints each UAV's progress and alarms for a launch file, and ends when the flight does."""

from rich.console import Console

from uavwsn.model import topics
from uavwsn.model.plan import Plan
from uavwsn.model.status import Status
from uavwsn.nodes.base import BaseNode, run
from uavwsn.run.alarm_printer import AlarmPrinter
from uavwsn.run.narration import Narrator
from uavwsn.run.node_parameters import MonitorParameters


class MonitorNode(BaseNode):
    given: MonitorParameters

    def __init__(self) -> None:
        super().__init__("monitor")
        self._flight = self.given.flight
        self._stay = self.given.keep_running
        self._narrator = Narrator()
        # Asked now, since the output goes through a pipe once the node spins.
        terminal = Console(force_terminal=Console().is_terminal)
        self._alarms = AlarmPrinter(terminal, repeats=True)
        self.listen(topics.PLAN, self._take_plan)
        self.listen(topics.STATUS, self._show)
        self.every(1.0, self._alarms.tick)

    def _take_plan(self, plan: Plan) -> None:
        self._alarms.plan = plan

    def _show(self, status: Status) -> None:
        if status.flight == self._flight:
            for line in self._narrator.changes(status):
                print(line, flush=True)
            self._alarms.hear(status)
            self.finished = status.is_over and not self._stay


if __name__ == "__main__":
    run(MonitorNode)
