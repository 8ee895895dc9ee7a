"""CoAP requests to heads: matching answers, timeouts and OSCORE."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from aiocoap import ACK, CON, Code, Message

from uavwsn.model.site import Head
from uavwsn.pickup.protocol import messages, oscore
from uavwsn.pickup.protocol.stream import Stream
from uavwsn.security.keys import Key

Tag = TypeVar("Tag")

# Headers, options and the request itself, for estimating time on the air.
OVERHEAD_BYTES = 200
# A late answer is still taken to so many requests that have timed out.
_LATE_ANSWERS = 128


class HeadTransport(Protocol):
    def send(self, now_s: float, head: Head, datagram: bytes) -> None: ...

    def receive(self, now_s: float) -> list[bytes]:
        """What has arrived. Never blocks."""

    def open_stream(self, now_s: float, head: Head) -> Stream | None: ...


@dataclass(frozen=True)
class Answer(Generic[Tag]):
    tag: Tag
    # None after a timeout, and after a challenge that the next request will meet.
    message: Message | None = None
    # False for a bare reply to a protected request.
    trusted: bool = True
    rx_dbm: float | None = None


@dataclass(frozen=True)
class _Request(Generic[Tag]):
    head: Head
    tag: Tag
    sent_s: float
    deadline_s: float
    airtime_s: float
    oscore_id: Any


class HeadClient(Generic[Tag]):
    def __init__(
        self, transport: HeadTransport, fleet_key: Key | None, rate_bps: float, timeout_s: float
    ) -> None:
        self._transport = transport
        self._fleet_key = fleet_key
        self._rate_bps = rate_bps
        self._timeout_s = timeout_s
        self._message_id = secrets.randbits(16)
        self._waiting: dict[bytes, _Request[Tag]] = {}
        self._overdue: dict[bytes, _Request[Tag]] = {}
        self._contexts: dict[str, oscore.Context] = {}
        self._echoes: dict[str, bytes] = {}
        self._round_trip_s = 0.0

    def unanswered(self) -> list[Tag]:
        """The requests that have neither been answered nor timed out."""
        return [request.tag for request in self._waiting.values()]

    def send(self, now_s: float, head: Head, message: Message, tag: Tag, reply_bytes: int) -> None:
        """Each request that is sent comes out of `answers` once, and once more if it was late."""
        message.opt.uri_host = head.id
        oscore_id = None
        if self._fleet_key:
            if head.id not in self._contexts:
                key = oscore.head_key(self._fleet_key, head.id)
                self._contexts[head.id] = oscore.collector_context(key)
            message.opt.echo = self._echoes.get(head.id)
            message, oscore_id = self._contexts[head.id].protect(message)
        self._message_id += 1
        token = secrets.token_bytes(6)
        self._transport.send(now_s, head, messages.to_datagram(message, self._message_id, token))
        airtime_s = 8 * (reply_bytes + OVERHEAD_BYTES) / self._rate_bps
        queued_s = airtime_s + sum(request.airtime_s for request in self._waiting.values())
        deadline_s = now_s + max(self._timeout_s + queued_s, 2 * self._round_trip_s)
        self._waiting[token] = _Request(head, tag, now_s, deadline_s, airtime_s, oscore_id)

    def answers(self, now_s: float) -> Iterator[Answer[Tag]]:
        for datagram in self._transport.receive(now_s):
            message = messages.from_datagram(datagram)
            if message is None or not message.code.is_response():
                continue
            if answer := self._match(now_s, message):
                yield answer
        for token, request in list(self._waiting.items()):
            if now_s >= request.deadline_s:
                self._overdue[token] = self._waiting.pop(token)
                if len(self._overdue) > _LATE_ANSWERS:
                    del self._overdue[next(iter(self._overdue))]
                yield Answer(request.tag)

    def _match(self, now_s: float, outer: Message) -> Answer[Tag] | None:
        requests = self._overdue if outer.token in self._overdue else self._waiting
        if outer.token not in requests:
            return None
        request = requests[outer.token]
        trusted = request.oscore_id is None or outer.opt.oscore is not None
        try:
            inner = self._unprotect(request, outer) if trusted else outer
        except oscore.INVALID:
            return None
        del requests[outer.token]
        self._round_trip_s += (now_s - request.sent_s - self._round_trip_s) / 4
        if outer.mtype == CON:
            self._acknowledge(now_s, request.head, outer.mid)
        rx_dbm = messages.power_dbm(outer) if trusted else None
        return Answer(request.tag, inner, trusted, rx_dbm)

    def _unprotect(self, request: _Request[Tag], outer: Message) -> Message | None:
        """None for a challenge, whose Echo the next request will carry."""
        if request.oscore_id is None:
            return outer
        head_id = request.head.id
        inner, _ = self._contexts[head_id].unprotect(outer, request.oscore_id)
        if inner.code == Code.UNAUTHORIZED and inner.opt.echo:
            self._echoes[head_id] = inner.opt.echo
            return None
        self._echoes.pop(head_id, None)
        return inner

    def _acknowledge(self, now_s: float, head: Head, message_id: int) -> None:
        empty = Message(code=Code.EMPTY)
        empty.mtype = ACK
        empty.mid = message_id
        self._transport.send(now_s, head, empty.encode())
