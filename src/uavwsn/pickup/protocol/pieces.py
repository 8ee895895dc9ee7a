"""Files as readings: each frame holds one piece, and names the state of the file that it extends.

A file has no id. Its path and the size and checksum of what came before say where a piece belongs,
so pieces join up across flights, ground stores and a head that was reinstalled.
"""

import hashlib
import struct
from typing import NamedTuple

from typing_extensions import Self

from uavwsn.pickup.protocol.frames import Damaged, reading_body, sensor_in

# In place of a sensor's name, which as UTF-8 never begins like this.
PIECE = b"\xff\x01"
PATH_KEY_BYTES = len(PIECE) + 8
# The fields of a Piece, in their order.
_HEADER = struct.Struct(f"!{PATH_KEY_BYTES}sQIQIIQQ")
_STATE = struct.Struct("!QI")
# Sizes stay well within the signed 64 bits of SQLite and of file offsets.
_MOST_FILE_BYTES = 2**62


class FileState(NamedTuple):
    size_bytes: int = 0
    crc: int = 0


EMPTY = FileState()


class Piece(NamedTuple):
    path_key: bytes
    before: FileState
    # Where its bytes go: at the end of `before`, or at 0 for a header that was rewritten.
    offset: int
    length: int
    crc_after: int
    # The reading that it is part of: a whole file, or what a file had gained.
    start: int
    end: int

    @property
    def after(self) -> FileState:
        return FileState(max(self.before.size_bytes, self.offset + self.length), self.crc_after)

    @property
    def ends_reading(self) -> bool:
        return self.offset + self.length == self.end

    @property
    def is_rewrite(self) -> bool:
        return self.offset < self.before.size_bytes

    @property
    def start_of_successors(self) -> bytes:
        """The header of every piece that extends this one begins so."""
        return self.path_key + _STATE.pack(*self.after)

    def body(self, time_ms: int, path: bytes, data: bytes) -> bytes:
        header = _HEADER.pack(
            self.path_key,
            self.before.size_bytes,
            self.before.crc,
            self.offset,
            self.length,
            self.crc_after,
            self.start,
            self.end,
        )
        return reading_body(time_ms, header, b"".join([path, b"\0", data]))

    @classmethod
    def decode(cls, sensor: bytes) -> Self | None:
        """None for an ordinary reading."""
        if len(sensor) != _HEADER.size or not sensor.startswith(PIECE):
            return None
        key, size_bytes, crc, *rest = _HEADER.unpack(sensor)
        piece = cls(key, FileState(size_bytes, crc), *rest)
        return piece if piece._is_possible() else None

    def _is_possible(self) -> bool:
        data_end = self.offset + self.length
        if self.offset < self.start or not data_end <= self.end < _MOST_FILE_BYTES:
            return False
        appends = self.offset == self.before.size_bytes
        rewrites_header = self.offset == 0 and data_end <= self.before.size_bytes
        return appends or rewrites_header

    def split(self, payload: bytes) -> tuple[bytes, bytes]:
        """Path and data."""
        path, _, data = payload.partition(b"\0")
        if len(data) != self.length or path_key(path) != self.path_key:
            raise Damaged("a piece of a file is not as its header says")
        return path, data


def path_key(path: bytes) -> bytes:
    return PIECE + hashlib.sha256(path).digest()[: PATH_KEY_BYTES - len(PIECE)]


def ends_reading(sensor: bytes) -> bool:
    piece = Piece.decode(sensor)
    return piece is None or piece.ends_reading


def count_readings(frames: list[bytes]) -> int:
    """A reading of several pieces counts with its last."""
    return sum(1 for frame in frames if ends_reading(sensor_in(frame)))
