"""The open pages, and how new their view is. The server's thread writes, and another reads."""

import time

# A page that has been silent for this long is asleep or out of range.
_GONE_S = 20.0


class Audience:
    def __init__(self) -> None:
        # By page, the time of the newest refresh that it shows.
        self._seen_s: dict[str, float] = {}

    def has_seen(self, page_id: str, refreshed_s: float) -> None:
        self._seen_s = self._seen_s | {page_id: refreshed_s}

    def left(self, page_id: str) -> None:
        self._seen_s = {name: seen_s for name, seen_s in self._seen_s.items() if name != page_id}

    def lags_behind(self, time_s: float) -> bool:
        """Whether an open page has shown no refresh since this time of the monotonic clock."""
        gone_s = time.monotonic() - _GONE_S
        return any(gone_s < seen_s < time_s for seen_s in self._seen_s.values())

    @property
    def is_empty(self) -> bool:
        return not self.lags_behind(time.monotonic())
