"""Joins the stored pieces of loggers' files, and gives the rows that each piece completes."""

from collections import OrderedDict
from collections.abc import Iterator
from typing import NamedTuple

from uavwsn.pickup.ground.versions import StoredPiece, is_extended, load, pieces_up_to
from uavwsn.pickup.protocol.pieces import EMPTY, FileState, Piece
from uavwsn.pickup.storage.database import Database
from uavwsn.table.decoding.decoded import Decoded
from uavwsn.table.decoding.formats import Formats
from uavwsn.table.decoding.log_file import NO_TABLE, LogFile

_LACKS_START = "Files whose start is in another folder or still on the head"
_UNFINISHED = "Files whose last line waits for its end"
# A file that is forgotten is read again from its start when it grows.
_FILES_REMEMBERED = 2000
# A logger that buffers its writes cuts a line at a multiple of this.
_BLOCK_BYTES = 512


class OpenFile(NamedTuple):
    log: LogFile
    # Tells it from another file with the same rows.
    number: int


class FileRows:
    def __init__(self, db: Database, formats: Formats, numbers: Iterator[int]) -> None:
        self._db = db
        self._formats = formats
        self._notes = formats.notes
        self._numbers = numbers
        self._files = OrderedDict[tuple[str, bytes, FileState], OpenFile]()

    def add(self, head: str, stored: StoredPiece) -> tuple[OpenFile, Iterator[Decoded]]:
        """The piece's file, and its rows. Raises Damaged."""
        piece = stored.piece
        file = self._files.pop((head, piece.path_key, piece.before), None)
        if file is None and piece.before != EMPTY:
            file = self._reopen(head, stored)
        data = b""
        if file is None or file.log.may_be_table:
            path, data = load(self._db, stored)
            file = file or self._open(path, piece)
        self._files[head, piece.path_key, piece.after] = file
        if len(self._files) > _FILES_REMEMBERED:
            self._files.popitem(last=False)
        if piece.is_rewrite and file.log.may_be_table:
            # Its first rows may have changed. Those that have not are repeats.
            start = OpenFile(LogFile(file.log.path, self._formats), next(self._numbers))
            return start, start.log.add(data)
        return file, self._rows(head, file.log, piece, data)

    def _open(self, path: bytes, first: Piece) -> OpenFile:
        log = LogFile(path.decode(errors="backslashreplace"), self._formats)
        if first.offset and log.may_be_table:
            self._notes.add(_LACKS_START, log.path)
            if first.offset != first.start or first.offset % _BLOCK_BYTES == 0:
                log.begin_within_line()
        return OpenFile(log, next(self._numbers))

    def _reopen(self, head: str, next_piece: StoredPiece) -> OpenFile | None:
        """The file as it is before this piece. None if the store has nothing of that."""
        file = None
        for stored in pieces_up_to(self._db, head, next_piece)[:-1]:
            if file and not file.log.may_be_table:
                break
            path, data = load(self._db, stored)
            file = file or self._open(path, stored.piece)
            if file.log.may_be_table and not stored.piece.is_rewrite:
                for _ in file.log.add(data, wants_rows=False):
                    pass
        return file

    def _rows(self, head: str, log: LogFile, piece: Piece, data: bytes) -> Iterator[Decoded]:
        if log.may_be_table:
            yield from log.add(data)
        if not piece.ends_reading:
            return
        if log.may_be_table and not is_extended(self._db, head, piece):
            # A last line without its end is whole only in a file that was never seen to grow.
            ends_file = piece.start == 0 and piece.end % _BLOCK_BYTES != 0
            yield from log.end_reading(ends_file=ends_file)
            if log.has_rows and log.has_tail:
                self._notes.add(_UNFINISHED, log.path)
            elif ends_file:
                # If it grows after all, that last line is read anew.
                del self._files[head, piece.path_key, piece.after]
        if not (log.has_rows and log.may_be_table) and piece.start == 0:
            self._notes.add(NO_TABLE, log.path)
