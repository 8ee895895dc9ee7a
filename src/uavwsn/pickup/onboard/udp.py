"""The collector's datagrams, over real sockets."""

import logging
import select
import socket
import threading
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from uavwsn.model.site import Head
from uavwsn.pickup.onboard.client import NoAddress

log = logging.getLogger(__name__)

COAP_PORT = 5683
# A name is looked up again this often, since a head may get a new address.
_LOOK_UP_S = 2.0
# A head takes a message id that it has seen from the same port in the last minutes for a repeat.
_DATAGRAMS_PER_PORT = 2**15


def host_and_port(address: str | None) -> tuple[str, int]:
    if not address:
        raise NoAddress("it has no address: set heads.address, or an address column")
    if address.count(":") > 1 and not {"[", "/"} & set(address):
        return address, COAP_PORT
    try:
        parts = urlsplit(address if "//" in address else f"coap://{address}")
        if parts.scheme != "coap" or not parts.hostname or parts.path.strip("/"):
            raise ValueError(address)
        return parts.hostname.replace("%25", "%"), parts.port or COAP_PORT
    except ValueError:
        raise NoAddress(f"its address {address!r} is not like coap://HOST:PORT") from None


class UdpTransport:
    def __init__(self, gateway: tuple[str, int] | None = None) -> None:
        """With a `gateway`, everything goes there whatever the heads' addresses."""
        self._gateway = gateway
        self._sockets: dict[int, socket.socket] = {}
        self._sent: dict[int, int] = {}
        self._known: dict[tuple[str, int], tuple[int, Any]] = {}
        self._lookups: dict[tuple[str, int], tuple[float, threading.Thread]] = {}
        self._waker, self._woken = socket.socketpair()
        self._waker.setblocking(False)

    def send(self, now_s: float, head: Head, datagram: bytes) -> None:
        found = self._resolve(now_s, self._gateway or host_and_port(head.address))
        if found is None:
            return
        family, address = found
        # A radio that is out of range often has no route. That is one more lost packet.
        with suppress(OSError):
            if family not in self._sockets or self._sent[family] >= _DATAGRAMS_PER_PORT:
                self._open(family)
            self._sent[family] += 1
            self._sockets[family].sendto(datagram, address)

    def _open(self, family: int) -> None:
        opened = socket.socket(family, socket.SOCK_DGRAM)
        opened.setblocking(False)
        if self._gateway:
            opened.bind((self._gateway[0], 0))
        if family in self._sockets:
            self._sockets[family].close()
        self._sockets[family], self._sent[family] = opened, 0

    def _resolve(self, now_s: float, name: tuple[str, int]) -> tuple[int, Any] | None:
        with suppress(OSError, UnicodeError):
            return _first_address(name, socket.AI_NUMERICHOST)
        # A lookup can block for many seconds, so it has a thread of its own.
        last = self._lookups.get(name)
        if last is None or (now_s - last[0] >= _LOOK_UP_S and not last[1].is_alive()):
            lookup = threading.Thread(target=self._look_up, args=(name,), daemon=True)
            self._lookups[name] = now_s, lookup
            lookup.start()
        return self._known.get(name)

    def _look_up(self, name: tuple[str, int]) -> None:
        try:
            self._known[name] = _first_address(name, 0)
        except (OSError, UnicodeError) as error:
            log.warning("cannot find the address of %s: %s", name[0], error)

    def receive(self, now_s: float) -> list[bytes]:
        datagrams = []
        for opened in self._sockets.values():
            with suppress(OSError):
                for _ in range(256):
                    datagrams.append(opened.recv(2048))
        return datagrams

    def wait(self, timeout_s: float) -> None:
        """Until a datagram arrives or another thread calls `wake`."""
        ready, _, _ = select.select([self._woken, *self._sockets.values()], [], [], timeout_s)
        if self._woken in ready:
            self._woken.recv(4096)

    def wake(self) -> None:
        with suppress(BlockingIOError):
            self._waker.send(b"\0")

    def close(self) -> None:
        for opened in (self._waker, self._woken, *self._sockets.values()):
            opened.close()


def _first_address(name: tuple[str, int], flags: int) -> tuple[int, Any]:
    found = socket.getaddrinfo(*name, type=socket.SOCK_DGRAM, flags=flags)
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address
