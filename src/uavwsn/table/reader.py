"""Reads a ground store as measurements. It changes nothing, so it can be done again and better."""

import sqlite3
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import count

from uavwsn.errors import InputError
from uavwsn.formats.season import unlisted_in_words
from uavwsn.pickup.ground.export import LEAST_LARGE_BYTES
from uavwsn.pickup.ground.stored import StoredReading, newest_id, stored_readings
from uavwsn.pickup.ground.versions import StoredPiece, is_as_sent
from uavwsn.pickup.protocol.frames import BOOT_BYTES, Damaged, name_and_separator
from uavwsn.pickup.protocol.pieces import PIECE, Piece
from uavwsn.pickup.storage.database import Database
from uavwsn.table import repeats
from uavwsn.table.decoding.decoded import Decoded
from uavwsn.table.decoding.formats import Formats
from uavwsn.table.decoding.log_file import NO_TABLE
from uavwsn.table.decoding.messages import decode_message
from uavwsn.table.field_setup import FieldSetup
from uavwsn.table.file_rows import FileRows
from uavwsn.table.head_clocks import LATEST_MS, WRONG_MS, HeadClocks, HeadTime
from uavwsn.table.measurement import Measurement, TimeSource
from uavwsn.table.notes import DAMAGED, NO_TIME, Notes
from uavwsn.table.sensor_names import SensorNames
from uavwsn.wording import one_line, some

_NO_VALUES = "Messages without values, such as a join or a gateway's own"
_DAY_MS = 86_400_000
_name_and_separator = lru_cache(2**16)(name_and_separator)


class TableReader:
    def __init__(
        self,
        db: Database,
        current_setup: Callable[[], FieldSetup],
        notes: Notes | None = None,
        after_id: int = 0,
    ) -> None:
        """A flight that begins while it reads may bring another setup."""
        self._db = db
        self.notes = notes or Notes()
        # The readings up to this one have been read.
        self.last_id = after_id
        # One for each head and file that a reading can come through.
        self._ways = count()
        self._way_of_head = cache(lambda _head: next(self._ways))
        self._repeats = repeats.Repeats()
        self._current_setup = current_setup
        self._use(current_setup())

    def _use(self, setup: FieldSetup) -> None:
        self._setup = setup
        self._formats = Formats(setup.settings, self.notes)
        self._files = FileRows(self._db, self._formats, self._ways)

    @property
    def database(self) -> Database:
        return self._db

    @property
    def has_damage(self) -> bool:
        return DAMAGED in self.notes.by_text

    def read(self) -> Iterator[Measurement]:
        """Those of the readings that have been stored since the last call."""
        try:
            last_id = newest_id(self._db)
            if last_id > self.last_id and (setup := self._current_setup()) is not self._setup:
                self._use(setup)
            # Anew, since a visit may have measured more.
            clocks_of = cache(partial(HeadClocks, self._db))
            for reading in stored_readings(self._db, self.last_id, last_id, with_pieces=False):
                piece = Piece.decode(reading.sensor) if reading.sensor.startswith(PIECE) else None
                head_time = clocks_of(reading.parcel.head).time_of(
                    reading.mark[:BOOT_BYTES], reading.time_ms, reading.parcel, is_file=bool(piece)
                )
                try:
                    if piece:
                        yield from self._of_piece(reading, piece, head_time)
                    else:
                        yield from self._of_message(reading, head_time)
                except Damaged:
                    self.notes.add(DAMAGED, f"head {reading.parcel.head}")
            self.last_id = last_id
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot read all of {self._db.path}: {error}") from None

    def remarks(self) -> list[str]:
        """For when all is read."""
        lines = self.notes.lines()
        if self.notes.unlisted:
            lines.append(unlisted_in_words(sorted(self.notes.unlisted)))
        names = self._setup.settings.names.keys() - self._setup.used_names
        unused = [*self._formats.unused(), *(f"readings.names.{name}" for name in sorted(names))]
        if unused:
            lines.append(one_line(f"Settings that fit no reading: {some(unused)}."))
        return lines

    def _of_message(self, reading: StoredReading, head_time: HeadTime) -> list[Measurement]:
        if not is_as_sent(reading.mark, reading.time_ms, reading.sensor, reading.payload):
            raise Damaged
        parcel = reading.parcel
        name, separator = _name_and_separator(reading.sensor)
        sensors = self._setup.names_at(parcel.head, parcel.flight)
        found = []
        has_values = False
        for decoded in decode_message(name, separator, reading.payload, self._formats, sensors):
            has_values = has_values or bool(decoded.values)
            is_undecoded = decoded.values.get("value") is reading.payload
            if is_undecoded and len(reading.payload) >= LEAST_LARGE_BYTES:
                # Such as a picture from a head of version 1.
                self.notes.add(NO_TABLE, name)
                found.append(self._only_heard(reading, decoded.names, head_time, sensors))
            elif decoded.values:
                measurement = _measurement(reading, decoded, head_time, sensors)
                if not self._is_repeated_message(measurement, decoded):
                    found.append(self._noted(measurement, decoded, sensors))
        if not has_values:
            self.notes.add(_NO_VALUES, name)
        return found

    def _of_piece(
        self, reading: StoredReading, piece: Piece, head_time: HeadTime
    ) -> Iterator[Measurement]:
        parcel = reading.parcel
        sensors = self._setup.names_at(parcel.head, parcel.flight)
        file, rows = self._files.add(parcel.head, StoredPiece(reading.id, piece, reading.time_ms))
        for decoded in rows:
            measurement = _measurement(reading, decoded, head_time, sensors)
            if decoded.values and not self._is_repeated_row(measurement, file.number):
                yield self._noted(measurement, decoded, sensors)
        if piece.ends_reading and not file.log.has_rows:
            yield self._only_heard(reading, file.log.names, head_time, sensors)

    def _only_heard(
        self,
        reading: StoredReading,
        names: tuple[str, ...],
        head_time: HeadTime,
        sensors: SensorNames,
    ) -> Measurement:
        decoded = Decoded(names, {})
        return self._noted(_measurement(reading, decoded, head_time, sensors), decoded, sensors)

    def _noted(
        self, measurement: Measurement, decoded: Decoded, sensors: SensorNames
    ) -> Measurement:
        if measurement.position is None and sensors.has_list:
            self.notes.add_unlisted(measurement.sensor)
        if measurement.time_ms is None and decoded.values and not decoded.is_time_unreadable:
            self.notes.add(NO_TIME, f"head {measurement.head}")
        return measurement

    def _is_repeated_message(self, measurement: Measurement, decoded: Decoded) -> bool:
        if decoded.counter is not None:
            time_ms = measurement.time_ms or decoded.time_ms
            within_ms = repeats.GATEWAYS_APART_MS
        elif decoded.time_ms is not None:
            time_ms = decoded.time_ms
            within_ms = 0
        else:
            time_ms = measurement.time_ms
            within_ms = repeats.HEADS_APART_MS
        if time_ms is None:
            return False
        identity = repeats.identity(measurement.sensor, decoded.counter, decoded.values)
        is_unique = decoded.counter is not None and decoded.time_ms is not None
        way = self._way_of_head(measurement.head)
        return self._repeats.is_repeat(identity, time_ms, within_ms, way, is_unique=is_unique)

    def _is_repeated_row(self, measurement: Measurement, file_number: int) -> bool:
        """A row without a time goes by its file's date, which a renamed file keeps."""
        sensor = measurement.sensor
        if measurement.position is None:
            # Each head may have a data.csv of its own.
            sensor = f"{measurement.head}/{sensor}"
        identity = repeats.identity(sensor, None, measurement.values)
        time_ms = measurement.raw_ms or 0
        return self._repeats.is_repeat(identity, time_ms, 0, file_number, is_unique=False)


