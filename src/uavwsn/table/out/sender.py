"""Sends a destination the rows that it has not had, and remembers how far it has got."""

import hashlib
from collections.abc import Callable, Iterable

from pydantic import ValidationError

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.model.document import Document
from uavwsn.model.folder import Folder
from uavwsn.pickup.ground.stored import mark_at
from uavwsn.pickup.storage.database import Database
from uavwsn.table.measurement import Measurement
from uavwsn.table.out.destination import Destination

# InfluxDB's manual advises so many lines to a request.
_BATCH_ITEMS = 5000
_BATCH_CHARACTERS = 2 * 2**20


class Sent(Document):
    """A destination has the rows of all readings up to this one."""

    destination: str
    reading_id: int = 0
    mark: str = ""


class Sender:
    def __init__(self, db: Database, destination: Destination, *, again: bool) -> None:
        self._db = db
        self._destination = destination
        name = hashlib.sha256(destination.name.encode()).hexdigest()[:16]
        self._file = Folder(db.path.parent).state("exports") / f"{name}.json"
        self._sent_id = 0 if again else self._load()
        # At once, so that a folder that cannot be written is found before anything is sent.
        self._save(self._sent_id)
        self.sent_values = 0
        self.values_without_time = 0

    def _load(self) -> int:
        try:
            sent = Sent.model_validate_json(self._file.read_bytes())
        except FileNotFoundError:
            return 0
        except ValidationError:
            raise InputError(f"{self._file} is damaged: --again sends everything anew") from None
        # A store that was restored from a backup has other readings under the same ids.
        return sent.reading_id if sent.mark == mark_at(self._db, sent.reading_id) else 0

    def _save(self, reading_id: int) -> None:
        mark = mark_at(self._db, reading_id)
        sent = Sent(destination=self._destination.name, reading_id=reading_id, mark=mark)
        write_atomically(self._file, sent.model_dump_json())
        self._sent_id = reading_id

    def send_all(
        self, measurements: Iterable[Measurement], send: Callable[[list[str]], None]
    ) -> None:
        """`send` hands a batch to the destination, which is noted once it has returned."""
        sent_before_id = self._sent_id
        last_id = sent_before_id
        batch: list[str] = []
        characters = 0
        values = 0
        for measurement in measurements:
            items = self._destination.encode(measurement)
            if measurement.reading_id <= sent_before_id:
                continue
            if len(batch) >= _BATCH_ITEMS or characters >= _BATCH_CHARACTERS:
                # The rows of one piece of a file may be in two batches.
                self._finish(batch, values, measurement.reading_id - 1, send)
                batch = []
                characters = 0
                values = 0
            last_id = measurement.reading_id
            batch += items
            characters += sum(map(len, items))
            if items:
                values += len(measurement.values)
            else:
                self.values_without_time += len(measurement.values)
        if last_id != sent_before_id:
            self._finish(batch, values, last_id, send)

    def _finish(
        self, batch: list[str], values: int, reading_id: int, send: Callable[[list[str]], None]
    ) -> None:
        if batch:
            send(batch)
        self.sent_values += values
        self._save(reading_id)
