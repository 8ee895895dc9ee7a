"""What simulated sensors say."""

import hashlib
import random
from collections.abc import Iterator

from uavwsn.pickup.ground.export import LEAST_LARGE_BYTES
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES

_COLDEST_C = 10.0
_WARMEST_C = 30.0
_SPREAD_C = 0.5


def payloads(flight: str, sensor: str, number: int, size_bytes: int, seed: int) -> Iterator[bytes]:
    """A sensor's reading of exactly that size: a temperature in JSON, or else noise.

    No two are alike, so that a test can tell each from all others.
    """
    name = f"{flight} {sensor} {number}"
    # A key that holds null gives no row of the table.
    opening = b'{"temp_c":%.1f,"padding":{"' % _temperature_c(sensor, number, seed)
    closing = b'":null}}'
    room = size_bytes - len(opening) - len(closing)
    # A large one stands for a picture or a recording.
    if room >= 0 and size_bytes < LEAST_LARGE_BYTES:
        yield opening + _noise(name, room).hex()[:room].encode() + closing
        return
    for start in range(0, size_bytes, MAX_PAYLOAD_BYTES):
        yield _noise(f"{name} {start}", min(size_bytes - start, MAX_PAYLOAD_BYTES))


def _temperature_c(sensor: str, number: int, seed: int) -> float:
    """The same in each flight, so that a rehearsal of a program can be repeated."""
    usual_c = random.Random(f"{seed} {sensor}").uniform(_COLDEST_C, _WARMEST_C)
    return usual_c + random.Random(f"{seed} {sensor} {number}").uniform(-_SPREAD_C, _SPREAD_C)


def _noise(name: str, size_bytes: int) -> bytes:
    return hashlib.shake_128(name.encode()).digest(size_bytes)
