"""Takes readings from heads while the gate is open, and forwards them to the ground."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from uavwsn.files import FileWriter
from uavwsn.model import topics
from uavwsn.model.flight import Assignment
from uavwsn.model.pickup import MeasuredPower
from uavwsn.model.roster import simulation_host
from uavwsn.nodes.base import run
from uavwsn.nodes.run_node import OnboardNode
from uavwsn.pickup.onboard.access_point import Leases
from uavwsn.pickup.onboard.collector import Collector
from uavwsn.pickup.onboard.sockets import SocketTransport
from uavwsn.pickup.onboard.wake_radio import SimulatedWakeRadio, WakeCommand, wake_arguments
from uavwsn.run.node_parameters import DataCollectorParameters

T = TypeVar("T")


class DataCollectorNode(OnboardNode):
    """The collector has a thread of its own, which wakes for each datagram and each message."""

    given: DataCollectorParameters

    def __init__(self) -> None:
        super().__init__("data_collector")
        me = self.uav
        simulated = self.given.simulated_heads
        stale_s = self.given.stale_link_s
        wake_command = self.given.wake_command
        arguments = wake_arguments(wake_command)
        command = WakeCommand(arguments) if arguments else None
        access_point = self.scenario.heads.access_point
        if simulated:
            self._transport = SocketTransport((simulation_host(), me.radio_port))
        elif access_point:
            self._transport = SocketTransport(leased=Leases(access_point.leases).address_of)
        else:
            self._transport = SocketTransport()
        self._send_power = self.sender(topics.MEASURED_POWER.of(me.id))
        self._power_sent_s: dict[str, float] = {}
        self._writer = FileWriter()
        self._collector = Collector(
            self.folder.state(me.id),
            self._writer,
            self.scenario.radio,
            self._transport,
            send_batch=self.sender(topics.BATCH.of(me.id)),
            send_report=self.sender(topics.PICKUP.of(me.id)),
            send_power=self._on_power,
            connect_to_ground=self._transport.connect,
            wake_radio=SimulatedWakeRadio(self._transport, command) if simulated else command,
            key=self.key,
            speedup=self.speedup,
            radio_speedup=self.speedup if simulated else 1,
            stale_s=self.period_s(stale_s, min(stale_s, 1.0)),
        )
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self.listen(topics.ADOPTED.of(me.id), self._queued(self._on_assignment))
        self.listen(topics.LINK.of(me.id), self._queued(self._collector.on_link))
        self.listen(topics.REPORT.of(me.id), self._queued(self._collector.on_uav_report))
        self.listen(topics.RECEIPT.of(me.id), self._queued(self._collector.on_receipt))
        self._failure: Exception | None = None
        self._worker = threading.Thread(target=self._work, daemon=True)
        self._writer.start()
        self._worker.start()

    def _queued(self, handle: Callable[[float, T], None]) -> Callable[[T], None]:
        """A listener that has the collector's thread call `handle`, with the time of arrival."""

        def put(document: T) -> None:
            self._inbox.put(partial(handle, time.monotonic(), document))
            self._transport.wake()

        return put

    def _on_assignment(self, _arrived_s: float, assignment: Assignment) -> None:
        self._collector.on_assignment(assignment)

    def _on_power(self, power: MeasuredPower) -> None:
        now_s = time.monotonic()
        sent_s = self._power_sent_s.get(power.head, -math.inf)
        if now_s - sent_s >= self.period_s(0.5, 0.1):
            self._power_sent_s[power.head] = now_s
            self._send_power(power)

    def _work(self) -> None:
        try:
            while not self.finished:
                while not self._inbox.empty():
                    handle_message = self._inbox.get()
                    handle_message()
                self._collector.tick(time.monotonic())
                self._transport.wait(self._collector.pause_s)
        except Exception as error:
            # The process must end, so that it is started again from its store.
            self._failure = error
            self.finished = True

    def close(self) -> None:
        self.finished = True
        self._transport.wake()
        self._worker.join()
        self._transport.close()
        self._writer.close()
        if self._failure:
            raise self._failure
        self._collector.close()


if __name__ == "__main__":
    run(DataCollectorNode)
