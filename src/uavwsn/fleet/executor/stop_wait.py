"""Waiting at one point for a stop's heads, and deciding that waiting there is no use."""

from typing import NamedTuple

from uavwsn.fleet.executor.inputs import ExecutorInputs
from uavwsn.fleet.executor.mission import MissionPoint
from uavwsn.model.plan import Stop


class Timeout(NamedTuple):
    """A wait on the vehicle's clock and on the real one. Both must pass, even when sped up."""

    vehicle_s: float
    link_s: float


_GATE_SHUT = Timeout(3, 1)
_STALLED = Timeout(6, 2)
# At the closest point, where the next thing is to give up.
_LAST_CHANCE = Timeout(15, 4)
# Long enough for a node to be restarted.
_FAULT = Timeout(30, 12)


class StopWait:
    def __init__(
        self, point: MissionPoint, stop: Stop, inputs: ExecutorInputs, time_s: float
    ) -> None:
        self.point, self._stop, self._inputs = point, stop, inputs
        self._received: dict[str, int] = {}
        self._restart(time_s)

    def is_at(self, point: MissionPoint) -> bool:
        return (point.order, point.approach) == (self.point.order, self.point.approach)

    def is_futile(self, time_s: float) -> bool:
        inputs, pending = self._inputs, self._inputs.pending(self._stop)
        received = {head: inputs.received_bytes(head) for head in pending}
        has_changed = received != self._received or bool(inputs.onboard_fault) != self._faulty
        if has_changed or any(map(inputs.yields, pending)):
            self._received = received
            self._restart(time_s)
        self._was_open |= any(map(inputs.is_open, pending))
        timeout = self._timeout()
        waited_s = time_s - self._since.vehicle_s, inputs.now_s - self._since.link_s
        return waited_s[0] >= timeout.vehicle_s and waited_s[1] >= timeout.link_s

    def next_step(self) -> tuple[str, MissionPoint | None]:
        """The head to work on, and where to try it next if there is anywhere closer."""
        pending = self._inputs.pending(self._stop)
        head, number = pending[0], 0
        if self.point.approach and self.point.approach[0] in pending:
            head, number = self.point.approach[0], self.point.approach[1] + 1
        steps = self._stop.approach.get(head, ())
        if number >= len(steps) or self._inputs.onboard_fault:
            return head, None
        return head, self.point.model_copy(update={"at": steps[number], "approach": (head, number)})

    def trouble_with(self, head: str) -> str:
        inputs = self._inputs
        if inputs.onboard_fault:
            return inputs.onboard_fault
        if inputs.is_open(head):
            return "the transfer stalled" if inputs.received_bytes(head) else "it does not answer"
        rx_dbm = inputs.rx_dbm(head)
        return "its signal is too weak" + ("" if rx_dbm is None else f" ({rx_dbm:.0f} dBm)")

    def _restart(self, time_s: float) -> None:
        self._since = Timeout(time_s, self._inputs.now_s)
        self._was_open = False
        self._faulty = bool(self._inputs.onboard_fault)

    def _timeout(self) -> Timeout:
        if self._faulty:
            return _FAULT
        if self.next_step()[1] is None:
            timeout = _LAST_CHANCE
        elif self._was_open:
            timeout = _STALLED
        else:
            return _GATE_SHUT
        return timeout._replace(vehicle_s=timeout.vehicle_s + self._stop.patience_s)
