"""Holds a repeat back while DDS is still delivering the same text."""

import time

from uavwsn.nodes.endpoints import Publisher

# A 57,600 baud radio that has other traffic too. A subscriber that takes longer has died.
_SLOWEST_BYTES_PER_S = 2000


class RepeatFilter:
    """A repeat queues behind the first copy, or on a latched topic takes its place.

    So a message that is repeated sooner than the link can carry it would never arrive.
    """

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._text = ""
        self._overdue_s = 0.0

    def admits(self, text: str) -> bool:
        """Whether to publish it now."""
        now_s = time.monotonic()
        if text == self._text and now_s < self._overdue_s and self._publisher.is_delivering:
            return False
        self._text = text
        self._overdue_s = now_s + len(text) / _SLOWEST_BYTES_PER_S
        return True
