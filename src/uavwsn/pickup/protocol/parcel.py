"""Readings of one head, exactly as it served them, with a label saying how they were picked up."""

from dataclasses import dataclass

from pydantic import Field, ValidationError
from typing_extensions import Self

from uavwsn.model.document import Document, LatLon
from uavwsn.model.health import Health
from uavwsn.model.pickup import HexMark
from uavwsn.pickup.protocol.clocks import HeadClockCheck, HexId, Milliseconds
from uavwsn.pickup.protocol.frames import Damaged, check_reading, mark_of, whole_frames

# A label's note has these words if the head's clock was wrong by a minute or more.
CLOCK_IS = "its clock is"


class Label(Document):
    flight: str
    uav: str
    head: str
    position: LatLon
    time_ms: int
    # The reading just before these on the head. None if the head had nothing older to give.
    # Zeros if it is not known, so that these lead to no receipt.
    follows: HexMark | None = None
    # With these the head had no more.
    complete: bool = False
    rx_dbm: float | None = None
    # Measured minus modelled power.
    offset_db: float | None = None
    note: str = ""
    # Of this pickup so far.
    rate_bps: float | None = None
    # What the head still held behind these, and how many files or sources it could not send.
    left_bytes: int = Field(0, ge=0, lt=2**63)
    unsent: int = Field(0, ge=0, lt=2**63)
    health: Health | None = None
    clock: HeadClockCheck | None = None
    # The `Epoch` of each boot id in the frames, where the head has given one.
    epochs: tuple[tuple[HexId, HexId, Milliseconds], ...] = ()


@dataclass(frozen=True)
class Parcel:
    label: Label
    frames: list[bytes]

    @property
    def last(self) -> str | None:
        """The mark of the head's reading with which the parcel ends."""
        return mark_of(self.frames[-1]).hex() if self.frames else self.label.follows

    def body(self) -> bytes:
        return b"".join([self.label.model_dump_json().encode(), b"\n", *self.frames])

    @classmethod
    def decode(cls, body: bytes) -> Self:
        label, _, stream = body.partition(b"\n")
        frames = whole_frames(stream)
        if sum(map(len, frames)) != len(stream):
            raise Damaged("a reading is cut short")
        for frame in frames:
            check_reading(frame)
        try:
            return cls(Label.model_validate_json(label), frames)
        except ValidationError:
            raise Damaged("a parcel's label cannot be read: is the UAV's uavwsn newer?") from None
