"""The simulated radio without sockets."""

from collections import deque

from uavwsn.model.site import Head
from uavwsn.sim.field.field import SimulatedField


class DirectTransport:
    """Carries a collector's datagrams to a field in the same process."""

    def __init__(self, field: SimulatedField, uav_id: str) -> None:
        self.field, self._uav_id = field, uav_id
        self._on_the_air: deque[tuple[float, bytes]] = deque()

    def send(self, now_s: float, head: Head, datagram: bytes) -> None:
        if answer := self.field.exchange(self._uav_id, now_s, datagram):
            self._on_the_air.append(answer)

    def receive(self, now_s: float) -> list[bytes]:
        arrived = []
        while self._on_the_air and self._on_the_air[0][0] <= now_s:
            arrived.append(self._on_the_air.popleft()[1])
        return arrived
