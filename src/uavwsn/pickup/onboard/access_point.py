"""The UAV as the heads' Wi-Fi access point: who has joined, at what address, and how strongly."""

import logging
import re
import shutil
import subprocess
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from uavwsn.model.pickup import MeasuredPower
from uavwsn.model.scenario import AccessPointSettings
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.addresses import NoAddress, host_and_port

log = logging.getLogger(__name__)

# A station's signal is that of its last frame, so it says nothing after a silence.
_FRESH_MS = 1500
_POLL_S = 0.5
_MAC_CHARACTERS = len("00:00:00:00:00:00")
_SIGNAL = re.compile(r"^\s+signal:\s*(-\d{1,3})\b", re.MULTILINE)


class Lease(NamedTuple):
    mac: str
    address: str


class Leases:
    """dnsmasq's file. A head asks for its address under its host name."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp = (0, 0)
        self._by_name: dict[str, Lease] = {}

    def find(self, host: str) -> Lease | None:
        with suppress(OSError):
            self._read_if_changed()
        return self._by_name.get(host.lower().removesuffix(".local"))

    def _read_if_changed(self) -> None:
        status = self._path.stat()
        stamp = (status.st_mtime_ns, status.st_size)
        if stamp != self._stamp:
            self._by_name = _leases(self._path.read_text(errors="replace"))
            self._stamp = stamp

    def address_of(self, host: str) -> str | None:
        lease = self.find(host)
        return lease.address if lease else None


def _leases(text: str) -> dict[str, Lease]:
    """By host name, and by address."""
    leases = {}
    for line in text.lower().splitlines():
        fields = line.split()
        if len(fields) < 4:
            continue
        _expiry, mac, address, name = fields[:4]
        # IPv6 leases have no MAC.
        if ":" in mac:
            leases[name] = Lease(mac, address)
            leases[address] = Lease(mac, address)
    return leases


def has_signal(station_dump: str) -> bool:
    """Whether any station has a figure at all. Some drivers give none, or 0."""
    return _SIGNAL.search(station_dump) is not None


def signals_dbm(station_dump: str) -> dict[str, float]:
    """By MAC, from the output of `iw dev INTERFACE station dump`."""
    signals = {}
    for station in re.split(r"^Station ", station_dump, flags=re.MULTILINE)[1:]:
        idle = re.search(r"^\s+inactive time:\s*(\d{1,12}) ms", station, re.MULTILINE)
        signal = _SIGNAL.search(station)
        if idle and signal and int(idle[1]) <= _FRESH_MS:
            mac = station[:_MAC_CHARACTERS].lower()
            signals[mac] = float(signal[1])
    return signals


def _neighbours(table: str) -> dict[str, str]:
    """MAC by address, for heads with a fixed address."""
    rows = (line.split() for line in table.splitlines()[1:])
    return {row[0]: row[3].lower() for row in rows if len(row) >= 4}


class SignalMonitor:
    """Gives the power of each head that has joined, twice a second, on a thread of its own."""

    def __init__(
        self,
        settings: AccessPointSettings,
        heads: Callable[[], Iterable[Head]],
        send: Callable[[MeasuredPower], None],
    ) -> None:
        self._named_interface = settings.interface
        self._interface = settings.interface
        self._leases = Leases(settings.leases)
        self._heads = heads
        self._send = send
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work)
        self.problem = ""

    def start(self) -> None:
        self._thread.start()

    def _work(self) -> None:
        while not self._stop.wait(_POLL_S):
            self.poll()

    def poll(self) -> None:
        signals = signals_dbm(self._station_dump())
        if not signals:
            return
        neighbours = _neighbours(Path("/proc/net/arp").read_text())
        for head in self._heads():
            mac = self._mac_of(head, neighbours)
            if mac in signals:
                self._send(MeasuredPower(head=head.id, rx_dbm=signals[mac]))

    def _mac_of(self, head: Head, neighbours: dict[str, str]) -> str:
        """Empty if it is not known."""
        try:
            host, _ = host_and_port(head.address)
        except NoAddress:
            return ""
        lease = self._leases.find(host)
        return lease.mac if lease else neighbours.get(host, "")

    def _station_dump(self) -> str:
        try:
            self._interface = self._interface or access_point_interface()
            text = station_dump(self._interface)
        except IwError as error:
            if str(error) != self.problem:
                log.error("%s, so the gate runs on the model", error)
            self.problem = str(error)
            self._interface = self._named_interface
            return ""
        self.problem = ""
        return text

    def close(self) -> None:
        self._stop.set()
        self._thread.join()


class IwError(Exception):
    """The access point cannot be asked who has joined."""


def access_point_interface() -> str:
    """The one radio that is an access point now."""
    found = []
    for section in _iw("the radios").split("Interface ")[1:]:
        if re.search(r"^\s+type AP$", section, re.MULTILINE):
            found.append(section.split()[0])
    if not found:
        raise IwError("no radio is an access point")
    if len(found) > 1:
        names = " and ".join(found)
        raise IwError(f"{names} are access points, and heads.access_point.interface names none")
    return found[0]


def station_dump(interface: str) -> str:
    return _iw(interface, interface, "station", "dump")


def _iw(subject: str, *arguments: str) -> str:
    # Debian keeps it where an ordinary user's PATH does not look.
    command = [shutil.which("iw") or "/usr/sbin/iw", "dev", *arguments]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=2)
    except FileNotFoundError:
        raise IwError("iw is not installed") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise IwError(f"iw fails: {error}") from None
    if done.returncode:
        first_line, _, _ = done.stderr.strip().partition("\n")
        raise IwError(f"iw cannot list {subject}: {first_line}")
    return done.stdout
