"""What a client has heard of the ground station, and whether that is still true."""

from collections.abc import Callable
from typing import NamedTuple

from uavwsn.model.commands import Reply
from uavwsn.model.status import Status
from uavwsn.security.machine import steady_s

# A status comes at least once a second, so this lets one be lost.
LIVE_S = 2.0
# After a stall, what DDS has kept for us arrives within this.
_CATCH_UP_S = 0.3


class HeardStatus(NamedTuple):
    status: Status
    at_s: float


class HeardReply(NamedTuple):
    next_status: int
    at_s: float

    def is_shown_in(self, heard: HeardStatus) -> bool:
        """A status that was sent before the reply may arrive after it."""
        if heard.status.stopped:
            return True
        # A ground station that was started again counts from the beginning.
        is_later = heard.status.number >= self.next_status or heard.at_s > self.at_s + LIVE_S
        return heard.at_s >= self.at_s and is_later


class Hearing:
    """The node's thread writes, and any thread reads."""

    def __init__(self, clock_s: Callable[[], float] = steady_s) -> None:
        self._clock_s = clock_s
        self.status: HeardStatus | None = None
        # The newest status or summary.
        self.anything: HeardStatus | None = None
        self.reply: HeardReply | None = None
        self._awake_s = clock_s()
        self._trusted_from_s = self._awake_s

    def note_awake(self) -> float:
        """Called several times a second, which shows when this process has stood still."""
        now_s = self._clock_s()
        if now_s - self._awake_s > LIVE_S:
            self._trusted_from_s = now_s + _CATCH_UP_S
        self._awake_s = now_s
        return now_s

    def take(self, status: Status, *, is_whole: bool) -> HeardStatus | None:
        """None for one that may have waited for us through a stall."""
        heard = HeardStatus(status, self.note_awake())
        # The last one of a ground station says so itself, and no other will follow.
        if heard.at_s < self._trusted_from_s and not status.stopped:
            return None
        self.anything = heard
        if is_whole:
            self.status = heard
        return heard

    def take_reply(self, reply: Reply) -> None:
        self.reply = HeardReply(reply.next_status, self._clock_s())

    def is_recent(self, heard: HeardStatus) -> bool:
        return self._clock_s() - heard.at_s <= LIVE_S

    @property
    def is_live(self) -> bool:
        heard = self.anything
        return heard is not None and self.is_recent(heard) and not heard.status.stopped

    def why_silent(self) -> str | None:
        """None if no ground station has been heard at all."""
        heard = self.anything
        if heard is None:
            return None
        if heard.status.stopped:
            return "the ground station was stopped"
        if self.is_recent(heard):
            return "the ground station is heard, but its whole status has not arrived"
        return f"the ground station fell silent {self._clock_s() - heard.at_s:.0f} s ago"
