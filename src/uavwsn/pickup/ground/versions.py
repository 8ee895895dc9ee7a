"""Joining the stored pieces into files. Several different files may have had the same path."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from uavwsn.pickup.protocol.frames import Damaged, has_mark, reading_body
from uavwsn.pickup.protocol.pieces import PATH_KEY_BYTES, PIECE, FileState, Piece
from uavwsn.pickup.storage.database import Database

_PIECES = f"""
    SELECT head, substr(sensor, 1, {PATH_KEY_BYTES}), id, sensor, time_ms FROM readings
    WHERE sensor >= x'ff' AND sensor BETWEEN ?1 AND ?2 AND {{}} ORDER BY 1, 2, seq, id
"""


class StoredPiece(NamedTuple):
    id: int
    piece: Piece
    time_ms: int


@dataclass(frozen=True, eq=False)
class _Link:
    stored: StoredPiece
    before: "_Link | None"

    def chain(self) -> list[StoredPiece]:
        """All the pieces that lead to this one, and then itself."""
        pieces = []
        link: _Link | None = self
        while link:
            pieces.append(link.stored)
            link = link.before
        pieces.reverse()
        return pieces


class Version(NamedTuple):
    """One file, as the pieces that lead to its newest state."""

    head: str
    pieces: list[StoredPiece]

    @property
    def base(self) -> FileState:
        """What must come before the pieces. Not empty if its start went to another store."""
        return self.pieces[0].piece.before

    @property
    def state(self) -> FileState:
        return self.pieces[-1].piece.after

    def whole_readings(self) -> "Version | None":
        """Without the pieces of a reading that is still arriving."""
        ends = [n for n, stored in enumerate(self.pieces, 1) if stored.piece.ends_reading]
        return Version(self.head, self.pieces[: ends[-1]]) if ends else None


def load(db: Database, stored: StoredPiece) -> tuple[bytes, bytes]:
    """Path and data. Raises Damaged."""
    sql = "SELECT mark, time_ms, sensor, CAST(payload AS BLOB) FROM readings WHERE id = ?"
    mark, time_ms, sensor, payload = db.run(sql, stored.id).fetchall()[0]
    if not is_as_sent(mark, time_ms, sensor, payload):
        raise Damaged(f"the piece at byte {stored.piece.offset:,} fails its checksum")
    return stored.piece.split(payload)


def is_as_sent(mark: bytes, time_ms: int, sensor: bytes, payload: bytes) -> bool:
    """Whether a stored reading still gives the checksum in its mark."""
    # The store keeps the time as a signed number.
    return has_mark(reading_body(time_ms % 2**64, sensor, payload), mark)


def versions(db: Database) -> Iterator[list[Version]]:
    """For each head and path, the files that it has held, in the order of their arrival."""
    rows = db.run(_PIECES.format("true"), PIECE, PIECE + b"\xff" * 255)
    for (head, _), group in groupby(rows, key=lambda row: row[:2]):
        links = set(_linked(db, group).values())
        extended = {link.before for link in links}
        ends = sorted(
            (link for link in links if link not in extended), key=lambda end: end.stored.id
        )
        yield [Version(head, end.chain()) for end in ends]


def pieces_up_to(db: Database, head: str, last: StoredPiece) -> list[StoredPiece]:
    """All that the store has of a file, from its start if it has that, and ending with `last`."""
    key = last.piece.path_key
    rows = db.run(_PIECES.format("head = ?3"), key, key + b"\xff" * 255, head)
    return _linked(db, rows)[last.id].chain()


def is_extended(db: Database, head: str, piece: Piece) -> bool:
    """Whether the store has a piece that follows this one."""
    start = piece.start_of_successors
    sql = "SELECT 1 FROM readings WHERE head = ? AND sensor >= x'ff' AND sensor BETWEEN ? AND ?"
    return bool(db.value(sql, head, start, start + b"\xff" * 255))


def reading_ending_in(db: Database, head: str, last: StoredPiece) -> bytes | None:
    """The bytes of a reading that has several pieces, or None if one is missing or damaged."""
    return _joined(db, pieces_up_to(db, head, last), last.piece.start, last.piece.end)


def _joined(db: Database, pieces: list[StoredPiece], start: int, end: int) -> bytes | None:
    parts = []
    for stored in pieces:
        if stored.piece.before.size_bytes < start or stored.piece.is_rewrite:
            continue
        try:
            _, data = load(db, stored)
        except Damaged:
            return None
        parts.append(data)
    joined = b"".join(parts)
    return joined if len(joined) == end - start else None


def _linked(db: Database, rows: Iterator[tuple[str, bytes, int, bytes, int]]) -> dict[int, _Link]:
    """By id. A piece extends the latest one that left the file in the state that it names."""
    links: dict[int, _Link] = {}
    latest: dict[FileState, _Link] = {}
    known: dict[tuple[_Link | None, FileState, bool], list[_Link]] = {}
    for *_, id_, sensor, time_ms in rows:
        if piece := Piece.decode(sensor):
            before = latest.get(piece.before)
            # A head that lost its store sends the same again. Other bytes may have the same CRC.
            alike = known.setdefault((before, piece.after, piece.ends_reading), [])
            link = next((link for link in alike if _is_same(db, link.stored.id, id_)), None)
            if link is None:
                link = _Link(StoredPiece(id_, piece, time_ms), before)
                alike.append(link)
            links[id_] = link
            latest[piece.after] = link
    return links


def _is_same(db: Database, first_id: int, second_id: int) -> bool:
    sql = "SELECT payload = (SELECT payload FROM readings WHERE id = ?) FROM readings WHERE id = ?"
    return bool(db.value(sql, first_id, second_id))
