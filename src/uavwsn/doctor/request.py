"""What `uavwsn doctor` is to check: what its options name, and what install.sh has set up."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import TypeAdapter

from uavwsn.doctor.board import Board
from uavwsn.errors import InputError

# As in the units under config/systemd.
_SCENARIO = Path("/etc/uavwsn/scenario.json")
_COMPANION_STORE = Path("/var/lib/uavwsn")
_HEAD_STORE = Path("/var/lib/uavwsn-head")


@dataclass(frozen=True)
class InstalledHead:
    id: str
    port: int
    # The one that UAVs use, if it is a fixed one.
    address: str


@dataclass(frozen=True)
class Request:
    source: Path | None = None
    uav: str | None = None
    link: str | None = None
    out: Path | None = None
    key_file: Path | None = None
    signing: bool = False
    ground: bool = False
    peers: tuple[str, ...] = ()
    timeout_s: float = 10
    head: InstalledHead | None = None
    is_ground_station: bool = False
    # Whether the installed nodes may correct the autopilot's parameters.
    writes_parameters: bool = False
    # The systemd units that should be running.
    services: tuple[str, ...] = ()
    board: Board = field(default_factory=Board)

    @property
    def on_board(self) -> bool:
        return bool(self.uav or self.link)


def as_installed(request: Request, environment: Mapping[str, str], *, is_root: bool) -> Request:
    """Fill in from /etc/uavwsn/computer.env, which the installed `uavwsn` command exports."""
    computer = environment.get("UAVWSN_COMPUTER")
    if computer is None or request.source or request.uav:
        return request
    if computer == "ground":
        return replace(request, is_ground_station=True)
    name = environment["UAVWSN_NAME"]
    if not is_root:
        raise InputError(f"only root may read the key and the store of {name}: use sudo")
    request = replace(request, services=tuple(environment.get("UAVWSN_SERVICES", "").split()))
    if computer == "head":
        head = InstalledHead(name, int(environment["UAVWSN_PORT"]), environment["UAVWSN_ADDRESS"])
        return replace(request, head=head, out=request.out or _HEAD_STORE)
    words = shlex.split(environment.get("UAVWSN_ARGUMENTS", ""))
    arguments = dict(word.split(":=", 1) for word in words)

    def is_on(argument: str) -> bool:
        return TypeAdapter(bool).validate_python(arguments.get(argument) or False)

    return replace(
        request,
        source=_SCENARIO,
        uav=name,
        link=request.link or environment.get("UAVWSN_LINK") or None,
        out=request.out or _COMPANION_STORE,
        signing=request.signing or is_on("signing"),
        writes_parameters=is_on("write_parameters"),
    )
