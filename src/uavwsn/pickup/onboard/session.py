"""The pickup of one head in one flight."""

import math
from dataclasses import dataclass

from aiocoap import Code, Message

from uavwsn.model.pickup import HeadLink, HeadPickup
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.client import Answer
from uavwsn.pickup.onboard.download import Download
from uavwsn.pickup.onboard.ground_time import GroundTime
from uavwsn.pickup.onboard.newest import NewestFirst
from uavwsn.pickup.onboard.outbox import Outbox, PickupProgress
from uavwsn.pickup.onboard.remarks import HeadRemarks
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.messages import HeadReport, Offer
from uavwsn.pickup.protocol.parcel import Label, Parcel
from uavwsn.pickup.protocol.pieces import count_readings
from uavwsn.radio.link import STREAMED_FROM_BYTES

# About this much is fetched again after a crash. A fast link commits larger steps, in less time.
COMMIT_BYTES, _FAST_COMMIT_BYTES, _FAST_COMMIT_S = 64 * 1024, 2 * 2**20, 0.5
# After a stream that brought nothing, datagrams are used for this long.
_STREAM_RETRY_S = 10.0
# A head that is still queuing files is asked again this often, and for this long.
_POLL_S, _PATIENCE_S = 0.3, 120.0
_MAX_FAULTS = 3
_MOST_OFFERS = 2000
# A head's share is what was planned for it, with room for the frames round small readings.
_SHARE, _LEAST_SHARE_BYTES = 1.25, 8192
_KEY_REFUSALS = {
    Code.UNAUTHORIZED: "it wants a key that this UAV does not have",
    Code.BAD_REQUEST: "its key is not the one that the fleet key gives for this head",
    Code.BAD_OPTION: "it has no key, and this UAV takes only authenticated readings",
}


@dataclass(frozen=True)
class Question:
    session: "HeadSession"
    # For a block.
    download: Download | None = None
    block: range = range(0)
    # For an offer.
    on_board: str | None = None


