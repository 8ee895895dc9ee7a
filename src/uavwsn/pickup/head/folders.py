"""Looking at the files in a head's folders."""

import fcntl
import os
import signal
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from uavwsn.pickup.head.stamps import Stamp
from uavwsn.wording import one_line

_UNFINISHED = (b".tmp", b".part", b"~")
_SYSTEM_FOLDERS = (b"lost+found", b"System Volume Information")
_SQLITE_MAGIC = b"SQLite format 3\0"
# The files that SQLite keeps beside a database. The first two hold changes to it.
JOURNALS = (b"-wal", b"-journal")
_BESIDE_DATABASE = (*JOURNALS, b"-shm")


class SourceFolder(NamedTuple):
    location: bytes
    # Put before the path of each of its files.
    prefix: bytes = b""
    # Its files are ours to delete once the ground has them.
    is_spool: bool = False
    # A file is known again by its size, its date and its header.
    compares_quickly: bool = False

    def location_of(self, path: bytes) -> bytes:
        return self.location + b"/" + path


def printable(path: bytes) -> str:
    return one_line(path.decode(errors="backslashreplace"))


def walk(root: bytes, refuse: Callable[[bytes, str], None]) -> Iterator[tuple[bytes, Stamp]]:
    """Each finished, ordinary file, by its path under `root`."""
    folders = [b""]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(root + b"/" + folder) as listing:
                entries = [entry for entry in listing if not _is_skipped(entry.name)]
            journalled = _databases_with_journals(entries)
            for entry in entries:
                name = entry.name
                if name.endswith(_BESIDE_DATABASE) and name.rpartition(b"-")[0] in journalled:
                    continue
                with suppress(FileNotFoundError):
                    status = entry.stat(follow_symlinks=False)
                    if stat.S_ISREG(status.st_mode):
                        stamp = Stamp.of(status)
                        yield folder + name, stamp.unsure() if name in journalled else stamp
                    elif stat.S_ISDIR(status.st_mode):
                        folders.append(folder + name + b"/")
                    elif entry.is_symlink() and _leads_out(entry.path, root):
                        refuse(folder + name, "links are not followed")
        except OSError as error:
            is_subfolder_gone = bool(folder) and isinstance(error, FileNotFoundError)
            if not is_subfolder_gone:
                refuse(folder, error.strerror or str(error))


def _is_skipped(name: bytes) -> bool:
    return name.startswith(b".") or name.endswith(_UNFINISHED) or name in _SYSTEM_FOLDERS


def _databases_with_journals(entries: list[os.DirEntry[bytes]]) -> set[bytes]:
    names = set()
    for entry in entries:
        if entry.name.endswith(JOURNALS):
            with suppress(OSError), open_file(entry.path.rpartition(b"-")[0]) as descriptor:
                if is_database(descriptor):
                    names.add(entry.name.rpartition(b"-")[0])
    return names


def is_database(descriptor: int) -> bool:
    return os.pread(descriptor, len(_SQLITE_MAGIC), 0) == _SQLITE_MAGIC


def _leads_out(link: bytes, root: bytes) -> bool:
    return not os.path.realpath(link).startswith(os.path.realpath(root) + b"/")


@contextmanager
def open_file(location: bytes) -> Iterator[int]:
    # It may have become a link or a pipe since it was listed.
    descriptor = os.open(location, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def is_being_written(location: bytes) -> bool | None:
    """Whether any process has it open for writing. None if Linux will not tell this user."""
    with open_file(location) as file:
        try:
            # The lease ends as the file is closed. Until then SIGIO would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
        except OSError:
            return None
    return False
