"""Queues what is new in one file, in pieces. Generators yield wherever they may be paused."""

import os
import zlib
from collections.abc import Generator, Iterator

from uavwsn.pickup.head.folders import Stamp, open_file
from uavwsn.pickup.head.queue import QueuedFile
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.pieces import FileState, Piece, path_key

_HEADER_BYTES = 4096
# Smaller readings are copied into the store, so that they outlast their file. A watched file that
# is new seldom changes again, and copies of those would fill the disk.
_COPIED_BYTES, _COPIED_NEW_WATCHED_BYTES = 64 * 1024, 4096


def is_queued(known: QueuedFile | None, stamp: Stamp) -> bool:
    return known is not None and (known.stamp, known.queued.size_bytes) == (stamp, stamp.size_bytes)


class FileCutter:
    def __init__(self, store: HeadStore, location: bytes, path: bytes, *, watched: bool) -> None:
        self._store, self._location, self._path, self._watched = store, location, path, watched

    def run(self) -> Iterator[int]:
        """Yields the bytes queued since the last time. Raises OSError or CannotStore."""
        queue = self._store.queue
        with open_file(self._location) as self._descriptor:
            stamp, file = Stamp.of(os.fstat(self._descriptor)), queue.file_at(self._location)
            if file and file.stamp != stamp:
                file = yield from self._continued(file, stamp)
            if file is None:
                file = self._add(QueuedFile(None, self._location, self._path, stamp), 0)
                yield file.queued.size_bytes
            while (size_bytes := file.queued.size_bytes) < stamp.size_bytes:
                # While we paused, a UAV may have found that it has changed.
                if queue.file_at(self._location) != file:
                    return
                file = self._add(file, size_bytes)
                yield file.queued.size_bytes - size_bytes

    def _continued(
        self, known: QueuedFile, stamp: Stamp
    ) -> Generator[int, None, QueuedFile | None]:
        """The same file with its new stamp, or None if another has taken its place."""
        size_bytes, queue = known.queued.size_bytes, self._store.queue
        if stamp.size_bytes < size_bytes:
            return None
        header = os.pread(self._descriptor, min(size_bytes, _HEADER_BYTES), 0)
        crc = header_crc = zlib.crc32(header)
        if header_crc == known.header_crc and stamp.looks_like(known.stamp):
            return queue.save_file(known._replace(stamp=stamp))
        if header_crc != known.header_crc and size_bytes < 2 * _HEADER_BYTES:
            return None
        body_crc, step = 0, self._store.piece_bytes
        for offset in range(_HEADER_BYTES, size_bytes, step):
            data = os.pread(self._descriptor, min(step, size_bytes - offset), offset)
            crc, body_crc = zlib.crc32(data, crc), zlib.crc32(data, body_crc)
            yield 0
        if body_crc != known.body_crc or queue.file_at(self._location) != known:
            return None
        if header_crc != known.header_crc:
            piece = Piece(path_key(self._path), known.queued, 0, len(header), crc, 0, len(header))
            self._store.add_body(piece.body(stamp.changed_ns // 10**6, self._path, header))
        start = size_bytes if size_bytes == known.stamp.size_bytes else known.start
        state = FileState(size_bytes, crc)
        return queue.save_file(
            known._replace(stamp=stamp, queued=state, header_crc=header_crc, start=start)
        )

    def _add(self, file: QueuedFile, offset: int) -> QueuedFile:
        store, stamp = self._store, file.stamp
        is_small = stamp.size_bytes - file.start <= self._copied_bytes(file)
        most_bytes = store.piece_bytes
        # The header is a piece of its own, which is copied, since it may be rewritten.
        in_header = max(_HEADER_BYTES - offset, 0)
        if in_header and not is_small:
            most_bytes = min(most_bytes, in_header)
        length = min(most_bytes, stamp.size_bytes - offset)
        data = os.pread(self._descriptor, length, offset)
        if len(data) < length:
            raise OSError("it shrank while it was read")
        crc = zlib.crc32(data, file.queued.crc)
        key = path_key(self._path)
        piece = Piece(key, file.queued, offset, length, crc, file.start, stamp.size_bytes)
        body = piece.body(stamp.changed_ns // 10**6, self._path, data)
        if is_small or in_header:
            store.add_body(body)
        else:
            store.add_reference(body, file, piece, watched=self._watched)
        return store.queue.save_file(
            file._replace(
                queued=piece.after,
                header_crc=zlib.crc32(data[:in_header], file.header_crc),
                body_crc=zlib.crc32(memoryview(data)[in_header:], file.body_crc),
            )
        )

    def _copied_bytes(self, file: QueuedFile) -> int:
        return _COPIED_NEW_WATCHED_BYTES if self._watched and not file.start else _COPIED_BYTES
