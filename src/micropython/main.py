"""A head that stays on, on MicroPython's Unix port. Each line of its input is a reading."""

import errno
import os
import select
import socket
import sys
import time

import ffi
from lines import Lines
from uavwsn_head.board import Board
from uavwsn_head.clock import Clock
from uavwsn_head.guard import read_key
from uavwsn_head.head import Head
from uavwsn_head.server import MAX_REQUEST_BYTES, Server
from uavwsn_head.state import StoreError

_USAGE = "usage: micropython main.py ID STORE_DIR PORT KEY_FILE [--bind ADDRESS]"
_MAX_ID_BYTES = 255
_READ_BYTES = 512
_LOCK_WITHOUT_WAITING = 6

# MicroPython has no lock, and its own `read` waits until it has all that was asked for.
_libc = ffi.open(None)
_read = _libc.func("l", "read", "ipL")
_flock = _libc.func("i", "flock", "ii")
_strerror = _libc.func("s", "strerror", "i")


class BadInput(Exception):
    pass


class Computer(Board):
    def __init__(self) -> None:
        self._started = time.ticks_ms()  # type: ignore[attr-defined]

    def time_ms(self) -> int:
        return time.time_ns() // 1_000_000

    def awake_ms(self) -> int:
        return time.ticks_diff(time.ticks_ms(), self._started)  # type: ignore[attr-defined]


def _arguments(words: list[str]) -> tuple[str, str, int, str, str]:
    """Id, store, port, key file and address."""
    address = "127.0.0.1"
    if len(words) == 6 and words[4] == "--bind":
        address = words[5]
    elif len(words) != 4:
        raise BadInput(_USAGE)
    head_id, folder, port, key_file = words[:4]
    if not 0 < len(head_id.encode()) <= _MAX_ID_BYTES:
        raise BadInput(f"ID must have 1 to {_MAX_ID_BYTES} bytes, as h7 has")
    if not folder:
        raise BadInput("STORE_DIR must name a folder")
    if not (port.isdigit() and 0 < int(port) < 65536):
        raise BadInput(f"PORT must be a number from 1 to 65535, such as 5683, and not {port}")
    return head_id, folder, int(port), key_file, address


def _key(path: str, head_id: str) -> bytes:
    try:
        return read_key(path)
    except OSError as error:
        raise BadInput(f"cannot read the key file {path}: {_strerror(error.errno)}") from None
    except ValueError:
        remedy = f"uavwsn key fleet.key --head {head_id} --out FILE"
        raise BadInput(f"{path} is not a key: make one with `{remedy}`") from None


def _listen(address: str, port: int) -> socket.socket:
    try:
        family, _, _, _, place = socket.getaddrinfo(address, port)[0]
    except OSError:
        raise BadInput(f"--bind {address} is not an address") from None
    try:
        udp = socket.socket(family, socket.SOCK_DGRAM)
        udp.bind(place)
    except OSError as error:
        raise BadInput(f"cannot serve on {address} port {port}: {_strerror(error.errno)}") from None
    udp.setblocking(False)
    return udp


def _make_folders(folder: str) -> None:
    parent = folder.rstrip("/").rpartition("/")[0]
    if parent:
        _make_folders(parent)
    try:
        os.mkdir(folder)
    except OSError as error:
        if error.errno != errno.EEXIST:
            raise


def _open_store(head_id: str, folder: str, clock: Clock) -> tuple[Head, object]:
    """The head, and its lock, which holds for as long as it is kept."""
    try:
        _make_folders(folder)
        entries = os.ilistdir(folder)  # type: ignore[attr-defined]
        if any(entry[0] == "head.sqlite" for entry in entries):
            raise BadInput(f"{folder} is a store of `uavwsn head`: use another folder")
        lock = open(folder + "/lock", "ab")  # noqa: SIM115
        if _flock(lock.fileno(), _LOCK_WITHOUT_WAITING):
            raise BadInput(f"another head is using {folder}: stop it, or use another folder")
        return Head(head_id, folder, clock), lock
    except StoreError as error:
        raise BadInput(f"{error}: use another folder") from None
    except OSError as error:
        raise BadInput(f"cannot use {folder} as the store: {_strerror(error.errno)}") from None


def _answer(udp: socket.socket, server: Server) -> None:
    try:
        datagram, sender = udp.recvfrom(MAX_REQUEST_BYTES)
        if answer := server.respond(datagram):
            udp.sendto(answer, sender)
    except OSError:
        # The UAV asks again.
        pass


def _serve(udp: socket.socket, server: Server, head: Head) -> None:
    lines = Lines(head)
    buffer = bytearray(_READ_BYTES)
    poller = select.poll()
    poller.register(udp, select.POLLIN)
    # Started without any input, it has given that descriptor to the socket.
    if udp.fileno() != 0:
        poller.register(sys.stdin, select.POLLIN)
    while True:
        ready = [source for source, _ in poller.poll()]
        head.expects_more = sys.stdin in ready
        for source in ready:
            if source is udp:
                _answer(udp, server)
            elif (size_bytes := _read(0, buffer, len(buffer))) > 0:
                lines.take(bytes(buffer[:size_bytes]))
            else:
                lines.take(b"\n")
                poller.unregister(sys.stdin)
                print("standard input has ended, and the head goes on until Ctrl-C")


def main() -> int:
    if sys.argv[1:] in (["-h"], ["--help"]):
        print(_USAGE)
        return 0
    board = Computer()
    try:
        head_id, folder, port, key_file, address = _arguments(sys.argv[1:])
        key = _key(key_file, head_id)
        udp = _listen(address, port)
        head, _lock = _open_store(head_id, folder, Clock(board))
    except BadInput as error:
        print("error:", error, file=sys.stderr)
        return 2
    head.count_starts(1)
    print(f"head {head_id} is serving on {address} port {port}")
    try:
        _serve(udp, Server(head, key, board), head)
    except OSError as error:
        print(f"error: cannot use {folder}: {_strerror(error.errno)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("stopped")
    return 0


if __name__ == "__main__":
    sys.exit(main())
