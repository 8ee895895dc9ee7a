"""How far a UAV's visit has got, and so how long a silence ends it."""

from uavwsn_head.offer import Offer
from uavwsn_head.state import State

# As in "When a head may sleep" in docs/head-protocol.md.
_SETTLED_MS = 3000
_RECEIPT_MS = 30_000
_UNFINISHED_MS = 120_000
# The smallest block of CoAP.
_UNIT_BYTES = 16


class Visit:
    def __init__(self, state: State) -> None:
        self._state = state
        # On the board's time awake. None until a request has been authenticated.
        self.asked_ms: int | None = None
        # The latest offer, if nothing follows it, and a bit for each unit that it has yet to serve.
        self._final: Offer | None = None
        self._unserved = 0
        # A UAV has had everything up to this frame, which was then the last.
        self._served_seq: int | None = None

    @property
    def has_served_all(self) -> bool:
        return self._served_seq is not None

    @property
    def silence_ms(self) -> int:
        """The head may sleep so long after the last request."""
        if self._served_seq is None:
            return _UNFINISHED_MS
        return _SETTLED_MS if self._state.released_seq >= self._served_seq else _RECEIPT_MS

    def note_offer(self, offer: Offer, is_first: bool) -> None:
        self._final = None if offer.has_more else offer
        self._unserved = _units(0, offer.size_bytes)
        if not (offer.size_bytes or offer.has_more):
            self._served_seq = offer.last_seq
        elif is_first or self.silence_ms != _SETTLED_MS:
            # Otherwise the UAV only brought the receipt, and leaves what has been added since.
            self._served_seq = None

    def note_block(self, marks: list[bytes], start: int, size_bytes: int) -> None:
        offer = self._final
        self._served_seq = None
        if offer and offer.first and offer.last and marks == [offer.first.mark, offer.last.mark]:
            self._unserved &= ~_units(start, size_bytes)
            if not self._unserved:
                self._served_seq = offer.last_seq


def _units(start: int, size_bytes: int) -> int:
    count = (size_bytes + _UNIT_BYTES - 1) // _UNIT_BYTES
    return (1 << count) - 1 << start // _UNIT_BYTES
