"""A node that runs a simulation's processes for the flight that the fleet manager has begun."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.process import REFUSED
from uavwsn.model.status import Status
from uavwsn.nodes.base import BaseNode
from uavwsn.run.node_parameters import SpeedParameters
from uavwsn.run.supervisor import ProcessFailed, Supervisor

_CHECK_EVERY_S = 0.2


class SimulationNode(BaseNode):
    """It waits for the fleet manager, which may still be planning. So any order of starts works."""

    given: SpeedParameters

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.folder = Folder(Path(self.given.out).expanduser().absolute())
        self.supervisor = Supervisor(self.folder.logs, self.get_logger().warning)
        self._flight: str | None = None
        self.listen(topics.SUMMARY, self._on_summary)
        self.every(_CHECK_EVERY_S, partial(self._ending_on_error, self.supervisor.check))
        self.get_logger().info(f"waiting for the fleet manager under {self.fleet or '/'}")

    def begin(self, status: Status) -> None:
        """Called once for each flight. Raises InputError if that flight is not to be simulated."""
        raise NotImplementedError

    def _on_summary(self, status: Status) -> None:
        if status.flight != self._flight:
            self._flight = status.flight
            self._ending_on_error(partial(self._check_and_begin, status))

    def _check_and_begin(self, status: Status) -> None:
        if not self.folder.flight_plan(status.flight).is_file():
            raise InputError(
                f"the fleet manager's flight is not in {self.folder.root}: run on its computer,"
                " with the same `out`"
            )
        self.begin(status)

    def _ending_on_error(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (InputError, ProcessFailed, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            self.exit_status = 1 if isinstance(error, ProcessFailed) else REFUSED
            self.finished = True

    def close(self) -> None:
        self.supervisor.stop()
