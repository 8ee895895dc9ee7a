"""What is measured of the link to one head: the bytes, their rate and the received power."""

import math
from collections import deque

from uavwsn.model.pickup import HeadLink
from uavwsn.pickup.onboard.outbox import PickupProgress

_OFFSETS_AVERAGED = 32
_SHORTEST_TIMED_S = 1.0


class LinkMeter:
    def __init__(self, saved: PickupProgress, speedup: float) -> None:
        self._speedup = speedup
        self.received_bytes = saved.received_bytes
        # The time that those bytes took.
        self.link_s = saved.link_s
        self.rx_dbm = saved.rx_dbm
        self._timed_from_s = -math.inf
        self._offsets_db: deque[float] = deque(maxlen=_OFFSETS_AVERAGED)

    @property
    def rate_bps(self) -> int | None:
        """None for a transfer too brief to time."""
        if self.link_s < _SHORTEST_TIMED_S:
            return None
        return round(8 * self.received_bytes / self.link_s)

    @property
    def offset_db(self) -> float | None:
        """Measured minus modelled power, over the last answers."""
        if not self._offsets_db:
            return None
        return round(sum(self._offsets_db) / len(self._offsets_db), 2)

    def start_timing(self, now_s: float) -> None:
        self._timed_from_s = now_s

    def stop_timing(self) -> None:
        """The time until the next block says nothing of the rate."""
        self._timed_from_s = math.inf

    def count_block(self, now_s: float, size_bytes: int) -> None:
        self.received_bytes += size_bytes
        self.link_s += max(now_s - self._timed_from_s, 0) * self._speedup
        self._timed_from_s = now_s

    def note_power(self, measured_dbm: float | None, link: HeadLink) -> None:
        """`measured_dbm` came with an answer, and overrides what the gate says."""
        if measured_dbm is None and not link.measured:
            self.rx_dbm = link.rx_dbm
            return
        self.rx_dbm = link.rx_dbm if measured_dbm is None else measured_dbm
        modelled_dbm = link.rx_dbm if link.modelled_dbm is None else link.modelled_dbm
        self._offsets_db.append(self.rx_dbm - modelled_dbm)

    def forget_offsets(self) -> None:
        self._offsets_db.clear()
