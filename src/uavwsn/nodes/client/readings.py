"""Asks the ground store for readings, page by page, and hands them to one callback."""

import logging
import math
import secrets
from collections.abc import Callable
from functools import partial

from uavwsn.model import topics
from uavwsn.model.reading_feed import (
    ASK_EVERY_S,
    MOST_LISTENERS,
    FeedPage,
    FeedRequest,
    SensorReading,
)
from uavwsn.nodes.base import BaseNode
from uavwsn.nodes.client.station import StationClient
from uavwsn.security.machine import steady_s, this_machine

log = logging.getLogger("uavwsn")

_TICK_S = 0.1
# Until the store has answered, since the first requests may go out before it is found.
_FIRST_ASK_EVERY_S = 0.5
_PATIENCE_S = 15.0
# With so many readings waiting for the callback, the rest stay in the store.
_MOST_WAITING = 1000


class ReadingSubscription:
    """Only the node's thread calls it. `run_later` has another thread call the callback."""

    def __init__(
        self,
        node: BaseNode,
        station: StationClient,
        callback: Callable[[SensorReading], object],
        run_later: Callable[[Callable[[], object]], None],
        since: str,
    ) -> None:
        self._node = node
        self._station = station
        self._callback = callback
        self._run_later = run_later
        self._began_s = steady_s()
        self._name = f"p{secrets.token_hex(6)}"
        self._number = 0
        self._after = since
        self._asked_s = -math.inf
        self._is_closing = False
        self._has_last_page = False
        self._said = ""
        # Each is written by one thread.
        self._received = 0
        self._handled = 0

    def start(self) -> None:
        self._ask = self._node.sender(topics.FEED_REQUEST)
        self._node.listen(topics.feed_of(self._name), self._on_page)
        self._node.every(_TICK_S, self._tick)

    def finish(self) -> None:
        """Ask for what has been stored so far, and no more."""
        self._is_closing = True
        self._asked_s = -math.inf

    @property
    def is_finished(self) -> bool:
        """Any thread may ask."""
        has_store = self._node.subscriber_ids(self._node.in_fleet(topics.FEED_REQUEST.name))
        return (self._has_last_page or not has_store) and self._handled == self._received

    def _tick(self) -> None:
        if self._has_last_page:
            return
        now_s = steady_s()
        period_s = ASK_EVERY_S if self._number else _FIRST_ASK_EVERY_S
        if now_s - self._asked_s < period_s or self._received - self._handled >= _MOST_WAITING:
            return
        self._asked_s = now_s
        request = FeedRequest(
            listener=self._name,
            number=self._number,
            after=self._after,
            machine=this_machine().name,
            began_s=self._began_s,
            waited_s=now_s - self._began_s,
            closing=self._is_closing,
        )
        self._ask(request)
        if why := self._why_no_readings(request.waited_s):
            self._warn(f"no readings come, since {why}")

    def _on_page(self, page: FeedPage) -> None:
        if page.number != self._number:
            return
        self._number += 1
        self._after = page.until
        self._has_last_page = page.is_last
        self._asked_s = -math.inf
        if page.warning:
            self._warn(page.warning)
        self._received += len(page.readings)
        for reading in page.readings:
            self._run_later(partial(self._hand_over, reading))
        self._tick()

    def _hand_over(self, reading: SensorReading) -> None:
        try:
            self._callback(reading)
        finally:
            self._handled += 1

    def _why_no_readings(self, waited_s: float) -> str | None:
        heard = self._station.hearing.anything
        if heard and not heard.status.number:
            return "the ground station runs an older uavwsn: upgrade it"
        key = self._node.key
        if heard and heard.status.key_id != (key.id if key else None):
            return _key_mismatch(ours=key is not None, theirs=heard.status.key_id is not None)
        if self._number or waited_s < _PATIENCE_S:
            return None
        if heard is None:
            return self._station.why_silent()
        return f"the reading store does not answer: it serves at most {MOST_LISTENERS} callbacks"

    def _warn(self, text: str) -> None:
        if text != self._said:
            self._said = text
            log.warning("uavwsn: %s", text)


def _key_mismatch(*, ours: bool, theirs: bool) -> str:
    if ours and theirs:
        return "the ground station has another fleet key: give its file as key_file"
    if theirs:
        return "the ground station has a fleet key: give its file as key_file"
    return "the ground station has no fleet key: leave out key_file, and unset UAVWSN_KEY_FILE"
