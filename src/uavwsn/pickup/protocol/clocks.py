"""What a head says of its clocks, and what a UAV measures of them. See docs/head-protocol.md."""

import struct
from typing import Annotated, NamedTuple

from aiocoap import Message
from aiocoap.numbers.optionnumbers import OptionNumber
from aiocoap.optiontypes import OpaqueOption
from pydantic import Field
from typing_extensions import Self

from uavwsn.model.document import Record

CLOCK_ID_BYTES = 8
_OPTION = OptionNumber(65008)
_NOW = struct.Struct("!8sqI")
_EPOCH = struct.Struct("!8s8sq")
# Sums of these times must fit the signed 64 bits of SQLite.
MOST_MS = 2**60
# Two ordinary crystals drift apart by less than this.
MOST_DRIFT = 100e-6

HexId = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
Milliseconds = Annotated[int, Field(gt=-MOST_MS, lt=MOST_MS)]


class Epoch(NamedTuple):
    """The frames with this boot id are dated by a steady clock, plus `zero_ms`."""

    boot: bytes
    clock: bytes
    zero_ms: int


class ClockReport(NamedTuple):
    """The steady clock that is running now, and the epochs of an offer's frames."""

    clock: bytes
    steady_ms: int
    epochs: tuple[Epoch, ...] = ()
    # How far its rate may be off, or change. 0 for a crystal.
    drift_ppm: int = 0

    def add_to(self, response: Message) -> None:
        parts = [_NOW.pack(self.clock, self.steady_ms, self.drift_ppm)]
        parts += (_EPOCH.pack(*epoch) for epoch in self.epochs)
        response.opt.add_option(OpaqueOption(_OPTION, b"".join(parts)))

    @classmethod
    def of(cls, response: Message) -> Self | None:
        for option in response.opt.get_option(_OPTION):
            value = option.value
            if len(value) < _NOW.size or (len(value) - _NOW.size) % _EPOCH.size:
                continue
            clock, steady_ms, drift_ppm = _NOW.unpack_from(value)
            epochs = tuple(Epoch(*fields) for fields in _EPOCH.iter_unpack(value[_NOW.size :]))
            if all(abs(ms) < MOST_MS for ms in (steady_ms, *(e.zero_ms for e in epochs))):
                return cls(clock, steady_ms, epochs, drift_ppm)
        return None


class HeadClockCheck(Record):
    """What a head's clock read at one moment of the ground's time."""

    # A steady clock. For a head that names none, its time of day, under its newest boot id.
    clock: HexId
    is_steady: bool
    head_ms: Milliseconds
    ground_ms: Milliseconds
    # The most that `ground_ms` can be off.
    error_ms: Milliseconds
    # As the head gave it.
    drift_ppm: int = Field(0, ge=0, lt=2**32)
