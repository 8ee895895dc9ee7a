"""The pickup of one head in one flight: what to ask it next, and what to make of each answer."""

from dataclasses import dataclass

from aiocoap import Code, Message

from uavwsn.model.pickup import HeadLink, HeadPickup
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.client import Answer
from uavwsn.pickup.onboard.clock_meter import ClockMeter
from uavwsn.pickup.onboard.fetch_order import FetchOrder, OldestFirst
from uavwsn.pickup.onboard.file_wait import FileWait
from uavwsn.pickup.onboard.ground_time import GroundTime, monotonic_ms
from uavwsn.pickup.onboard.head_faults import HeadFaults
from uavwsn.pickup.onboard.link_meter import LinkMeter
from uavwsn.pickup.onboard.newest import NewestCopy, SearchStep
from uavwsn.pickup.onboard.outbox import Outbox, PickupProgress, PickupStep
from uavwsn.pickup.onboard.pickup_buffer import PickupBuffer, PickupId
from uavwsn.pickup.onboard.remarks import HeadRemarks
from uavwsn.pickup.onboard.stream_choice import StreamChoice
from uavwsn.pickup.onboard.transfer import ResumableTransfer
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.joiner import FrameJoiner
from uavwsn.pickup.protocol.messages import Offer

# A head's share is what was planned for it, with room for the frames round small readings.
_SHARE_OF_PLANNED = 1.25
_LEAST_SHARE_BYTES = 8192
# A block that is not found is hardly a fault: another UAV may have had it released.
_NOT_FOUND_WEIGHT = 0.05


@dataclass(frozen=True)
class Question:
    """A request to a head, with what is needed to understand its answer."""

    session: "HeadSession"
    request: Message
    # For a block.
    transfer: ResumableTransfer | None = None
    block: range = range(0)
    # For an offer: the mark of the reading that it is to follow.
    after: bytes | None = None
    # And when it was asked, on the monotonic clock.
    asked_ms: int = 0


