"""Whether the heads of a stop have had their share of the sortie."""

from uavwsn.model.pickup import HeadPickup, PickupReport
from uavwsn.model.plan import Stop

# Staying this much longer than planned costs less than another visit.
_OVERTIME_S = 60.0


class StopShare:
    def __init__(self, stop: Stop, pickup: PickupReport) -> None:
        self._stop = stop
        self._bytes_before = {id_: head.received_bytes for id_, head in pickup.heads.items()}
        # What each head in range has given since the UAV came to the stop.
        self._gained_bytes: dict[str, int] = {}
        self.waited_s = 0.0

    def add_wait(self, seconds: float, pickup: PickupReport) -> None:
        self.waited_s += seconds
        for id_, head in pickup.heads.items():
            gained_bytes = head.received_bytes - self._bytes_before.get(id_, 0)
            # A report no longer gives the bytes of a head that is settled.
            self._gained_bytes[id_] = max(gained_bytes, self._gained_bytes.get(id_, 0))

    def used_up_by(self, pickup: PickupReport) -> list[str]:
        """The heads that give data, and have more than could be taken in a little overtime."""
        if self.waited_s < self._stop.hold_s:
            return []
        own = {id_: pickup.heads[id_] for id_ in self._stop.heads if id_ in pickup.heads}
        # Other stops' heads in range take some of the link, and their own holds get shorter.
        own_bytes = sum(self._gained_bytes[id_] for id_ in own)
        spent_s = self.waited_s * own_bytes / (sum(self._gained_bytes.values()) or 1)
        overtime_s = spent_s - self._stop.hold_s
        return [id_ for id_, head in own.items() if self._has_had_share(id_, head, overtime_s)]

    def _has_had_share(self, head_id: str, head: HeadPickup, overtime_s: float) -> bool:
        if not head.left_bytes:
            return False
        if head.yields:
            return True
        if not self._gained_bytes[head_id] or overtime_s < 0:
            return False
        return overtime_s + _needs_s(head) > _OVERTIME_S


def _needs_s(head: HeadPickup) -> float:
    return 8 * head.left_bytes / head.rate_bps if head.rate_bps else 0
