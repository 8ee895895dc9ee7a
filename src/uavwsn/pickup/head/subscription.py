"""The thread that stays connected to a gateway's broker, and hands on what it receives."""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

from uavwsn.pickup.head.clock import steady_ms
from uavwsn.pickup.protocol.broker import Broker, close, connect

log = logging.getLogger(__name__)

_RETRY_S = 1.0
# How long to wait for the broker: while an acknowledgement may fall due, and otherwise.
_BUSY_WAIT_S = 0.005
_IDLE_WAIT_S = 0.2
# With more than this waiting for room in the store, the rest is left with the broker.
_MOST_WAITING_BYTES = 32 * 2**20
# What a waiting message takes in memory beside its payload.
_MESSAGE_BYTES = 400


class Connected(NamedTuple):
    has_session: bool


class Received(NamedTuple):
    # Packet ids mean nothing on another connection.
    connection: int
    packet: int
    qos: int
    is_retained: bool
    may_be_repeated: bool
    topic: str
    payload: bytes
    steady_ms: int

    @property
    def size_bytes(self) -> int:
        return len(self.payload) + _MESSAGE_BYTES


class Subscription:
    """Only its thread uses the client. The two deques are all that it shares with the head."""

    def __init__(
        self, broker: Broker, session: str, topics: Sequence[str], former_topics: Sequence[str]
    ) -> None:
        self._broker = broker
        self._session = session
        self._topics = topics
        self._former_topics = former_topics
        # The head takes these from the front, and passes each message to `acknowledge`.
        self.events = deque[Connected | Received]()
        self._stored = deque[Received]()
        self._waiting_bytes = 0
        self._connection = 0
        # Why messages do not come. None until the first try has ended, and empty while they do.
        self.problem: str | None = None
        self._must_stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def acknowledge(self, message: Received) -> None:
        self._stored.append(message)

    def close(self) -> None:
        self._must_stop.set()
        # It may be waiting for a broker that is not there.
        self._thread.join(_RETRY_S)

    def _run(self) -> None:
        while not self._must_stop.is_set():
            self._pass_on_acknowledgements(None)
            if self._waiting_bytes < _MOST_WAITING_BYTES / 2:
                try:
                    self._listen()
                # Whatever a broker's bytes make the library raise, the thread has to go on.
                except Exception as error:
                    self._set_problem(getattr(error, "strerror", None) or str(error))
            self._must_stop.wait(_RETRY_S)

    def _set_problem(self, problem: str) -> None:
        if problem and problem != self.problem:
            log.error("no messages from %s: %s", self._broker.address, problem)
        self.problem = problem

    def _listen(self) -> None:
        self._connection += 1
        early: list[MQTTMessage] = []
        client, has_session = connect(self._broker, self._session, early.append)
        try:
            self.events.append(Connected(has_session))
            for message in early:
                self._receive(message)
            client.on_message = lambda _client, _data, message: self._receive(message)
            client.on_subscribe = lambda _client, _data, _packet, codes, _more: self._note_granted(
                [code.value for code in codes]
            )
            if self._former_topics:
                client.unsubscribe(list(self._former_topics))
            client.subscribe([(topic, 1) for topic in self._topics])
            self._loop(client)
        finally:
            close(client)

    def _loop(self, client: Client) -> None:
        acknowledged_s = 0.0
        while not self._must_stop.is_set():
            wait_s = _BUSY_WAIT_S if self._waiting_bytes else _IDLE_WAIT_S
            if client.loop(wait_s) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise ConnectionError("the connection was lost")
            if time.monotonic() - acknowledged_s >= _BUSY_WAIT_S:
                acknowledged_s = time.monotonic()
                self._pass_on_acknowledgements(client)
            if self._waiting_bytes > _MOST_WAITING_BYTES:
                raise ConnectionError("they come faster than there is room for")
        self._pass_on_acknowledgements(client)

    def _note_granted(self, codes: list[int]) -> None:
        """A code is the QoS that the broker grants, or a refusal."""
        refused = [topic for topic, code in zip(self._topics, codes, strict=False) if code > 2]
        self._set_problem(f"it refuses the topic {refused[0]}" if refused else "")
        if not refused:
            log.info("subscribed to %s at %s", ", ".join(self._topics), self._broker.address)

    def _receive(self, message: MQTTMessage) -> None:
        received = Received(
            connection=self._connection,
            packet=message.mid,
            qos=message.qos,
            is_retained=bool(message.retain),
            may_be_repeated=bool(message.dup),
            topic=message.topic,
            payload=bytes(message.payload),
            steady_ms=steady_ms(),
        )
        self._waiting_bytes += received.size_bytes
        self.events.append(received)

    def _pass_on_acknowledgements(self, client: Client | None) -> None:
        while self._stored:
            message = self._stored.popleft()
            self._waiting_bytes -= message.size_bytes
            if client and message.connection == self._connection:
                client.ack(message.packet, message.qos)
