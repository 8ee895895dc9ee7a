"""One process of a run, described once for `uavwsn fly` and the launch files."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Process:
    name: str
    command: tuple[str, ...]
    # Added to the environment of the run.
    env: dict[str, str] = field(default_factory=dict)
    cwd: Path | None = None
    # Whether it carries on from stored state, and so is started again if it dies.
    restart: bool = False
    # Whether the run ends if it cannot be kept going.
    essential: bool = True
