"""Restores the heads' files as a tree.

Nothing is remembered between exports. A file in the tree is replaced only if it is an earlier state
of the same file, and any other keeps its name while the newcomer gets another.
"""

import errno
import fcntl
import os
import shutil
import sqlite3
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, dropwhile
from pathlib import Path
from typing import BinaryIO

from uavwsn.errors import InputError
from uavwsn.files import flush_folder, make_folder
from uavwsn.pickup.ground import names
from uavwsn.pickup.ground.export import LEAST_LARGE_BYTES
from uavwsn.pickup.ground.store import SCHEMA
from uavwsn.pickup.ground.versions import Version, is_as_sent, load, versions
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.pieces import EMPTY, FileState, Piece
from uavwsn.pickup.storage.database import Database

_READ_BYTES = 2**20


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
    """A file as it should be in the tree."""

    # Its folders and its name.
    parts: list[str]
    time_ms: int
    state: FileState
    write: Callable[[BinaryIO], None]
    # Whether an open file has the bytes that this one had in that state. A CRC can mislead.
    matches: Callable[[BinaryIO, FileState], bool]
    # The offset and the data of its last piece, for a quick comparison.
    sample: tuple[int, bytes] = (0, b"")
    # States in which an earlier export may have left it.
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
        make_folder(out)
        folder = os.open(out, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"cannot use {out} as a folder: {error.strerror}") from None
    try:
        with suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


def _takes_any_name(folder: Path) -> bool:
    """FAT, exFAT and Windows' shares refuse some characters, such as the colons of a time."""
    probe = folder / f"{names.DRAFT}:?"
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        return error.errno not in (errno.EINVAL, errno.ENOENT, errno.EILSEQ, errno.EPERM)
    return True


