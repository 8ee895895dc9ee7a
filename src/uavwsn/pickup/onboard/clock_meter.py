"""Measures a head's clock against the ground's, so that its readings' times can be corrected."""

from collections.abc import Sequence
from typing import NamedTuple

from aiocoap import Message

from uavwsn.pickup.onboard.ground_time import GroundTime, monotonic_ms
from uavwsn.pickup.protocol.clocks import MOST_MS, ClockReport, Epoch, HeadClockCheck
from uavwsn.pickup.protocol.frames import BOOT_BYTES, mark_of
from uavwsn.pickup.protocol.messages import HeadReport, Offer

# A head's steady clock is read in steps of this.
_RESOLUTION_MS = 10


class _Sample(NamedTuple):
    clock: bytes
    is_steady: bool
    head_ms: int
    # On our monotonic clock, to within the second figure.
    at_ms: int
    half_trip_ms: int
    drift_ppm: int


class ClockMeter:
    def __init__(self, time: GroundTime) -> None:
        self._time = time
        # The most exact of the clock that the head last showed.
        self._sample: _Sample | None = None
        self._check: HeadClockCheck | None = None
        self._epochs: dict[bytes, Epoch] = {}

    def on_offer(self, offer: Offer, answer: Message, asked_ms: int, after: bytes | None) -> None:
        """`asked_ms` is on our monotonic clock, and `after` the mark that the offer follows."""
        report = HeadReport.of(answer)
        if steady := ClockReport.of(answer):
            self._epochs |= {epoch.boot: epoch for epoch in steady.epochs}
            self._measure(
                steady.clock, steady.steady_ms, asked_ms, steady.drift_ppm, is_steady=True
            )
        elif report and 0 < report.time_ms < MOST_MS and not report.behind_bytes:
            # A head of version 2 does not say which boot it is in. That of its newest frame is
            # the only one that it can be.
            newest = offer.last if offer.size_bytes else after
            if newest:
                self._measure(newest[:BOOT_BYTES], report.time_ms, asked_ms, 0, is_steady=False)

    def _measure(
        self, clock: bytes, head_ms: int, asked_ms: int, drift_ppm: int, *, is_steady: bool
    ) -> None:
        half_trip_ms = (monotonic_ms() - asked_ms) // 2
        best = self._sample
        if best is None or best.clock != clock or half_trip_ms < best.half_trip_ms:
            at_ms = asked_ms + half_trip_ms
            self._sample = _Sample(clock, is_steady, head_ms, at_ms, half_trip_ms, drift_ppm)
            self._check = None

    def check(self) -> HeadClockCheck | None:
        """None until both the head's time and the ground's have been heard, in any order."""
        sample = self._sample
        if self._check is None and sample and (ground_ms := self._time.ground_ms(sample.at_ms)):
            self._check = HeadClockCheck(
                clock=sample.clock.hex(),
                is_steady=sample.is_steady,
                head_ms=sample.head_ms,
                ground_ms=ground_ms,
                error_ms=sample.half_trip_ms + self._time.error_ms(sample.at_ms) + _RESOLUTION_MS,
                drift_ppm=sample.drift_ppm,
            )
        return self._check

    def epochs_of(self, frames: Sequence[bytes]) -> tuple[tuple[str, str, int], ...]:
        """As a parcel's label has them, in the order of the frames."""
        boots = dict.fromkeys(mark_of(frame)[:BOOT_BYTES] for frame in frames)
        epochs = (self._epochs[boot] for boot in boots if boot in self._epochs)
        return tuple((boot.hex(), clock.hex(), zero_ms) for boot, clock, zero_ms in epochs)
