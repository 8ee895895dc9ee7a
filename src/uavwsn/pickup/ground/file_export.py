"""Restores the heads' files as a tree.

Nothing is remembered between exports. A file in the tree is replaced only if it is an earlier state
of the same file, and any other keeps its name while the newcomer gets another.
"""

import fcntl
import os
import shutil
import sqlite3
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import BinaryIO

from uavwsn.errors import InputError
from uavwsn.pickup.ground import names
from uavwsn.pickup.ground.export import LEAST_LARGE_BYTES
from uavwsn.pickup.ground.store import SCHEMA
from uavwsn.pickup.ground.versions import Version, is_as_sent, load, versions
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.pieces import EMPTY, FileState, Piece
from uavwsn.pickup.storage.database import Database


@dataclass
class Exported:
    written: int = 0
    written_bytes: int = 0
    unchanged: int = 0
    # Each a sentence about one file.
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Wanted:
    parts: list[str]
    time_ms: int
    state: FileState
    write: Callable[[BinaryIO], None]
    # Its last piece and where that goes, for a quick comparison.
    sample: tuple[int, bytes]
    earlier: frozenset[FileState] = frozenset()
    # What `write` must find in place. Without that it writes only the rest, from the start.
    base: FileState = EMPTY


def export_files(store: Path, out: Path, flight: str | None = None) -> Exported:
    with closing(Database(store, SCHEMA, read_only=True)) as db, _locked(out):
        tree = _Tree(db, out, flight)
        try:
            if not db.is_blank:
                tree.restore()
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot read all of {store}: {error}") from None
    return tree.result


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        folder = os.open(out, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"cannot use {out} as a folder: {error.strerror}") from None
    try:
        with suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


