"""What has come from one head and is not in the outbox yet, and when to put it there."""

from typing import NamedTuple

from uavwsn.model.document import LatLon
from uavwsn.pickup.onboard.clock_meter import ClockMeter
from uavwsn.pickup.onboard.link_meter import LinkMeter
from uavwsn.pickup.onboard.outbox import PickupProgress, PickupStep
from uavwsn.pickup.onboard.remarks import HeadRemarks
from uavwsn.pickup.protocol.joiner import FrameJoiner
from uavwsn.pickup.protocol.messages import NO_MARK
from uavwsn.pickup.protocol.parcel import Label, Parcel
from uavwsn.pickup.protocol.pieces import count_readings

# About this much is fetched again after a crash.
COMMIT_BYTES = 64 * 1024
# A stream commits larger steps, if they take no longer than this.
_FAST_COMMIT_BYTES = 2 * 2**20
_FAST_COMMIT_S = 0.5


class PickupId(NamedTuple):
    flight: str
    uav: str
    head: str


class PickupBuffer:
    """It reads the meters, the remarks and the joiner for what it commits, and changes none."""

    def __init__(
        self,
        pickup: PickupId,
        saved: PickupProgress,
        meter: LinkMeter,
        clock: ClockMeter,
        remarks: HeadRemarks,
        joiner: FrameJoiner,
    ) -> None:
        self._pickup = pickup
        self._meter = meter
        self._clock = clock
        self._remarks = remarks
        self._joiner = joiner
        # What the outbox has of this pickup.
        self.progress = saved
        self._saved_tail_bytes = joiner.tail_bytes
        self._frames: list[bytes] = []
        # The mark of the reading before those frames, as a parcel's label gives it.
        self._follows = saved.last
        # The head has no more than this.
        self.is_complete = False
        # The meter's time at the first block since the last commit. Timing from there keeps a
        # slow disk from looking like a slow link, which would make commits more frequent still.
        self._first_block_s: float | None = None
        # The last commit made no parcel, so the ground has not heard how far the pickup has got.
        self._owes_parcel = False

    @property
    def has_frames(self) -> bool:
        return bool(self._frames)

    def move_head(self, position: LatLon) -> None:
        self.progress = self.progress.model_copy(update={"position": position, "done": False})

    def begin_offer(self, *, continues: bool) -> None:
        self._follows = self.progress.last if continues else None

    def note_block(self) -> None:
        if self._first_block_s is None:
            self._first_block_s = self._meter.link_s

    def append(self, frames: list[bytes]) -> None:
        self._frames += frames
        # It was the start of the first of these.
        self.drop_saved_tail()

    def prepend(self, newest_first: list[bytes]) -> None:
        self._frames[:0] = reversed(newest_first)

    def drop_saved_tail(self) -> None:
        """The next commit replaces the start of a reading that the outbox has kept."""
        self._saved_tail_bytes = 0

    def complete(self) -> None:
        self.is_complete = True

    def is_due(self, *, pauses: bool, is_fetching: bool, is_streaming: bool) -> bool:
        """Whether to commit now. The pickup `pauses` when no more can come for the time being."""
        if self.is_complete or (pauses and self._owes_parcel):
            return True
        new_bytes = self._meter.received_bytes - self.progress.received_bytes
        if pauses or not is_fetching:
            return new_bytes > 0
        if is_streaming and self._is_step_brief():
            return new_bytes >= _FAST_COMMIT_BYTES
        return new_bytes >= COMMIT_BYTES

    def _is_step_brief(self) -> bool:
        if self._first_block_s is None:
            return True
        return self._meter.link_s - self._first_block_s < _FAST_COMMIT_S

    def next_step(
        self, time_ms: int, *, pauses: bool, is_streaming: bool, is_copy: bool
    ) -> PickupStep:
        """What to commit. Nothing changes until `note_committed`, so a full disk loses nothing."""
        parcel = Parcel(self._label(time_ms, is_copy), self._frames)
        last = self.progress.last
        readings = self.progress.readings
        if not is_copy:
            last = parcel.last
            readings += count_readings(self._frames)
        progress = PickupProgress(
            position=self.progress.position,
            last=last,
            readings=readings,
            received_bytes=self._meter.received_bytes,
            done=self.is_complete,
            rx_dbm=self._meter.rx_dbm,
            note=self._remarks.note,
            link_s=self._meter.link_s,
            left_bytes=self._remarks.left_bytes,
        )
        tail = self._joiner.tail(self._saved_tail_bytes, self._tail_end(pauses, is_streaming))
        return PickupStep(parcel, progress, self._saved_tail_bytes, tail, pauses)

    def _tail_end(self, pauses: bool, is_streaming: bool) -> int:
        tail_bytes = self._joiner.tail_bytes
        is_fast = is_streaming and not pauses and self._is_step_brief()
        if is_fast and tail_bytes < _FAST_COMMIT_BYTES:
            # A short tail is fetched again sooner than it is written twice.
            return 0
        return tail_bytes

    def _label(self, time_ms: int, is_copy: bool) -> Label:
        return Label(
            flight=self._pickup.flight,
            uav=self._pickup.uav,
            head=self._pickup.head,
            position=self.progress.position,
            time_ms=time_ms,
            follows=NO_MARK.hex() if is_copy else self._follows,
            complete=self.is_complete,
            rx_dbm=self._meter.rx_dbm,
            offset_db=self._meter.offset_db,
            note=self._remarks.note,
            rate_bps=self._meter.rate_bps,
            left_bytes=self._remarks.left_bytes,
            unsent=self._remarks.unsent,
            health=self._remarks.health,
            clock=self._clock.check(),
            epochs=self._clock.epochs_of(self._frames),
        )

    def note_committed(self, step: PickupStep) -> None:
        self.progress = step.progress
        self._saved_tail_bytes = step.tail_start + len(step.tail)
        self._frames = []
        self._follows = step.progress.last
        self.is_complete = False
        self._first_block_s = None
        self._owes_parcel = not step.is_for_ground
