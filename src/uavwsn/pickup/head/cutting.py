"""Queues what is new in one file, in pieces. Generators yield wherever they may be paused."""

import os
import time
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path

from uavwsn.pickup.head.file_records import HEADER_BYTES, QueuedFile, digest, read_once
from uavwsn.pickup.head.folders import (
    SourceFolder,
    is_being_written,
    is_database,
    open_file,
    printable,
)
from uavwsn.pickup.head.snapshot import has_journal, scratch_folder, take_snapshot
from uavwsn.pickup.head.stamps import Stamp, blind_s
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.pieces import FileState, Piece, path_key
from uavwsn.pickup.storage.database import CannotStore

# Smaller readings are copied into the store, so that they outlast their file.
_COPIED_BYTES = 64 * 1024
# A watched file that is new seldom changes again, and copies of those would fill the disk.
_COPIED_NEW_WATCHED_BYTES = 4096
# A file that has spoilt its waiting pieces so often is copied. Once may be a change of cards.
_REWRITES_BEFORE_COPY = 2
_LONGEST_PAUSE_S = 0.02


class FileCutter:
    def __init__(self, store: HeadStore, folder: SourceFolder, path: bytes) -> None:
        self._store = store
        self._queue = store.queue
        self._files = store.queue.files
        self._location = folder.location_of(path)
        self._path = folder.prefix + path
        self._watched = not folder.is_spool
        self._compares_quickly = folder.compares_quickly

    def run(self) -> Iterator[int]:
        """Yields the bytes queued since the last time. Raises OSError or CannotStore."""
        with open_file(self._location) as descriptor:
            status = os.fstat(descriptor)
            stamp = Stamp.of(status)
            if not self._needs_copy(descriptor, stamp):
                yield from _wait(blind_s(status))
                if is_being_written(self._location):
                    stamp = stamp.unsure()
                yield from self._cut(descriptor, stamp, stamp.size_bytes, is_copy=False)
                return
        yield from self._cut_copy(stamp.size_bytes)

    def _needs_copy(self, descriptor: int, stamp: Stamp) -> bool:
        """Whether pieces that stayed in the file would be spoilt before a UAV has them."""
        known = self._files.at(self._location)
        if known and known.stamp.inode != stamp.inode:
            known = None
        if known and known.is_copy:
            return True
        rewrites = self._queue.rewrites_of(self._location, stamp)
        if not is_database(descriptor):
            return rewrites >= _REWRITES_BEFORE_COPY
        if rewrites or (known and not known.stamp.looks_like(stamp)):
            return True
        return has_journal(self._location) or bool(is_being_written(self._location))

    def _cut_copy(self, size_bytes: int) -> Iterator[int]:
        try:
            self._store.check_room_for_copy(size_bytes)
        except CannotStore as error:
            raise OSError(f"it needs copying, and {error}") from None
        known = self._files.at(self._location)
        if known and not known.is_copy:
            # Reading its pieces from the file would end SQLite's lock on it.
            self._queue.retire(known)
        with scratch_folder(self._store.database.path.parent) as folder:
            snapshot = yield from take_snapshot(self._location, Path(folder))
            if not snapshot.is_consistent:
                warning = f"{printable(self._path)} changed while it was copied"
                self._queue.losses.add(warning, is_certain=False)
            stamp = snapshot.stamp.unsure() if is_being_written(self._location) else snapshot.stamp
            with open_file(os.fsencode(snapshot.path)) as copy:
                yield from self._cut(copy, stamp, os.fstat(copy).st_size, is_copy=True)

    def _cut(self, descriptor: int, stamp: Stamp, end: int, *, is_copy: bool) -> Iterator[int]:
        self._descriptor = descriptor
        self._header = os.pread(descriptor, min(end, HEADER_BYTES), 0)
        file = self._files.at(self._location)
        if file and file.is_copy != is_copy:
            self._queue.retire(file)
            file = None
        if file and (is_copy or file.stamp != stamp or not stamp.is_sure):
            file = yield from self._continued(file, stamp, end)
        if file is None:
            new = QueuedFile(None, self._location, self._path, stamp, end=end, is_copy=is_copy)
            file = self._add(new)
            yield file.queued.size_bytes
        while not file.is_whole:
            # While we paused, a UAV may have found that it has changed.
            if self._files.at(self._location) != file:
                return
            queued_bytes = file.queued.size_bytes
            file = self._add(file)
            yield file.queued.size_bytes - queued_bytes

    def _continued(
        self, known: QueuedFile, stamp: Stamp, end: int
    ) -> Generator[int, None, QueuedFile | None]:
        """The same file with its new stamp, or None if another has taken its place."""
        size_bytes = known.queued.size_bytes
        header = self._header[:size_bytes]
        is_same = end >= known.end and (
            self._passes_for(known, stamp, header)
            or (yield from self._has_same_body(known, header))
        )
        is_header_new = known.header not in (None, digest(header))
        crc = known.queued.crc
        if is_same and is_header_new:
            crc = yield from self._checksum(header, size_bytes)
        if self._files.at(self._location) != known:
            return None
        if not is_same:
            self._queue.retire(known)
            return None
        # What it has gained is a new reading, unless the last was not wholly queued.
        start = size_bytes if known.is_whole else known.start
        state = FileState(size_bytes, crc)
        file = known._replace(
            stamp=stamp, queued=state, start=start, end=end, header=digest(header)
        )
        if is_header_new:
            return self._add_header(file, known.queued, header)
        return self._files.save(file)

    def _passes_for(self, known: QueuedFile, stamp: Stamp, header: bytes) -> bool:
        """Whether the user lets a likeness count. It never does for a file that is held open."""
        is_alike = known.stamp.looks_like(stamp) and known.header == digest(header)
        return self._compares_quickly and is_alike and known.stamp.is_sure and stamp.is_sure

    def _has_same_body(self, known: QueuedFile, header: bytes) -> Generator[int, None, bool]:
        size_bytes = known.queued.size_bytes
        if known.header is None:
            # Version 2 kept only a checksum. The digests are made on the way.
            return (yield from self._checksum(header, size_bytes, known)) == known.queued.crc
        # Too little is left of a small file to tell that it is the same one.
        if known.header != digest(header) and size_bytes < 2 * HEADER_BYTES:
            return False
        return (yield from self._files.has_same_body(known, self._descriptor))

    def _checksum(
        self, header: bytes, size_bytes: int, without_digests: QueuedFile | None = None
    ) -> Generator[int, None, int]:
        """Of the first `size_bytes`."""
        crc = zlib.crc32(header)
        step_bytes = self._store.piece_bytes
        for offset in range(HEADER_BYTES, size_bytes, step_bytes):
            data = read_once(self._descriptor, min(step_bytes, size_bytes - offset), offset)
            crc = zlib.crc32(data, crc)
            if without_digests:
                self._files.add_digest(without_digests, offset, data)
            yield 0
        return crc

    def _add_header(self, file: QueuedFile, before: FileState, header: bytes) -> QueuedFile:
        piece = Piece(
            path_key=path_key(self._path),
            before=before,
            offset=0,
            length=len(header),
            crc_after=file.queued.crc,
            start=0,
            end=len(header),
        )
        return self._store.add_piece(file, piece, header, is_copied=True, watched=self._watched)

    def _add(self, file: QueuedFile) -> QueuedFile:
        """Queue the next piece."""
        offset = file.queued.size_bytes
        is_small = file.end - file.start <= self._copied_bytes(file)
        # The header is a piece of its own, which is copied, since it may be rewritten.
        is_header = offset < HEADER_BYTES and not is_small
        end = min(offset + self._store.piece_bytes, HEADER_BYTES if is_header else file.end)
        data = self._read(offset, end)
        piece = Piece(
            path_key=path_key(self._path),
            before=file.queued,
            offset=offset,
            length=len(data),
            crc_after=zlib.crc32(data, file.queued.crc),
            start=file.start,
            end=file.end,
        )
        file = file._replace(queued=piece.after, header=digest(self._header[:end]))
        is_copied = is_small or is_header or file.is_copy
        return self._store.add_piece(file, piece, data, is_copied=is_copied, watched=self._watched)

    def _read(self, start: int, end: int) -> bytes:
        """The header is read only once, so that its digest is of the bytes that were queued."""
        data = self._header[start:end]
        data += os.pread(self._descriptor, end - start - len(data), start + len(data))
        if len(data) < end - start:
            raise OSError("it shrank while it was read")
        return data

    def _copied_bytes(self, file: QueuedFile) -> int:
        return _COPIED_NEW_WATCHED_BYTES if self._watched and not file.start else _COPIED_BYTES


def _wait(seconds: float) -> Iterator[int]:
    until_s = time.monotonic() + seconds
    while (left_s := until_s - time.monotonic()) > 0:
        time.sleep(min(left_s, _LONGEST_PAUSE_S))
        yield 0
