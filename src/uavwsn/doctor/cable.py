"""Why an autopilot is not heard on a serial link, and where it is instead."""

from collections.abc import Iterator
from pathlib import Path

from uavwsn.autopilot.transport import SerialPort
from uavwsn.doctor.board import Board
from uavwsn.doctor.serial_search import RATES, Heartbeat, PortResult, search
from uavwsn.model.finding import Finding

_PORT_PARAMETERS = (
    "For TELEM2, ArduCopter needs SERIAL2_PROTOCOL 2, and PX4 needs MAV_1_CONFIG 102 and"
    " UXRCE_DDS_CFG 0. Reboot it after a change"
)
_WIRES = "power the autopilot, and check that each TX goes to the other's RX, and ground to ground"


def check_cable(given: SerialPort | None, system_id: int, board: Board) -> Iterator[Finding]:
    """`given` is the link that has failed, if there is one."""
    named = Path(given.device) if given else None
    others = [port for port in board.ports() if not (named and port.resolve() == named.resolve())]
    faults = {port: board.fault_of(port) for port in [*filter(None, [named]), *others]}
    free = [port for port, fault in faults.items() if fault is None]
    results = search(free, given.baud if given else RATES[0])
    heard = [result for result in results if result.heartbeat]
    for result in heard:
        yield from _differences(result, given, system_id)
    if heard:
        return
    yield _silence(results)
    for port, fault in faults.items():
        if fault and port != named:
            yield Finding("cable", "warning", f"{fault.text}, so it was not tried", fault.remedy)
    for fault in board.boot_faults(named):
        yield Finding("boot", "error", fault.text, fault.remedy)


def _differences(result: PortResult, given: SerialPort | None, system_id: int) -> Iterator[Finding]:
    heartbeat = result.heartbeat
    assert heartbeat
    name = "PX4" if heartbeat.is_px4 else "ArduPilot"
    found = f"{name} is on {result.port} at {heartbeat.baud} baud"
    if given is None or result.port != Path(given.device):
        yield Finding("cable", "error", found, f"use the link {result.link}")
    elif heartbeat.baud != given.baud:
        remedy = f"{_rate_setting(heartbeat, given.baud)}, or use the link {result.link}"
        yield Finding("cable", "error", f"{found}, not {given.baud}", remedy)
    elif heartbeat.system_id == system_id:
        remedy = (
            "if it does not answer, check the wire from this computer's TX, and turn flow control"
            f" off with {'MAV_1_FLOW_CTRL' if heartbeat.is_px4 else 'BRD_SER2_RTSCTS'} 0"
        )
        yield Finding("cable", "warning", f"{found}, as the link says", remedy)
    if heartbeat.system_id != system_id:
        parameter = "MAV_SYS_ID" if heartbeat.is_px4 else "MAV_SYSID (SYSID_THISMAV up to 4.6)"
        text = f"it is system {heartbeat.system_id}, not {system_id}"
        remedy = f"set {parameter} to {system_id} and reboot it: each aircraft needs its own"
        yield Finding("cable", "error", text, remedy)


def _rate_setting(heartbeat: Heartbeat, baud: int) -> str:
    if heartbeat.is_px4:
        return f"for TELEM2 set SER_TEL2_BAUD to {baud} and reboot it"
    return f"for TELEM2 set SERIAL2_BAUD to {baud // 1000} and reboot it"


def _silence(results: list[PortResult]) -> Finding:
    if not results:
        remedy = "plug in the autopilot's USB or a serial adapter, or turn on the board's UART"
        return Finding("cable", "error", "no serial port can be tried", remedy)
    if noisy := [str(result.port) for result in results if result.has_bytes]:
        text = f"bytes come on {', '.join(noisy)}, but no autopilot's heartbeat at any usual rate"
        return Finding("cable", "error", text, f"check the ground wire. {_PORT_PARAMETERS}")
    text = f"nothing comes on {', '.join(str(result.port) for result in results)} at any rate"
    return Finding("cable", "error", text, f"{_WIRES}. {_PORT_PARAMETERS}")
