"""Gives the store's readings to the programs that ask. While none does, it sends nothing."""

from collections import deque
from pathlib import Path

from uavwsn.model import topics
from uavwsn.model.reading_feed import (
    ASK_EVERY_S,
    MOST_LISTENERS,
    NOW,
    Bookmark,
    FeedPage,
    FeedRequest,
)
from uavwsn.nodes.base import BaseNode
from uavwsn.security.machine import steady_s, this_machine
from uavwsn.table.page_source import PageSource

# Each listener gets at most a page in this time, which bounds what it costs the store.
_TICK_S = 0.05
# One that has missed two of its requests gives way to a new one, and is not waited for.
_SILENT_S = 2.5 * ASK_EVERY_S
# One that comes back after this loses nothing, but its table is read anew.
_FORGOTTEN_S = 60.0
_DRAIN_S = 3.0
_GROWTHS_REMEMBERED = 10_000


class _Listener:
    def __init__(self, node: BaseNode, store: Path, request: FeedRequest, usual_id: int) -> None:
        self._node = node
        self._source = PageSource(store, request.after, usual_id)
        self._topic = topics.feed_of(request.listener)
        self._send = node.sender(self._topic)
        self._request = request
        self._sent: FeedPage | None = None
        # The newest reading when it said that it was closing.
        self._last_wanted_id: int | None = None
        self._heard_s = steady_s()

    @property
    def silent_s(self) -> float:
        return steady_s() - self._heard_s

    def has_all_up_to(self, reading_id: int) -> bool:
        bookmark = Bookmark.parse(self._request.after)
        return bookmark is not None and bookmark.covers(reading_id)

    def can_answer(self, request: FeedRequest) -> bool:
        """Not if it has taken a page from the store that ran before this one."""
        if request.number == self._request.number:
            return True
        return self._sent is not None and request.after == self._sent.until

    def hear(self, request: FeedRequest, newest_id: int) -> None:
        self._request = request
        self._heard_s = steady_s()
        if request.closing and self._last_wanted_id is None:
            self._last_wanted_id = newest_id
        if self._sent and self._sent.number == request.number:
            self._send(self._sent)

    def answer(self) -> None:
        """Send the page that it waits for, if there is one. Raises EOFError."""
        if self._sent and self._sent.number == self._request.number:
            return
        if page := self._next_page():
            self._sent = page.model_copy(update={"number": self._request.number})
            self._send(self._sent)

    def _next_page(self) -> FeedPage | None:
        if self._last_wanted_id is None or not self.has_all_up_to(self._last_wanted_id):
            return self._source.next_page()
        self._source.close()
        return FeedPage(until=self._request.after, is_last=True)

    def close(self) -> None:
        self._source.close()
        self._node.destroy_publisher(self._node.in_fleet(self._topic.name))


class FeedServer:
    def __init__(self, node: BaseNode, store: Path, newest_id: int) -> None:
        self._node = node
        self._store = store
        self._first_id = newest_id
        # When the store grew, and its newest reading then. It tells what `now` was to a listener.
        self._growth = deque([(steady_s(), newest_id)], _GROWTHS_REMEMBERED)
        self._listeners: dict[str, _Listener] = {}
        self._timer = node.every(_TICK_S, self._tick)
        self._timer.cancel()
        node.listen(topics.FEED_REQUEST, self._on_request)

    @property
    def _newest_id(self) -> int:
        return self._growth[-1][1]

    def note_newest(self, reading_id: int) -> None:
        """Any thread may call it."""
        if reading_id > self._newest_id:
            self._growth.append((steady_s(), reading_id))

    def _usual_id(self, request: FeedRequest) -> int:
        if request.after != NOW:
            return self._first_id
        growth = self._growth.copy()
        asked_s = steady_s() - request.waited_s
        if request.machine == this_machine().name:
            asked_s = request.began_s
        return max((id_ for at_s, id_ in growth if at_s <= asked_s), default=growth[0][1])

    def _on_request(self, request: FeedRequest) -> None:
        name = request.listener
        if name in self._listeners and not self._listeners[name].can_answer(request):
            self._listeners.pop(name).close()
        if name not in self._listeners:
            self._admit(request)
        if name in self._listeners:
            self._listeners[name].hear(request, self._newest_id)

    def _admit(self, request: FeedRequest) -> None:
        if len(self._listeners) >= MOST_LISTENERS:
            self._forget_those_silent_for(_SILENT_S)
        if len(self._listeners) >= MOST_LISTENERS:
            return
        try:
            listener = _Listener(self._node, self._store, request, self._usual_id(request))
        except OSError as error:
            self._node.get_logger().warning(f"cannot give a program readings: {error.strerror}")
            return
        self._listeners[request.listener] = listener
        self._timer.reset()

    def _forget_those_silent_for(self, silent_s: float) -> None:
        for name, listener in list(self._listeners.items()):
            if listener.silent_s > silent_s:
                self._listeners.pop(name).close()

    def _tick(self) -> None:
        self._forget_those_silent_for(_FORGOTTEN_S)
        for name, listener in list(self._listeners.items()):
            try:
                listener.answer()
            except EOFError:
                # Its next request starts another source.
                self._listeners.pop(name).close()
        if not self._listeners:
            self._timer.cancel()

    def _owes_readings(self) -> bool:
        return any(
            listener.silent_s < _SILENT_S and not listener.has_all_up_to(self._newest_id)
            for listener in self._listeners.values()
        )

    def close(self) -> None:
        """A flight may end within a moment of its last reading, so that is passed on first."""
        deadline_s = steady_s() + _DRAIN_S
        while self._owes_readings() and steady_s() < deadline_s:
            self._node.spin_once(_TICK_S)
        for listener in self._listeners.values():
            listener.close()
