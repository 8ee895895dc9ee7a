"""A ground store that a test fills directly, and its table."""

import csv
import io
import zlib
from itertools import count

from uavwsn.model.folder import Folder
from uavwsn.model.reading_settings import ReadingSettings
from uavwsn.pickup.ground.store import GroundStore
from uavwsn.pickup.protocol.frames import make_frame, reading_body
from uavwsn.pickup.protocol.parcel import Label, Parcel
from uavwsn.pickup.protocol.pieces import EMPTY, Piece, path_key
from uavwsn.table.field_setup import FieldSetup
from uavwsn.table.out import csv_table
from uavwsn.table.reader import TableReader

MAY_MS, DAY_MS = 1_777_593_600_000, 86_400_000
MAY = "2026-05-01T00:00:00.000Z"


def _bytes(text):
    return text.encode() if isinstance(text, str) else text


class Ground:
    def __init__(self, root):
        self.folder = Folder(root)
        self.store = GroundStore(self.folder.readings, 1)
        self.store.database.run("PRAGMA synchronous = OFF")
        self._numbers, self._files = count(1), {}

    def add(self, *readings, head="h1", boot=bytes(8), **label):
        """Each is a name, a payload and, if it is not of 1 May, a time."""
        bodies = (
            reading_body(time_ms[0] if time_ms else MAY_MS, _bytes(name), _bytes(payload))
            for name, payload, *time_ms in readings
        )
        self._add(bodies, head, boot, label)

    def append(self, path, data, *, head="h1", is_new=False, piece_bytes=2**18, arrives=True):
        """Deliver what a file has gained."""
        data, state = _bytes(data), EMPTY if is_new else self._files.get((head, path), EMPTY)
        start, bodies = state.size_bytes, []
        for offset in range(0, len(data), piece_bytes):
            part, key = data[offset : offset + piece_bytes], path_key(path.encode())
            crc = zlib.crc32(part, state.crc)
            piece = Piece(key, state, start + offset, len(part), crc, start, start + len(data))
            bodies.append(piece.body(MAY_MS, path.encode(), part))
            state = piece.after
        self._files[head, path] = state
        if arrives:
            self._add(bodies, head, bytes(8), {})

    def _add(self, bodies, head, boot, label):
        frames = [make_frame(boot, next(self._numbers), body) for body in bodies]
        usual = {"flight": "f1", "uav": "uav1", "position": (0, 0), "time_ms": MAY_MS + 30 * DAY_MS}
        label = Label(**usual | label, head=head, complete=True)
        self.store.add(next(self._numbers).to_bytes(16, "big"), Parcel(label, frames))

    def reader(self, sensors=(), **settings):
        setup = FieldSetup(ReadingSettings.model_validate(settings), sensors)
        return TableReader(self.store.database, lambda: setup)

    def rows(self, *columns, sensors=(), **settings):
        """These columns of the CSV table, or else sensor, field and value."""
        reader, text = self.reader(sensors, **settings), io.StringIO()
        csv_table.write_header(text)
        csv_table.write_rows(reader.read(), text)
        self.said = " ".join(reader.remarks())
        rows = csv.DictReader(io.StringIO(text.getvalue().removeprefix("\ufeff"), newline=""))
        columns = columns or ("sensor", "field", "value")
        return [tuple(row[column] for column in columns) for row in rows]
