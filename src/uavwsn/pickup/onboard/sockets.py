"""The collector's datagrams and streams, over real sockets."""

import logging
import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from uavwsn.model.site import Head
from uavwsn.pickup.onboard.addresses import host_and_port
from uavwsn.pickup.onboard.names import first_address, look_up
from uavwsn.pickup.protocol.stream import TcpStream

log = logging.getLogger(__name__)

# A name is looked up again this often, since a head may get a new address.
_LOOK_UP_S = 2.0
# A head takes a message id that it has seen from the same port in the last minutes for a repeat.
_DATAGRAMS_PER_PORT = 2**15
# So that a flood cannot keep a tick from ending.
_MOST_DATAGRAMS_AT_ONCE = 256
# Above a block of 1024 bytes with its headers.
_DATAGRAM_BYTES = 2048


class _Lookup(NamedTuple):
    began_s: float
    thread: threading.Thread

    def is_stale(self, now_s: float) -> bool:
        return now_s - self.began_s >= _LOOK_UP_S and not self.thread.is_alive()


class SocketTransport:
    def __init__(
        self,
        gateway: tuple[str, int] | None = None,
        leased: Callable[[str], str | None] = lambda _: None,
    ) -> None:
        """A `gateway` stands for every head. `leased` gives the address that a name was lent."""
        self._gateway = gateway
        self._leased = leased
        self._streams: list[TcpStream] = []
        # By address family: the socket for datagrams, and how many it has sent.
        self._sockets: dict[int, socket.socket] = {}
        self._sent: dict[int, int] = {}
        self._known: dict[tuple[str, int], tuple[int, Any]] = {}
        self._lookups: dict[tuple[str, int], _Lookup] = {}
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

    def open_stream(self, now_s: float, head: Head) -> TcpStream | None:
        found = self._resolve(now_s, self._gateway or host_and_port(head.address))
        return self._connect(*found) if found else None

    def connect(self, host: str, port: int) -> TcpStream | None:
        """To a numeric address."""
        with suppress(OSError, UnicodeError):
            return self._connect(*first_address((host, port), socket.AI_NUMERICHOST))
        return None

    def _connect(self, family: int, address: Any) -> TcpStream | None:
        with suppress(OSError):
            self._streams.append(TcpStream.connect(family, address))
            return self._streams[-1]
        return None

    def _open(self, family: int) -> None:
        opened = socket.socket(family, socket.SOCK_DGRAM)
        opened.setblocking(False)
        if self._gateway:
            opened.bind((self._gateway[0], 0))
        if family in self._sockets:
            self._sockets[family].close()
        self._sockets[family] = opened
        self._sent[family] = 0

    def _resolve(self, now_s: float, name: tuple[str, int]) -> tuple[int, Any] | None:
        with suppress(OSError, UnicodeError):
            host = self._leased(name[0]) or name[0]
            return first_address((host, name[1]), socket.AI_NUMERICHOST)
        # A lookup can block for many seconds, so it has a thread of its own.
        last = self._lookups.get(name)
        if last is None or last.is_stale(now_s):
            lookup = threading.Thread(target=self._look_up, args=(name,), daemon=True)
            self._lookups[name] = _Lookup(now_s, lookup)
            lookup.start()
        return self._known.get(name)

    def _look_up(self, name: tuple[str, int]) -> None:
        try:
            self._known[name] = look_up(*name)
        except (OSError, UnicodeError) as error:
            log.warning("cannot find the address of %s: %s", name[0], error)

    def receive(self, now_s: float) -> list[bytes]:
        datagrams = []
        for opened in self._sockets.values():
            with suppress(OSError):
                for _ in range(_MOST_DATAGRAMS_AT_ONCE):
                    datagrams.append(opened.recv(_DATAGRAM_BYTES))
        return datagrams

    def wait(self, timeout_s: float) -> None:
        """Until something arrives, a stream can send more, or another thread calls `wake`."""
        self._streams = [stream for stream in self._streams if not stream.is_broken]
        reading: list[Any] = [self._woken, *self._sockets.values(), *self._streams]
        writing = [stream for stream in self._streams if stream.has_unsent]
        ready, _, _ = select.select(reading, writing, [], timeout_s)
        if self._woken in ready:
            self._woken.recv(4096)

    def wake(self) -> None:
        with suppress(BlockingIOError):
            self._waker.send(b"\0")

    def close(self) -> None:
        for opened in (self._waker, self._woken, *self._sockets.values()):
            opened.close()
        for stream in self._streams:
            stream.close()
