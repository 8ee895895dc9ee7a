"""The ground store as CSV or JSON Lines."""

import base64
import csv
import json
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

from uavwsn.errors import InputError
from uavwsn.pickup.ground.names import path_of_reading, sensor_of
from uavwsn.pickup.ground.store import SCHEMA
from uavwsn.pickup.ground.stored import StoredReading, newest_id, stored_readings
from uavwsn.pickup.ground.versions import StoredPiece, is_as_sent, reading_ending_in
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES, name_and_separator, split_mark
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage.database import Database
from uavwsn.spreadsheet import as_text, is_numbers
from uavwsn.wording import iso_time

COLUMNS = (
    "head",
    "sensor",
    "seq",
    "uav",
    "rx_dbm",
    "payload",
    "encoding",
    "time",
    "collected",
    "flight",
    "boot",
    "crc32",
    "path",
    "offset",
    "bytes",
)
_TEXT_COLUMNS = ("head", "sensor", "uav", "flight", "path")
# A spreadsheet holds no more in a cell. As hexadecimal, half as many bytes fill one.
MOST_CHARACTERS = 32_767
LEAST_LARGE_BYTES = MOST_CHARACTERS // 2 + 1
# All but tab, line feed, and a carriage return before one.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]|\r(?!\n)")

Row = dict[str, Any]
_LEFT_OUT: Row = {"payload": None, "encoding": "file"}


def rows(
    path: Path,
    on_damaged: Callable[[Row], None],
    flight: str | None = None,
    most_bytes: int = MAX_PAYLOAD_BYTES,
) -> Iterator[Row]:
    """The readings that were stored when it began, in the order of arrival, with raw payloads.

    A file's reading over `most_bytes` has None for its payload.
    """
    with closing(Database(path, SCHEMA, read_only=True)) as db:
        try:
            for stored in stored_readings(db, 0, newest_id(db), with_pieces=True, flight=flight):
                row = _row(stored)
                if not is_as_sent(stored.mark, stored.time_ms, stored.sensor, stored.payload):
                    on_damaged(row)
                piece = Piece.decode(stored.sensor)
                if piece is None:
                    yield row
                elif piece.ends_reading:
                    yield row | _file_columns(
                        db, row, StoredPiece(stored.id, piece, stored.time_ms), most_bytes
                    )
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot read all of {path}: {error}") from None


def _file_columns(db: Database, row: Row, last: StoredPiece, most_bytes: int) -> Row:
    """Those that differ for a reading whose last piece is in `row`."""
    piece = last.piece
    raw_path, _, data = row["payload"].partition(b"\0")
    path = raw_path.decode(errors="backslashreplace")
    size_bytes = piece.end - piece.start
    if size_bytes > most_bytes:
        payload = None
    elif piece.offset == piece.start:
        payload = data
    else:
        payload = reading_ending_in(db, row["head"], last)
    return {
        "sensor": sensor_of(path),
        "payload": payload,
        "path": path,
        "offset": piece.start,
        "bytes": size_bytes,
    }


def flights(path: Path) -> list[str]:
    with closing(Database(path, SCHEMA, read_only=True)) as db:
        sql = "SELECT DISTINCT flight FROM parcels ORDER BY flight"
        return [] if db.is_blank else [flight for (flight,) in db.run(sql)]


def _row(stored: StoredReading) -> Row:
    boot, seq, crc = split_mark(stored.mark)
    path = None
    if len(stored.payload) >= LEAST_LARGE_BYTES:
        path = path_of_reading(stored.sensor, stored.mark).decode(errors="replace")
    return {
        "head": stored.parcel.head,
        "sensor": name_and_separator(stored.sensor)[0],
        "seq": seq,
        "uav": stored.parcel.uav,
        "rx_dbm": stored.parcel.rx_dbm,
        "payload": stored.payload,
        "encoding": None,
        "time": _time(stored.time_ms),
        "collected": _time(stored.parcel.collected_ms),
        "flight": stored.parcel.flight,
        # The prefix keeps a spreadsheet from reading 12e45678 as a number.
        "boot": f"0x{boot.hex()}",
        "crc32": f"0x{crc.hex()}",
        "path": path,
        "offset": None,
        "bytes": len(stored.payload),
    }


def _time(time_ms: int) -> str | None:
    if time_ms <= 0:
        return None
    return iso_time(time_ms) or None


def _text(payload: bytes) -> str | None:
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        return None
    return None if _CONTROL.search(text) else text


def write_csv(readings: Iterator[Row], file: TextIO, *, whole: bool = False) -> int:
    """Returns the number of payloads left out."""
    writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
    writer.writeheader()
    left_out = 0
    for row in readings:
        cell = None if row["payload"] is None else _csv_cell(row["payload"])
        if cell is None or (len(cell["payload"]) > MOST_CHARACTERS and not whole):
            cell = _LEFT_OUT
            left_out += 1
        names = {name: _csv_name(row[name] or "") for name in _TEXT_COLUMNS}
        writer.writerow(row | cell | names)
    return left_out


def _csv_name(name: str) -> str:
    # Noise on a serial line can put a zero byte in a name, and Python 3.10 cannot write one.
    return as_text(name.replace("\r", "\n").replace("\0", "\\x00"))


def _csv_cell(payload: bytes) -> Row:
    text = _text(payload)
    if text is None or (as_text(text) != text and not is_numbers(text)):
        # Not base64, which may begin with a plus sign and so be taken for a formula.
        return {"payload": payload.hex(), "encoding": "hex"}
    return {"payload": text, "encoding": "text"}


def write_json_lines(readings: Iterator[Row], file: TextIO) -> int:
    """Returns the number of payloads left out."""
    left_out = 0
    for row in readings:
        if row["payload"] is None:
            cell = _LEFT_OUT
            left_out += 1
        else:
            cell = _json_cell(row["payload"])
        file.write(json.dumps(row | cell) + "\n")
    return left_out


def _json_cell(payload: bytes) -> Row:
    text = _text(payload)
    if text is None:
        return {"payload": base64.b64encode(payload).decode(), "encoding": "base64"}
    return {"payload": text, "encoding": "text"}
