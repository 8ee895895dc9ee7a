"""Whether a head's data comes on a stream or by datagram."""

import math

from uavwsn.pickup.protocol.messages import HeadReport
from uavwsn.radio.link import STREAMED_FROM_BYTES

# After a stream that brought nothing, datagrams are used for this long.
_RETRY_S = 10.0


class StreamChoice:
    def __init__(self, *, radio_allows: bool) -> None:
        self._radio_allows = radio_allows
        self._retry_s = -math.inf
        # It stays true between two offers, so that one connection serves both.
        self.is_streaming = False

    def is_possible(self, now_s: float, report: HeadReport | None, size_bytes: int) -> bool:
        if not self._radio_allows or report is None or not report.streams:
            return False
        return size_bytes >= STREAMED_FROM_BYTES and now_s >= self._retry_s

    def choose(self, now_s: float, report: HeadReport | None, size_bytes: int) -> None:
        self.is_streaming = self.is_possible(now_s, report, size_bytes)

    def note_end(self, now_s: float, *, never_answered: bool) -> None:
        self.is_streaming = False
        if never_answered:
            self._retry_s = now_s + _RETRY_S
