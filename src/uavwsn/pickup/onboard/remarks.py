"""What the operator should hear about a head, and how much it has left."""

from aiocoap import Message

from uavwsn.model.health import Health
from uavwsn.pickup.protocol.clocks import ClockReport
from uavwsn.pickup.protocol.frames import EARLIEST_MS, body_of, reading_parts
from uavwsn.pickup.protocol.health import health_of
from uavwsn.pickup.protocol.messages import HeadReport, Offer
from uavwsn.pickup.protocol.parcel import CLOCK_IS
from uavwsn.wording import count

HEAD_FULL = "its store is full, and it is refusing new readings"
NO_CLOCK = f"{CLOCK_IS} not set"
_MINUTE_S = 60
_HOUR_S = 3600
_DAY_S = 86400


class HeadRemarks:
    def __init__(self, note: str, left_bytes: int) -> None:
        """It begins with what was saved of this pickup."""
        self.note = note
        self.left_bytes = left_bytes
        # It came with the latest offer. A head of version 1 sends none.
        self.report: HeadReport | None = None
        self.health: Health | None = None
        self._is_full = False
        self._clock_remark = ""
        self._keeps_time = True

    @property
    def unsent(self) -> int:
        """A full head of an earlier version does not count the input that it is refusing."""
        reported = self.report.unsent if self.report else 0
        return reported or int(self._is_full and not self.left_bytes)

    def on_offer(self, offer: Offer, answer: Message, ground_ms: int | None) -> None:
        self.report = HeadReport.of(answer)
        self.health = health_of(answer)
        self._is_full = offer.full
        # Nobody could keep a clock right that its head knows to drift.
        clocks = ClockReport.of(answer)
        self._keeps_time = not (clocks and clocks.drift_ppm)
        self.judge_clock(ground_ms)

    def judge_clock(self, ground_ms: int | None) -> None:
        """`ground_ms` is the time of the latest offer."""
        report = self.report if self._keeps_time else None
        if report and not report.time_ms:
            self._clock_remark = NO_CLOCK
        elif report and ground_ms:
            self._clock_remark = _clock_remark((report.time_ms - ground_ms) / 1000)
        self._update_note()

    def on_frame(self, frame: bytes, ground_ms: int | None) -> None:
        """A head of version 1 shows its clock only in its readings' times."""
        if self.report:
            return
        time_ms, _, _ = reading_parts(body_of(frame))
        if 0 < time_ms < EARLIEST_MS:
            self._clock_remark = NO_CLOCK
        elif ground_ms and time_ms > ground_ms:
            remark = _clock_remark((time_ms - ground_ms) / 1000, "at least ")
            self._clock_remark = remark or self._clock_remark
        self._update_note()

    def count_left(self, offered_bytes: int) -> None:
        """`offered_bytes` have been offered and not fetched. The report tells of the rest."""
        self.left_bytes = offered_bytes
        if self.report:
            self.left_bytes += self.report.behind_bytes + self.report.waiting_bytes

    def _update_note(self) -> None:
        remarks = []
        if self._is_full:
            remarks.append(HEAD_FULL)
        if self.report and self.report.remark:
            remarks.append(self.report.remark)
        if self._clock_remark:
            remarks.append(self._clock_remark)
        self.note = "; ".join(remarks)


def _clock_remark(ahead_s: float, qualifier: str = "") -> str:
    """Empty for a clock that is right to within a minute."""
    if abs(ahead_s) < _MINUTE_S:
        return ""
    direction = "ahead of" if ahead_s > 0 else "behind"
    return f"{CLOCK_IS} {qualifier}{_roughly(abs(ahead_s))} {direction} the ground's"


def _roughly(span_s: float) -> str:
    if span_s >= 2 * _DAY_S:
        return count(round(span_s / _DAY_S), "day")
    if span_s >= 2 * _HOUR_S:
        return count(round(span_s / _HOUR_S), "hour")
    return count(round(span_s / _MINUTE_S), "minute")
