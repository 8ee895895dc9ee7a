"""What the report says of each sensor. It is kept, so that a flight reads only what it brought."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter, ValidationError

from uavwsn.files import write_atomically
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.season import Season
from uavwsn.model.series import Series
from uavwsn.pickup.ground.stored import mark_at
from uavwsn.pickup.storage.database import Database
from uavwsn.table.field_setup import FieldSetup
from uavwsn.table.measurement import Measurement, TimeSource
from uavwsn.table.notes import Notes
from uavwsn.table.reader import TableReader
from uavwsn.table.silence import Heard, silent_sensors

# An overview of another version is made anew.
_VERSION = 1
# More would make the report too heavy for a browser.
MOST_SERIES = 1000
# A topic or a file's name may be new for each reading.
_MOST_UNLISTED = 10_000
# Larger whole numbers are ids, and may not fit a float.
_LARGEST_DRAWN = 1e18


@dataclass
class Overview:
    format_version: int
    setup: str
    last_id: int = 0
    last_mark: str = ""
    # By sensor and head.
    heard: dict[str, dict[str, Heard]] = field(default_factory=dict)
    # By sensor and field.
    series: dict[str, dict[str, Series]] = field(default_factory=dict)
    series_count: int = 0
    notes: Notes = field(default_factory=Notes)

    def add(self, measurement: Measurement) -> None:
        sensor = measurement.sensor
        if sensor not in self.heard:
            if measurement.position is None and len(self.heard) >= _MOST_UNLISTED:
                return
            self.heard[sensor] = {}
        heard = self.heard[sensor].get(measurement.head)
        if heard is None:
            heard = Heard(measurement.heard_ms, measurement.heard_ms, measurement.flight)
            self.heard[sensor][measurement.head] = heard
        heard.add(measurement.heard_ms, measurement.flight)
        if measurement.time_ms and measurement.time_source == TimeSource.SENSOR:
            heard.note_stated_time(measurement.time_ms)
        if measurement.time_ms is not None:
            self._add_values(measurement, measurement.time_ms)

    def _add_values(self, measurement: Measurement, time_ms: int) -> None:
        own = self.series.get(measurement.sensor, {})
        for name, value in measurement.values.items():
            if isinstance(value, str | bytes) or abs(value) > _LARGEST_DRAWN:
                continue
            if name not in own:
                if self.series_count >= MOST_SERIES:
                    continue
                self.series_count += 1
                own[name] = Series(measurement.units.get(name, ""))
                self.series[measurement.sensor] = own
            own[name].add(time_ms, float(value))


_STORED = TypeAdapter(Overview)


def with_sensors(season: Season, db: Database, folder: Folder, plan: Plan) -> Season:
    """The season with what the readings show of each sensor."""
    overview = _updated(db, folder, FieldSetup(plan.scenario.readings, plan.sensors, folder))
    notes = overview.notes.lines()
    if overview.series_count >= MOST_SERIES:
        notes.append(f"Only the first {MOST_SERIES:,} fields are drawn.")
    return replace(
        season,
        silent=list(silent_sensors(overview.heard, season.heads, plan.sensors)),
        unlisted=sorted(overview.notes.unlisted),
        series=overview.series,
        notes=notes,
    )


def _updated(db: Database, folder: Folder, setup: FieldSetup) -> Overview:
    overview = Overview(_VERSION, setup.digest)
    with suppress(OSError, ValidationError):
        kept = _STORED.validate_json(folder.overview.read_bytes())
        is_of_this_store = kept.last_mark == mark_at(db, kept.last_id)
        if (kept.format_version, kept.setup) == (_VERSION, overview.setup) and is_of_this_store:
            overview = kept
    reader = TableReader(db, lambda: setup, overview.notes, overview.last_id)
    for measurement in reader.read():
        overview.add(measurement)
    if reader.last_id != overview.last_id:
        overview.last_id = reader.last_id
        overview.last_mark = mark_at(db, reader.last_id)
        # Without it the next flight only has more to read.
        with suppress(OSError):
            write_atomically(folder.overview, _STORED.dump_json(overview))
    return overview
