"""A run that is ready to be started, and the check of its key."""

from dataclasses import dataclass, field
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.process import Process
from uavwsn.security.keys import key_file, load_key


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
