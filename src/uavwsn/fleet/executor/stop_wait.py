"""Waiting at one point for a stop's heads, and deciding that waiting there is no use."""

from typing import NamedTuple

from uavwsn.fleet.executor.inputs import ExecutorInputs
from uavwsn.fleet.executor.mission import MissionPoint
from uavwsn.model.flight import WAKE_REPEAT_S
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
        self._point = point
        self._stop = stop
        self._inputs = inputs
        # When something last happened, and how things stood then.
        self._since = Timeout(time_s, inputs.now_s)
        self._received_bytes: dict[str, int] = {}
        self._has_fault = bool(inputs.onboard_fault)
        # Whether the link budget has let any of the heads be asked since.
        self._was_open = False

    def is_at(self, point: MissionPoint) -> bool:
        return point.order == self._point.order and point.approach == self._point.approach

    def follow(self, time_s: float) -> None:
        """Begin the wait again if anything has happened."""
        inputs = self._inputs
        pending = inputs.pending(self._stop)
        received_bytes = {head: inputs.received_bytes(head) for head in pending}
        has_progress = received_bytes != self._received_bytes
        fault_changed = bool(inputs.onboard_fault) != self._has_fault
        if has_progress or fault_changed or any(map(inputs.yields, pending)):
            self._since = Timeout(time_s, inputs.now_s)
            self._received_bytes = received_bytes
            self._has_fault = bool(inputs.onboard_fault)
            self._was_open = False
        if any(map(inputs.is_open, pending)):
            self._was_open = True

    def has_timed_out(self, time_s: float) -> bool:
        timeout = self._timeout()
        if time_s - self._since.vehicle_s < timeout.vehicle_s:
            return False
        return self._inputs.now_s - self._since.link_s >= timeout.link_s

    def next_step(self) -> tuple[str, MissionPoint | None]:
        """The head to work on, and where to try it next if there is anywhere closer."""
        pending = self._inputs.pending(self._stop)
        approach = self._point.approach
        if approach and approach[0] in pending:
            head = approach[0]
            number = approach[1] + 1
        else:
            head = pending[0]
            number = 0
        steps = self._stop.approach.get(head, ())
        if number >= len(steps) or self._inputs.onboard_fault:
            return head, None
        closer = self._point.model_copy(update={"at": steps[number], "approach": (head, number)})
        return head, closer

    def trouble_with(self, head: str) -> str:
        inputs = self._inputs
        if inputs.onboard_fault:
            return inputs.onboard_fault
        if inputs.is_open(head):
            return "the transfer stalled" if inputs.received_bytes(head) else "it does not answer"
        rx_dbm = inputs.rx_dbm(head)
        if rx_dbm is None:
            return "its signal is too weak"
        return f"its signal is too weak ({rx_dbm:.0f} dBm)"

    def _timeout(self) -> Timeout:
        if self._has_fault:
            return _FAULT
        is_last_chance = self.next_step()[1] is None
        if is_last_chance:
            timeout = _LAST_CHANCE
        elif self._was_open:
            timeout = _STALLED
        else:
            return _GATE_SHUT
        patience_s = self._stop.patience_s
        # The calls go on while it flies closer, so a boot at each step would only cost battery.
        if self._stop.boot_s and (is_last_chance or not self._point.approach):
            patience_s += self._stop.boot_s + WAKE_REPEAT_S
        return timeout._replace(vehicle_s=timeout.vehicle_s + patience_s)
