"""The receiving end of a resumable transfer, on board and on the ground alike."""

from uavwsn.pickup.protocol.frames import whole_frames


class FrameJoiner:
    """Joins the blocks of a stream into frames, and keeps the start of one that is cut off."""

    def __init__(self, tail: bytes = b"") -> None:
        self._tail = bytearray(tail)

    @property
    def tail_bytes(self) -> int:
        """How much of the next frame has come, which is where a transfer resumes."""
        return len(self._tail)

    def tail(self, start: int, end: int) -> bytes:
        return bytes(self._tail[start:end])

    def rewind(self, offset: int) -> None:
        """Forget the next frame from this offset on, since it is going to come again."""
        del self._tail[offset:]

    def add(self, data: bytes) -> list[bytes]:
        """The frames that these bytes complete. Raises Damaged."""
        self._tail += data
        frames = whole_frames(self._tail)
        del self._tail[: sum(map(len, frames))]
        return frames
