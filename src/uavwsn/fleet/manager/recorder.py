"""The events and tracks of a flight. What is new of them is added to a journal."""

from collections.abc import Sequence
from typing import Literal

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.model.flight import FlownSortie
from uavwsn.model.status import Event, FlightRecord, HeadStatus, Status, TrackPoint

# 20 m at the usual speed, which is fine enough for the report's map.
_TRACK_STEP_S = 2.0

Level = Literal["info", "warning", "error"]
# By UAV.
Flown = dict[str, tuple[FlownSortie, ...]]


class FlightRecorder:
    def __init__(self, earlier: FlightRecord | None, clock: FlightClock) -> None:
        """`earlier` is the record of this flight from before a restart."""
        self._clock = clock
        self._events: list[Event] = []
        self._tracks: dict[str, list[TrackPoint]] = {}
        if earlier:
            self._events = list(earlier.events)
            self._tracks = {uav_id: list(track) for uav_id, track in earlier.tracks.items()}
        self._events_in_journal = len(self._events)
        self._points_in_journal = self._track_lengths()
        self._heads_in_journal: dict[str, HeadStatus] = {}
        self._flown_in_journal: Flown = {}

    @property
    def events(self) -> Sequence[Event]:
        return self._events

    def note(self, text: str, level: Level = "info") -> None:
        number = len(self._events) + 1
        time_s = round(self._clock.elapsed_s, 1)
        self._events.append(Event(number=number, time_s=time_s, level=level, text=text))

    def note_once(self, text: str, level: Level) -> None:
        if all(event.text != text for event in self._events):
            self.note(text, level)

    def is_track_due(self, uav_id: str, time_s: float) -> bool:
        track = self._tracks.get(uav_id)
        return not track or time_s - track[-1].time_s >= _TRACK_STEP_S

    def extend_track(self, uav_id: str, point: TrackPoint) -> None:
        track = self._tracks.setdefault(uav_id, [])
        track.append(point)

    def whole_record(self, status: Status, flown: Flown) -> FlightRecord:
        tracks = {uav_id: tuple(track) for uav_id, track in self._tracks.items()}
        return FlightRecord(status=status, events=tuple(self._events), flown=flown, tracks=tracks)

    def take_news(self, status: Status, flown: Flown) -> FlightRecord:
        """Returns the journal's next entry: a record with only what has changed since the last."""
        heads = tuple(head for head in status.heads if head != self._heads_in_journal.get(head.id))
        new_points = {
            uav_id: tuple(track[self._points_in_journal.get(uav_id, 0) :])
            for uav_id, track in self._tracks.items()
        }
        entry = FlightRecord(
            status=status.model_copy(update={"heads": heads, "events": ()}),
            events=tuple(self._events[self._events_in_journal :]),
            flown={
                uav_id: sorties
                for uav_id, sorties in flown.items()
                if sorties != self._flown_in_journal.get(uav_id)
            },
            tracks={uav_id: points for uav_id, points in new_points.items() if points},
        )
        self._heads_in_journal.update({head.id: head for head in heads})
        self._events_in_journal = len(self._events)
        self._flown_in_journal = flown
        self._points_in_journal = self._track_lengths()
        return entry

    def _track_lengths(self) -> dict[str, int]:
        return {uav_id: len(track) for uav_id, track in self._tracks.items()}
