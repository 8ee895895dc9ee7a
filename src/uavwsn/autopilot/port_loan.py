"""The executor lends its port to `uavwsn doctor`, since two readers would each get half the bytes.

A loan is a connection to a local socket. It ends with that connection, however the doctor ends.
To the executor it is a cable that was pulled on the ground.
"""

import hashlib
import logging
import os
import socket
import struct
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from uavwsn.autopilot.transport import Transport, open_transport, serial_port_of
from uavwsn.errors import InputError

_LENT = b"lent"
_ARMED = b"armed"
_FORBIDDEN = b"forbidden"
_CREDENTIALS = struct.Struct("3i")
_log = logging.getLogger(__name__)


class PortWithheld(Exception):
    """The executor keeps its port."""


class AircraftArmed(PortWithheld):
    """It keeps its port because the aircraft is armed, or may be in the air."""


def _socket_name(endpoint: str) -> str:
    serial = serial_port_of(endpoint)
    port = serial.device if serial else endpoint.strip()
    return f"\0uavwsn port {hashlib.sha256(os.fsencode(port)).hexdigest()}"


class LendableTransport:
    """A link that is closed for as long as it is on loan."""

    def __init__(self, endpoint: str, system_id: int, is_armed: Callable[[], bool]) -> None:
        self._endpoint = endpoint
        self._system_id = system_id
        self._is_armed = is_armed
        self._transport: Transport | None = open_transport(endpoint, system_id)
        self._borrower: socket.socket | None = None
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.setblocking(False)
        try:
            self._listener.bind(_socket_name(endpoint))
            self._listener.listen()
        except OSError as error:
            _log.warning("`uavwsn doctor` cannot borrow %s: %s", endpoint, error.strerror)

    def read(self) -> bytes:
        if self._borrower:
            self._notice_return(self._borrower)
        elif self._transport is None:
            with suppress(InputError):
                self._transport = open_transport(self._endpoint, self._system_id)
        else:
            with suppress(OSError):
                self._answer(self._listener.accept()[0], self._transport)
        return self._transport.read() if self._transport else b""

    def write(self, data: bytes) -> None:
        if self._transport:
            self._transport.write(data)

    def close(self) -> None:
        for each in (self._transport, self._borrower, self._listener):
            if each:
                each.close()

    def _answer(self, asker: socket.socket, transport: Transport) -> None:
        asker.setblocking(False)
        if refusal := self._refusal(asker):
            with asker:
                asker.send(refusal)
            return
        _log.info("`uavwsn doctor` has borrowed %s", self._endpoint)
        transport.close()
        self._transport = None
        self._borrower = asker
        asker.send(_LENT)

    def _refusal(self, asker: socket.socket) -> bytes | None:
        credentials = asker.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        _, user, _ = _CREDENTIALS.unpack(credentials)
        if user not in (0, os.geteuid()):
            return _FORBIDDEN
        return _ARMED if self._is_armed() else None

    def _notice_return(self, borrower: socket.socket) -> None:
        try:
            borrower.recv(1)
        except BlockingIOError:
            return
        except OSError:
            pass
        borrower.close()
        self._borrower = None


@contextmanager
def borrowed_port(endpoint: str, timeout_s: float) -> Iterator[bool]:
    """Within it, no executor holds the port. Gives whether one has lent it."""
    with closing(socket.socket(socket.AF_UNIX)) as executor:
        executor.settimeout(timeout_s)
        is_held = executor.connect_ex(_socket_name(endpoint)) == 0
        if is_held:
            _await_loan(executor)
        yield is_held


def _await_loan(executor: socket.socket) -> None:
    try:
        answer = executor.recv(len(_FORBIDDEN))
    except OSError:
        answer = b""
    if answer == _ARMED:
        raise AircraftArmed("it is armed or in a sortie, so its autopilot was left to the nodes")
    if answer == _FORBIDDEN:
        raise PortWithheld("the nodes hold its port, and lend it only to root or their own user")
    if answer != _LENT:
        raise PortWithheld("the nodes hold its port, and have not lent it")
