"""Takes the outbox to the ground and brings back receipts for heads.

A large outbox goes over a stream, and the topic then carries only questions. On the topic one batch
is in the air at a time. Batches grow while they get through and shrink to a single packet when they
do not, so a lossy link is neither flooded nor left idle.
"""

import logging
import math
import secrets
from collections.abc import Callable, Iterable
from itertools import islice

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.onboard.outbox import Outbox, OutboxPlace
from uavwsn.pickup.onboard.uploader import Uploader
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
_ASK_BESIDE_STREAM_S = 0.5
LARGE_BYTES = 64 * 1024
# A stream that fails this often while the topic answers at once is blocked, as by a firewall.
_BLOCKED_AFTER = 3


class Forwarder:
    def __init__(self, outbox: Outbox, send: Callable[[Batch], None], uploader: Uploader) -> None:
        self._outbox, self._send, self._uploader = outbox, send, uploader
        self.flight: str | None = None
        self._uav_id = ""
        # For each head, what the ground last said that it may release.
        self.receipts: dict[str, tuple[bytes, ...]] = {}
        self._asking: dict[str, None] = {}
        self._ground: Receipt | None = None
        self._offset = 0
        # Numbers start at random, so that a receipt meant for an earlier process matches none.
        self._number = secrets.randbits(48)
        self._sent: dict[int, tuple[float, bool, bool]] = {}
        self._has_sent_data = self._asked_for_stream = False
        # The last receipt on the topic that said where to send streams.
        self._streams_to: Receipt | None = None
        self._batch_bytes = MAX_BATCH_BYTES // 4
        self._round_trip_s = 0.1
        self._misses = 0
        self._has_news = False
        self._due_s = self._sent_s = -math.inf

    def ask(self, flight: str, uav_id: str, heads: Iterable[str]) -> None:
        """Fetch receipts for these heads, and keep no others."""
        self.flight, self._uav_id, self.receipts = flight, uav_id, {}
        self._asking = dict.fromkeys(heads)
        self._has_news = True

    def notify(self) -> None:
        """Note that the outbox has a new parcel."""
        self._has_news |= not self._uploader.is_connected

    @property
    def _is_large(self) -> bool:
        return self._outbox.undelivered_bytes > LARGE_BYTES

    @property
    def problem(self) -> str:
        if not (self._streams_to and self._is_large and self._uploader.failures > _BLOCKED_AFTER):
            return ""
        port = self._streams_to.stream_port
        return f"TCP port {port} of the ground station is blocked, so data comes slowly over DDS"

    @property
    def _uses_topic(self) -> bool:
        if self._uploader.is_connected:
            return False
        has_no_stream = self._asked_for_stream and self._streams_to is None
        return not self._is_large or has_no_stream or bool(self.problem)

    def _tick_stream(self, now_s: float) -> None:
        uploader = self._uploader
        if receipts := list(uploader.receipts(now_s)):
            self._hear(receipts[-1])
            self._offset, self._has_sent_data = 0, False
            self._has_news |= bool(self._asking)
        if self._misses > 1:
            # The link is to blame, and large data waits for a better one.
            uploader.failures = 0
        elif (to := self._streams_to) and self._is_large:
            uploader.connect(now_s, self._uav_id, to.stream_hosts, to.stream_port)
        uploader.send(now_s, self._uav_id)

    def tick(self, now_s: float) -> None:
        self._tick_stream(now_s)
        waiting = self._number in self._sent
        refused = self._ground is not None and bool(self._ground.problem)
        is_early = self._uploader.is_connected and now_s - self._sent_s < _ASK_BESIDE_STREAM_S
        if now_s < self._due_s and (waiting or refused or is_early or not self._has_news):
            return
        if waiting:
            self._misses += 1
            self._batch_bytes = max(self._batch_bytes // 2, MIN_BATCH_BYTES)
        self._send_next(now_s)

    def _send_next(self, now_s: float) -> None:
        # In an outage the link carries only a small question.
        carries = self._ground and self._misses <= 2 * _QUICK_RETRIES
        data = self._next_bytes() if carries and self._uses_topic else b""
        heads = tuple(islice(self._asking, self._batch_bytes // _RECEIPT_BYTES))
        self._number += 1
        self._sent[self._number] = now_s, len(data) == self._batch_bytes, self._is_large
        self._sent_s = now_s
        self._sent.pop(self._number - 64, None)
        self._has_sent_data |= bool(data)
        self._has_news = False
        timeout_s = max(3 * self._round_trip_s, _MIN_TIMEOUT_S)
        patience = 2 ** min(max(self._misses - _QUICK_RETRIES, 0), 8)
        self._due_s = now_s + min(timeout_s * patience, max(timeout_s, IDLE_S))
        after = self._ground.after if self._ground else None
        batch = Batch(number=self._number, after=after, offset=self._offset, data=data, heads=heads)
        update = {"site": self._outbox.site, "wants_stream": self._is_large}
        self._send(batch.model_copy(update=update))

    def _next_bytes(self) -> bytes:
        assert self._ground
        data, end = self._outbox.read(
            OutboxPlace(self._ground.after, self._offset), self._batch_bytes
        )
        self._offset = self._offset if data else end.offset
        return data

    def on_receipt(self, now_s: float, receipt: Receipt) -> None:
        if receipt.number not in self._sent:
            return
        sent_s, was_full, wanted_stream = self._sent[receipt.number]
        self._sent = {n: sent for n, sent in self._sent.items() if n > receipt.number}
        self._pace(now_s - sent_s, was_full)
        if wanted_stream:
            self._asked_for_stream = True
            self._streams_to = receipt if receipt.stream_port else None
        if self._uploader.is_connected and self._ground and receipt.store == self._ground.store:
            # The stream's word on the outbox is newer.
            receipt = receipt.model_copy(update={"after": self._ground.after})
        self._hear(receipt)
        # Part of a parcel from before a restart may not be part of what is in the outbox now.
        self._offset = receipt.offset if self._has_sent_data else 0
        self._has_news = bool(self._asking or (self._outbox.undelivered and self._uses_topic))
        if receipt.number == self._number:
            self._due_s = now_s + IDLE_S

    def _pace(self, round_trip_s: float, was_full: bool) -> None:
        self._misses = 0
        self._round_trip_s += (round_trip_s - self._round_trip_s) / 4
        if round_trip_s > 2 * _SLOW_S:
            self._batch_bytes = max(self._batch_bytes // 2, MIN_BATCH_BYTES)
        elif was_full and round_trip_s <= _SLOW_S:
            self._batch_bytes = min(self._batch_bytes * 2, MAX_BATCH_BYTES)

    def _hear(self, receipt: Receipt) -> None:
        if self._ground and receipt.store != self._ground.store:
            self._asking |= dict.fromkeys(self.receipts)
            self.receipts = {}
        self._ground = receipt
        try:
            gained = self._outbox.confirm(bytes.fromhex(receipt.after or ""), self.flight)
        except CannotStore as error:
            log.error("%s", error)
            gained = []
        for head, marks in receipt.heads.items():
            self._asking.pop(head, None)
            self.receipts[head] = tuple(map(bytes.fromhex, marks))
        self._asking |= dict.fromkeys(head for head in gained if head in self.receipts)
