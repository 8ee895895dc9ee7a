"""Whether what install.sh has set up is running."""

import ipaddress
import socket
import subprocess
import time
from contextlib import closing, suppress

from uavwsn.doctor.request import InstalledHead
from uavwsn.model.finding import Finding

_ASK_AGAIN_S = 0.5


def check_service(unit: str) -> Finding:
    command = ["systemctl", "show", "--property=ActiveState,SubState", unit]
    shown = subprocess.run(command, capture_output=True, text=True).stdout
    if "ActiveState=active" in shown.split():
        return Finding("service", "ok", f"{unit} is running")
    is_failing = "SubState=auto-restart" in shown or "ActiveState=failed" in shown
    if is_failing:
        return Finding("service", "error", f"{unit} fails", f"see why with `journalctl -u {unit}`")
    remedy = f"reboot, or `sudo systemctl start {unit}`"
    return Finding("service", "error", f"{unit} is not running", remedy)


def check_head(head: InstalledHead, timeout_s: float) -> Finding:
    """Ask without a key, which a head refuses before it looks at its store."""
    from aiocoap import CON, GET, Message

    request = Message(code=GET)
    request.mtype = CON
    request.mid = 1
    deadline_s = time.monotonic() + timeout_s
    with closing(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) as asker:
        asker.settimeout(_ASK_AGAIN_S)
        while time.monotonic() < deadline_s:
            asker.sendto(request.encode(), ("127.0.0.1", head.port))
            with suppress(TimeoutError):
                asker.recv(2048)
                return Finding("head", "ok", f"{head.id} answers on port {head.port}")
    text = f"{head.id} does not answer on port {head.port}"
    return Finding("head", "error", text, "see why with `journalctl -u uavwsn-head`")


def check_address(address: str) -> Finding:
    """Whether this machine has the address at which the others will look for it."""
    try:
        version = ipaddress.ip_address(address).version
    except ValueError:
        return Finding("address", "skipped", f"{address} is a name, which was not looked up")
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
        # Only an address of its own can be bound.
        probe.bind(socket.getaddrinfo(address, 0, family)[0][4])
        return Finding("address", "ok", f"this machine has {address}")
    text = f"the others look for this machine at {address}, which it does not have now"
    return Finding("address", "warning", text, "bring its link up, or give it that address")
