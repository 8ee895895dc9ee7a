"""A store's table in pages for one listener, from any place in it and on as the store grows."""

import hashlib
import math
from collections.abc import Iterator
from functools import lru_cache

from uavwsn.model.reading_feed import NOW, START, Bookmark, FeedPage, SensorReading
from uavwsn.pickup.ground.export import LEAST_LARGE_BYTES
from uavwsn.pickup.ground.names import path_of_reading
from uavwsn.pickup.ground.stored import StoredReading, mark_at, stored_readings
from uavwsn.pickup.protocol.pieces import PIECE
from uavwsn.table.measurement import Measurement
from uavwsn.table.reader import TableReader
from uavwsn.wording import iso_time

# One is under way at a time, so this is all that a listener can put before a UAV's orders.
PAGE_CHARACTERS = 32_000
# A message with more values than this is passed on as a file, so that no page delays the store.
_MOST_READING_CHARACTERS = 1_000_000
_OTHER_STORE = (
    "the ground station's folder is not the one that the last reading came from, so the readings"
    " go on from when that station was started"
)
_DAMAGE = "some readings fail their checksum, and are left out"


class Pages:
    """It reads from the store's start, since only that tells which readings are repeats."""

    def __init__(self, table: TableReader, after: str, usual_id: int) -> None:
        """It begins after the reading `usual_id` if `after` is `now`, or of another store."""
        self._table = table
        self._db = table.database
        # The rows of one stored reading come together.
        self._stored = lru_cache(1)(self._load)
        self._place, warning = self._beginning(after, usual_id)
        self.first = FeedPage(until=str(self._place), warning=warning)

    def _beginning(self, after: str, usual_id: int) -> tuple[Bookmark, str]:
        if after == START:
            return self._after_all_of(0), ""
        if after == NOW:
            return self._after_all_of(usual_id), ""
        bookmark = Bookmark.parse(after)
        if bookmark and bookmark.mark == self._after_all_of(bookmark.reading_id).mark:
            return bookmark, ""
        return self._after_all_of(usual_id), _OTHER_STORE

    def _after_all_of(self, reading_id: int) -> Bookmark:
        # Before its first reading, only its place tells a store from another.
        place = hashlib.sha256(bytes(self._db.path.resolve())).hexdigest()[:16]
        return Bookmark(reading_id, math.inf, mark_at(self._db, reading_id) or place)

    def read(self) -> Iterator[FeedPage]:
        """Those of what has been stored since the last call. The last may have no readings."""
        readings: list[SensorReading] = []
        characters = 0
        for reading in self._new_readings():
            length = len(reading.model_dump_json())
            if length > _MOST_READING_CHARACTERS:
                reading = reading.model_copy(update={"values": {}, "units": {}})
                length = len(reading.model_dump_json())
            if readings and characters + length > PAGE_CHARACTERS:
                yield FeedPage(readings=tuple(readings), until=readings[-1].bookmark)
                readings = []
                characters = 0
            readings.append(reading)
            characters += length
        if not self._place.covers(self._table.last_id):
            self._place = self._after_all_of(self._table.last_id)
            warning = _DAMAGE if self._table.has_damage else ""
            yield FeedPage(readings=tuple(readings), until=str(self._place), warning=warning)

    def _new_readings(self) -> Iterator[SensorReading]:
        reading_id = 0
        row = 0
        for measurement in self._table.read():
            row = row + 1 if measurement.reading_id == reading_id else 1
            reading_id = measurement.reading_id
            if not self._place.covers(reading_id, row):
                yield _sensor_reading(measurement, self._stored(reading_id), row)

    def _load(self, reading_id: int) -> StoredReading:
        return next(stored_readings(self._db, reading_id - 1, reading_id, with_pieces=True))


def _sensor_reading(measurement: Measurement, stored: StoredReading, row: int) -> SensorReading:
    lat, lon = measurement.position or (None, None)
    path = _path_of(stored)
    return SensorReading(
        sensor=measurement.sensor,
        values=measurement.values,
        units={name: unit for name, unit in measurement.units.items() if unit},
        time=iso_time(measurement.time_ms) or None,
        lat=lat,
        lon=lon,
        head=measurement.head,
        uav=stored.parcel.uav,
        flight=measurement.flight,
        payload=stored.payload if path is None else None,
        path=path,
        bookmark=str(Bookmark(stored.id, row, stored.mark.hex())),
    )


def _path_of(stored: StoredReading) -> str | None:
    if stored.sensor.startswith(PIECE):
        return stored.payload[: stored.payload.find(b"\0")].decode(errors="backslashreplace")
    if len(stored.payload) >= LEAST_LARGE_BYTES:
        return path_of_reading(stored.sensor, stored.mark).decode(errors="replace")
    return None
