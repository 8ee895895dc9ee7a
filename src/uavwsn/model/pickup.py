"""What the link budget and the data collector say."""

from typing import Literal

from pydantic import Field

from uavwsn.model.document import Document, Record


class HeadLink(Record):
    rx_dbm: float
    open: bool
    measured: bool = False


class LinkReport(Document):
    """Received power and the gate for each nearby head. A head not listed is shut."""

    heads: dict[str, HeadLink] = Field(default_factory=dict)


class MeasuredPower(Document):
    head: str
    rx_dbm: float


class HeadPickup(Record):
    # `done`: all that the head had is committed on board. `failed`: flying closer will not help.
    state: Literal["transferring", "done", "failed"]
    reason: str = ""
    readings: int = 0
    # Rises for as long as a transfer makes progress.
    received_bytes: int = 0
    rx_dbm: float | None = None


class PickupReport(Document):
    """The heads that have answered in this flight."""

    flight: str | None = None
    heads: dict[str, HeadPickup] = Field(default_factory=dict)
    # Readings on board that the ground has not confirmed.
    undelivered: int = 0
    # What stops the collector itself, such as a full disk.
    problem: str = ""
