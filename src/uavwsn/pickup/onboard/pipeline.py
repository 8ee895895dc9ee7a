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

from uavwsn.pickup.onboard.client import Answer
from uavwsn.pickup.protocol import messages, oscore
from uavwsn.pickup.protocol.stream import MAX_BLOCK_BYTES, Stream
from uavwsn.security.keys import Key

Tag = TypeVar("Tag")

# The window shrinks once a round trip takes this much longer than the shortest.
_QUEUE_S = 0.1
_LEAST_WINDOW_BYTES = 8 * 1024
# With the step of a commit, this bounds what is fetched again after a crash.
_MOST_WINDOW_BYTES = 4 * 2**20
# Each message costs as much processor as 100 kB of data does, so they are few and large.
_BLOCKS_A_WINDOW = 2
_HELD_BACK_BYTES = 4 * 1024
# The default wait for an answer, after which the stream counts as broken.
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
        self._stream = stream
        self._silent_s = silent_s
        self._context = oscore.collector_context(key, oscore.ON_STREAMS) if key else None
        self._waiting: deque[_Sent[Tag]] = deque()
        self._echo: bytes | None = None
        self._number = 0
        self._window_bytes = float(_LEAST_WINDOW_BYTES)
        self._waiting_bytes = 0
        self._shortest_round_trip_s = math.inf
        self._heard_s = -math.inf
        self._has_failed = False
        self.has_answered = False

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
        outer = message
        oscore_id = None
        if self._context:
            message.opt.echo = self._echo
            outer, oscore_id = self._context.protect(message)
        self._number += 1
        outer.token = self._number.to_bytes(6, "big")
        if not self._waiting:
            self._heard_s = now_s
        self._waiting.append(_Sent(tag, message, size_bytes, now_s, outer.token, oscore_id))
        self._waiting_bytes += size_bytes
        self._stream.send(now_s, outer)

    def answers(self, now_s: float) -> Iterator[Answer[Tag]]:
        """In the order of the requests. Anything unexpected breaks the pipeline."""
        was_full = self._waiting_bytes >= self._window_bytes / 2
        for outer in self._stream.receive(now_s):
            inner = self._unprotect(outer)
            if inner is None:
                self._has_failed = True
                return
            request = self._waiting.popleft()
            self._waiting_bytes -= request.size_bytes
            self._heard_s = now_s
            if inner.code == Code.UNAUTHORIZED:
                # Only one challenge is expected, and the request is repeated with its Echo.
                if self._echo or not inner.opt.echo:
                    self._has_failed = True
                    return
                self._echo = inner.opt.echo
                self.send(now_s, request.message, request.tag, request.size_bytes)
                continue
            self.has_answered = True
            self._pace(now_s - request.sent_s, request.size_bytes, was_full)
            yield Answer(request.tag, inner, rx_dbm=messages.power_dbm(outer))
        if self._waiting and now_s - self._heard_s > self._silent_s:
            self._has_failed = True

    def _unprotect(self, outer: Message) -> Message | None:
        """None unless it is a valid answer to the oldest request."""
        if not self._waiting:
            return None
        request = self._waiting[0]
        if outer.token != request.token or not outer.code.is_response():
            return None
        if self._context is None:
            return outer
        try:
            inner, _ = self._context.unprotect(outer, request.oscore_id)
        except oscore.INVALID:
            return None
        return inner

    def _pace(self, round_trip_s: float, size_bytes: int, was_full: bool) -> None:
        self._shortest_round_trip_s = min(self._shortest_round_trip_s, round_trip_s)
        queued_s = round_trip_s - self._shortest_round_trip_s
        # From 1 without any queue to -1 with twice as much as is allowed.
        headroom = max(1 - queued_s / _QUEUE_S, -1)
        if headroom < 0:
            change_bytes = size_bytes * headroom / 2
        elif was_full:
            change_bytes = size_bytes * headroom
        else:
            return
        window_bytes = max(self._window_bytes + change_bytes, _LEAST_WINDOW_BYTES)
        self._window_bytes = min(window_bytes, _MOST_WINDOW_BYTES)

    def close(self) -> None:
        self._stream.close()
