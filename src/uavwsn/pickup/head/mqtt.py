"""Takes each message of a gateway's broker as one reading, under its topic."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile

from uavwsn.pickup.head.file_records import digest
from uavwsn.pickup.head.source import Arrival, drain
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.head.subscription import Connected, Received, Subscription
from uavwsn.pickup.protocol.broker import MOST_IN_FLIGHT, Broker
from uavwsn.pickup.protocol.frames import MAX_SENSOR_BYTES
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

# So many messages share a flush, which a UAV's request may have to wait for.
_BATCH_MESSAGES = 1000
# A packet id is forgotten well before a broker has gone round all 65,535 of them.
_PACKETS_REMEMBERED = 2 * MOST_IN_FLIGHT
# What the broker has kept for us has all come at the first such lull, or is no longer waited for.
_LULL_S = 0.5
_LONGEST_BACKLOG_S = 30.0
_QOS_0 = "its broker keeps no message of QoS 0 while the head is stopped or disconnected"


class Messages:
    def __init__(self, broker: Broker, topics: Sequence[str], store: HeadStore) -> None:
        self._store = store
        self._db = store.database
        self._state = store.new_source()
        self._broker = str(broker.address)
        self._topics = topics
        sql = "SELECT topic FROM subscriptions WHERE broker = ?"
        before = [topic for (topic,) in self._db.run(sql, self._broker)]
        self._had_session = bool(before)
        self._has_qos_0 = bool(self._db.value(f"{sql} AND had_qos_0", self._broker))
        former = [topic for topic in before if topic not in topics]
        self._subscription = Subscription(broker, f"uavwsn-{store.id}", topics, former)
        self._waiting: list[Connected | Received] = []
        # Since when the broker may be sending what it has kept, and when it last sent anything.
        self._backlog_since_s: float | None = time.monotonic()
        self._received_s = time.monotonic()

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting) or time.monotonic() - self._received_s < _LULL_S

    def close(self) -> None:
        self._subscription.close()

    def take(self) -> int:
        """Store the messages that have come, and only then acknowledge them."""
        events = self._subscription.events
        while events and len(self._waiting) < _BATCH_MESSAGES:
            self._waiting.append(events.popleft())
            self._received_s = time.monotonic()
        while self._waiting and isinstance(first := self._waiting[0], Connected):
            self._note_connection(first)
            del self._waiting[0]
        if not self._waiting:
            if not self.is_busy and self._subscription.problem is not None:
                self._backlog_since_s = None
            return 0
        try:
            done = self._store_first()
        except CannotStore:
            self._backlog_since_s = time.monotonic()
            raise
        del self._waiting[:done]
        return done

    def _store_first(self) -> int:
        """Those before the next connection. Returns how many are dealt with."""
        run = takewhile(lambda event: isinstance(event, Received), self._waiting)
        messages = [event for event in run if isinstance(event, Received)]
        with self._db.writing():
            done = self._add(messages)
        for message in messages[:done]:
            self._subscription.acknowledge(message)
        return done

    def _note_connection(self, connected: Connected) -> None:
        losses = self._store.queue.losses
        with self._db.writing():
            if not connected.has_session:
                self._db.run("DELETE FROM deliveries")
            if self._had_session and not connected.has_session:
                forgotten = "its broker had lost the head's session, and any messages kept for it"
                losses.add(forgotten, is_certain=False)
            elif self._has_qos_0:
                losses.add(f"it may have missed messages: {_QOS_0}", is_certain=False)
            self._db.run("DELETE FROM subscriptions WHERE broker = ?", self._broker)
            for topic in self._topics:
                row = self._broker, topic, self._has_qos_0
                self._db.run("INSERT INTO subscriptions VALUES (?, ?, ?)", *row)
        self._had_session = True
        self._backlog_since_s = time.monotonic()

    def _add(self, messages: list[Received]) -> int:
        """Returns how many of the first are dealt with."""
        new = [number for number, message in enumerate(messages) if self._is_new(message)]
        arrivals = [_arrival(messages[number]) for number in new]
        stored = self._store.add_some(arrivals) if arrivals else 0
        for number in new[:stored]:
            self._remember(messages[number])
        sql = "DELETE FROM deliveries WHERE id <= (SELECT max(id) FROM deliveries) - ?"
        self._db.run(sql, _PACKETS_REMEMBERED)
        return new[stored] if stored < len(new) else len(messages)

    def _is_new(self, message: Received) -> bool:
        # The broker sends a retained one at each subscription, however old it is.
        if message.is_retained:
            return False
        if len(message.payload) > self._store.largest_payload_bytes:
            most_bytes = self._store.largest_payload_bytes
            refusal = f"it refused a message of more than {most_bytes:,} bytes"
            self._store.queue.losses.add(refusal, is_certain=True)
            log.error("%s", refusal)
            return False
        if not message.may_be_repeated:
            return True
        sql = "SELECT digest FROM deliveries WHERE packet = ?"
        return self._db.value(sql, message.packet) != _digest(message)

    def _remember(self, message: Received) -> None:
        if message.qos:
            sql = "REPLACE INTO deliveries (packet, digest) VALUES (?, ?)"
            self._db.run(sql, message.packet, _digest(message))
        elif not self._has_qos_0:
            log.warning("messages come with QoS 0, and %s", _QOS_0)
            self._db.run("UPDATE subscriptions SET had_qos_0 = 1 WHERE broker = ?", self._broker)
            self._has_qos_0 = True

    def prepare_offer(self, *, begins_visit: bool) -> None:
        is_drained = False
        with suppress(CannotStore):
            is_drained = drain(self)
        waiting = [] if is_drained else [*self._waiting, *self._subscription.events.copy()]
        self._state.waiting_bytes = sum(
            len(event.topic) + len(event.payload)
            for event in waiting
            if isinstance(event, Received)
        )
        problem = self._subscription.problem
        self._state.unsent = {f"the messages of {self._broker}": problem} if problem else {}
        since_s = self._backlog_since_s
        has_backlog = since_s is not None and time.monotonic() - since_s < _LONGEST_BACKLOG_S
        self._state.is_catching_up = has_backlog and not self._store.full


def _digest(message: Received) -> bytes:
    return digest(message.topic.encode() + b"\0" + message.payload)


def _arrival(message: Received) -> Arrival:
    name = message.topic.encode()
    if len(name) > MAX_SENSOR_BYTES:
        # The end of a topic tells most.
        name = name[-MAX_SENSOR_BYTES:].decode(errors="ignore").encode()
    return Arrival(name, message.payload, message.steady_ms)
