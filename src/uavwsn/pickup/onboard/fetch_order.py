"""From which end a transfer fetches an offer: its oldest readings first, or its newest."""

import math
from typing import Protocol

from uavwsn.pickup.protocol import frames
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.joiner import FrameJoiner
from uavwsn.pickup.protocol.messages import Offer


class FetchOrder(Protocol):
    """A transfer's policy. It serves one offer at a time, and outlives each."""

    def begin(self, offer: Offer, unit_bytes: int) -> int:
        """Turn to this offer. Returns how much of it is here already, in whole units."""

    def block_at(self, distance_bytes: int, size_bytes: int, unit_bytes: int) -> range:
        """The block that follows so many bytes. It starts at a whole unit."""

    def distance_bytes(self, block: range) -> int:
        """How many bytes are fetched before this block."""

    @property
    def lookahead_bytes(self) -> float:
        """How much is worth asking for beyond what has come."""

    @property
    def has_enough(self) -> bool:
        """Whether the rest of the offer is not wanted."""

    def join(self, data: bytes, *, is_last: bool) -> list[bytes]:
        """Take the next block, and return the frames that it completes. Raises Damaged."""


class OldestFirst:
    """All of an offer from its front, resuming in the middle of a reading that was cut off."""

    lookahead_bytes = math.inf
    has_enough = False

    def __init__(self, joiner: FrameJoiner) -> None:
        self._joiner = joiner
        self._offer = Offer("")

    def begin(self, offer: Offer, unit_bytes: int) -> int:
        self._offer = offer
        tail_bytes = self._joiner.tail_bytes
        header = self._joiner.tail(0, frames.HEADER_BYTES)
        if frames.begins(header, offer.first) and tail_bytes < offer.size_bytes:
            self._joiner.rewind(tail_bytes // unit_bytes * unit_bytes)
        else:
            self._joiner.rewind(0)
        return self._joiner.tail_bytes

    def block_at(self, distance_bytes: int, size_bytes: int, unit_bytes: int) -> range:
        return range(distance_bytes, min(distance_bytes + size_bytes, self._offer.size_bytes))

    def distance_bytes(self, block: range) -> int:
        return block.start

    def join(self, data: bytes, *, is_last: bool) -> list[bytes]:
        completed = self._joiner.add(data)
        if is_last and not self._ends_as_offered(completed):
            raise Damaged("the readings do not end as offered")
        return completed

    def _ends_as_offered(self, completed: list[bytes]) -> bool:
        if self._joiner.tail_bytes or not completed:
            return False
        return frames.mark_of(completed[-1]) == self._offer.last


class NewestFirst:
    """Offers from their ends backwards, until `wanted_bytes` of whole frames have come."""

    def __init__(self, wanted_bytes: int) -> None:
        self._wanted_bytes = wanted_bytes
        self._offer_bytes = 0
        # The end of a frame whose start has yet to come.
        self._partial = bytearray()

    def begin(self, offer: Offer, unit_bytes: int) -> int:
        self._offer_bytes = offer.size_bytes
        self._partial.clear()
        return 0

    def block_at(self, distance_bytes: int, size_bytes: int, unit_bytes: int) -> range:
        end = self._offer_bytes - distance_bytes
        start = math.ceil((end - size_bytes) / unit_bytes) * unit_bytes
        return range(max(start, 0), end)

    def distance_bytes(self, block: range) -> int:
        return self._offer_bytes - block.stop

    @property
    def lookahead_bytes(self) -> float:
        # The oldest frame that is wanted may begin any distance before the rest.
        partial_bytes = len(self._partial)
        return max(self._wanted_bytes - partial_bytes, partial_bytes // 8, 1)

    @property
    def has_enough(self) -> bool:
        return self._wanted_bytes <= 0

    def join(self, data: bytes, *, is_last: bool) -> list[bytes]:
        """The frames come newest first."""
        self._partial[:0] = data
        completed = []
        while frame := frames.last_frame(self._partial, starts_before=len(data)):
            del self._partial[-len(frame) :]
            self._wanted_bytes -= len(frame)
            completed.append(frame)
        is_too_long = len(self._partial) > 2 * frames.MAX_PAYLOAD_BYTES
        if is_too_long or (is_last and self._partial):
            raise Damaged("the readings do not begin as offered")
        return completed
