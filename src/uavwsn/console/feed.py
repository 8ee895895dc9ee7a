"""What the console has heard on the topics. ROS writes it on one thread; pages read on another."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from uavwsn.model.commands import Reply
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Plan
from uavwsn.model.status import ClosingNote, Event, Status

REPORT_URL = "/report.html"
MOST_EVENTS = 300
_MOST_TRACK_POINTS = 20_000
_TRACK_STEP_M = 3.0


class Closing(NamedTuple):
    note: ClosingNote
    # None if it could not be written.
    report: Path | None


class Feed:
    def __init__(
        self, send: Callable[..., Future[Reply]], clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        """`send` is as `Fleet.command_async`."""
        self.send = send
        self.plan: Plan | None = None
        self.status: Status | None = None
        # Once the flight of that status has been closed, in a folder on this computer.
        self.closing: Closing | None = None
        self.events: tuple[Event, ...] = ()
        # A list only grows, so a page needs just its end. One that has to shrink is replaced.
        self.tracks: dict[str, list[LatLon]] = {}
        self._clock_s = clock_s
        self._heard_s = 0.0

    @property
    def silent_s(self) -> float:
        """How long ago the fleet manager last spoke."""
        return self._clock_s() - self._heard_s

    @property
    def report_url(self) -> str | None:
        closing = self.closing
        return REPORT_URL if closing and closing.report else None

    def on_plan(self, plan: Plan) -> None:
        self.plan = plan

    def on_status(self, status: Status) -> None:
        if self.status and status.flight != self.status.flight:
            self.events = ()
            self.tracks = {}
        elif self.closing and status.stopped:
            # The close counted the data once more, and so knows better.
            return
        self.closing = None
        self._take(status)
        self._heard_s = self._clock_s()

    def on_closing(self, note: ClosingNote, report: Path) -> None:
        """A note of any other flight is ignored."""
        if self.status and self.status.flight == note.status.flight:
            self._take(note.status)
            self.closing = Closing(note, report if note.has_report else None)

    def _take(self, status: Status) -> None:
        known = set(self.events)
        self.events = (*self.events, *(e for e in status.events if e not in known))[-MOST_EVENTS:]
        for uav in status.uavs:
            if uav.position:
                self._extend_track(uav.id, uav.position[:2])
        self.status = status

    def _extend_track(self, uav_id: str, point: LatLon) -> None:
        track = self.tracks.get(uav_id, [])
        if not track or len(track) >= _MOST_TRACK_POINTS:
            self.tracks = self.tracks | {uav_id: [*track[::2], point]}
        elif distance_m(track[-1], point) >= _TRACK_STEP_M:
            track.append(point)
