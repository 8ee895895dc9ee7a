"""The events and tracks of a flight. What is new of them is added to a journal."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from uavwsn.formats.flight_record import load_record
from uavwsn.model.flight import FlownSortie
from uavwsn.model.status import Event, FlightRecord, HeadStatus, Status, TrackPoint

_TRACK_STEP_S = 2.0
Flown = dict[str, tuple[FlownSortie, ...]]


class FlightRecorder:
    def __init__(self, path: Path, elapsed_s: Callable[[], float]) -> None:
        self._elapsed_s = elapsed_s
        # How far the flight had come when its record was last saved.
        self.recorded_s = 0.0
        self.events: list[Event] = []
        self._tracks: dict[str, list[TrackPoint]] = {}
        if record := load_record(path):
            self.events, self.recorded_s = list(record.events), record.status.elapsed_s
            self._tracks = {uav: list(track) for uav, track in record.tracks.items()}
        # What the journal has.
        self._events = len(self.events)
        self._points = {uav: len(track) for uav, track in self._tracks.items()}
        self._heads: dict[str, HeadStatus] = {}
        self._flown: Flown = {}

    def note(self, text: str, level: Literal["info", "warning", "error"] = "info") -> None:
        number = len(self.events) + 1
        time_s = round(self._elapsed_s(), 1)
        self.events.append(Event(number=number, time_s=time_s, level=level, text=text))

    def note_once(self, text: str, level: Literal["info", "warning", "error"]) -> None:
        if all(event.text != text for event in self.events):
            self.note(text, level)

    def follow(self, status: Status) -> None:
        for uav in status.uavs:
            if not uav.airborne or uav.position is None or uav.state in ("offline", "lost"):
                continue
            track = self._tracks.setdefault(uav.id, [])
            if not track or status.elapsed_s - track[-1].time_s >= _TRACK_STEP_S:
                head = uav.next_heads[0] if uav.next_heads else None
                track.append(
                    TrackPoint(
                        time_s=status.elapsed_s, position=uav.position, head=head, rx_dbm=uav.rx_dbm
                    )
                )

    def record(self, status: Status, flown: Flown) -> FlightRecord:
        tracks = {uav: tuple(track) for uav, track in self._tracks.items()}
        return FlightRecord(status=status, events=tuple(self.events), flown=flown, tracks=tracks)

    def news(self, status: Status, flown: Flown) -> FlightRecord:
        """The journal's next entry: a record with only what has changed since the last."""
        heads = tuple(head for head in status.heads if head != self._heads.get(head.id))
        tracks = {uav: track[self._points.get(uav, 0) :] for uav, track in self._tracks.items()}
        entry = FlightRecord(
            status=status.model_copy(update={"heads": heads, "events": ()}),
            events=tuple(self.events[self._events :]),
            flown={uav: own for uav, own in flown.items() if own != self._flown.get(uav)},
            tracks={uav: tuple(track) for uav, track in tracks.items() if track},
        )
        self._heads |= {head.id: head for head in heads}
        self._events, self._flown = len(self.events), flown
        self._points = {uav: len(track) for uav, track in self._tracks.items()}
        return entry
