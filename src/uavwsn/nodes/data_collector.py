"""Takes readings from heads while the gate is open, and forwards them to the ground."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from uavwsn.model import topics
from uavwsn.model.pickup import MeasuredPower
from uavwsn.model.roster import simulation_host
from uavwsn.nodes.base import run
from uavwsn.nodes.run_node import OnboardNode
from uavwsn.pickup.onboard.access_point import Leases
from uavwsn.pickup.onboard.collector import Collector
from uavwsn.pickup.onboard.sockets import SocketTransport

T = TypeVar("T")


class DataCollectorNode(OnboardNode):
    """The collector has a thread of its own, which wakes for each datagram and each message."""

    def __init__(self) -> None:
        super().__init__("data_collector")
        me = self.uav
        simulated = self.parameter("simulated_heads", False, "Reach heads in the simulated field")
        stale_s = self.parameter("stale_link_s", 3.0, "An older link report counts as shut")
        access_point = self.scenario.heads.access_point
        if simulated:
            self._transport = SocketTransport((simulation_host(), me.radio_port))
        elif access_point:
            self._transport = SocketTransport(leased=Leases(access_point.leases).address_of)
        else:
            self._transport = SocketTransport()
        self._send_power = self.sender(topics.MEASURED_POWER.of(me.id))
        self._power_sent_s: dict[str, float] = {}
        collector = self._collector = Collector(
            self.folder.state(me.id),
            self.scenario.radio,
            self._transport,
            send_batch=self.sender(topics.BATCH.of(me.id)),
            send_report=self.sender(topics.PICKUP.of(me.id)),
            send_power=self._on_power,
            connect_to_ground=self._transport.connect,
            key=self.key,
            speedup=self.speedup,
            radio_speedup=self.speedup if simulated else 1,
            stale_s=self.period_s(stale_s, min(stale_s, 1.0)),
        )
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self.listen(topics.ADOPTED.of(me.id), self._queued(lambda _, a: collector.on_assignment(a)))
        self.listen(topics.LINK.of(me.id), self._queued(collector.on_link))
        self.listen(topics.RECEIPT.of(me.id), self._queued(collector.on_receipt))
        self._failure: Exception | None = None
        self._worker = threading.Thread(target=self._work, daemon=True)
        self._worker.start()

    def _queued(self, handle: Callable[[float, T], None]) -> Callable[[T], None]:
        def put(document: T) -> None:
            self._inbox.put(partial(handle, time.monotonic(), document))
            self._transport.wake()

        return put

    def _on_power(self, power: MeasuredPower) -> None:
        now_s = time.monotonic()
        if now_s - self._power_sent_s.get(power.head, -math.inf) >= self.period_s(0.5, 0.1):
            self._power_sent_s[power.head] = now_s
            self._send_power(power)

    def _work(self) -> None:
        try:
            while not self.finished:
                while not self._inbox.empty():
                    self._inbox.get()()
                self._collector.tick(time.monotonic())
                self._transport.wait(0.05 if self._collector.busy else 0.25)
        except Exception as error:
            # The process must end, so that it is started again from its store.
            self._failure, self.finished = error, True

    def close(self) -> None:
        self.finished = True
        self._transport.wake()
        self._worker.join()
        self._transport.close()
        if self._failure:
            raise self._failure
        self._collector.close()


if __name__ == "__main__":
    run(DataCollectorNode)
