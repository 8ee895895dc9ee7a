"""Copying the newest readings of a backlog, ahead of the others.

A head deletes only from the front, so the copy leads to no receipt. It asks nothing of a head but
offers and their blocks, which every version serves.
"""

from enum import Enum, auto

from uavwsn.pickup.onboard.fetch_order import NewestFirst
from uavwsn.pickup.protocol.messages import Offer

# The search stops here, so that a head whose offers never end cannot fill the memory.
_MOST_OFFERS = 2000


class SearchStep(Enum):
    ASK_AGAIN = auto()
    COPY = auto()
    FETCH_OLDEST = auto()


class NewestCopy:
    """Steps from offer to offer to a head's last, and then hands them out from there backwards."""

    def __init__(self, *, is_first_visit: bool) -> None:
        # A copy is made once in a flight, and only before anything else has been fetched.
        self._is_allowed = is_first_visit
        self._wanted_bytes = 0
        self._offers: list[Offer] = []
        self._order: NewestFirst | None = None

    def want(self, size_bytes: int) -> None:
        """Set the size of the copy, or 0 for none. A search that has begun keeps its own."""
        if not self._offers:
            self._wanted_bytes = size_bytes if self._is_allowed else 0

    @property
    def is_wanted(self) -> bool:
        return self._wanted_bytes > 0

    @property
    def is_copying(self) -> bool:
        """Whether what has been fetched since the last offer is a copy."""
        return self._order is not None

    @property
    def searched_to(self) -> bytes | None:
        """During the search, the mark of the last reading that has been offered."""
        if self._offers and not self.is_copying:
            return self._offers[-1].last
        return None

    @property
    def offered_bytes(self) -> int:
        return sum(offer.size_bytes for offer in self._offers)

    def add_offer(self, offer: Offer) -> None:
        if self.is_copying:
            # The copy was interrupted, and its offers may be stale.
            self._forget_offers()
        if offer.size_bytes:
            self._offers.append(offer)

    def decide(self, latest: Offer, backlog_bytes: int) -> SearchStep:
        """What to do about the offer that was added last."""
        if latest.size_bytes and latest.more and len(self._offers) < _MOST_OFFERS:
            return SearchStep.ASK_AGAIN
        # The copy crosses the radio twice, which a small backlog is not worth.
        if self._offers and backlog_bytes > 2 * self._wanted_bytes:
            self._order = NewestFirst(self._wanted_bytes)
            return SearchStep.COPY
        # A head that is still looking through its folders has yet to show what it has.
        if self._offers or not latest.more:
            self._wanted_bytes = 0
        has_left_front = self._offers not in ([], [latest])
        self._forget_offers()
        return SearchStep.ASK_AGAIN if has_left_front else SearchStep.FETCH_OLDEST

    def next_offer(self) -> tuple[Offer, NewestFirst] | None:
        """The offer to copy from next, with its fetch order. None ends the copy."""
        if self._order and self._offers and not self._order.has_enough:
            return self._offers.pop(), self._order
        self._offers = []
        self.never_repeat()
        return None

    def never_repeat(self) -> None:
        """Let no further copy begin, even if this one is interrupted."""
        self._wanted_bytes = 0
        self._is_allowed = False

    def make_way_for(self, offer: Offer) -> None:
        """Note that this offer is fetched in the ordinary way."""
        self._forget_offers()
        if offer.size_bytes:
            self._is_allowed = False

    def _forget_offers(self) -> None:
        self._offers = []
        self._order = None
