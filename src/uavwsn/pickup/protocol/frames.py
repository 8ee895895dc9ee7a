"""The checksummed frame that every queue holds, and the reading as a frame's body."""

import struct
import zlib
from dataclasses import dataclass

# Length of the body, boot id, sequence number. The body follows, then a CRC-32 of all of it.
_HEADER = struct.Struct("!I8sI")
_LENGTH_BYTES = 4
_CRC_BYTES = 4
# Time, and the length of the sensor's name. The name and the payload follow.
_READING = struct.Struct("!QB")
# No name has this byte, since UTF-8 does not use it.
_SEPARATOR_MARK = b"\xfe"
_BEFORE_SENSOR_BYTES = _HEADER.size + _READING.size

HEADER_BYTES = _HEADER.size
BOOT_BYTES = 8
MARK_BYTES = 16
MAX_PAYLOAD_BYTES = 16 * 2**20
MAX_SENSOR_BYTES = 255
# 2020. Whatever is dated before this was dated by a clock that was never set.
EARLIEST_MS = 1_577_836_800_000
# A parcel holds one reading of any size, and some smaller ones beside it.
_MAX_BODY_BYTES = MAX_PAYLOAD_BYTES + 8 * 2**20


class Damaged(Exception):
    """Bytes that are not what was written."""


def make_frame(boot: bytes, seq: int, body: bytes) -> bytes:
    header = _HEADER.pack(len(body), boot, seq)
    crc = zlib.crc32(body, zlib.crc32(header))
    return b"".join([header, body, crc.to_bytes(_CRC_BYTES, "big")])


def is_intact(frame: bytes | bytearray) -> bool:
    if len(frame) < _HEADER.size + _CRC_BYTES:
        return False
    crc = zlib.crc32(memoryview(frame)[:-_CRC_BYTES])
    return frame[-_CRC_BYTES:] == crc.to_bytes(_CRC_BYTES, "big")


def mark_of(frame: bytes) -> bytes:
    """Boot id, sequence number and checksum: no two frames share all three."""
    return frame[_LENGTH_BYTES : _HEADER.size] + frame[-_CRC_BYTES:]


def has_mark(body: bytes, mark: bytes) -> bool:
    """Whether this is the body of the frame that the mark names."""
    header = len(body).to_bytes(_LENGTH_BYTES, "big") + mark[:-_CRC_BYTES]
    return zlib.crc32(body, zlib.crc32(header)) == int.from_bytes(mark[-_CRC_BYTES:], "big")


def body_of(frame: bytes) -> bytes:
    return frame[_HEADER.size : -_CRC_BYTES]


def begins(part: bytes | bytearray, mark: bytes) -> bool:
    """Whether `part` is the start of the frame that `mark` names."""
    return part[_LENGTH_BYTES : _HEADER.size] == mark[:-_CRC_BYTES]


def whole_frames(stream: bytes | bytearray) -> list[bytes]:
    """The complete frames at the start of `stream`."""
    frames = []
    start = 0
    while len(stream) - start >= _HEADER.size:
        body_bytes = _HEADER.unpack_from(stream, start)[0]
        if body_bytes > _MAX_BODY_BYTES:
            raise Damaged("a length is impossible")
        end = start + _HEADER.size + body_bytes + _CRC_BYTES
        if end > len(stream):
            break
        frames.append(bytes(memoryview(stream)[start:end]))
        if not is_intact(frames[-1]):
            raise Damaged("a checksum is wrong")
        start = end
    return frames


def last_frame(stream: bytearray, starts_before: int) -> bytes | None:
    """The frame that `stream` ends with, if it is whole and starts before that offset.

    A frame may start wherever four bytes give the length of a body that would fill the rest.
    """
    longest = len(stream) - _HEADER.size - _CRC_BYTES
    shortest = max(longest - starts_before + 1, 0)
    # The 256 lengths that share their first three bytes are found by one search.
    for prefix in range(shortest // 256, longest // 256 + 1):
        pattern = prefix.to_bytes(3, "big")
        last_start = longest - prefix * 256
        first_start = max(last_start - 255, 0)
        start = stream.rfind(pattern, first_start, last_start + len(pattern))
        while start >= 0:
            is_length_right = stream[start + len(pattern)] == (longest - start) % 256
            if is_length_right and is_intact(stream[start:]):
                return bytes(stream[start:])
            start = stream.rfind(pattern, first_start, start - 1 + len(pattern))
    return None


def split_mark(mark: bytes) -> tuple[bytes, int, bytes]:
    """Boot id, sequence number and checksum."""
    sequence = int.from_bytes(mark[BOOT_BYTES:-_CRC_BYTES], "big")
    return mark[:BOOT_BYTES], sequence, mark[-_CRC_BYTES:]


def without_end(frame: bytes, size_bytes: int) -> bytes:
    """A frame without its checksum and the last bytes of its body."""
    return frame[: -_CRC_BYTES - size_bytes]


@dataclass(frozen=True)
class Reading:
    sensor: str
    payload: bytes
    # Since 1970, or 0 from a head without a clock.
    time_ms: int = 0

    def __post_init__(self) -> None:
        if len(self.sensor.encode()) > MAX_SENSOR_BYTES:
            raise ValueError(f"its sensor's name is over {MAX_SENSOR_BYTES} bytes")
        if len(self.payload) > MAX_PAYLOAD_BYTES:
            raise ValueError(f"it is over {MAX_PAYLOAD_BYTES // 2**20} MiB")

    def body(self) -> bytes:
        return reading_body(self.time_ms, self.sensor.encode(), self.payload)


def reading_body(time_ms: int, sensor: bytes, payload: bytes) -> bytes:
    return _READING.pack(time_ms, len(sensor)) + sensor + payload


def with_separator(name: bytes, separator: bytes) -> bytes:
    """A line's name with what parted it from the payload, for where that cannot be guessed."""
    return name + _SEPARATOR_MARK + separator


def name_and_separator(sensor: bytes) -> tuple[str, str]:
    """The second is empty unless the head has given one."""
    separator = ""
    if sensor[-2:-1] == _SEPARATOR_MARK:
        separator = chr(sensor[-1])
        sensor = sensor[:-2]
    return sensor.decode(errors="backslashreplace"), separator


def sensor_in(frame: bytes) -> bytes:
    """Raises Damaged if the frame holds no reading."""
    end = min(_BEFORE_SENSOR_BYTES + MAX_SENSOR_BYTES, len(frame) - _CRC_BYTES)
    _, sensor, _ = reading_parts(frame[_HEADER.size : end])
    return sensor


def check_reading(frame: bytes) -> None:
    """Raise Damaged unless the frame holds a reading."""
    sensor_in(frame)


def reading_parts(body: bytes) -> tuple[int, bytes, bytes]:
    """Time, sensor and payload."""
    if len(body) < _READING.size:
        raise Damaged("a reading is cut short")
    time_ms, sensor_bytes = _READING.unpack_from(body)
    end = _READING.size + sensor_bytes
    if len(body) < end:
        raise Damaged("a reading is cut short")
    return time_ms, body[_READING.size : end], body[end:]
