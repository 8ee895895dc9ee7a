"""Requests in a row on one stream, with just enough under way to keep the link busy.

The window grows while answers come promptly and shrinks when they queue, so that whatever shares
the radio waits little behind them.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from aiocoap import Code, Message

from uavwsn.pickup.protocol import messages, oscore
from uavwsn.pickup.protocol.stream import MAX_BLOCK_BYTES, Stream
from uavwsn.security.keys import Key

Tag = TypeVar("Tag")

_QUEUE_S = 0.1
_LEAST_BYTES, _MOST_BYTES = 8 * 1024, 4 * 2**20
# Each message costs as much processor as 100 kB of data does, so they are few and large.
_BLOCKS_A_WINDOW = 2
_HELD_BACK_BYTES = 4 * 1024
_SILENT_S = 4.0


@dataclass(frozen=True)
class _Sent(Generic[Tag]):
    tag: Tag
    message: Message
    size_bytes: int
    sent_s: float
    token: bytes
    oscore_id: Any


class Pipeline(Generic[Tag]):
    def __init__(self, stream: Stream, key: Key | None, silent_s: float = _SILENT_S) -> None:
        self._stream, self._silent_s = stream, silent_s
        self._context = oscore.collector_context(key, oscore.ON_STREAMS) if key else None
        self._waiting: deque[_Sent[Tag]] = deque()
        self._echo: bytes | None = None
        self._number, self._window_bytes, self._waiting_bytes = 0, float(_LEAST_BYTES), 0
        self._least_s, self._heard_s = math.inf, -math.inf
        self._has_failed = self.has_answered = False

    @property
    def is_broken(self) -> bool:
        return self._has_failed or self._stream.is_broken

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    @property
    def room_bytes(self) -> int:
        """The size of a block to ask for or send now; 0 if the window is full."""
        # The first request may be challenged.
        if self._waiting and (self._waiting_bytes >= self._window_bytes or not self.has_answered):
            return 0
        return min(int(self._window_bytes / _BLOCKS_A_WINDOW), MAX_BLOCK_BYTES)

    def hold_back(self) -> None:
        """Keep to a trickle, which leaves the air to others and still shows progress."""
        self._window_bytes = _HELD_BACK_BYTES

    def send(self, now_s: float, message: Message, tag: Tag, size_bytes: int) -> None:
        outer, oscore_id = message, None
        if self._context:
            message.opt.echo = self._echo
            outer, oscore_id = self._context.protect(message)
        self._number += 1
        outer.token = self._number.to_bytes(6)
        if not self._waiting:
            self._heard_s = now_s
        self._waiting.append(_Sent(tag, message, size_bytes, now_s, outer.token, oscore_id))
        self._waiting_bytes += size_bytes
        self._stream.send(now_s, outer)

    def answers(self, now_s: float) -> Iterator[tuple[Tag, Message, float | None]]:
        """Each with the received power, if it tells that. Anything unexpected breaks the line."""
        was_full = self._waiting_bytes >= self._window_bytes / 2
        for outer in self._stream.receive(now_s):
            if not (self._waiting and (inner := self._open(outer))):
                self._has_failed = True
                return
            request = self._waiting.popleft()
            self._waiting_bytes -= request.size_bytes
            self._heard_s = now_s
            if inner.code == Code.UNAUTHORIZED:
                if self._echo or not inner.opt.echo:
                    self._has_failed = True
                    return
                self._echo = inner.opt.echo
                self.send(now_s, request.message, request.tag, request.size_bytes)
                continue
            self.has_answered = True
            self._pace(now_s - request.sent_s, request.size_bytes, was_full)
            yield request.tag, inner, messages.power_dbm(outer)
        self._has_failed |= bool(self._waiting) and now_s - self._heard_s > self._silent_s

    def _open(self, outer: Message) -> Message | None:
        request = self._waiting[0]
        if outer.token != request.token or not outer.code.is_response():
            return None
        try:
            return self._context.unprotect(outer, request.oscore_id)[0] if self._context else outer
        except oscore.INVALID:
            return None

    def _pace(self, round_trip_s: float, size_bytes: int, was_full: bool) -> None:
        self._least_s = min(self._least_s, round_trip_s)
        spare = max(1 - (round_trip_s - self._least_s) / _QUEUE_S, -1)
        if spare < 0 or was_full:
            self._window_bytes += size_bytes * spare / (2 if spare < 0 else 1)
            self._window_bytes = min(max(self._window_bytes, _LEAST_BYTES), _MOST_BYTES)

    def close(self) -> None:
        self._stream.close()
