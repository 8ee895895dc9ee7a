"""The ground store as CSV or JSON Lines."""

import base64
import csv
import json
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TextIO

from uavwsn.errors import InputError
from uavwsn.pickup.ground.names import path_of_reading, sensor_of
from uavwsn.pickup.ground.store import SCHEMA
from uavwsn.pickup.ground.versions import is_as_sent, reading_ending_in
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES, split_mark
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage.database import Database
from uavwsn.spreadsheet import as_text

COLUMNS = (
    *("head", "sensor", "seq", "uav", "rx_dbm", "payload", "encoding"),
    *("time", "collected", "flight", "boot", "crc32"),
    *("path", "offset", "bytes"),
)
_TEXT_COLUMNS = ("head", "sensor", "uav", "flight", "path")
# A spreadsheet holds no more in a cell. As hexadecimal, half as many bytes fill one.
MOST_CHARACTERS = 32_767
LEAST_LARGE_BYTES = MOST_CHARACTERS // 2 + 1
_PAGE = """
    SELECT r.id, r.head, r.mark, r.time_ms, CAST(r.sensor AS BLOB), CAST(r.payload AS BLOB),
           p.uav, p.rx_dbm, p.time_ms, p.flight
    FROM readings AS r JOIN parcels AS p ON p.id = r.parcel
    WHERE r.id > ?1 AND r.id <= ?2 AND (?3 IS NULL OR p.flight = ?3) ORDER BY r.id
"""
_PAGE_BYTES = 4 * 2**20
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
            for stored in () if db.is_blank else _stored(db, flight):
                row, intact = _row(*stored[1:])
                if not intact:
                    on_damaged(row)
                piece = Piece.decode(stored[4])
                if piece is None:
                    yield row
                elif piece.ends_reading:
                    yield row | _file_columns(db, row, piece, most_bytes)
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot read all of {path}: {error}") from None


def _file_columns(db: Database, row: Row, piece: Piece, most_bytes: int) -> Row:
    path, _, data = row["payload"].partition(b"\0")
    text, size_bytes = path.decode(errors="backslashreplace"), piece.end - piece.start
    payload = None
    if size_bytes <= most_bytes:
        is_whole = piece.offset == piece.start
        payload = data if is_whole else reading_ending_in(db, row["head"], piece)
    place = {"path": text, "offset": piece.start, "bytes": size_bytes}
    return {"sensor": sensor_of(text), "payload": payload, **place}


def flights(path: Path) -> list[str]:
    with closing(Database(path, SCHEMA, read_only=True)) as db:
        sql = "SELECT DISTINCT flight FROM parcels ORDER BY flight"
        return [] if db.is_blank else [flight for (flight,) in db.run(sql)]


def _stored(db: Database, flight: str | None) -> Iterator[tuple[Any, ...]]:
    """Read in short pages, so that a slow reader does not pin the log of a running flight."""
    done_id, end_id = 0, db.value("SELECT coalesce(max(id), 0) FROM readings")
    while True:
        page, size = [], 0
        with closing(db.run(_PAGE, done_id, end_id, flight)) as cursor:
            while size < _PAGE_BYTES and (stored := cursor.fetchone()):
                page.append(stored)
                size += len(stored[5]) + 500
        if not page:
            return
        yield from page
        done_id = page[-1][0]


def _row(
    head: str, mark: bytes, time_ms: int, sensor: bytes, payload: bytes, *pickup: Any
) -> tuple[Row, bool]:
    uav, rx_dbm, collected_ms, flight = pickup
    boot, seq, crc = split_mark(mark)
    is_large = len(payload) >= LEAST_LARGE_BYTES
    row = {
        "head": head,
        "sensor": sensor.decode(errors="backslashreplace"),
        "seq": seq,
        "uav": uav,
        "rx_dbm": rx_dbm,
        "payload": payload,
        "encoding": None,
        "time": _time(time_ms),
        "collected": _time(collected_ms),
        "flight": flight,
        # The prefix keeps a spreadsheet from reading 12e45678 as a number.
        "boot": f"0x{boot.hex()}",
        "crc32": f"0x{crc.hex()}",
        "path": path_of_reading(sensor, mark).decode(errors="replace") if is_large else None,
        "offset": None,
        "bytes": len(payload),
    }
    return row, is_as_sent(mark, time_ms, sensor, payload)


def _time(time_ms: int) -> str | None:
    try:
        moment = datetime.fromtimestamp(time_ms / 1000, UTC)
    except (ValueError, OverflowError, OSError):
        return None
    return moment.isoformat(timespec="milliseconds")[:-6] + "Z" if time_ms > 0 else None


def _text(payload: bytes) -> str | None:
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        return None
    return None if _CONTROL.search(text) else text


def write_csv(readings: Iterator[Row], file: TextIO, *, whole: bool = False) -> int:
    """Returns the number of payloads left out."""
    writer, left_out = csv.DictWriter(file, COLUMNS, lineterminator="\n"), 0
    writer.writeheader()
    for row in readings:
        cell = _LEFT_OUT if row["payload"] is None else _csv_cell(row["payload"])
        if len(cell["payload"] or "") > MOST_CHARACTERS and not whole:
            cell = _LEFT_OUT
        left_out += cell is _LEFT_OUT
        names = {name: as_text((row[name] or "").replace("\r", "\n")) for name in _TEXT_COLUMNS}
        writer.writerow(row | cell | names)
    return left_out


def _csv_cell(payload: bytes) -> Row:
    text = _text(payload)
    if text is None or as_text(text) != text:
        # Not base64, which may begin with a plus sign and so be taken for a formula.
        return {"payload": payload.hex(), "encoding": "hex"}
    return {"payload": text, "encoding": "text"}


def write_json_lines(readings: Iterator[Row], file: TextIO) -> int:
    """Returns the number of payloads left out."""
    left_out = 0
    for row in readings:
        if row["payload"] is None:
            row, left_out = row | _LEFT_OUT, left_out + 1
        elif (text := _text(row["payload"])) is None:
            row |= {"payload": base64.b64encode(row["payload"]).decode(), "encoding": "base64"}
        else:
            row |= {"payload": text, "encoding": "text"}
        file.write(json.dumps(row) + "\n")
    return left_out
