"""Bytes to and from an autopilot over UDP, TCP or a serial port. Nothing here blocks."""

import errno
import logging
import select
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from uavwsn.autopilot.mavlink import mav
from uavwsn.errors import InputError

FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE[:BAUD]"
_DEFAULT_BAUD = 57600
# The pause before a stream that failed is opened again.
_REOPEN_S = 0.5
# A listening port stops answering an address that has been silent this long while others spoke.
_PEER_S = 10.0
# Bounds the time that one tick spends reading.
_MOST_READS = 2000
_log = logging.getLogger(__name__)


class Transport(Protocol):
    """A connection that carries bytes both ways."""

    def read(self) -> bytes:
        """Everything that has arrived."""

    def write(self, data: bytes) -> None:
        """Send, or drop what cannot be sent now."""

    def close(self) -> None: ...


class SerialPort(NamedTuple):
    device: str
    baud: int


def serial_port_of(endpoint: str) -> SerialPort | None:
    """None for a link of another kind."""
    scheme, _, rest = endpoint.strip().partition(":")
    if scheme != "serial" or not rest:
        return None
    device, _, baud = rest.rpartition(":")
    if device and baud.isdecimal():
        return SerialPort(device, int(baud))
    return SerialPort(rest, _DEFAULT_BAUD)


def open_transport(endpoint: str, system_id: int | None = None) -> Transport:
    """Open a link. With a `system_id`, a listening port answers only that vehicle."""
    if serial := serial_port_of(endpoint):
        return _Serial(serial.device, serial.baud)
    scheme, _, rest = endpoint.strip().partition(":")
    where, _, number = rest.rpartition(":")
    if scheme not in ("udpin", "udpout", "tcp") or not where or not number.isdecimal():
        raise InputError(f"cannot understand the link {endpoint!r}: use {FORMS}")
    if not 0 < int(number) < 65536:
        raise InputError(f"the port in {endpoint!r} is not between 1 and 65535")
    try:
        address = socket.gethostbyname(where), int(number)
        if scheme == "udpin":
            return _UdpIn(address, system_id)
        if scheme == "udpout":
            return _UdpOut(address)
        return _Tcp(address)
    except (OSError, UnicodeError) as error:
        busy = getattr(error, "errno", None) == errno.EADDRINUSE
        why = "another program is listening there" if busy else error
        raise InputError(f"cannot open {endpoint}: {why}") from None


class _Udp:
    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self._socket.setblocking(False)

    def _datagrams(self) -> list[tuple[bytes, Any]]:
        received: list[tuple[bytes, Any]] = []
        with suppress(OSError):
            while len(received) < _MOST_READS:
                received.append(self._socket.recvfrom(65535))
        return received

    def _send(self, data: bytes, address: Any) -> None:
        with suppress(OSError):
            self._socket.sendto(data, address)

    def close(self) -> None:
        self._socket.close()


class _UdpOut(_Udp):
    def __init__(self, address: tuple[str, int]) -> None:
        super().__init__()
        self._address = address

    def read(self) -> bytes:
        return b"".join(data for data, _ in self._datagrams())

    def write(self, data: bytes) -> None:
        self._send(data, self._address)


class _UdpIn(_Udp):
    def __init__(self, address: tuple[str, int], system_id: int | None) -> None:
        super().__init__()
        self._system_id = system_id
        self._heard_s: dict[Any, float] = {}
        try:
            self._socket.bind(address)
        except OSError:
            self.close()
            raise

    def read(self) -> bytes:
        datagrams = self._datagrams()
        now_s = time.monotonic()
        just_heard_s = {peer: now_s for data, peer in datagrams if self._is_answered(data)}
        if just_heard_s:
            recent_s = {
                peer: at_s for peer, at_s in self._heard_s.items() if now_s - at_s < _PEER_S
            }
            self._heard_s = recent_s | just_heard_s
        return b"".join(data for data, _ in datagrams)

    def _is_answered(self, data: bytes) -> bool:
        """Whether the sender of this datagram is to get what we write."""
        if self._system_id is None:
            return True
        # The system and the component, which MAVLink 1 and 2 have at different places.
        is_version_1 = data[:1] == bytes([mav.PROTOCOL_MARKER_V1])
        sender = data[3:5] if is_version_1 else data[5:7]
        return sender == bytes([self._system_id, mav.MAV_COMP_ID_AUTOPILOT1])

    def write(self, data: bytes) -> None:
        for peer in self._heard_s:
            self._send(data, peer)


class _Reconnecting(ABC):
    """A stream that is opened again whenever it fails, for as long as it takes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._stream: Any = None
        self._open_at_s = 0.0
        self._last_error = ""

    @abstractmethod
    def _open(self) -> Any: ...

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        data = self._attempt(self._read)
        if data:
            self._last_error = ""
        return data

    def write(self, data: bytes) -> None:
        self._attempt(lambda: self._write(data))

    def _attempt(self, action: Callable[[], bytes | None]) -> bytes:
        if self._stream is None and time.monotonic() < self._open_at_s:
            return b""
        try:
            if self._stream is None:
                self._stream = self._open()
            return action() or b""
        except BlockingIOError:
            return b""
        except OSError as error:
            if str(error) != self._last_error:
                _log.warning("%s: %s; trying again", self._name, error)
            self._last_error = str(error)
            self._open_at_s = time.monotonic() + _REOPEN_S
            self.close()
            return b""

    def close(self) -> None:
        if self._stream is not None:
            with suppress(OSError):
                self._stream.close()
        self._stream = None


class _Tcp(_Reconnecting):
    def __init__(self, address: tuple[str, int]) -> None:
        super().__init__(f"{address[0]}:{address[1]}")
        self._address = address

    def _open(self) -> socket.socket:
        stream = socket.socket()
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            # Notices a peer that vanished without closing.
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 5000)
        stream.setblocking(False)
        stream.connect_ex(self._address)
        return stream

    def _read(self) -> bytes:
        data: bytes = self._stream.recv(1 << 18)
        if not data:
            raise ConnectionError("the other end closed the connection")
        return data

    def _write(self, data: bytes) -> None:
        self._stream.send(data)


class _Serial(_Reconnecting):
    def __init__(self, device: str, baud: int) -> None:
        super().__init__(device)
        if not 1200 <= baud <= 12_000_000:
            raise InputError(f"{baud} is not a baud rate: use one such as 57600 or 921600")
        self._baud = baud

    def _open(self) -> Any:
        import termios

        import serial

        try:
            return serial.Serial(self._name, self._baud, timeout=0, write_timeout=0, exclusive=True)
        except (ValueError, termios.error) as error:
            raise OSError(error) from None

    def _read(self) -> bytes:
        return bytes(self._stream.read(1 << 16))

    def _write(self, data: bytes) -> None:
        # On a full buffer pyserial would spin until there is room.
        _, writable, _ = select.select([], [self._stream], [], 0)
        if writable:
            self._stream.write(data)
