"""The transfer of one offer from a head, by datagram or on a stream, in any fetch order."""

from aiocoap import Message

from uavwsn.pickup.onboard.fetch_order import FetchOrder
from uavwsn.pickup.protocol import frames, messages
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.messages import Offer

# How far requests by datagram may run ahead of a block that is still missing.
_LOOKAHEAD_BLOCKS = 64


class ResumableTransfer:
    """Knows which blocks are still to be asked for, and puts those that arrive in order.

    Blocks may be lost, repeated or overtaken. Distances count from the end of the offer at which
    the fetch order begins.
    """

    def __init__(self, offer: Offer, order: FetchOrder, *, streamed: bool = False) -> None:
        self.offer = offer
        self.streamed = streamed
        self._order = order
        # A stream serves any range, and datagrams only whole blocks.
        self._unit_bytes = 1 if streamed else offer.block_bytes
        self._joined_bytes = order.begin(offer, self._unit_bytes)
        self._asked_bytes = self._joined_bytes
        self.is_resumed = self._joined_bytes > 0
        self._missed: set[range] = set()
        # Blocks that have overtaken a missing one, by their distance.
        self._early: dict[int, bytes] = {}

    @property
    def left_bytes(self) -> int:
        if self._order.has_enough:
            return 0
        return self.offer.size_bytes - self._joined_bytes

    def next_block(self, size_bytes: int) -> range | None:
        """The bytes of the offer to ask for now, if any."""
        if self._missed:
            block = min(self._missed, key=self._order.distance_bytes)
            self._missed.remove(block)
            return block
        if self._asked_bytes >= self.offer.size_bytes or self._is_far_ahead(size_bytes):
            return None
        block = self._order.block_at(self._asked_bytes, size_bytes, self._unit_bytes)
        self._asked_bytes += len(block)
        return block

    def _is_far_ahead(self, block_bytes: int) -> bool:
        ahead_bytes = self._asked_bytes - self._joined_bytes
        if ahead_bytes >= self._order.lookahead_bytes:
            return True
        return not self.streamed and ahead_bytes >= _LOOKAHEAD_BLOCKS * block_bytes

    def request(self, block: range) -> Message:
        if self.streamed:
            return messages.range_request(self.offer, block.start, len(block))
        return messages.block_request(self.offer, block.start)

    def ask_again_if_missing(self, block: range) -> None:
        if self._lacks(block):
            self._missed.add(block)

    def _lacks(self, block: range) -> bool:
        distance_bytes = self._order.distance_bytes(block)
        return distance_bytes >= self._joined_bytes and distance_bytes not in self._early

    def add(self, block: range, data: bytes) -> list[bytes] | None:
        """The frames that this block completes, or None if it is a repeat. Raises Damaged."""
        if not self._lacks(block):
            return None
        if len(data) != len(block):
            raise Damaged("a block has the wrong size")
        self._missed.discard(block)
        self._early[self._order.distance_bytes(block)] = data
        completed = []
        while self._joined_bytes in self._early:
            data = self._early.pop(self._joined_bytes)
            self._joined_bytes += len(data)
            completed += self._order.join(data, is_last=self._joined_bytes == self.offer.size_bytes)
        for frame in completed:
            frames.check_reading(frame)
        return completed
