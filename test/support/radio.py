"""The simulated radio and streams, without sockets."""

from collections import deque
from functools import partial

from aiocoap import Message

from uavwsn.model.site import Head
from uavwsn.pickup.protocol import messages
from uavwsn.sim.field.field import SimulatedField


class DirectStream:
    """`exchange` gives the time of arrival and the answer, or None, after which nothing comes."""

    def __init__(self, exchange):
        self._exchange, self._on_the_air = exchange, deque()
        self.is_broken = self._is_stalled = False

    def send(self, now_s, message: Message):
        if self.is_broken or self._is_stalled:
            return
        answer = self._exchange(now_s, _received(message, message.token))
        self._is_stalled = answer is None
        if answer:
            self._on_the_air.append((answer[0], _received(answer[1], message.token)))

    def receive(self, now_s):
        arrived = []
        while self._on_the_air and self._on_the_air[0][0] <= now_s:
            arrived.append(self._on_the_air.popleft()[1])
        return arrived

    def close(self):
        self.is_broken = True


def _received(message, token):
    return messages.from_datagram(messages.to_datagram(message, 0, token))


class DirectTransport:
    """Carries a collector's datagrams to a field in the same process."""

    def __init__(self, field: SimulatedField, uav_id: str, works=lambda: True) -> None:
        self.field, self._uav_id, self._works = field, uav_id, works
        self._on_the_air: deque[tuple[float, bytes]] = deque()

    def send(self, now_s: float, head: Head, datagram: bytes) -> None:
        if answer := self._works() and self.field.exchange(self._uav_id, now_s, datagram):
            self._on_the_air.append(answer)

    def receive(self, now_s: float) -> list[bytes]:
        arrived = []
        while self._on_the_air and self._on_the_air[0][0] <= now_s:
            arrived.append(self._on_the_air.popleft()[1])
        return arrived

    def open_stream(self, now_s: float, head: Head) -> DirectStream:
        exchange = partial(self.field.exchange_on_stream, self._uav_id)
        return DirectStream(lambda *asked: exchange(*asked) if self._works() else None)


class Uplink:
    """A UAV's streams to the ground store, on a link of one rate."""

    WHERE = {"stream_hosts": ("192.0.2.1",), "stream_port": 5685}  # noqa: RUF012

    def __init__(self, respond, is_up, rate_bps=50e6):
        self._respond, self._is_up, self.rate_bps = respond, is_up, rate_bps
        self.blocked, self.sent_bytes, self.longest_queue_s, self._free_s = False, 0, 0, 0

    def connect(self, host, port):
        stream = DirectStream(self._exchange)
        stream.is_broken = self.blocked
        return stream

    def offered(self, batch, receipt):
        return receipt.model_copy(update=self.WHERE) if batch.wants_stream else receipt

    def _exchange(self, now_s, request):
        if not self._is_up():
            return None
        self.sent_bytes += len(request.payload)
        self.longest_queue_s = max(self.longest_queue_s, self._free_s - now_s)
        self._free_s = max(self._free_s, now_s) + 8 * len(request.payload) / self.rate_bps
        return self._free_s, self._respond(request)