class _Tree:
    def __init__(self, db: Database, out: Path, flight: str | None) -> None:
        self._db = db
        self._out = out
        self._flight = flight
        self._takes_any_name = _takes_any_name(out)
        self.result = Exported()
        # The files of this path that have their place, which no other version may extend.
        self._placed: set[Path] = set()
        # Two of them have one size and CRC, so that only all their bytes tell them apart.
        self._has_namesakes = False
        self._changed_folders: set[Path] = set()

    def restore(self) -> None:
        for same_path in versions(self._db):
            self._placed.clear()
            self._has_namesakes = len({version.state for version in same_path}) < len(same_path)
            for version in filter(self._is_chosen, same_path):
                self._restore_version(version, is_latest=version is same_path[-1])
        sql = """SELECT r.id, sensor FROM readings AS r JOIN parcels AS p ON p.id = parcel
                 WHERE length(payload) >= ?1 AND (?2 IS NULL OR flight = ?2)"""
        for id_, sensor in self._db.run(sql, LEAST_LARGE_BYTES, self._flight):
            if Piece.decode(sensor) is None:
                self._restore_reading(id_)
        # Once for each folder. A name that a power cut takes before this is written again.
        for folder in self._changed_folders:
            try:
                flush_folder(folder)
            except OSError as error:
                self._note_failure(str(folder), error)

    def _is_chosen(self, version: Version) -> bool:
        if self._flight is None:
            return True
        sql = "SELECT flight FROM parcels WHERE id = (SELECT parcel FROM readings WHERE id = ?)"
        return any(self._db.value(sql, stored.id) == self._flight for stored in version.pieces)

    def _restore_version(self, arrived: Version, *, is_latest: bool) -> None:
        version = arrived.whole_readings()
        last = (version or arrived).pieces[-1]
        # Until its path has been read.
        name = f"a file of head {arrived.head}"
        try:
            path, data = load(self._db, last)
            parts = self._parts(arrived.head, path)
            name = "/".join(parts)
            # A head does not go back to a file that another has replaced, as a rotated log.
            if is_latest and not arrived.pieces[-1].piece.ends_reading:
                self._note_unfinished(name, arrived)
            if version:
                self._place(self._wanted(version, parts, (last.piece.offset, data)))
        except (OSError, Damaged) as error:
            self._note_failure(name, error)

    def _parts(self, head: str, path: bytes) -> list[str]:
        parts = names.safe_parts(head, path)
        return parts if self._takes_any_name else [names.portable(part) for part in parts]

    def _note_unfinished(self, name: str, arrived: Version) -> None:
        newest = arrived.pieces[-1]
        got = f"{newest.piece.after.size_bytes:,} of {newest.piece.end:,} bytes"
        sql = """SELECT 1 FROM parcels WHERE head = ? AND complete AND whole AND NOT left_bytes
                 AND id >= (SELECT parcel FROM readings WHERE id = ?)"""
        if self._db.value(sql, arrived.head, newest.id):
            self.result.notes.append(f"{name} was renamed or removed on its head after {got}")
        else:
            self.result.notes.append(f"{name} is still arriving: {got}")

    def _wanted(self, version: Version, parts: list[str], sample: tuple[int, bytes]) -> _Wanted:
        def write(file: BinaryIO) -> None:
            # What the file lacks of its start. The rest moves up by that much.
            lacking_bytes = version.base.size_bytes - file.tell()
            for stored in version.pieces:
                if stored.piece.offset >= lacking_bytes:
                    _, data = load(self._db, stored)
                    file.seek(stored.piece.offset - lacking_bytes)
                    file.write(data)

        def matches(file: BinaryIO, state: FileState) -> bool:
            # From the back, since a later piece may have rewritten the start.
            rewritten_bytes = 0
            for stored in dropwhile(lambda it: it.piece.after != state, reversed(version.pieces)):
                piece = stored.piece
                _, data = load(self._db, stored)
                skipped_bytes = max(rewritten_bytes - piece.offset, 0)
                file.seek(piece.offset + skipped_bytes)
                if file.read(len(data[skipped_bytes:])) != data[skipped_bytes:]:
                    return False
                if piece.is_rewrite:
                    rewritten_bytes = max(rewritten_bytes, piece.length)
            return True

        earlier = {stored.piece.after for stored in version.pieces if stored.piece.ends_reading}
        return _Wanted(
            parts=parts,
            time_ms=version.pieces[-1].time_ms,
            state=version.state,
            write=write,
            matches=matches,
            sample=sample,
            earlier=frozenset(earlier),
            base=version.base,
        )

    def _restore_reading(self, id_: int) -> None:
        """Write a large reading that came without a path."""
        sql = "SELECT head, mark, time_ms, sensor, CAST(payload AS BLOB) FROM readings WHERE id = ?"
        head, mark, time_ms, sensor, payload = self._db.run(sql, id_).fetchall()[0]
        parts = self._parts(head, names.path_of_reading(sensor, mark))

        def write(file: BinaryIO) -> None:
            file.write(payload)

        def matches(file: BinaryIO, _: FileState) -> bool:
            return file.read() == payload

        self._placed.clear()
        try:
            if not is_as_sent(mark, time_ms, sensor, payload):
                raise Damaged("it fails its checksum")
            self._place(
                _Wanted(
                    parts, time_ms, FileState(len(payload), zlib.crc32(payload)), write, matches
                )
            )
        except (OSError, Damaged) as error:
            self._note_failure("/".join(parts), error)

    def _note_failure(self, name: str, error: OSError | Damaged) -> None:
        why = getattr(error, "strerror", None) or error
        self.result.failures.append(f"{name} is not written: {why}")

    def _folder(self, parts: list[str]) -> Path:
        folder = self._out
        for part in parts:
            folder = self._subfolder(folder, part)
        return folder

    def _subfolder(self, parent: Path, name: str) -> Path:
        """Under another name if a file has this one, or a link that could lead out of the tree."""
        folder = parent / name
        numbers = count(1)
        while True:
            with suppress(FileExistsError):
                folder.mkdir()
                self._changed_folders.add(parent)
            if stat.S_ISDIR(folder.lstat().st_mode):
                return folder
            folder = parent / names.with_note(name, f"folder {next(numbers)}")

    def _place(self, wanted: _Wanted) -> None:
        folder = self._folder(wanted.parts[:-1])
        name = wanted.parts[-1]
        for candidate in names.alternatives(name, wanted.time_ms):
            path = folder / candidate
            if not os.path.lexists(path):
                break
            found = wanted.state if self._is_current(path, wanted) else _known_state(path, wanted)
            if found == wanted.state:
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
            for candidate in names.alternatives(name, wanted.time_ms):
                path = folder / candidate
                is_there = os.path.lexists(path)
                if is_there and _begins(path, draft):
                    self.result.unchanged += 1
                    return
                if not is_there or _begins(draft, path):
                    self._finish(draft, path, wanted)
                    return

    def _is_current(self, path: Path, wanted: _Wanted) -> bool:
        """By its size, its time and a sample, which spares reading all of it."""
        status = path.lstat()
        if path in self._placed or self._has_namesakes or not stat.S_ISREG(status.st_mode):
            return False
        if (
            status.st_size != wanted.state.size_bytes
            or status.st_mtime_ns != wanted.time_ms * 10**6
        ):
            return False
        offset, data = wanted.sample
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
        time_ns = wanted.time_ms * 10**6
        with suppress(OSError, OverflowError):
            os.utime(draft, ns=(time_ns, time_ns))
        # Or a power cut could leave an empty file in place of the earlier state.
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(path)
        self._changed_folders.add(path.parent)
        self._placed.add(path)
        self.result.written += 1
        self.result.written_bytes += path.stat().st_size


def _known_state(path: Path, wanted: _Wanted) -> FileState | None:
    """That of the file at `path`, if the wanted one has been in it."""
    status = path.lstat()
    states = {wanted.state, *wanted.earlier}
    if wanted.base.size_bytes:
        states.add(wanted.base)
    sizes_bytes = {state.size_bytes for state in states}
    if not stat.S_ISREG(status.st_mode) or status.st_size not in sizes_bytes:
        return None
    found = FileState(status.st_size, _crc(path))
    with path.open("rb") as file:
        return found if found in states and wanted.matches(file, found) else None


def _crc(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while data := file.read(_READ_BYTES):
            crc = zlib.crc32(data, crc)
    return crc


def _begins(path: Path, start: Path) -> bool:
    """Whether the file at `path` begins with all of the file at `start`."""
    if not all(stat.S_ISREG(each.lstat().st_mode) for each in (path, start)):
        return False
    with path.open("rb") as whole, start.open("rb") as part:
        while data := part.read(_READ_BYTES):
            if whole.read(len(data)) != data:
                return False
    return True
