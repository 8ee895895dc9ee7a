"""What the console has heard on the topics. ROS writes it on one thread; pages read on another."""

import time
from collections.abc import Callable

from uavwsn.model.commands import AnyCommand, Reply
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Plan
from uavwsn.model.status import Event, Status

MOST_EVENTS = 300
_MOST_REPLIES = 100
_MOST_TRACK_POINTS = 20_000
_TRACK_STEP_M = 3.0


class Feed:
    def __init__(
        self, send: Callable[[AnyCommand], str], clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        self.send = send
        self.plan: Plan | None = None
        self.status: Status | None = None
        self.events: tuple[Event, ...] = ()
        self.replies: dict[str, Reply] = {}
        # A list only grows, so a page needs just its end. One that has to shrink is replaced.
        self.tracks: dict[str, list[LatLon]] = {}
        self._clock_s, self._heard_s = clock_s, 0.0

    @property
    def silent_s(self) -> float:
        """How long ago the fleet manager last spoke."""
        return self._clock_s() - self._heard_s

    def on_plan(self, plan: Plan) -> None:
        self.plan = plan

    def on_status(self, status: Status) -> None:
        if self.status and status.flight != self.status.flight:
            self.events, self.tracks = (), {}
        known = set(self.events)
        self.events = (*self.events, *(e for e in status.events if e not in known))[-MOST_EVENTS:]
        for uav in status.uavs:
            if uav.position:
                self._extend_track(uav.id, uav.position[:2])
        self.status, self._heard_s = status, self._clock_s()

    def on_reply(self, reply: Reply) -> None:
        if reply.id:
            self.replies = dict([*self.replies.items(), (reply.id, reply)][-_MOST_REPLIES:])

    def _extend_track(self, uav_id: str, point: LatLon) -> None:
        track = self.tracks.get(uav_id, [])
        if not track or len(track) >= _MOST_TRACK_POINTS:
            self.tracks = self.tracks | {uav_id: [*track[::2], point]}
        elif distance_m(track[-1], point) >= _TRACK_STEP_M:
            track.append(point)
