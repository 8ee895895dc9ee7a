"""Peers that are given by name. A name may not resolve at boot, and its address may change."""

import re
import socket
import threading
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from uavwsn.errors import InputError
from uavwsn.pickup.onboard.names import look_up

_HOST_NAME = re.compile(r"([\w-]{1,63}\.)*[^\W\d][\w-]{0,62}\.?")
# A name that takes longer does not hold a launch up: the nodes go on looking.
_LAUNCH_WAIT_S = 2.0
_LOOK_AGAIN_S = 3.0
# For a name that has resolved. With the look itself, a new address is known within 15 s.
_CHECK_AGAIN_S = 10.0
_LARGEST_DATAGRAM_BYTES = 65535


def is_name(peer: str) -> bool:
    """Whether it is a host's name, and not an IPv4 address. Refuses what is neither."""
    with suppress(OSError):
        socket.inet_pton(socket.AF_INET, peer)
        return False
    if not _HOST_NAME.fullmatch(peer):
        raise InputError(f"cannot find the peer {peer!r}: give its IPv4 address or its name")
    return True


def addresses_now(names: Sequence[str]) -> list[str]:
    """Those of the names that resolve at once."""
    found: dict[str, str | None] = {}

    def find(name: str) -> None:
        found[name] = _address_of(name)

    threads = [threading.Thread(target=find, args=(name,), daemon=True) for name in names]
    for thread in threads:
        thread.start()
    deadline_s = time.monotonic() + _LAUNCH_WAIT_S
    for thread in threads:
        thread.join(deadline_s - time.monotonic())
    return [address for name in names if (address := found.get(name))]


def _address_of(name: str) -> str | None:
    with suppress(OSError, UnicodeError):
        family, address = look_up(name, 0)
        if family == socket.AF_INET:
            return str(address[0])
    return None


class AnnouncementRelay:
    """Passes a node's DDS announcements on to wherever its named peers are now.

    Fast DDS reads its list of peers once in a process, so the list has this relay's `port` on
    loopback. An announcement holds the node's own addresses, and the peer answers to those.
    """

    def __init__(self, ports: Sequence[int], listed: Collection[str]) -> None:
        """A peer's nodes listen on `ports`. DDS itself announces to the `listed` addresses."""
        self._ports = ports
        self._listed = listed
        self._inbox = socket.socket(type=socket.SOCK_DGRAM)
        self._inbox.bind(("127.0.0.1", 0))
        self.port: int = self._inbox.getsockname()[1]
        self._outbox = socket.socket(type=socket.SOCK_DGRAM)
        self._outbox.setblocking(False)
        self._addresses: dict[str, str] = {}
        self._latest = b""
        self._is_closed = False

    def start(self, names: Sequence[str], warn: Callable[[str], None]) -> None:
        threading.Thread(target=self._relay, daemon=True).start()
        for name in names:
            threading.Thread(target=self._follow, args=(name, warn), daemon=True).start()

    def _relay(self) -> None:
        with self._inbox, self._outbox:
            while not self._is_closed:
                self._latest = self._inbox.recv(_LARGEST_DATAGRAM_BYTES)
                for address in set(self._addresses.copy().values()):
                    self._announce_to(address)

    def _follow(self, name: str, warn: Callable[[str], None]) -> None:
        has_warned = False
        while not self._is_closed:
            address = _address_of(name)
            if address and address != self._addresses.get(name):
                self._addresses[name] = address
                self._announce_to(address)
            if name not in self._addresses and not has_warned and not self._is_closed:
                has_warned = True
                warn(f"cannot find the peer {name!r} yet, and will go on looking")
            time.sleep(_CHECK_AGAIN_S if address else _LOOK_AGAIN_S)

    def _announce_to(self, address: str) -> None:
        if address in self._listed or not self._latest:
            return
        for port in self._ports:
            with suppress(OSError):
                self._outbox.sendto(self._latest, (address, port))

    def close(self) -> None:
        self._is_closed = True
        # This ends the wait for a datagram, though it also says that nothing is connected.
        with suppress(OSError):
            self._inbox.shutdown(socket.SHUT_RD)