class HeadSession:
    """Each of its parts owns its own state. The session tells them what has happened."""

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
        saved = outbox.progress(flight, head.id)
        progress = saved or PickupProgress(position=head.position)
        self.head = head
        self._time = time
        self._meter = LinkMeter(progress, speedup)
        self._clock = ClockMeter(time)
        self._remarks = HeadRemarks(progress.note, progress.left_bytes)
        self._joiner = FrameJoiner(outbox.tail(head.id))
        self._buffer = PickupBuffer(
            PickupId(flight, uav, head.id),
            progress,
            self._meter,
            self._clock,
            self._remarks,
            self._joiner,
        )
        self._faults = HeadFaults()
        self._newest = NewestCopy(is_first_visit=saved is None)
        self._file_wait = FileWait()
        self._stream = StreamChoice(radio_allows=may_stream)
        self._transfer: ResumableTransfer | None = None
        # When its latest offer came, on the monotonic clock.
        self._offered_ms = 0
        # There is something to report of this head.
        self.has_answered = saved is not None
        # Its latest request brought nothing.
        self.is_silent = True
        # It has been given the ground's receipt for all of this pickup.
        self._has_receipt = False
        # It leaves the link to other heads.
        self._yields = False

    def assign(self, head: Head, newest_bytes: int = 0) -> None:
        """Clear any failure for a new assignment, and start afresh if the head has moved."""
        self.head = head
        self._newest.want(newest_bytes)
        if self.failure:
            self._faults.clear_failure()
            self.has_answered = self.progress.done
        if head.position != self.progress.position:
            self._buffer.move_head(head.position)
            self._meter.forget_offsets()
            self.has_answered = False
            self._has_receipt = False

    # How the pickup stands.

    @property
    def progress(self) -> PickupProgress:
        return self._buffer.progress

    @property
    def failure(self) -> str:
        return self._faults.failure

    @property
    def is_wanted(self) -> bool:
        return not (self.progress.done or self.failure)

    @property
    def left_bytes(self) -> int:
        """As the head has said, or else as planned."""
        return self._remarks.left_bytes if self.has_answered else self.head.data_bytes

    @property
    def _is_settled(self) -> bool:
        """Whether nothing is left to ask or tell this head."""
        return self.progress.done and (self._has_receipt or self.progress.last is None)

    def state(self, problem: str, *, is_on_board: bool) -> HeadPickup:
        """`problem` is what stops the whole collector."""
        progress = self.progress
        delivered = progress.done and not is_on_board
        if self._is_settled:
            return HeadPickup(
                state="done", readings=progress.readings, delivered=delivered, settled=True
            )
        pickup = HeadPickup(
            state="transferring",
            readings=progress.readings,
            # A head that is getting files ready makes progress too.
            received_bytes=self._meter.received_bytes + self._file_wait.polls,
            rx_dbm=self._meter.rx_dbm,
            rate_bps=self._meter.rate_bps,
            left_bytes=self._remarks.left_bytes,
            yields=self._yields,
            delivered=delivered,
        )
        if progress.done:
            return pickup.model_copy(update={"state": "done", "reason": progress.note})
        if self.failure or problem:
            return pickup.model_copy(update={"state": "failed", "reason": self.failure or problem})
        return pickup

    def fail(self, reason: str) -> None:
        self._faults.fail(reason)
        self.has_answered = True

    # Sharing the link with other heads.

    @property
    def _has_had_share(self) -> bool:
        share_bytes = max(_SHARE_OF_PLANNED * self.head.data_bytes, _LEAST_SHARE_BYTES)
        return self._meter.received_bytes > share_bytes

    @property
    def wants_share(self) -> bool:
        if self._transfer is None or self.is_silent or self.failure:
            return False
        return not self._has_had_share

    def give_way(self, is_link_wanted: bool) -> None:
        """Leave the link to the heads that want their share, if this one has had its own."""
        self._yields = is_link_wanted and self._has_had_share and not self.progress.done
        if self._yields:
            self._meter.stop_timing()

    def note_held_back(self) -> None:
        self._meter.stop_timing()

    # Asking.

    @property
    def _may_ask(self) -> bool:
        return not (self.failure or self._buffer.is_complete or self._yields)

    @property
    def uses_stream(self) -> bool:
        return self._stream.is_streaming and self._may_ask and not self.progress.done

    def next_on_stream(self, size_bytes: int) -> Question | None:
        if self._transfer is None:
            return None
        return self._block_question(self._transfer, size_bytes)

    def end_stream(self, now_s: float, *, never_answered: bool) -> None:
        """What was under way on it is gone, so the next step is a new offer."""
        if self._transfer and self._transfer.streamed:
            self._transfer = None
        self._stream.note_end(now_s, never_answered=never_answered)

    def next_datagram(
        self, now_s: float, receipts: tuple[bytes, ...], *, awaits_answer: bool
    ) -> Question | None:
        """What to ask now by datagram, if anything."""
        if self._is_settled or not self._may_ask:
            return None
        transfer = self._transfer
        if transfer:
            if transfer.streamed:
                return None
            if not self._stream.is_possible(now_s, self._remarks.report, transfer.left_bytes):
                return self._block_question(transfer, transfer.offer.block_bytes)
            # The rest is worth trying a stream again, which begins with a new offer.
            self._transfer = None
        if awaits_answer or self._buffer.has_frames or now_s < self._file_wait.next_poll_s:
            return None
        after = self._offer_after
        if self.progress.done and after not in receipts:
            return None
        return Question(
            self, messages.offer_request(after, receipts), after=after, asked_ms=monotonic_ms()
        )

    def _block_question(self, transfer: ResumableTransfer, size_bytes: int) -> Question | None:
        block = transfer.next_block(size_bytes)
        if block is None:
            return None
        return Question(self, transfer.request(block), transfer, block)

    @property
    def _offer_after(self) -> bytes | None:
        """The mark of the reading that the next offer is to follow."""
        if self._newest.searched_to:
            return self._newest.searched_to
        if self.progress.last:
            return bytes.fromhex(self.progress.last)
        return None

    # Taking answers.

    def on_answer(self, now_s: float, answer: Answer[Question], link: HeadLink | None) -> None:
        """`link` is None if the gate has shut, and then the answer is thrown away."""
        question = answer.tag
        self.is_silent = answer.message is None or link is None
        if link is None:
            self._meter.stop_timing()
        elif answer.message and not self.failure:
            self.has_answered = True
            if not self.progress.done:
                self._meter.note_power(answer.rx_dbm, link)
            # Or else it belongs to a transfer that is over.
            if question.transfer is self._transfer:
                self._take(now_s, question, answer.message, answer.trusted)
        if self._transfer and question.transfer is self._transfer:
            self._transfer.ask_again_if_missing(question.block)

    def _take(self, now_s: float, question: Question, message: Message, trusted: bool) -> None:
        if not trusted or message.code == Code.UNAUTHORIZED:
            self._faults.count_refusal(message.code)
            return
        self._faults.note_acceptance()
        if not message.code.is_successful():
            self._take_error(message.code)
        elif question.transfer:
            self._take_block(now_s, question.transfer, question.block, message.payload)
        elif self._awaits_offer(question.after):
            self._take_offer(now_s, question, message)

    def _awaits_offer(self, after: bytes | None) -> bool:
        if self._buffer.has_frames or self._buffer.is_complete:
            return False
        return after == self._offer_after

    def _take_error(self, code: Code) -> None:
        weight = 1.0
        if self._transfer and code == Code.NOT_FOUND:
            weight = _NOT_FOUND_WEIGHT
        self._transfer = None
        self._faults.count_fault(f"it answers {code}", weight)

    def _take_offer(self, now_s: float, question: Question, message: Message) -> None:
        try:
            offer = Offer.decode(message.payload)
        except ValueError as error:
            self.fail(str(error))
            return
        if offer.head != self.head.id:
            self.fail(f"the head at its address is {offer.head!r}")
            return
        if self.progress.done:
            self._has_receipt = True
            return
        self._offered_ms = monotonic_ms()
        self._remarks.on_offer(offer, message, self._time.ground_ms())
        self._clock.on_offer(offer, message, question.asked_ms, question.after)
        self._meter.start_timing(now_s)
        if self._newest.is_wanted:
            self._search_newest(now_s, offer)
        else:
            self._fetch_oldest(now_s, offer)

    def _search_newest(self, now_s: float, offer: Offer) -> None:
        self._newest.add_offer(offer)
        self._remarks.count_left(self._newest.offered_bytes)
        step = self._newest.decide(offer, self._remarks.left_bytes)
        if step is SearchStep.COPY:
            self._copy_next_offer(now_s)
        elif step is SearchStep.FETCH_OLDEST:
            self._fetch_oldest(now_s, offer)

    def _copy_next_offer(self, now_s: float) -> None:
        self._transfer = None
        if found := self._newest.next_offer():
            offer, order = found
            self._transfer = self._new_transfer(now_s, offer, order)

    def _fetch_oldest(self, now_s: float, offer: Offer) -> None:
        self._newest.make_way_for(offer)
        self._buffer.begin_offer(continues=offer.continues)
        transfer = self._new_transfer(now_s, offer, OldestFirst(self._joiner))
        if not transfer.is_resumed:
            self._buffer.drop_saved_tail()
        self._remarks.count_left(transfer.left_bytes)
        if offer.size_bytes:
            self._transfer = transfer
            self._file_wait.restart()
        elif offer.more and self._remarks.report:
            self._wait_for_files(now_s)
        else:
            self._buffer.complete()

    def _new_transfer(self, now_s: float, offer: Offer, order: FetchOrder) -> ResumableTransfer:
        self._stream.choose(now_s, self._remarks.report, offer.size_bytes)
        return ResumableTransfer(offer, order, streamed=self._stream.is_streaming)

    def _wait_for_files(self, now_s: float) -> None:
        self._file_wait.note_empty_offer(now_s)
        if self._file_wait.is_overdue:
            self._file_wait.restart()
            self.fail("it is still looking through its folders")

    def _take_block(
        self, now_s: float, transfer: ResumableTransfer, block: range, data: bytes
    ) -> None:
        try:
            frames = transfer.add(block, data)
        except Damaged as error:
            self._transfer = None
            self._joiner.rewind(0)
            self._buffer.drop_saved_tail()
            self._faults.count_fault(f"its readings are damaged: {error}")
            return
        if frames is None:
            return
        self._meter.count_block(now_s, len(data))
        self._buffer.note_block()
        if self._newest.is_copying:
            self._take_copied_frames(now_s, transfer, frames)
        else:
            self._take_frames(transfer, frames)

    def _take_frames(self, transfer: ResumableTransfer, frames: list[bytes]) -> None:
        self._remarks.count_left(transfer.left_bytes)
        if frames:
            self._buffer.append(frames)
            self._faults.note_progress()
            self._remarks.on_frame(frames[-1], self._time.ground_ms())
        if not transfer.left_bytes:
            self._transfer = None
            if not transfer.offer.more:
                self._buffer.complete()

    def _take_copied_frames(
        self, now_s: float, transfer: ResumableTransfer, frames: list[bytes]
    ) -> None:
        if frames:
            self._buffer.prepend(frames)
            self._newest.never_repeat()
        if not transfer.left_bytes:
            self._copy_next_offer(now_s)

    def note_ground_time(self) -> None:
        """It is known at last. A pickup that ended before owes the ground the head's clock."""
        if self._clock.check():
            self._remarks.judge_clock(self._time.ground_ms(self._offered_ms))
            if self.progress.done:
                self._buffer.complete()

    # Committing.

    def step_to_commit(self, *, pauses: bool) -> PickupStep | None:
        """What is due to go into the outbox. It stays due until `note_committed`."""
        is_streaming = self._stream.is_streaming
        is_fetching = self._transfer is not None
        if not self._buffer.is_due(
            pauses=pauses, is_fetching=is_fetching, is_streaming=is_streaming
        ):
            return None
        return self._buffer.next_step(
            self._time.now_ms(),
            pauses=pauses,
            is_streaming=is_streaming,
            is_copy=self._newest.is_copying,
        )

    def note_committed(self, step: PickupStep) -> None:
        self._buffer.note_committed(step)
