"""The frames that the ground has not confirmed.

A frame's boot id ends in the number of its segment, so a mark leads straight to its file. littlefs
makes each append atomic, and spreads the wear.
"""

import os

from uavwsn_head import SEGMENT_BYTES, frames
from uavwsn_head.frames import Frame
from uavwsn_head.segments import Segments
from uavwsn_head.state import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

CLOCK_ID_BYTES = 5
_NUMBER_BYTES = frames.BOOT_BYTES - CLOCK_ID_BYTES
_SEGMENT_ON_FLASH_BYTES = 8192
# littlefs needs free blocks to append, and to move its folders as they wear.
_RESERVE_BYTES = 32_768


class Queue:
    def __init__(self, folder: str, state: State) -> None:
        self.segments = Segments(folder)
        self._state = state
        # What the last segment holds.
        self._last_bytes = 0
        self.next_seq = 1
        # The first and last segment when the flash's room was measured, and that room.
        self._measured: tuple[int, int, int] | None = None
        if not state.was_read:
            self._start_at_oldest()
        self._find_end()

    def append(self, clock_id: bytes, time_ms: int, sensor: bytes, payload: bytes) -> bool:
        """Whether it is stored. Nothing is ever deleted to make room."""
        size_bytes = frames.OVERHEAD_BYTES + len(sensor) + len(payload)
        try:
            if self._last_bytes + size_bytes > SEGMENT_BYTES:
                if not self._spare_segments():
                    return False
                self._state.last_segment += 1
                self._last_bytes = 0
            # The state names a segment first, so that opening the store never lists the files.
            if not self._state.save():
                return False
            boot = clock_id + self._state.last_segment.to_bytes(_NUMBER_BYTES, "big")
            frame = frames.encode(boot, self.next_seq, time_ms, sensor, payload)
            self.segments.append(self._state.last_segment, frame)
        except OSError as error:
            print("error: cannot write to", self.segments.folder, error)
            self._find_end()
            return False
        self._last_bytes += size_bytes
        self.next_seq += 1
        return True

    def find(self, mark: bytes) -> Frame | None:
        """None unless it is intact and has not been released."""
        state = self._state
        number = int.from_bytes(mark[CLOCK_ID_BYTES : frames.BOOT_BYTES], "big")
        if not state.front_segment <= number <= state.last_segment:
            return None
        start = state.front_offset if number == state.front_segment else 0
        return self.segments.find(number, start, mark)

    def frames_after(self, before: Frame | None) -> "Iterator[Frame]":
        """The intact ones that follow this, or all. Nothing else may be read meanwhile."""
        first = before.segment if before else self._state.front_segment
        start = before.end if before else self._state.front_offset
        for number in range(first, self._state.last_segment + 1):
            yield from self.segments.intact_frames(number, start)
            start = 0

    def release(self, through: Frame) -> None:
        """Nothing is written or deleted until `delete_released`."""
        state = self._state
        state.released_seq = through.seq
        state.front_segment = through.segment
        state.front_offset = through.end
        if through.end == len(self.segments.read(through.segment)):
            state.front_segment += 1
            state.front_offset = 0
        if state.front_segment > state.last_segment:
            state.last_segment = state.front_segment
            self._last_bytes = 0

    def delete_released(self) -> None:
        """Also what a power cut left behind."""
        # If this fails for want of room, there is room afterwards.
        self._state.save()
        try:
            while self._state.first_segment < self._state.front_segment:
                self.segments.delete(self._state.first_segment)
                self._state.first_segment += 1
                self._state.is_full = False
        except OSError as error:
            print("error: cannot delete from", self.segments.folder, error)
        self._state.save()

    def bytes_from(self, frame: Frame) -> int:
        """At most this many, since it takes each segment but the last for full."""
        full_bytes = (self._state.last_segment - frame.segment) * SEGMENT_BYTES
        return full_bytes + self._last_bytes - frame.start

    def free_bytes(self) -> int:
        """Raises OSError."""
        return (self._spare_segments() + 1) * SEGMENT_BYTES - self._last_bytes

    def _spare_segments(self) -> int:
        """How many more may be begun. To tell, littlefs must walk through all its files."""
        segments = self._state.first_segment, self._state.last_segment
        known = self._measured
        if not (known and known[:2] == segments and known[2]):
            _, unit_bytes, _, _, free_units = os.statvfs(self.segments.folder)[:5]
            promised_bytes = _RESERVE_BYTES + SEGMENT_BYTES - self._last_bytes
            count = (free_units * unit_bytes - promised_bytes) // _SEGMENT_ON_FLASH_BYTES
            known = segments[0], segments[1], max(count, 0)
            self._measured = known
        return known[2]

    def _start_at_oldest(self) -> None:
        """Without its state it offers all that is left, and the ground keeps each reading once."""
        state = self._state
        oldest = None
        for number in self.segments.numbers():
            oldest = number if oldest is None else min(oldest, number)
            state.last_segment = max(state.last_segment, number)
        state.first_segment = oldest or 0
        state.front_segment = state.first_segment
        for frame in self.frames_after(None):
            state.released_seq = frame.seq - 1
            break

    def _find_end(self) -> None:
        state = self._state
        newest = None
        for number in range(state.last_segment, state.front_segment - 1, -1):
            for frame in self.segments.intact_frames(number, 0):
                newest = frame
            if newest:
                break
        self.next_seq = max(newest.seq if newest else 0, state.released_seq) + 1
        self._last_bytes = newest.end if newest and newest.segment == state.last_segment else 0
        is_cut_short = (
            state.last_segment == state.front_segment and self._last_bytes < state.front_offset
        )
        if is_cut_short or self.segments.size_bytes(state.last_segment) != self._last_bytes:
            # Its end is damaged. The number that is left out has that reported.
            self.next_seq += 1
            self._last_bytes = SEGMENT_BYTES
        self.next_seq = max(self.next_seq, state.checked_seq + 1)
