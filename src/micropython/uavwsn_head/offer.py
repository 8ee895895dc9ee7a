"""The run of frames that a head offers next."""

import struct

from uavwsn_head.frames import BOOT_BYTES, MARK_BYTES, Frame
from uavwsn_head.head import Head
from uavwsn_head.state import DAMAGED

NO_MARK = bytes(MARK_BYTES)
# Blocks of 1024 bytes.
BLOCK_EXPONENT = 6
_VERSION = 1
_CONTINUES = 1
_MORE = 2
_FULL = 4
_MAX_BOOTS = 8


class Offer:
    """It ends with its segment, or before damage, so that making it never takes long."""

    def __init__(self, head: Head, on_board: Frame | None) -> None:
        self._head = head
        self._continues = on_board is not None
        self.first: Frame | None = None
        self.last: Frame | None = None
        self.boots: list[bytes] = []
        # The first intact frame that it leaves out.
        self.following: Frame | None = None
        # Of its last frame, or else of the last one that the UAV or the ground has.
        self.last_seq = on_board.seq if on_board else head.state.released_seq
        for frame in head.queue.frames_after(on_board):
            self._count_missing_before(frame.seq)
            if not self._takes(frame):
                self.following = frame
                return
        self._count_missing_before(head.queue.next_seq)

    @property
    def size_bytes(self) -> int:
        return self.last.end - self.first.start if self.first and self.last else 0

    @property
    def has_more(self) -> bool:
        return self.following is not None or self._head.expects_more

    def payload(self) -> bytes:
        flags = 0
        if self._continues:
            flags |= _CONTINUES
        if self.has_more:
            flags |= _MORE
        if self._head.state.is_full:
            flags |= _FULL
        marks = self.first.mark + self.last.mark if self.first and self.last else NO_MARK * 2
        start = struct.pack("!BBBI", _VERSION, flags, BLOCK_EXPONENT, self.size_bytes)
        return start + marks + self._head.id.encode()

    def _takes(self, frame: Frame) -> bool:
        if self.last and (frame.segment != self.last.segment or frame.start != self.last.end):
            return False
        boot = frame.mark[:BOOT_BYTES]
        if boot not in self.boots:
            if len(self.boots) == _MAX_BOOTS:
                return False
            self.boots.append(boot)
        self.first = self.first or frame
        self.last = frame
        self.last_seq = frame.seq
        return True

    def _count_missing_before(self, seq: int) -> None:
        state = self._head.state
        missing = seq - 1 - max(self.last_seq, state.checked_seq)
        if missing > 0:
            state.checked_seq = seq - 1
            self._head.count_lost(DAMAGED, missing)
