"""One process of a run, described once for `uavwsn fly` and the launch files."""

import atexit
import signal
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

# Exit statuses of a node: it cannot start with its input; another ground station has the fleet.
REFUSED, DISPLACED = 2, 3
# A simulator has nothing to save, and one that is starting may be deaf to signals.
SIMULATOR_PATIENCE_S = 0.5


# How long a console that is told to stop waits for the flight to be closed, and then for its pages.
CLOSING_PATIENCE_S = 30.0
FAREWELL_PATIENCE_S = 10.0


@dataclass(frozen=True)
class Process:
    name: str
    command: tuple[str, ...]
    # Added to the environment of the run.
    env: dict[str, str] = field(default_factory=dict)
    cwd: Path | None = None
    # Whether it carries on from stored state, and so is started again if it dies.
    restart: bool = False
    # Whether the run ends if it refuses its first start or, without `restart`, if it ends.
    essential: bool = True
    # The exit status by which it ends the run on purpose.
    final_code: int | None = None
    # Whether it shows how the flight ended, and so goes on until the flight has been closed.
    shows_outcome: bool = False


def catch_stop_signals(*others: signal.Signals) -> Callable[[], bool]:
    """Returns a function that says whether SIGINT, SIGTERM or one of `others` has come."""
    # Not an Event, whose lock a second signal could find held by the first.
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, *others):
        signal.signal(number, lambda number, _: caught.append(number))
    # Python drops its handlers while it exits, which is when `ros2 launch` repeats a Ctrl-C.
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)
    return lambda: bool(caught)
