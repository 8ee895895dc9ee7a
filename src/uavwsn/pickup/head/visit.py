"""Follows a UAV's visit, to tell when a head may switch off. See docs/head-protocol.md."""

from collections.abc import Callable, Sequence
from typing import Literal

from uavwsn.pickup.protocol.messages import Offer

# A UAV that has not had the last answer asks again sooner than this.
LAST_ANSWER_S = 3.0
# For the ground to store what the UAV has taken, and for its receipt to come back.
RECEIPT_S = 30.0
USUAL_WAIT_S = 300.0

Ending = Literal["finished", "gone", "nobody"]


class VisitWatch:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        # Or when the head started.
        self._asked_s = clock()
        self._has_been_asked = False
        # The mark of the last reading, once an offer has had nothing behind it.
        self._last: bytes | None = None
        self._has_sent_all = False
        self._has_receipt = False

    @property
    def silent_s(self) -> float:
        return self._clock() - self._asked_s

    def note_request(self) -> None:
        self._asked_s = self._clock()
        self._has_been_asked = True
        self._has_receipt = False

    def note_offer(self, offer: Offer, on_board: bytes, receipts: Sequence[bytes]) -> None:
        if self._has_sent_all and self._last in receipts:
            # What has come in since is for the next visit.
            self._has_receipt = True
        elif offer.more or offer.size_bytes:
            self._last = None if offer.more else offer.last
            self._has_sent_all = False
        else:
            self._last = on_board
            self._has_sent_all = True
            self._has_receipt = not offer.continues

    def note_end_sent(self, last: bytes) -> None:
        """It has sent the last block of the offer that ends with this mark."""
        if last == self._last:
            self._has_sent_all = True

    def ending(self, wait_s: float) -> Ending | None:
        """Why the head may switch off now, if it may. `wait_s` is for a UAV that is not done."""
        if self._has_receipt:
            return "finished" if self.silent_s >= LAST_ANSWER_S else None
        if self.silent_s < (RECEIPT_S if self._has_sent_all else wait_s):
            return None
        return "gone" if self._has_been_asked else "nobody"
