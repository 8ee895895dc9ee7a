"""Joining the stored pieces into files. Several different files may have had the same path."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from uavwsn.pickup.protocol.frames import Damaged, make_frame, mark_of, reading_body, split_mark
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
    boot, seq, _ = split_mark(mark)
    # The store keeps the time as a signed number.
    body = reading_body(time_ms % 2**64, sensor, payload)
    return mark_of(make_frame(boot, seq, body)) == mark


def versions(db: Database) -> Iterator[list[Version]]:
    """For each head and path, the files that it has held, in the order of their arrival."""
    rows = db.run(_PIECES.format("true"), PIECE, PIECE + b"\xff" * 255)
    for (head, _), group in groupby(rows, key=lambda row: row[:2]):
        links = _linked(group)
        extended = {link.before for link in links}
        ends = sorted(
            (link for link in links if link not in extended), key=lambda end: end.stored.id
        )
        yield [Version(head, end.chain()) for end in ends]


def reading_ending_in(db: Database, head: str, last: Piece) -> bytes | None:
    """The bytes of a reading that has several pieces, or None if one is missing or damaged."""
    rows = db.run(_PIECES.format("head = ?3"), last.path_key, last.path_key + b"\xff" * 255, head)
    for link in _linked(rows):
        piece = link.stored.piece
        if piece.before == last.before and piece.after == last.after:
            return _joined(db, link.chain(), last.start, last.end)
    return None


def _joined(db: Database, pieces: list[StoredPiece], start: int, end: int) -> bytes | None:
    parts = []
    for stored in pieces:
        if stored.piece.before.size_bytes < start or _is_rewrite(stored.piece):
            continue
        try:
            _, data = load(db, stored)
        except Damaged:
            return None
        parts.append(data)
    joined = b"".join(parts)
    return joined if len(joined) == end - start else None


def _is_rewrite(piece: Piece) -> bool:
    return piece.offset < piece.before.size_bytes


def _linked(rows: Iterator[tuple[str, bytes, int, bytes, int]]) -> list[_Link]:
    """A piece extends the latest one that left the file in the state that it names."""
    links: list[_Link] = []
    latest: dict[FileState, _Link] = {}
    known: dict[tuple[_Link | None, FileState, bool], _Link] = {}
    for *_, id_, sensor, time_ms in rows:
        if piece := Piece.decode(sensor):
            before = latest.get(piece.before)
            # A head that lost its store sends the same again.
            key = before, piece.after, piece.ends_reading
            if key not in known:
                known[key] = _Link(StoredPiece(id_, piece, time_ms), before)
                links.append(known[key])
            latest[piece.after] = known[key]
    return links
