"""Takes the outbox to the ground and brings back receipts for heads.

A large outbox goes over a stream, and the topic then carries only questions.
"""

from collections.abc import Callable, Iterable

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.onboard.ground_stream import Connect, GroundStream
from uavwsn.pickup.onboard.ground_time import GroundTime
from uavwsn.pickup.onboard.ground_topic import GroundTopic
from uavwsn.pickup.onboard.head_receipts import HeadReceipts
from uavwsn.pickup.onboard.outbox import Outbox
from uavwsn.pickup.onboard.upload import OutboxUpload
from uavwsn.security.keys import Key

# More than this goes over a stream.
_LARGE_BYTES = 64 * 1024
# About what each head adds to a receipt, which should be no larger than a batch.
_RECEIPT_BYTES = 100
_ASK_BESIDE_STREAM_S = 0.5
# A stream that fails this often while the topic answers at once is blocked, as by a firewall.
_BLOCKED_AFTER = 3


class Forwarder:
    """Chooses which carrier takes the upload, and when the topic is used."""

    def __init__(
        self,
        outbox: Outbox,
        send_batch: Callable[[Batch], None],
        connect: Connect,
        fleet_key: Key | None,
        time: GroundTime,
    ) -> None:
        self._time = time
        self._outbox = outbox
        self._upload = OutboxUpload(outbox)
        self._topic = GroundTopic(send_batch)
        self._stream = GroundStream(self._upload, connect, fleet_key)
        self._receipts = HeadReceipts()
        self._flight: str | None = None
        self._uav_id = ""
        # The latest receipt by either carrier.
        self._latest: Receipt | None = None
        # The latest answer to a batch that wanted a stream. It has no port if none is served.
        self._stream_offer: Receipt | None = None
        # There is something to send or ask before the topic is due.
        self._has_news = False

    def assign(self, flight: str, uav_id: str, heads: Iterable[str]) -> None:
        """Fetch receipts for these heads, and keep no others."""
        self._flight = flight
        self._uav_id = uav_id
        self._receipts = HeadReceipts(heads)
        self._has_news = True

    def receipts_of(self, head_id: str) -> tuple[bytes, ...] | None:
        """What this head may release. None until the ground has said."""
        return self._receipts.of(head_id)

    def note_new_parcel(self) -> None:
        if not self._stream.is_connected:
            self._has_news = True

    @property
    def is_streaming(self) -> bool:
        return self._stream.is_connected

    @property
    def warning(self) -> str:
        if not (self._stream_port and self._is_large and self._stream.failures > _BLOCKED_AFTER):
            return ""
        port = self._stream_port
        return f"TCP port {port} of the ground station is blocked, so data comes slowly over DDS"

    @property
    def _is_large(self) -> bool:
        return self._outbox.undelivered_bytes > _LARGE_BYTES

    @property
    def _stream_port(self) -> int:
        return self._stream_offer.stream_port if self._stream_offer else 0

    @property
    def _topic_takes_data(self) -> bool:
        if self._stream.is_connected:
            return False
        if not self._is_large or self.warning:
            return True
        return self._stream_offer is not None and not self._stream_port

    def tick(self, now_s: float) -> None:
        self._read_stream(now_s)
        if self._topic.misses > 1:
            # The link is to blame, and large data waits for a better one.
            self._stream.forget_failures()
        elif self._stream_offer and self._stream_port and self._is_large:
            hosts = self._stream_offer.stream_hosts
            self._stream.connect(now_s, self._uav_id, hosts, self._stream_port)
        self._stream.send(now_s, self._uav_id)
        if self._is_topic_due(now_s):
            self._send_on_topic(now_s)

    def _read_stream(self, now_s: float) -> None:
        was_connected = self._stream.is_connected
        receipt = self._stream.latest_receipt(now_s)
        if receipt is None:
            return
        self._take(receipt)
        if not was_connected:
            # The ground may hold the start of another parcel than ours.
            self._upload.restart_parcel()
            self._upload.rewind()
        if self._receipts.wants_any:
            self._has_news = True

    def _is_topic_due(self, now_s: float) -> bool:
        if now_s >= self._topic.due_s:
            return True
        if self._topic.is_waiting or (self._latest and self._latest.problem):
            return False
        if self._stream.is_connected and now_s - self._topic.sent_s < _ASK_BESIDE_STREAM_S:
            return False
        return self._has_news

    def _send_on_topic(self, now_s: float) -> None:
        if self._topic.is_waiting:
            self._topic.count_miss()
        # Before the ground has said where it is, and in an outage, only a small question goes.
        if self._latest and not self._topic.is_down and self._topic_takes_data:
            self._upload.rewind()
            batch = self._upload.next_batch(self._topic.batch_bytes)
        else:
            batch = self._upload.question()
        heads = self._receipts.wanted(self._topic.batch_bytes // _RECEIPT_BYTES)
        self._has_news = False
        self._topic.send(
            now_s, batch.model_copy(update={"heads": heads, "wants_stream": self._is_large})
        )

    def on_receipt(self, now_s: float, receipt: Receipt) -> None:
        """Take one that came on the topic."""
        answered = self._topic.note_receipt(now_s, receipt.number)
        if answered is None:
            return
        self._time.set(receipt.time_ms, now_s - answered.sent_s)
        if answered.wanted_stream:
            self._stream_offer = receipt
        if self._stream.is_connected and self._latest and receipt.store == self._latest.store:
            # The stream's word on the outbox is newer.
            place = {"after": self._latest.after, "offset": self._latest.offset}
            receipt = receipt.model_copy(update=place)
        self._take(receipt)
        has_data = bool(self._outbox.undelivered) and self._topic_takes_data
        self._has_news = has_data or self._receipts.wants_any

    def _take(self, receipt: Receipt) -> None:
        if self._latest and receipt.store != self._latest.store:
            self._receipts.discard_all()
        self._latest = receipt
        gained_heads = self._upload.confirm(receipt, self._flight)
        self._receipts.take(receipt)
        self._receipts.ask_again(gained_heads)

    def close(self) -> None:
        self._stream.close()
