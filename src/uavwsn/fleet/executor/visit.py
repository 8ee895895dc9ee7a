"""Waiting at one point for a stop's heads, and deciding that waiting there is no use."""

from typing import NamedTuple

from uavwsn.fleet.executor.inbox import Inbox
from uavwsn.fleet.executor.route import Point
from uavwsn.model.plan import Stop


class Patience(NamedTuple):
    """Both must pass: a sped-up vehicle does not make the pickup's round trips any faster."""

    vehicle_s: float
    link_s: float


_GATE_SHUT = Patience(3, 1)
_STALLED = Patience(6, 2)
# At the closest point, where the next thing is to give up.
_LAST_CHANCE = Patience(15, 4)
# Long enough for a node to be restarted.
_FAULT = Patience(30, 12)


class Visit:
    def __init__(self, point: Point, stop: Stop, inbox: Inbox, time_s: float) -> None:
        self.point, self._stop, self._inbox = point, stop, inbox
        self._received: dict[str, int] = {}
        self._restart(time_s)

    def is_at(self, point: Point) -> bool:
        return (point.order, point.approach) == (self.point.order, self.point.approach)

    def is_futile(self, time_s: float) -> bool:
        inbox, pending = self._inbox, self._inbox.pending(self._stop)
        received = {head: inbox.received_bytes(head) for head in pending}
        if received != self._received or bool(inbox.onboard_fault) != self._faulty:
            self._received = received
            self._restart(time_s)
        self._was_open |= any(map(inbox.is_open, pending))
        patience = self._patience()
        waited_s = time_s - self._since.vehicle_s, inbox.now_s - self._since.link_s
        return waited_s[0] >= patience.vehicle_s and waited_s[1] >= patience.link_s

    def next_step(self) -> tuple[str, Point | None]:
        """The head to work on, and where to try it next if there is anywhere closer."""
        pending = self._inbox.pending(self._stop)
        head, number = pending[0], 0
        if self.point.approach and self.point.approach[0] in pending:
            head, number = self.point.approach[0], self.point.approach[1] + 1
        steps = self._stop.approach.get(head, ())
        if number >= len(steps) or self._inbox.onboard_fault:
            return head, None
        return head, self.point.model_copy(update={"at": steps[number], "approach": (head, number)})

    def trouble_with(self, head: str) -> str:
        inbox = self._inbox
        if inbox.onboard_fault:
            return inbox.onboard_fault
        if inbox.is_open(head):
            return "the transfer stalled" if inbox.received_bytes(head) else "it does not answer"
        rx_dbm = inbox.rx_dbm(head)
        return "its signal is too weak" + ("" if rx_dbm is None else f" ({rx_dbm:.0f} dBm)")

    def _restart(self, time_s: float) -> None:
        self._since = Patience(time_s, self._inbox.now_s)
        self._was_open = False
        self._faulty = bool(self._inbox.onboard_fault)

    def _patience(self) -> Patience:
        if self._faulty:
            return _FAULT
        if self.next_step()[1] is None:
            return _LAST_CHANCE
        return _STALLED if self._was_open else _GATE_SHUT