class HeadSession:
    def __init__(
        self,
        outbox: Outbox,
        flight: str,
        uav: str,
        head: Head,
        time: GroundTime,
        *,
        speedup: float = 1,
        may_stream: bool = True,
    ) -> None:
        self._outbox, self._flight, self._uav, self.head = outbox, flight, uav, head
        self._time, self._speedup, self._remarks = time, speedup, HeadRemarks()
        saved, tail = outbox.progress(flight, head.id), outbox.tail(head.id)
        self.progress = saved or PickupProgress(position=head.position)
        self._tail, self._tail_saved = bytearray(tail), len(tail)
        self._frames: list[bytes] = []
        self._download: Download | None = None
        self._follows = self.progress.last
        self._note = self.progress.note
        self._received_bytes = self.progress.received_bytes
        self._link_s, self._left_bytes = self.progress.link_s, self.progress.left_bytes
        self._now_s = self._answered_s = self._poll_s = -math.inf
        self._stream_from_s = -math.inf if may_stream else math.inf
        self._polls, self._polls_at_data, self._is_streaming = 0, 0, False
        self._rx_dbm, self._offsets_db = self.progress.rx_dbm, list[float]()
        self._faults, self._refusals = 0.0, 0
        self._released = self._all_here = self._has_untold = False
        self.answered = saved is not None
        self.failure = ""
        self.in_flight, self.turn, self.silent = 0, 0, True
        self.yields = False
        # How much of the newest data is to come first, and the offers that lead to the last one.
        self._newest_bytes, self._offers = 0, list[Offer]()
        self._is_copy, self._may_copy = False, saved is None

    def assign(self, head: Head, newest_bytes: int = 0) -> None:
        """Clear any failure for a new assignment, and start afresh if the head has moved."""
        self.head = head
        if not self._offers:
            self._newest_bytes = newest_bytes * self._may_copy
        if self.failure:
            self.failure, self.answered = "", self.progress.done
        if head.position != self.progress.position:
            self.progress = self.progress.model_copy(
                update={"position": head.position, "done": False}
            )
            self.answered, self._released, self._offsets_db = False, False, []

    def state(self, problem: str, *, is_on_board: bool) -> HeadPickup:
        progress, failure = self.progress, self.failure or problem
        delivered = progress.done and not is_on_board
        if self.settled:
            readings = progress.readings
            return HeadPickup(state="done", readings=readings, delivered=delivered, settled=True)
        return HeadPickup(
            state="done" if progress.done else "failed" if failure else "transferring",
            reason=progress.note if progress.done else failure,
            readings=progress.readings,
            # A head that is getting files ready makes progress too.
            received_bytes=self._received_bytes + self._polls,
            rx_dbm=self._rx_dbm,
            rate_bps=self._rate_bps,
            left_bytes=self._left_bytes,
            yields=self.yields,
            delivered=delivered,
        )

    @property
    def has_had_share(self) -> bool:
        return self._received_bytes > max(_SHARE * self.head.data_bytes, _LEAST_SHARE_BYTES)

    @property
    def wants_share(self) -> bool:
        is_sending = self._download is not None and not (self.silent or self.failure)
        return is_sending and not self.has_had_share

    def give_way(self, is_wanted: bool) -> None:
        """Leave the link to the heads that want their share, if this one has had its own."""
        self.yields = is_wanted and self.has_had_share and not self.progress.done
        if self.yields:
            self.stop_timing()

    def stop_timing(self) -> None:
        """The time until its next answer says nothing of its rate."""
        self._answered_s = math.inf

    @property
    def _rate_bps(self) -> int | None:
        """None for a transfer too brief to time."""
        return round(8 * self._received_bytes / self._link_s) if self._link_s >= 1 else None

    @property
    def uses_stream(self) -> bool:
        has_ended = self.failure or self._all_here or self.progress.done
        return self._is_streaming and not (has_ended or self.yields)

    def next_range(self, size_bytes: int) -> Question | None:
        download = self._download
        block = download and download.next_block(size_bytes)
        return Question(self, download, block) if block else None

    def end_stream(self, now_s: float, *, fruitless: bool) -> None:
        """What was under way on it is gone, so the next step is a new offer."""
        if self._download and self._download.streamed:
            self._download = None
        self._is_streaming = False
        if fruitless:
            self._stream_from_s = now_s + _STREAM_RETRY_S

    @property
    def settled(self) -> bool:
        return self.progress.done and (self._released or self.progress.last is None)

    def fail(self, reason: str) -> None:
        self.failure, self.answered = reason, True
        self._faults = self._refusals = 0

    def question(
        self, now_s: float, receipts: tuple[bytes, ...]
    ) -> tuple[Question, Message, int] | None:
        """What to ask now by datagram, if anything, and about how many bytes the answer has."""
        if self.failure or self.settled or self._all_here or self.yields:
            return None
        if (download := self._download) and not download.streamed:
            if not self._can_stream(now_s, download.left_bytes):
                if (block := download.next_block(download.offer.block_bytes)) is None:
                    return None
                request = messages.block_request(download.offer, block.start)
                return Question(self, download, block), request, download.offer.block_bytes
            self._download = None
        if self._download or now_s < self._poll_s:
            return None
        last = self._asks_after
        on_board = bytes.fromhex(last) if last else None
        if self.in_flight or self._frames or (self.progress.done and on_board not in receipts):
            return None
        request = messages.offer_request(on_board, receipts)
        return Question(self, on_board=last), request, 0

    @property
    def _asks_after(self) -> str | None:
        is_seeking = self._offers and not self._is_copy
        return self._offers[-1].last.hex() if is_seeking else self.progress.last

    def _can_stream(self, now_s: float, size_bytes: int) -> bool:
        report = self._remarks.report
        is_large = size_bytes >= STREAMED_FROM_BYTES
        return bool(report and report.streams and is_large and now_s >= self._stream_from_s)

    def on_answer(self, now_s: float, answer: Answer[Question], link: HeadLink | None) -> None:
        """`link` is None if the gate has shut, and then the answer is thrown away."""
        question, message = answer.tag, answer.message
        self._now_s = now_s
        self.in_flight -= not (answer.late or (question.download and question.download.streamed))
        self.silent = message is None or link is None
        if link is None:
            self.stop_timing()
        try:
            if message and link and not self.failure:
                self.answered = True
                self._note_power(answer.rx_dbm, link)
                self._take(question, message, answer.trusted)
        except Damaged as error:
            self._download, self._tail, self._tail_saved = None, bytearray(), 0
            self._fault(f"its readings are damaged: {error}")
        if question.download:
            question.download.missed(question.block)

    def _note_power(self, measured_dbm: float | None, link: HeadLink) -> None:
        if self.progress.done:
            return
        if measured_dbm is None and link.measured:
            measured_dbm = link.rx_dbm
        self._rx_dbm = link.rx_dbm if measured_dbm is None else measured_dbm
        if measured_dbm is not None:
            modelled_dbm = link.rx_dbm if link.modelled_dbm is None else link.modelled_dbm
            self._offsets_db = [*self._offsets_db[-31:], measured_dbm - modelled_dbm]

    def _take(self, question: Question, message: Message, trusted: bool) -> None:
        if question.download is not self._download:
            return
        if not trusted or message.code == Code.UNAUTHORIZED:
            # A request that was doubled on the air is refused too, so only a run of them counts.
            self._refusals += 1
            if self._refusals >= _MAX_FAULTS:
                self.fail(_KEY_REFUSALS.get(message.code, "its answers are not authenticated"))
            return
        self._refusals = 0
        if not message.code.is_successful():
            # Not Found for a block is no surprise: another UAV may have had it released.
            withdrawn = question.download and message.code == Code.NOT_FOUND
            self._download = None
            self._fault(f"it answers {message.code}", weight=0.05 if withdrawn else 1)
        elif question.download:
            self._take_block(question.download, question.block, message.payload)
        elif question.on_board == self._asks_after and not (self._frames or self._all_here):
            self._take_offer(message)

    def _fault(self, reason: str, weight: float = 1) -> None:
        self._faults += weight
        if self._faults >= _MAX_FAULTS:
            self.fail(reason)

    def _take_offer(self, message: Message) -> None:
        try:
            offer = Offer.decode(message.payload)
        except ValueError as error:
            return self.fail(str(error))
        if offer.head != self.head.id:
            return self.fail(f"the head at its address is {offer.head!r}")
        if self.progress.done:
            self._released = True
            return None
        self._remarks.hear(offer, HeadReport.of(message), self._time.ground_ms())
        self._note, self._answered_s = self._remarks.note, self._now_s
        if self._newest_bytes and self._seek_newest(offer):
            return None
        self._is_copy, self._offers = False, []
        self._may_copy &= not offer.size_bytes
        self._follows = self.progress.last if offer.continues else None
        self._is_streaming = self._can_stream(self._now_s, offer.size_bytes)
        download = Download(offer, self._tail, streamed=self._is_streaming)
        if not download.resumed:
            self._tail_saved = 0
        self._tail = download.tail
        self._left_bytes = download.left_bytes + self._remarks.beyond_offer_bytes
        if offer.size_bytes:
            self._download, self._polls_at_data = download, self._polls
        elif offer.more and self._remarks.report:
            self._wait_for_files()
        else:
            self._all_here = True
        return None

    def _seek_newest(self, offer: Offer) -> bool:
        """Step from offer to offer to the last. Says whether this one has been dealt with."""
        if self._is_copy:
            # It was interrupted, and the offers may be stale.
            self._offers, self._is_copy = [], False
        self._offers += [offer] * bool(offer.size_bytes)
        self._left_bytes = (
            sum(o.size_bytes for o in self._offers) + self._remarks.beyond_offer_bytes
        )
        if offer.size_bytes and offer.more and len(self._offers) < _MOST_OFFERS:
            return True
        if self._left_bytes > 2 * self._newest_bytes and self._offers:
            self._copy_from(self._offers.pop(), self._newest_bytes)
            return True
        has_stepped = bool(self._offers) and self._offers != [offer]
        # A head that is still looking through its folders has yet to show what it has.
        self._newest_bytes *= not self._offers and offer.more
        self._offers = []
        return has_stepped

    def _copy_from(self, offer: Offer, wanted_bytes: int) -> None:
        self._is_copy, self._is_streaming = True, self._can_stream(self._now_s, offer.size_bytes)
        self._download = NewestFirst(offer, wanted_bytes, streamed=self._is_streaming)

    def _go_on_copying(self, download: NewestFirst) -> None:
        if download.left_bytes:
            return
        if download.wanted_bytes > 0 and self._offers:
            return self._copy_from(self._offers.pop(), download.wanted_bytes)
        self._download, self._newest_bytes, self._offers, self._may_copy = None, 0, [], False

    def _wait_for_files(self) -> None:
        self._polls, self._poll_s = self._polls + 1, self._now_s + _POLL_S
        if self._polls - self._polls_at_data > _PATIENCE_S / _POLL_S:
            self._polls_at_data = self._polls
            self.fail("it is still looking through its folders")

    def _take_block(self, download: Download, block: range, data: bytes) -> None:
        frames = download.add(block, data)
        if frames is None:
            return
        self._received_bytes += len(data)
        gap_s, self._answered_s = self._now_s - self._answered_s, self._now_s
        self._link_s += max(gap_s, 0) * self._speedup
        if isinstance(download, NewestFirst):
            self._frames[:0] = reversed(frames)
            if frames:
                # What has come is not fetched a second time after an interruption.
                self._newest_bytes, self._may_copy = 0, False
            return self._go_on_copying(download)
        self._left_bytes = download.left_bytes + self._remarks.beyond_offer_bytes
        if frames:
            self._frames += frames
            self._tail_saved, self._faults = 0, 0
            self._remarks.see(frames[-1], self._time.ground_ms())
            self._note = self._remarks.note
        if not download.left_bytes:
            self._download, self._all_here = None, not download.offer.more

    @property
    def _is_fast(self) -> bool:
        return self._is_streaming and self._link_s - self.progress.link_s < _FAST_COMMIT_S

    def needs_commit(self, flowing: bool) -> bool:
        new_bytes = self._received_bytes - self.progress.received_bytes
        paused = not flowing or self._download is None
        most_bytes = _FAST_COMMIT_BYTES if self._is_fast else COMMIT_BYTES
        is_due = self._all_here or new_bytes >= most_bytes or (new_bytes > 0 and paused)
        return is_due or (self._has_untold and not flowing)

    def commit(self, flowing: bool) -> None:
        """Store what has arrived. After CannotStore it can be called again."""
        parcel = Parcel(self._label(), self._frames)
        progress = PickupProgress(
            position=self.head.position,
            last=self.progress.last if self._is_copy else parcel.last,
            readings=self.progress.readings + count_readings(self._frames) * (not self._is_copy),
            received_bytes=self._received_bytes,
            done=self._all_here,
            rx_dbm=self._rx_dbm,
            note=self._note,
            link_s=self._link_s,
            left_bytes=self._left_bytes,
        )
        # On a fast link, a short tail is fetched again sooner than it is written twice.
        is_brief = flowing and self._is_fast and len(self._tail) < _FAST_COMMIT_BYTES
        start, end = self._tail_saved, 0 if is_brief else len(self._tail)
        self._outbox.commit(
            parcel, progress, start, bytes(self._tail[start:end]), pauses=not flowing
        )
        self._has_untold = flowing and not (self._frames or self._all_here)
        self.progress, self._follows = progress, progress.last
        self._frames, self._tail_saved, self._all_here = [], max(start, end), False

    def _label(self) -> Label:
        offsets = self._offsets_db
        return Label(
            flight=self._flight,
            uav=self._uav,
            head=self.head.id,
            position=self.head.position,
            time_ms=self._time.now_ms(),
            follows=messages.NO_MARK.hex() if self._is_copy else self._follows,
            complete=self._all_here,
            rx_dbm=self._rx_dbm,
            offset_db=round(sum(offsets) / len(offsets), 2) if offsets else None,
            note=self._note,
            rate_bps=self._rate_bps,
            left_bytes=self._left_bytes,
            unsent=self._remarks.report.unsent if self._remarks.report else 0,
        )
