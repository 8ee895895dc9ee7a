"""The numbered files that hold the frames, end to end. One at a time is in memory."""

import errno
import os

from uavwsn_head import SEGMENT_BUFFER, frames
from uavwsn_head.frames import Frame
from uavwsn_head.state import write

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SUFFIX = ".frames"
# What littlefs gives for a file whose pointers have rotted.
_CORRUPT = 84


class Segments:
    """Its methods raise OSError. A segment that is missing counts as empty."""

    # Which file the buffer holds, and so many bytes of it. All instances share the buffer.
    _buffered: "tuple[Segments, int, int] | None" = None

    def __init__(self, folder: str) -> None:
        self.folder = folder

    def numbers(self) -> "Iterator[int]":
        """One at a time, since a list of them would grow with the queue."""
        for entry in os.ilistdir(self.folder):  # type: ignore[attr-defined]
            digits = entry[0][: -len(_SUFFIX)]
            if entry[0].endswith(_SUFFIX) and digits.isdigit():
                yield int(digits)

    def append(self, number: int, frame: bytes) -> None:
        Segments._buffered = None
        write(self._path(number), "ab", frame)

    def delete(self, number: int) -> None:
        Segments._buffered = None
        try:
            os.remove(self._path(number))
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise

    def size_bytes(self, number: int) -> int:
        try:
            return os.stat(self._path(number))[6]
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
            return 0

    def read(self, number: int) -> memoryview:
        """It holds until another segment is read."""
        if Segments._buffered is None or Segments._buffered[:2] != (self, number):
            Segments._buffered = None
            Segments._buffered = self, number, self._fill_buffer(number)
        return memoryview(SEGMENT_BUFFER)[: Segments._buffered[2]]

    def intact_frames(self, number: int, start: int) -> "Iterator[Frame]":
        data = self.read(number)
        while 0 <= start < len(data):
            if frame := frames.frame_at(number, data, start):
                yield frame
                start = frame.end
            else:
                # The next frame's length begins so.
                start = SEGMENT_BUFFER.find(b"\0\0", start + 1, len(data))

    def find(self, number: int, start: int, mark: bytes) -> Frame | None:
        data = self.read(number)
        boot_and_seq = mark[: -frames.CRC_BYTES]
        while (start := SEGMENT_BUFFER.find(boot_and_seq, start + 1, len(data))) >= 0:
            frame = frames.frame_at(number, data, start - frames.LENGTH_BYTES)
            if frame and frame.mark == mark:
                return frame
        return None

    def _path(self, number: int) -> str:
        return f"{self.folder}/{number:08d}{_SUFFIX}"

    def _fill_buffer(self, number: int) -> int:
        try:
            with open(self._path(number), "rb") as file:
                return file.readinto(SEGMENT_BUFFER)
        except OSError as error:
            # After any other error the frames may still be there, and must not be skipped.
            if error.errno not in (errno.ENOENT, _CORRUPT):
                raise
            return 0
