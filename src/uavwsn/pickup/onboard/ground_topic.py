"""Carries batches to the ground on the DDS topic, one in the air at a time.

Batches grow while they get through and shrink to a single packet when they do not, so a lossy link
is neither flooded nor left idle.
"""

import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

from uavwsn.model.pickup import Batch

MIN_BATCH_BYTES = 512
MAX_BATCH_BYTES = 32 * 1024
# The time between batches when there is nothing to send or nobody answers.
IDLE_S = 2.0
_MIN_TIMEOUT_S = 0.2
# After so many misses in a row, the timeout doubles with each.
_QUICK_RETRIES = 6
_MOST_DOUBLINGS = 8
# A batch that takes longer than this would hold up orders and reports on the same link.
_SLOW_S = 0.6
# A receipt for an older batch than these is ignored.
_BATCHES_REMEMBERED = 64


class SentBatch(NamedTuple):
    sent_s: float
    was_full: bool
    wanted_stream: bool


class GroundTopic:
    def __init__(self, send: Callable[[Batch], None]) -> None:
        self._send = send
        # Numbers start at random, so that a receipt meant for an earlier process matches none.
        self._number = secrets.randbits(48)
        self._unanswered: dict[int, SentBatch] = {}
        self._round_trip_s = 0.1
        self.batch_bytes = MAX_BATCH_BYTES // 4
        # Batches in a row that had no receipt in time.
        self.misses = 0
        self.sent_s = -math.inf
        # When the next batch goes, even if there is nothing new to say.
        self.due_s = -math.inf

    @property
    def is_waiting(self) -> bool:
        return self._number in self._unanswered

    @property
    def is_down(self) -> bool:
        return self.misses > 2 * _QUICK_RETRIES

    def count_miss(self) -> None:
        self.misses += 1
        self._shrink_batches()

    def send(self, now_s: float, batch: Batch) -> None:
        self._number += 1
        was_full = len(batch.data) == self.batch_bytes
        self._unanswered[self._number] = SentBatch(now_s, was_full, batch.wants_stream)
        self._unanswered.pop(self._number - _BATCHES_REMEMBERED, None)
        self.sent_s = now_s
        self.due_s = now_s + self._timeout_s()
        self._send(batch.model_copy(update={"number": self._number}))

    def _timeout_s(self) -> float:
        usual_s = max(3 * self._round_trip_s, _MIN_TIMEOUT_S)
        doublings = min(max(self.misses - _QUICK_RETRIES, 0), _MOST_DOUBLINGS)
        return min(usual_s * 2**doublings, max(usual_s, IDLE_S))

    def note_receipt(self, now_s: float, number: int) -> SentBatch | None:
        """The batch that it answers. None if that is not ours, or a later one has been answered."""
        answered = self._unanswered.get(number)
        if answered is None:
            return None
        self._unanswered = {each: sent for each, sent in self._unanswered.items() if each > number}
        self.misses = 0
        self._pace(now_s - answered.sent_s, answered.was_full)
        if number == self._number:
            self.due_s = now_s + IDLE_S
        return answered

    def _pace(self, round_trip_s: float, was_full: bool) -> None:
        self._round_trip_s += (round_trip_s - self._round_trip_s) / 4
        if round_trip_s > 2 * _SLOW_S:
            self._shrink_batches()
        elif was_full and round_trip_s <= _SLOW_S:
            self.batch_bytes = min(self.batch_bytes * 2, MAX_BATCH_BYTES)

    def _shrink_batches(self) -> None:
        self.batch_bytes = max(self.batch_bytes // 2, MIN_BATCH_BYTES)
