"""The element round the whole page. Through it the browser knows how old all that it shows is."""

import time

from nicegui import events

from uavwsn.console.audience import Audience
from uavwsn.console.feed import Feed
from uavwsn.console.part import PagePart
from uavwsn.formats.alarms import SILENCE_S

# The status comes at least once a second, and the page is refreshed twice as often.
_STALE_S = 3.0


class Frame(PagePart, component="frame.js"):
    """Each refresh is stamped with our time, and the browser echoes the stamp of what it shows."""

    def __init__(self, audience: Audience) -> None:
        super().__init__()
        self._audience = audience
        self._echoed_s = time.monotonic()
        self._set(staleAfter=_STALE_S, cutOffAfter=SILENCE_S)
        self.on("echo", self._on_echo)
        self.client.on_disconnect(lambda: audience.left(self.client.id))

    @property
    def lag_s(self) -> float:
        """The age of what the page showed when it sent its last message. Those come in order."""
        return time.monotonic() - self._echoed_s

    def show(self, feed: Feed) -> None:
        status = feed.status
        self._set(
            stamp=time.monotonic(),
            silent=feed.silent_s if status else None,
            stopped=bool(status and status.stopped),
            airborne=bool(status and not status.is_over and any(u.airborne for u in status.uavs)),
            report=feed.report_url,
        )

    def _on_echo(self, echo: events.GenericEventArguments) -> None:
        self._echoed_s = float(echo.args)
        self._audience.has_seen(self.client.id, self._echoed_s)
