"""Takes the outbox to the ground and brings back receipts for heads.

One batch is in the air at a time. Batches grow while they get through and shrink to a single
packet when they do not, so a lossy link is neither flooded nor left idle.
"""

import logging
import math
import secrets
from collections.abc import Callable, Iterable
from itertools import islice

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.onboard.outbox import Outbox
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

MIN_BATCH_BYTES = 512
MAX_BATCH_BYTES = 32 * 1024
# The time between batches when there is nothing to send or nobody answers.
IDLE_S = 2.0
_MIN_TIMEOUT_S = 0.2
_QUICK_RETRIES = 6
# A batch that takes longer than this would hold up orders and reports on the same link.
_SLOW_S = 0.6
_RECEIPT_BYTES = 100


class Forwarder:
    def __init__(self, outbox: Outbox, send: Callable[[Batch], None]) -> None:
        self._outbox, self._send = outbox, send
        self.flight: str | None = None
        # For each head, what the ground last said that it may release.
        self.receipts: dict[str, tuple[bytes, ...]] = {}
        self._asking: dict[str, None] = {}
        self._ground: Receipt | None = None
        self._offset = 0
        # Numbers start at random, so that a receipt meant for an earlier process matches none.
        self._number = secrets.randbits(48)
        self._sent: dict[int, tuple[float, bool]] = {}
        self._has_sent_data = False
        self._batch_bytes = MAX_BATCH_BYTES // 4
        self._round_trip_s = 0.1
        self._misses = 0
        self._has_news = False
        self._due_s = -math.inf

    def ask(self, flight: str, heads: Iterable[str]) -> None:
        """Fetch receipts for these heads, and keep no others."""
        self.flight, self.receipts = flight, {}
        self._asking = dict.fromkeys(heads)
        self._has_news = True

    def notify(self) -> None:
        """Note that the outbox has a new parcel."""
        self._has_news = True

    def tick(self, now_s: float) -> None:
        waiting = self._number in self._sent
        refused = self._ground is not None and bool(self._ground.problem)
        if now_s < self._due_s and (waiting or refused or not self._has_news):
            return
        if waiting:
            self._misses += 1
            self._batch_bytes = max(self._batch_bytes // 2, MIN_BATCH_BYTES)
        self._send_next(now_s)

    def _send_next(self, now_s: float) -> None:
        # In an outage the link carries only a small question.
        data = self._next_bytes() if self._ground and self._misses <= 2 * _QUICK_RETRIES else b""
        heads = tuple(islice(self._asking, self._batch_bytes // _RECEIPT_BYTES))
        self._number += 1
        self._sent[self._number] = now_s, len(data) == self._batch_bytes
        self._sent.pop(self._number - 64, None)
        self._has_sent_data |= bool(data)
        self._has_news = False
        timeout_s = max(3 * self._round_trip_s, _MIN_TIMEOUT_S)
        patience = 2 ** min(max(self._misses - _QUICK_RETRIES, 0), 8)
        self._due_s = now_s + min(timeout_s * patience, max(timeout_s, IDLE_S))
        after = self._ground.after if self._ground else None
        self._send(
            Batch(number=self._number, after=after, offset=self._offset, data=data, heads=heads)
        )

    def _next_bytes(self) -> bytes:
        queue = self._outbox.queue
        held = queue.find(self._held_mark())
        entry = queue.first_after(held.end if held else 0)
        if entry is None:
            return b""
        if self._offset >= entry.end - entry.start:
            self._offset = 0
        try:
            return queue.read(entry.start + self._offset, self._batch_bytes)
        except Damaged:
            self._offset = 0
            return b""
        except CannotStore as error:
            log.error("%s", error)
            return b""

    def _held_mark(self) -> bytes | None:
        return bytes.fromhex(self._ground.after) if self._ground and self._ground.after else None

    def on_receipt(self, now_s: float, receipt: Receipt) -> None:
        if receipt.number not in self._sent:
            return
        sent_s, was_full = self._sent[receipt.number]
        self._sent = {n: sent for n, sent in self._sent.items() if n > receipt.number}
        self._pace(now_s - sent_s, was_full)
        if self._ground and receipt.store != self._ground.store:
            self._asking |= dict.fromkeys(self.receipts)
            self.receipts = {}
        self._ground = receipt
        # Part of a parcel from before a restart may not be part of what is in the outbox now.
        self._offset = receipt.offset if self._has_sent_data else 0
        self._take_receipts(receipt)
        self._has_news = bool(self._asking or self._outbox.undelivered)
        if receipt.number == self._number:
            self._due_s = now_s + IDLE_S

    def _pace(self, round_trip_s: float, was_full: bool) -> None:
        self._misses = 0
        self._round_trip_s += (round_trip_s - self._round_trip_s) / 4
        if round_trip_s > 2 * _SLOW_S:
            self._batch_bytes = max(self._batch_bytes // 2, MIN_BATCH_BYTES)
        elif was_full and round_trip_s <= _SLOW_S:
            self._batch_bytes = min(self._batch_bytes * 2, MAX_BATCH_BYTES)

    def _take_receipts(self, receipt: Receipt) -> None:
        try:
            gained = self._outbox.confirm(self._held_mark(), self.flight)
        except CannotStore as error:
            log.error("%s", error)
            gained = []
        for head, marks in receipt.heads.items():
            self._asking.pop(head, None)
            self.receipts[head] = tuple(map(bytes.fromhex, marks))
        self._asking |= dict.fromkeys(head for head in gained if head in self.receipts)
