"""The events and tracks of a flight."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from uavwsn.model.flight import FlownSortie
from uavwsn.model.status import Event, FlightRecord, Status, TrackPoint

_TRACK_STEP_S = 2.0


class FlightRecorder:
    def __init__(self, path: Path, elapsed_s: Callable[[], float]) -> None:
        self._elapsed_s = elapsed_s
        # How far the flight had come when its record was last saved.
        self.recorded_s = 0.0
        self.events: list[Event] = []
        self._tracks: dict[str, list[TrackPoint]] = {}
        if path.exists():
            record = FlightRecord.model_validate_json(path.read_bytes())
            self.events, self.recorded_s = list(record.events), record.status.elapsed_s
            self._tracks = {uav: list(track) for uav, track in record.tracks.items()}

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

    def record(self, status: Status, flown: dict[str, tuple[FlownSortie, ...]]) -> FlightRecord:
        tracks = {uav: tuple(track) for uav, track in self._tracks.items()}
        return FlightRecord(status=status, events=tuple(self.events), flown=flown, tracks=tracks)
