"""Waiting for a head that offers nothing yet, because it is still looking through its folders."""

import math

_POLL_S = 0.3
# The head protocol promises to ask again for this long.
_PATIENCE_S = 120.0


class FileWait:
    def __init__(self) -> None:
        self.polls = 0
        self.next_poll_s = -math.inf
        self._polls_without_data = 0

    def note_empty_offer(self, now_s: float) -> None:
        self.polls += 1
        self._polls_without_data += 1
        self.next_poll_s = now_s + _POLL_S

    @property
    def is_overdue(self) -> bool:
        return self._polls_without_data > _PATIENCE_S / _POLL_S

    def restart(self) -> None:
        self._polls_without_data = 0
