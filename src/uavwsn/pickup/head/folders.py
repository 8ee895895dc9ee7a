"""Looking at the files in a head's folders."""

import fcntl
import os
import signal
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from typing_extensions import Self

from uavwsn.wording import one_line

_UNFINISHED = (b".tmp", b".part", b"~")
_SYSTEM_FOLDERS = (b"lost+found", b"System Volume Information")


class SourceFolder(NamedTuple):
    location: bytes
    # Put before the path of each of its files.
    prefix: bytes = b""
    # Its files are ours to delete once the ground has them.
    is_spool: bool = False

    def location_of(self, path: bytes) -> bytes:
        return self.location + b"/" + path


class Stamp(NamedTuple):
    size_bytes: int
    changed_ns: int
    # Differs for another file of the same size and date, but on FAT also after each mount.
    identity: str

    @classmethod
    def of(cls, status: os.stat_result) -> Self:
        # Within what SQLite can store.
        changed_ns = max(min(status.st_mtime_ns, 2**63 - 1), 0)
        return cls(status.st_size, changed_ns, f"{status.st_ino:x} {status.st_ctime_ns:x}")

    def looks_like(self, other: "Stamp") -> bool:
        return self.size_bytes == other.size_bytes and self.changed_ns == other.changed_ns

    def is_same_inode(self, other: "Stamp") -> bool:
        return self.identity.split()[0] == other.identity.split()[0]


def printable(path: bytes) -> str:
    return one_line(path.decode(errors="backslashreplace"))


def walk(root: bytes, refuse: Callable[[bytes, str], None]) -> Iterator[tuple[bytes, Stamp]]:
    """Each finished, ordinary file, by its path under `root`."""
    folders = [b""]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(root + b"/" + folder) as entries:
                for entry in entries:
                    name = entry.name
                    if _is_skipped(name):
                        continue
                    with suppress(FileNotFoundError):
                        status = entry.stat(follow_symlinks=False)
                        if stat.S_ISREG(status.st_mode):
                            yield folder + name, Stamp.of(status)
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
