"""What a head needs of each source of readings: its folders, its standard input or a broker."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

_DRAIN_S = 0.1


class Source(Protocol):
    @property
    def is_busy(self) -> bool: ...

    def take(self) -> int:
        """Store some of what is ready. Returns 0 if there was nothing."""

    def prepare_offer(self, *, begins_visit: bool) -> None:
        """Bring the queue and this source's state up to date, or begin to. It raises nothing."""


@dataclass
class SourceState:
    """UAVs take this to the operator."""

    # What is due to be queued.
    waiting_bytes: int = 0
    # What cannot be sent or seen, and why.
    unsent: dict[str, str] = field(default_factory=dict)
    # A UAV should stay, since more is being queued for it.
    is_catching_up: bool = False


class Arrival(NamedTuple):
    """A line or a message that has yet to be stored."""

    # As a frame has it.
    name: bytes
    payload: bytes
    steady_ms: int


def drain(source: Source) -> bool:
    """Take for as long as a UAV's request can wait, and say whether that left nothing."""
    until_s = time.monotonic() + _DRAIN_S
    while source.take():
        if time.monotonic() > until_s:
            return False
    return True
