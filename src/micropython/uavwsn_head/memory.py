"""What a head remembers from one wake to the next, without writing to its flash."""

import binascii
import struct

from uavwsn_head.board import POWER_ON, WAKE, Board
from uavwsn_head.clock import Clock

# What it was doing, for the case that the wake never ends.
IDLE = 0
READING = 1
ON_THE_AIR = 2

_FIELDS = "!qqqqIIIBB"
_CRC_BYTES = 4
# No wake and sleep together last so long. The clock has been set if it says otherwise.
_LONGEST_GAP_MS = 86_400_000


class Memory:
    def __init__(self, board: Board) -> None:
        self._board = board
        content = board.load_memory()
        data = content[:-_CRC_BYTES]
        size_bytes = struct.calcsize(_FIELDS)
        is_intact = len(data) >= size_bytes and content[-_CRC_BYTES:] == _crc(data)
        numbers = struct.unpack_from(_FIELDS, data if is_intact else bytes(size_bytes))
        saved_ms, started_ms = numbers[:2]
        self.next_reading_ms: int = numbers[2]
        self.next_look_ms: int = numbers[3]
        # Starts and failures of the sensor code that the store has yet to count.
        self.new_starts: int = numbers[4]
        self.new_sensor_failures: int = numbers[5]
        # Wakes in a row that died with the radio on.
        self.radio_failures: int = numbers[6]
        self.activity: int = numbers[7]
        self.was_joined = bool(numbers[8])

        has_run_on = is_intact and board.start_cause != POWER_ON
        has_run_on = has_run_on and 0 <= board.time_ms() - saved_ms <= _LONGEST_GAP_MS
        self.is_planned = has_run_on and board.start_cause == WAKE
        clock_id = data[size_bytes:] if has_run_on else b""
        self.clock = Clock(board, clock_id, started_ms if self.is_planned else None)
        if not has_run_on:
            self.next_reading_ms = self.clock.now_ms()

    def save(self, activity: int) -> None:
        self.activity = activity
        numbers = [self.clock.now_ms(), self.clock.started_ms]
        numbers += [self.next_reading_ms, self.next_look_ms]
        numbers += [self.new_starts, self.new_sensor_failures, self.radio_failures]
        numbers += [activity, int(self.was_joined)]
        data = struct.pack(_FIELDS, *numbers) + self.clock.id
        self._board.save_memory(data + _crc(data))


def _crc(data: bytes) -> bytes:
    return struct.pack("!I", binascii.crc32(data))