class _Tree:
    def __init__(self, db: Database, out: Path, flight: str | None) -> None:
        self._db, self._out, self._flight = db, out, flight
        self.result = Exported()
        # The files of this path that have their place, which no other version may extend.
        self._placed: set[Path] = set()

    def restore(self) -> None:
        for same_path in versions(self._db):
            self._placed.clear()
            for version in filter(self._is_chosen, same_path):
                self._restore_version(version)
        sql = """SELECT r.id, sensor FROM readings AS r JOIN parcels AS p ON p.id = parcel
                 WHERE length(payload) >= ?1 AND (?2 IS NULL OR flight = ?2)"""
        for id_, sensor in self._db.run(sql, LEAST_LARGE_BYTES, self._flight):
            if Piece.decode(sensor) is None:
                self._restore_reading(id_)

    def _is_chosen(self, version: Version) -> bool:
        sql = "SELECT flight FROM parcels WHERE id = (SELECT parcel FROM readings WHERE id = ?)"
        flights = (self._db.value(sql, stored.id) for stored in version.pieces)
        return self._flight is None or self._flight in flights

    def _restore_version(self, arrived: Version) -> None:
        version, newest = arrived.whole_readings(), arrived.pieces[-1].piece
        last, name = (version or arrived).pieces[-1], f"a file of head {arrived.head}"
        with self._reporting(lambda: name):
            path, data = load(self._db, last)
            parts = names.safe_parts(arrived.head, path)
            name = "/".join(parts)
            if not newest.ends_reading:
                got = f"{newest.after.size_bytes:,} of {newest.end:,} bytes"
                self.result.notes.append(f"{name} is still arriving: {got}")
            if version:
                self._place(self._wanted(version, parts, (last.piece.offset, data)))

    def _wanted(self, version: Version, parts: list[str], sample: tuple[int, bytes]) -> _Wanted:
        def write(file: BinaryIO) -> None:
            shift = version.base.size_bytes - file.tell()
            for stored in version.pieces:
                if stored.piece.offset >= shift:
                    file.seek(stored.piece.offset - shift)
                    file.write(load(self._db, stored)[1])

        earlier = {stored.piece.after for stored in version.pieces if stored.piece.ends_reading}
        time_ms, base = version.pieces[-1].time_ms, version.base
        return _Wanted(parts, time_ms, version.state, write, sample, frozenset(earlier), base)

    def _restore_reading(self, id_: int) -> None:
        sql = "SELECT head, mark, time_ms, sensor, CAST(payload AS BLOB) FROM readings WHERE id = ?"
        head, mark, time_ms, sensor, payload = self._db.run(sql, id_).fetchall()[0]
        parts = names.safe_parts(head, names.path_of_reading(sensor, mark))
        with self._reporting(lambda: "/".join(parts)):
            if not is_as_sent(mark, time_ms, sensor, payload):
                raise Damaged("it fails its checksum")
            state = FileState(len(payload), zlib.crc32(payload))
            self._placed.clear()
            self._place(
                _Wanted(parts, time_ms, state, lambda to: to.writelines([payload]), (0, b""))
            )

    @contextmanager
    def _reporting(self, name: Callable[[], str]) -> Iterator[None]:
        try:
            yield
        except (OSError, Damaged) as error:
            why = getattr(error, "strerror", None) or error
            self.result.failures.append(f"{name()} is not written: {why}")

    def _folder(self, parts: list[str]) -> Path:
        """Never through a link, which could lead out of the tree."""
        folder = self._out
        for part in parts:
            for number in count():
                inner = folder / (names.with_note(part, f"folder {number}") if number else part)
                with suppress(FileExistsError):
                    inner.mkdir()
                if stat.S_ISDIR(inner.lstat().st_mode):
                    break
            folder = inner
        return folder

    def _place(self, wanted: _Wanted) -> None:
        folder, name = self._folder(wanted.parts[:-1]), wanted.parts[-1]
        for path in (folder / each for each in names.alternatives(name, wanted.time_ms)):
            if not os.path.lexists(path):
                break
            if self._is_current(path, wanted) or (found := _state(path, wanted)) == wanted.state:
                self.result.unchanged += 1
                self._placed.add(path)
                return
            if found and path not in self._placed:
                self._write(path, wanted, extends=bool(wanted.base.size_bytes))
                return
        if wanted.base.size_bytes:
            self._place_rest(folder, wanted)
            return
        self._write(path, wanted)
        if path.name != name:
            self.result.notes.append(f"{path} is so named because a different {name} was there")

    def _place_rest(self, folder: Path, wanted: _Wanted) -> None:
        """The end of a file whose start is neither in this store nor in the tree."""
        start = wanted.base.size_bytes
        name = names.with_note(wanted.parts[-1], f"from byte {start}")
        self.result.notes.append(
            f"{'/'.join(wanted.parts)} lacks its first {start:,} bytes: collect them, or export"
            f" the folder of the earlier flights to {self._out} first. The rest is in {name}"
        )
        with self._draft(folder, wanted) as draft:
            for path in (folder / each for each in names.alternatives(name, wanted.time_ms)):
                is_there = os.path.lexists(path)
                if is_there and _begins(path, draft):
                    self.result.unchanged += 1
                    return
                if not is_there or _begins(draft, path):
                    self._finish(draft, path, wanted)
                    return

    def _is_current(self, path: Path, wanted: _Wanted) -> bool:
        status, (offset, data) = path.lstat(), wanted.sample
        same = (status.st_size, status.st_mtime_ns) == (wanted.state[0], wanted.time_ms * 10**6)
        if not (same and stat.S_ISREG(status.st_mode)) or path in self._placed:
            return False
        with path.open("rb") as file:
            return os.pread(file.fileno(), len(data), offset) == data

    def _write(self, path: Path, wanted: _Wanted, *, extends: bool = False) -> None:
        with self._draft(path.parent, wanted, path if extends else None) as draft:
            if _crc(draft) != wanted.state.crc:
                raise Damaged("its pieces do not add up to the file that the head had")
            self._finish(draft, path, wanted)

    @contextmanager
    def _draft(self, folder: Path, wanted: _Wanted, base: Path | None = None) -> Iterator[Path]:
        draft = folder / names.DRAFT
        draft.unlink(missing_ok=True)
        try:
            with draft.open("xb") as file:
                if base:
                    with base.open("rb") as source:
                        shutil.copyfileobj(source, file)
                    file.seek(wanted.base.size_bytes)
                wanted.write(file)
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def _finish(self, draft: Path, path: Path, wanted: _Wanted) -> None:
        with suppress(OSError, OverflowError):
            os.utime(draft, ns=(wanted.time_ms * 10**6,) * 2)
        self.result.written += 1
        self.result.written_bytes += draft.stat().st_size
        draft.replace(path)
        self._placed.add(path)


def _state(path: Path, wanted: _Wanted) -> FileState | None:
    """That of the file at `path`, if the wanted one has been in it."""
    status = path.lstat()
    states = {wanted.state, *wanted.earlier, *[wanted.base] * bool(wanted.base.size_bytes)}
    if not (stat.S_ISREG(status.st_mode) and any(status.st_size == size for size, _ in states)):
        return None
    found = FileState(status.st_size, _crc(path))
    return found if found in states else None


def _crc(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while data := file.read(2**20):
            crc = zlib.crc32(data, crc)
    return crc


def _begins(path: Path, start: Path) -> bool:
    if not all(stat.S_ISREG(each.lstat().st_mode) for each in (path, start)):
        return False
    with path.open("rb") as whole, start.open("rb") as part:
        while data := part.read(2**20):
            if whole.read(len(data)) != data:
                return False
    return True
