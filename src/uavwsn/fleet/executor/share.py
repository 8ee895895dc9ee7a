"""Whether the heads of a stop have had their share of the sortie."""

from uavwsn.model.pickup import HeadPickup, PickupReport
from uavwsn.model.plan import Stop

# Staying this much longer than planned costs less than another visit.
_OVERTIME_S = 60.0


class StopShare:
    def __init__(self, stop: Stop, pickup: PickupReport) -> None:
        self._stop, self.waited_s = stop, 0.0
        self._before = {id_: head.received_bytes for id_, head in pickup.heads.items()}
        self._gains: dict[str, int] = {}

    def used_up_by(self, pickup: PickupReport) -> list[str]:
        """The heads that give data, and have more than could be taken in a little overtime."""
        gains = self._gains
        # A report no longer gives the bytes of a head that is settled.
        for id_, head in pickup.heads.items():
            gains[id_] = max(head.received_bytes - self._before.get(id_, 0), gains.get(id_, 0))
        if self.waited_s < self._stop.hold_s:
            return []
        own = {id_: pickup.heads[id_] for id_ in self._stop.heads if id_ in pickup.heads}
        # Other stops' heads in range take some of the link, and their own holds get shorter.
        spent_s = self.waited_s * sum(gains[id_] for id_ in own) / (sum(gains.values()) or 1)
        over_s = spent_s - self._stop.hold_s
        return [
            id_
            for id_, head in own.items()
            if head.left_bytes
            and (
                head.yields
                or (gains[id_] and over_s >= 0 and over_s + _needs_s(head) > _OVERTIME_S)
            )
        ]


def _needs_s(head: HeadPickup) -> float:
    return 8 * head.left_bytes / head.rate_bps if head.rate_bps else 0