def _measurement(
    reading: StoredReading, decoded: Decoded, head_time: HeadTime, sensors: SensorNames
) -> Measurement:
    parcel = reading.parcel
    sensor, position, _ = sensors.match(decoded.names)
    raw_ms = decoded.time_ms
    if raw_ms is not None:
        time = _stated_time(raw_ms, reading.time_ms, head_time)
    elif decoded.is_time_unreadable:
        time = HeadTime(None, TimeSource.UNKNOWN)
    else:
        time = head_time
        raw_ms = reading.time_ms if 0 < reading.time_ms < LATEST_MS else None
    return Measurement(
        reading_id=reading.id,
        head=parcel.head,
        flight=parcel.flight,
        sensor=sensor,
        position=position,
        values=decoded.values,
        units=decoded.units,
        time_ms=time.time_ms,
        time_source=time.source,
        error_ms=time.error_ms,
        raw_ms=raw_ms,
        heard_ms=head_time.time_ms or parcel.collected_ms,
    )


def _stated_time(stated_ms: int, head_raw_ms: int, head_time: HeadTime) -> HeadTime:
    """A gateway or a logger that runs on the head's computer has the head's wrong clock."""
    apart_ms = abs(stated_ms - head_raw_ms)
    if head_time.time_ms is None:
        if head_time.is_wrong and apart_ms < WRONG_MS:
            return head_time
        return HeadTime(stated_ms, TimeSource.SENSOR)
    correction_ms = head_time.time_ms - head_raw_ms
    if abs(correction_ms) >= WRONG_MS and apart_ms <= min(abs(correction_ms) / 10, _DAY_MS):
        return HeadTime(stated_ms + correction_ms, head_time.source, head_time.error_ms)
    return HeadTime(stated_ms, TimeSource.SENSOR)
