"""Connections for CoAP over TCP (RFC 8323), which carries what is large."""

import ctypes
import select
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, Protocol

from aiocoap import Message

from uavwsn.pickup.protocol.tcp_framing import TcpFraming

# The largest range that the head protocol allows.
MAX_BLOCK_BYTES = 512 * 1024
_READ_BYTES = 2**20
# A server closes a connection on which nothing has moved for this long.
_IDLE_S = 60.0
# After so long without an acknowledgement the other end has flown off.
_UNACKNOWLEDGED_MS = 5000
_MOST_CONNECTIONS = 256
# DSCP CS1, which Wi-Fi sends behind all other traffic.
_BACKGROUND = 0x20
# From linux/tcp.h, since some of conda's Pythons lack the name.
_TCP_USER_TIMEOUT = 18
# From glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


@cache
def _keep_freed_memory() -> None:
    """Or glibc returns each block's memory to Linux, and faults it in again for the next."""
    # Other C libraries have no mallopt.
    with suppress(AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 8 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 32 * 2**20)


class Stream(Protocol):
    is_broken: bool

    def send(self, now_s: float, message: Message) -> None: ...

    def receive(self, now_s: float) -> list[Message]:
        """What has arrived. Never blocks."""

    def close(self) -> None:
        """At once, dropping what has not been sent."""


class TcpStream:
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        self._framing = TcpFraming()
        self.is_broken = False
        _keep_freed_memory()
        connection.setblocking(False)
        for option in (
            (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
            (socket.IPPROTO_TCP, _TCP_USER_TIMEOUT, _UNACKNOWLEDGED_MS),
            # It does not take a radio's losses for congestion.
            (socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"bbr"),
            (socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)),
            (socket.IPPROTO_IP, socket.IP_TOS, _BACKGROUND),
            (socket.IPPROTO_IPV6, socket.IPV6_TCLASS, _BACKGROUND),
        ):
            with suppress(OSError):
                connection.setsockopt(*option)

    @classmethod
    def connect(cls, family: int, address: Any) -> "TcpStream":
        stream = cls(socket.socket(family, socket.SOCK_STREAM))
        # A failure shows at the first send.
        stream._socket.connect_ex(address)
        return stream

    def fileno(self) -> int:
        return self._socket.fileno()

    @property
    def has_unsent(self) -> bool:
        return bool(self._framing.outgoing)

    def send(self, now_s: float, message: Message) -> None:
        self._framing.put(message)
        self.flush()

    def flush(self) -> None:
        outgoing = self._framing.outgoing
        if not outgoing:
            return
        try:
            sent_bytes = self._socket.send(outgoing)
        except BlockingIOError:
            return
        except OSError:
            self.is_broken = True
            return
        del outgoing[:sent_bytes]

    def receive(self, now_s: float) -> list[Message]:
        self.flush()
        arrived = []
        try:
            data = self._socket.recv(_READ_BYTES)
            arrived = self._framing.feed(data)
            if self._framing.is_closed or not data:
                self.is_broken = True
            # Waking for each packet would cost more than all the rest.
            wake_bytes = min(self._framing.missing_bytes, _READ_BYTES)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, wake_bytes)
        except BlockingIOError:
            pass
        except OSError:
            self.is_broken = True
        return arrived

    def wait(self, timeout_s: float) -> bool:
        """Until it can send what is unsent, or else has something to receive."""
        poll = select.poll()
        poll.register(self._socket, select.POLLOUT if self.has_unsent else select.POLLIN)
        return bool(poll.poll(timeout_s * 1000))

    def interrupt(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.is_broken = True
        self._socket.close()


class StreamServer:
    """Answers each connection's requests in order, on a thread of its own."""

    def __init__(self, bind: tuple[str, int], respond: Callable[[Message], Message | None]) -> None:
        family, *_, address = socket.getaddrinfo(*bind, type=socket.SOCK_STREAM)[0]
        is_ipv6 = family == socket.AF_INET6
        self._listener = socket.create_server(address, family=family, dualstack_ipv6=is_ipv6)
        self.port: int = self._listener.getsockname()[1]
        self._respond = respond
        self._closing = threading.Event()
        self._serving: dict[TcpStream, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def _accept(self) -> None:
        while not self._closing.is_set():
            try:
                connection, _ = self._listener.accept()
                stream = TcpStream(connection)
            except OSError:
                self._closing.wait(0.1)
                continue
            if len(self._serving) >= _MOST_CONNECTIONS:
                stream.close()
                continue
            thread = threading.Thread(target=self._serve, args=(stream,), daemon=True)
            self._serving[stream] = thread
            thread.start()

    def _serve(self, stream: TcpStream) -> None:
        try:
            while self._drain(stream) and stream.wait(_IDLE_S):
                for request in stream.receive(0):
                    if not (request.code.is_request() and self._drain(stream)):
                        continue
                    if response := self._respond(request):
                        response.token = request.token
                        stream.send(0, response)
        finally:
            stream.close()
            del self._serving[stream]

    def _drain(self, stream: TcpStream) -> bool:
        """Send all that is unsent, and say whether the stream is still of use.

        Waiting for that keeps one who asks and does not read from filling the memory.
        """
        while stream.has_unsent and not stream.is_broken:
            stream.is_broken = not stream.wait(_IDLE_S)
            stream.flush()
        return not (stream.is_broken or self._closing.is_set())

    def close(self) -> None:
        self._closing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        for stream, thread in self._serving.copy().items():
            stream.interrupt()
            thread.join()
