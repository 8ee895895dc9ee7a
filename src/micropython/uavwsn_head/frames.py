"""The frame that holds one reading, as docs/head-protocol.md gives it."""

import binascii
import struct

MARK_BYTES = 16
BOOT_BYTES = 8
MAX_SENSOR_BYTES = 255
# A reading is in memory a few times over while it is added.
MAX_PAYLOAD_BYTES = 2048
LENGTH_BYTES = 4
# The length of the body, the boot id and the sequence number.
_HEADER = "!I8sI"
_HEADER_BYTES = 16
CRC_BYTES = 4
# The time, and the length of the sensor's name.
_READING = "!QB"
_READING_BYTES = 9
OVERHEAD_BYTES = _HEADER_BYTES + _READING_BYTES + CRC_BYTES


class Frame:
    """An intact frame, by its place in the queue."""

    def __init__(self, segment: int, start: int, end: int, mark: bytes) -> None:
        self.segment = segment
        self.start = start
        self.end = end
        self.mark = mark
        self.seq: int = struct.unpack_from("!I", mark, BOOT_BYTES)[0]


def encode(boot: bytes, seq: int, time_ms: int, sensor: bytes, payload: bytes) -> bytes:
    header = struct.pack(_HEADER, _READING_BYTES + len(sensor) + len(payload), boot, seq)
    data = header + struct.pack(_READING, time_ms, len(sensor)) + sensor + payload
    return data + struct.pack("!I", binascii.crc32(data))


def frame_at(segment: int, data: memoryview, start: int) -> Frame | None:
    """None unless an intact frame starts there."""
    if start < 0 or start + OVERHEAD_BYTES > len(data):
        return None
    crc_at = start + _HEADER_BYTES + struct.unpack_from("!I", data, start)[0]
    end = crc_at + CRC_BYTES
    if not start + OVERHEAD_BYTES <= end <= len(data):
        return None
    if binascii.crc32(data[start:crc_at]) != struct.unpack_from("!I", data, crc_at)[0]:
        return None
    mark = bytes(data[start + LENGTH_BYTES : start + _HEADER_BYTES]) + bytes(data[crc_at:end])
    return Frame(segment, start, end, mark)
