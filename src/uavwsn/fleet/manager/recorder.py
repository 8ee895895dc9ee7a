"""The events, tracks and sorties of a flight. What is new of them is added to a journal."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.model.flight import FlownSortie
from uavwsn.model.plan import Sortie
from uavwsn.model.status import Event, FlightRecord, HeadStatus, Status, TrackPoint

# 20 m at the usual speed, which is fine enough for the report's map.
_TRACK_STEP_S = 2.0

Level = Literal["info", "warning", "error"]
# By UAV.
Flown = dict[str, tuple[FlownSortie, ...]]


class SortieProgress(NamedTuple):
    """As the fields of these names in `FlightRecord`."""

    flown: Flown
    in_air: dict[str, tuple[str, ...]]
    to_fly: tuple[str, ...]

    @property
    def sortie_ids(self) -> list[str]:
        """Those that took off, and those that are still to."""
        takeoffs = [flown.sortie_ids for landings in self.flown.values() for flown in landings]
        takeoffs += self.in_air.values()
        return [*(sortie_ids[0] for sortie_ids in takeoffs if sortie_ids), *self.to_fly]


class FlightRecorder:
    def __init__(self, earlier: FlightRecord | None, clock: FlightClock) -> None:
        """`earlier` is the record of this flight from before a restart."""
        self._clock = clock
        self._events: list[Event] = []
        self._tracks: dict[str, list[TrackPoint]] = {}
        # Every sortie that has been in force. A UAV may take off with one that was just replaced.
        self._sorties: dict[str, Sortie] = {}
        if earlier:
            self._sorties = dict(earlier.sorties)
            self._events = list(earlier.events)
            self._tracks = {uav_id: list(track) for uav_id, track in earlier.tracks.items()}
        self._events_in_journal = len(self._events)
        self._points_in_journal = self._track_lengths()
        self._heads_in_journal: dict[str, HeadStatus] = {}
        self._flown_in_journal: Flown = {}
        self._sorties_in_journal = set(self._sorties)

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

    def note_sorties(self, sorties: Iterable[Sortie]) -> None:
        """Keep those that are new. Their plan's start is now."""
        for sortie in sorties:
            if sortie.id not in self._sorties:
                start_s = round(self._clock.elapsed_s + sortie.start_s, 1)
                self._sorties[sortie.id] = sortie.model_copy(update={"start_s": start_s})

    def is_track_due(self, uav_id: str, time_s: float) -> bool:
        track = self._tracks.get(uav_id)
        return not track or time_s - track[-1].time_s >= _TRACK_STEP_S

    def extend_track(self, uav_id: str, point: TrackPoint) -> None:
        track = self._tracks.setdefault(uav_id, [])
        track.append(point)

    def whole_record(self, status: Status, progress: SortieProgress) -> FlightRecord:
        return FlightRecord(
            status=status,
            events=tuple(self._events),
            flown=progress.flown,
            tracks={uav_id: tuple(track) for uav_id, track in self._tracks.items()},
            sorties=self._sorties_of(progress),
            in_air=progress.in_air,
            to_fly=progress.to_fly,
        )

    def _sorties_of(self, progress: SortieProgress) -> dict[str, Sortie]:
        return {name: self._sorties[name] for name in progress.sortie_ids if name in self._sorties}

    def take_news(self, status: Status, progress: SortieProgress) -> FlightRecord:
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
                for uav_id, sorties in progress.flown.items()
                if sorties != self._flown_in_journal.get(uav_id)
            },
            tracks={uav_id: points for uav_id, points in new_points.items() if points},
            sorties={
                name: sortie
                for name, sortie in self._sorties_of(progress).items()
                if name not in self._sorties_in_journal
            },
            in_air=progress.in_air,
            to_fly=progress.to_fly,
        )
        self._heads_in_journal.update({head.id: head for head in heads})
        self._events_in_journal = len(self._events)
        self._flown_in_journal = progress.flown
        self._sorties_in_journal.update(entry.sorties)
        self._points_in_journal = self._track_lengths()
        return entry

    def _track_lengths(self) -> dict[str, int]:
        return {uav_id: len(track) for uav_id, track in self._tracks.items()}
