"""Reading a flight's record: flights/<flight>.json, and the journal of what has happened since."""

from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from uavwsn.model.status import NEWEST_EVENTS, FlightRecord, TrackPoint


def journal_of(path: Path) -> Path:
    return path.with_suffix(".jsonl")


def load_record(path: Path) -> FlightRecord | None:
    entries = [FlightRecord.model_validate_json(path.read_bytes())] if path.exists() else []
    with suppress(FileNotFoundError), journal_of(path).open("rb") as journal:
        for line in journal:
            # A power cut or a full disk may have cut one short.
            with suppress(ValidationError):
                entries.append(FlightRecord.model_validate_json(line))
    if not entries:
        return None
    numbered = {event.number: event for entry in entries for event in entry.events}
    events = tuple(numbered[number] for number in sorted(numbered))
    heads = {head.id: head for entry in entries for head in entry.status.heads}
    points = {
        (uav, point.time_s): point
        for entry in entries
        for uav, track in entry.tracks.items()
        for point in track
    }
    tracks: dict[str, list[TrackPoint]] = {uav: [] for uav, _ in points}
    for uav, time_s in sorted(points):
        tracks[uav].append(points[uav, time_s])
    update = {"heads": tuple(heads.values()), "events": events[-NEWEST_EVENTS:]}
    return FlightRecord(
        status=entries[-1].status.model_copy(update=update),
        events=events,
        flown={uav: own for entry in entries for uav, own in entry.flown.items()},
        tracks={uav: tuple(track) for uav, track in tracks.items()},
        sorties={name: sortie for entry in entries for name, sortie in entry.sorties.items()},
        in_air=entries[-1].in_air,
        to_fly=entries[-1].to_fly,
    )
