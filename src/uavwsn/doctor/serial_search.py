"""Listening for an autopilot on serial ports, at each usual rate. Nothing is sent.

`python -m uavwsn.doctor.serial_search` prints the link of the only autopilot that it finds.
"""

import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.transport import open_transport
from uavwsn.doctor.board import Board

# The likeliest first.
RATES = (921600, 57600, 115200, 460800, 230400, 500000, 1000000, 1500000, 2000000, 3000000, 38400)
# Both firmwares send a heartbeat each second.
LISTEN_S = 1.3
_POLL_S = 0.01


@dataclass(frozen=True)
class Heartbeat:
    baud: int
    system_id: int
    is_px4: bool


@dataclass(frozen=True)
class PortResult:
    port: Path
    heartbeat: Heartbeat | None
    # Whether anything at all arrived.
    has_bytes: bool

    @property
    def link(self) -> str:
        assert self.heartbeat
        return f"serial:{self.port}:{self.heartbeat.baud}"


def search(ports: Sequence[Path], first_baud: int = RATES[0]) -> list[PortResult]:
    rates = [first_baud, *(rate for rate in RATES if rate != first_baud)]
    with ThreadPoolExecutor(max(len(ports), 1)) as threads:
        return list(threads.map(partial(_search_port, rates=rates), ports))


def _search_port(port: Path, rates: Sequence[int]) -> PortResult:
    has_bytes = False
    for baud in rates:
        heartbeat, received_bytes = _listen(port, baud)
        if heartbeat:
            return PortResult(port, heartbeat, has_bytes=True)
        has_bytes = has_bytes or received_bytes > 0
    return PortResult(port, None, has_bytes)


def _listen(port: Path, baud: int) -> tuple[Heartbeat | None, int]:
    parser = mav.MAVLink(None)
    parser.robust_parsing = True
    received_bytes = 0
    deadline_s = time.monotonic() + LISTEN_S
    with closing(open_transport(f"serial:{port}:{baud}")) as transport:
        while time.monotonic() < deadline_s:
            data = transport.read()
            received_bytes += len(data)
            for message in parser.parse_buffer(data) or ():
                is_heartbeat = message.get_type() == "HEARTBEAT"
                if is_heartbeat and message.get_srcComponent() == mav.MAV_COMP_ID_AUTOPILOT1:
                    is_px4 = message.autopilot == mav.MAV_AUTOPILOT_PX4
                    return Heartbeat(baud, message.get_srcSystem(), is_px4), received_bytes
            time.sleep(_POLL_S)
    return None, received_bytes


def main() -> None:
    board = Board()
    results = search([port for port in board.ports() if not board.fault_of(port)])
    links = [result.link for result in results if result.heartbeat]
    if len(links) != 1:
        sys.exit(1)
    print(links[0])


if __name__ == "__main__":
    main()
