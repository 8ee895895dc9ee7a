"""Fetching the newest readings of a backlog, ahead of the others.

A head deletes only from the front, so these are a copy that leads to no receipt. It asks nothing
of a head but offers and their blocks, which every version serves.
"""

from uavwsn.pickup.onboard.download import LOOKAHEAD_BLOCKS, Download
from uavwsn.pickup.protocol import frames
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.messages import Offer


class NewestFirst(Download):
    """An offer from its end backwards, until `wanted_bytes` of whole frames have come."""

    def __init__(self, offer: Offer, wanted_bytes: int, *, streamed: bool) -> None:
        super().__init__(offer, bytearray(), streamed=streamed)
        self.wanted_bytes = wanted_bytes
        self._next = self._unasked = offer.size_bytes

    @property
    def left_bytes(self) -> int:
        return self._next if self.wanted_bytes > 0 else 0

    def next_block(self, size_bytes: int) -> range | None:
        if self._again:
            self._again.remove(block := max(self._again, key=lambda block: block.start))
            return block
        # The oldest frame that is wanted may begin any distance before the rest.
        ahead_bytes = max(self.wanted_bytes - len(self.tail), len(self.tail) // 8, 1)
        most_bytes = ahead_bytes if self.streamed else LOOKAHEAD_BLOCKS * size_bytes
        if not self._unasked or self._next - self._unasked >= min(ahead_bytes, most_bytes):
            return None
        end, unit = self._unasked, 1 if self.streamed else size_bytes
        self._unasked = max(-((size_bytes - end) // unit) * unit, 0)
        return range(self._unasked, end)

    def _lacks(self, block: range) -> bool:
        return block.stop <= self._next and block.stop not in self._early

    def _join(self, block: range, data: bytes) -> list[bytes]:
        """The frames that this block completes, the newest first."""
        self._early[block.stop], found = data, []
        while data := self._early.pop(self._next, b""):
            self.tail[:0] = data
            self._next -= len(data)
            while frame := frames.last_frame(self.tail, starts_before=len(data)):
                frames.sensor_in(frame)
                del self.tail[-len(frame) :]
                found.append(frame)
        self.wanted_bytes -= sum(map(len, found))
        if self.tail and (not self._next or len(self.tail) > 2 * frames.MAX_PAYLOAD_BYTES):
            raise Damaged("the readings do not begin as offered")
        return found
