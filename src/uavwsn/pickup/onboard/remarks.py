"""What the operator should hear about a head, and how much it has left."""

from uavwsn.pickup.protocol.frames import EARLIEST_MS, body_of, reading_parts
from uavwsn.pickup.protocol.messages import HeadReport, Offer
from uavwsn.wording import count

HEAD_FULL = "its store is full, and it is refusing new readings"
NO_CLOCK = "its clock is not set, so the times of its readings and files are wrong or missing"
_WRONG_CLOCK_S = 60
_UNITS_S = (("day", 86400), ("hour", 3600), ("minute", 60))


class HeadRemarks:
    def __init__(self) -> None:
        self.report: HeadReport | None = None
        self._is_full, self._clock = False, ""

    def hear(self, offer: Offer, report: HeadReport | None, ground_ms: int | None) -> None:
        self.report, self._is_full = report, offer.full
        if report and not report.time_ms:
            self._clock = NO_CLOCK
        elif report and ground_ms:
            self._clock = _wrong_by((report.time_ms - ground_ms) / 1000)

    def see(self, frame: bytes, ground_ms: int | None) -> None:
        """A head of version 1 shows its clock only in its readings' times."""
        time_ms = 0 if self.report else reading_parts(body_of(frame))[0]
        if 0 < time_ms < EARLIEST_MS:
            self._clock = NO_CLOCK
        elif ground_ms and time_ms > ground_ms:
            self._clock = _wrong_by((time_ms - ground_ms) / 1000, "at least ") or self._clock

    @property
    def beyond_offer_bytes(self) -> int:
        return self.report.behind_bytes + self.report.waiting_bytes if self.report else 0

    @property
    def note(self) -> str:
        remarks = HEAD_FULL * self._is_full, self.report and self.report.remark, self._clock
        return "; ".join(filter(None, remarks))


def _wrong_by(ahead_s: float, bound: str = "") -> str:
    if abs(ahead_s) < _WRONG_CLOCK_S:
        return ""
    unit, unit_s = next((each for each in _UNITS_S if abs(ahead_s) >= 2 * each[1]), _UNITS_S[-1])
    way = "ahead of" if ahead_s > 0 else "behind"
    return f"its clock is {bound}{count(round(abs(ahead_s) / unit_s), unit)} {way} the ground's"
