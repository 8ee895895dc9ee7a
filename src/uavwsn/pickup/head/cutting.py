"""Queues what is new in one file, in pieces. Generators yield wherever they may be paused."""

import os
import zlib
from collections.abc import Generator, Iterator

from uavwsn.pickup.head.folders import Stamp, open_file
from uavwsn.pickup.head.queue import QueuedFile
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.pieces import FileState, Piece, path_key

# So much of a file's start may be rewritten, as a recorder does, without all being sent again.
_HEADER_BYTES = 4096
# Smaller readings are copied into the store, so that they outlast their file.
_COPIED_BYTES = 64 * 1024
# A watched file that is new seldom changes again, and copies of those would fill the disk.
_COPIED_NEW_WATCHED_BYTES = 4096


def is_queued(known: QueuedFile | None, stamp: Stamp) -> bool:
    """Whether all of the file is queued, as it is now."""
    if known is None:
        return False
    return known.stamp == stamp and known.queued.size_bytes == stamp.size_bytes


class FileCutter:
    def __init__(self, store: HeadStore, location: bytes, path: bytes, *, watched: bool) -> None:
        self._store = store
        self._location = location
        self._path = path
        self._watched = watched

    def run(self) -> Iterator[int]:
        """Yields the bytes queued since the last time. Raises OSError or CannotStore."""
        queue = self._store.queue
        with open_file(self._location) as self._descriptor:
            stamp = Stamp.of(os.fstat(self._descriptor))
            file = queue.file_at(self._location)
            if file and file.stamp != stamp:
                file = yield from self._continued(file, stamp)
            if file is None:
                file = self._add(QueuedFile(None, self._location, self._path, stamp), 0)
                yield file.queued.size_bytes
            while file.queued.size_bytes < stamp.size_bytes:
                # While we paused, a UAV may have found that it has changed.
                if queue.file_at(self._location) != file:
                    return
                offset = file.queued.size_bytes
                file = self._add(file, offset)
                yield file.queued.size_bytes - offset

    def _continued(
        self, known: QueuedFile, stamp: Stamp
    ) -> Generator[int, None, QueuedFile | None]:
        """The same file with its new stamp, or None if another has taken its place."""
        size_bytes = known.queued.size_bytes
        queue = self._store.queue
        if stamp.size_bytes < size_bytes:
            return None
        header = os.pread(self._descriptor, min(size_bytes, _HEADER_BYTES), 0)
        header_crc = zlib.crc32(header)
        is_header_new = header_crc != known.header_crc
        if not is_header_new and stamp.looks_like(known.stamp):
            return queue.save_file(known._replace(stamp=stamp))
        # Too little is left of a small file to tell that it is the same one.
        if is_header_new and size_bytes < 2 * _HEADER_BYTES:
            return None
        crc, body_crc = yield from self._checksums(header_crc, size_bytes)
        if body_crc != known.body_crc or queue.file_at(self._location) != known:
            return None
        if is_header_new:
            piece = Piece(
                path_key=path_key(self._path),
                before=known.queued,
                offset=0,
                length=len(header),
                crc_after=crc,
                start=0,
                end=len(header),
            )
            self._store.add_body(piece.body(stamp.changed_ns // 10**6, self._path, header))
        # What it has gained is a new reading, unless the last was not wholly queued.
        start = size_bytes if size_bytes == known.stamp.size_bytes else known.start
        state = FileState(size_bytes, crc)
        return queue.save_file(
            known._replace(stamp=stamp, queued=state, header_crc=header_crc, start=start)
        )

    def _checksums(self, header_crc: int, size_bytes: int) -> Generator[int, None, tuple[int, int]]:
        """Of the first `size_bytes`, with the header and without."""
        crc = header_crc
        body_crc = 0
        step_bytes = self._store.piece_bytes
        for offset in range(_HEADER_BYTES, size_bytes, step_bytes):
            data = os.pread(self._descriptor, min(step_bytes, size_bytes - offset), offset)
            crc = zlib.crc32(data, crc)
            body_crc = zlib.crc32(data, body_crc)
            yield 0
        return crc, body_crc

    def _add(self, file: QueuedFile, offset: int) -> QueuedFile:
        """Queue the piece at `offset`."""
        store = self._store
        stamp = file.stamp
        is_small = stamp.size_bytes - file.start <= self._copied_bytes(file)
        most_bytes = store.piece_bytes
        # The header is a piece of its own, which is copied, since it may be rewritten.
        header_left_bytes = max(_HEADER_BYTES - offset, 0)
        if header_left_bytes and not is_small:
            most_bytes = min(most_bytes, header_left_bytes)
        length = min(most_bytes, stamp.size_bytes - offset)
        data = os.pread(self._descriptor, length, offset)
        if len(data) < length:
            raise OSError("it shrank while it was read")
        piece = Piece(
            path_key=path_key(self._path),
            before=file.queued,
            offset=offset,
            length=length,
            crc_after=zlib.crc32(data, file.queued.crc),
            start=file.start,
            end=stamp.size_bytes,
        )
        body = piece.body(stamp.changed_ns // 10**6, self._path, data)
        if is_small or header_left_bytes:
            store.add_body(body)
        else:
            store.add_reference(body, file, piece, watched=self._watched)
        return store.queue.save_file(
            file._replace(
                queued=piece.after,
                header_crc=zlib.crc32(data[:header_left_bytes], file.header_crc),
                body_crc=zlib.crc32(memoryview(data)[header_left_bytes:], file.body_crc),
            )
        )

    def _copied_bytes(self, file: QueuedFile) -> int:
        return _COPIED_NEW_WATCHED_BYTES if self._watched and not file.start else _COPIED_BYTES
