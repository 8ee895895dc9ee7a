"""A head's store, and the one function that adds a reading to it."""

import errno
import hashlib
import json
import os

from uavwsn_head.clock import Clock
from uavwsn_head.frames import MAX_PAYLOAD_BYTES, MAX_SENSOR_BYTES
from uavwsn_head.queue import CLOCK_ID_BYTES, Queue
from uavwsn_head.state import NO_ROOM, TOO_LONG, State


class Head:
    def __init__(self, head_id: str, folder: str, clock: Clock) -> None:
        """It writes nothing to a store that exists. Raises StoreError or OSError."""
        try:
            os.mkdir(folder)
        except OSError as error:
            if error.errno != errno.EEXIST:
                raise
        self.id = head_id
        self.clock = clock
        # Whoever has readings that are about to be added sets this, so that a UAV waits for them.
        self.expects_more = False
        self.state = State(folder, head_id)
        self.queue = Queue(folder, self.state)
        self.state.save()

    def add(self, sensor: str | bytes, value: object) -> bool:
        """Store a reading. Bytes and text are kept as they are, and anything else as JSON.

        After True it outlasts a power cut. After False it is lost, and the UAV is told so.
        """
        name = _as_bytes(sensor)
        payload = _as_bytes(value)
        if len(name) > MAX_SENSOR_BYTES or len(payload) > MAX_PAYLOAD_BYTES:
            self.refuse_as_too_long()
            return False
        clock_id, now_ms = self.read_clock()
        if not self.queue.append(clock_id, now_ms, name, payload):
            if not self.state.is_full:
                print("error: the store is full, so new readings are lost until a UAV has come")
            self.state.is_full = True
            self.count_lost(NO_ROOM)
            return False
        if self.state.is_full:
            self.state.is_full = False
            self.state.save()
        return True

    def refuse_as_too_long(self) -> None:
        limits = f"{MAX_PAYLOAD_BYTES} bytes, and its sensor's name {MAX_SENSOR_BYTES}"
        print("error: a reading is too long, and is lost: it may have", limits)
        self.count_lost(TOO_LONG)

    def count_lost(self, cause: int, readings: int = 1) -> None:
        self.state.lost[cause] += readings
        self.state.save()

    def count_starts(self, starts: int) -> None:
        self.state.starts += starts
        self.state.save()

    def read_clock(self) -> tuple[bytes, int]:
        """Its id and its time."""
        now_ms = self.clock.now_ms()
        if not self.clock.id:
            # With its radio off, an ESP32's random numbers alone might come again.
            counts = f"{self.state.starts} {self.queue.next_seq} {now_ms}"
            digest = hashlib.sha256(os.urandom(16) + counts.encode()).digest()
            self.clock.id = digest[:CLOCK_ID_BYTES]
        return self.clock.id, now_ms


def _as_bytes(value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    if isinstance(value, (bytearray, memoryview)):
        return bytes(value)
    if isinstance(value, str):
        return value.encode()
    return json.dumps(value).encode()
