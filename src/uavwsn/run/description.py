"""What is asked of a run, and the run ready to be started."""

from dataclasses import dataclass, field
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.process import Process
from uavwsn.run.processes import Console
from uavwsn.security.keys import key_file, load_key


@dataclass(frozen=True)
class GroundOptions:
    out: Path
    key_file: Path | None = None
    no_key: bool = False
    console: Console | None = None
    params_file: Path | None = None
    new_flight: bool = False
    keep_running: bool = False
    rviz: bool = False


@dataclass(frozen=True)
class Run:
    folder: Folder
    processes: list[Process]
    # For every process of the run, and for whatever watches it.
    env: dict[str, str]
    notes: list[str] = field(default_factory=list)
    flight: str = ""
    monitor: Process | None = None


def checked_key_file(given: Path | None, *, required: bool, opt_out: str) -> Path | None:
    if load_key(given) is None and required:
        raise InputError(
            "real aircraft need the fleet key, or anyone on the network can command them: make one"
            f" with `uavwsn key FILE` and give it as the key file, or opt out with {opt_out}"
        )
    return key_file(given)


def checked_params_file(given: Path | None) -> Path | None:
    if given and not given.is_file():
        raise InputError(f"there is no parameter file {given}")
    return given and given.absolute()
