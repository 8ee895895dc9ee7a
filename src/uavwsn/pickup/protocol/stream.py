"""CoAP over TCP (RFC 8323), which carries what is large. aiocoap does the framing and signalling.

Its own client and server cannot abort a connection, stop reading one or set socket options, so
its connection class is driven here from a plain socket.
"""

import ctypes
import logging
import select
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, Protocol

from aiocoap import COAP_PORT, Message
from aiocoap.transports.tcp import TcpConnection, _extract_message_size

from uavwsn.pickup.protocol.oscore import INVALID

# aiocoap would log each stray connection.
log = logging.getLogger(__name__)
log.setLevel(logging.ERROR)

MAX_BLOCK_BYTES = 512 * 1024
_READ_BYTES = 2**20
_IDLE_S = 60.0
# After so long without an acknowledgement the other end has flown off.
_UNACKNOWLEDGED_MS = 5000
_MOST_CONNECTIONS = 256
# DSCP CS1, which Wi-Fi sends behind all other traffic.
_BACKGROUND = 0x20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@cache
def _keep_freed_memory() -> None:
    """Or glibc returns each block's memory to Linux, and faults it in again for the next."""
    with suppress(AttributeError):
        for option, size_bytes in ((_M_MMAP_THRESHOLD, 2**23), (_M_TRIM_THRESHOLD, 2**25)):
            ctypes.CDLL(None).mallopt(option, size_bytes)


class Stream(Protocol):
    is_broken: bool

    def send(self, now_s: float, message: Message) -> None: ...

    def receive(self, now_s: float) -> list[Message]:
        """What has arrived. Never blocks."""

    def close(self) -> None:
        """At once, dropping what has not been sent."""


class _Framing:
    """Bytes to messages and back: both the transport and the owner of aiocoap's connection."""

    _scheme, _default_port = "coap+tcp", COAP_PORT

    def __init__(self) -> None:
        self.outgoing, self.incoming = bytearray(), list[Message]()
        self.is_closed = False
        self._connection = TcpConnection(self, log, None, is_server=False)
        self._connection.connection_made(self)

    def put(self, message: Message) -> None:
        self._connection._send_message(message)

    def feed(self, data: bytes) -> None:
        try:
            self._connection.data_received(data)
        except INVALID:
            self.is_closed = True

    @property
    def missing_bytes(self) -> int:
        """Of the message that is arriving."""
        begun = self._connection._spool
        return min(max(sum(_extract_message_size(begun) or ()) - len(begun), 1), _READ_BYTES)

    def get_extra_info(self, name: str) -> Any:
        return None if name == "ssl_object" else ("peer", COAP_PORT)

    def write(self, data: bytes) -> None:
        self.outgoing += data

    def close(self) -> None:
        self.is_closed = True

    def _dispatch_incoming(self, _: TcpConnection, message: Message) -> None:
        self.incoming.append(message)

    def _dispatch_error(self, *_: object) -> None:
        self.is_closed = True


class TcpStream:
    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._framing = connection, _Framing()
        self.is_broken = False
        _keep_freed_memory()
        connection.setblocking(False)
        for option in (
            (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
            (socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNACKNOWLEDGED_MS),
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
        try:
            if outgoing := self._framing.outgoing:
                del outgoing[: self._socket.send(outgoing)]
        except BlockingIOError:
            pass
        except OSError:
            self.is_broken = True

    def receive(self, now_s: float) -> list[Message]:
        self.flush()
        framing = self._framing
        try:
            data = self._socket.recv(_READ_BYTES)
            framing.feed(data)
            self.is_broken |= framing.is_closed or not data
            # Waking for each packet would cost more than all the rest.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, framing.missing_bytes)
        except BlockingIOError:
            pass
        except OSError:
            self.is_broken = True
        arrived, framing.incoming = framing.incoming, []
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
        both = family == socket.AF_INET6
        self._listener = socket.create_server(address, family=family, dualstack_ipv6=both)
        self.port: int = self._listener.getsockname()[1]
        self._respond, self._closing = respond, threading.Event()
        self._serving: dict[TcpStream, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def _accept(self) -> None:
        while not self._closing.is_set():
            try:
                stream = TcpStream(self._listener.accept()[0])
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
        """So that one who asks and does not read cannot fill the memory."""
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
