"""Writing files so that a crash leaves the old or the new one, and finding bundled ones."""

import errno
import itertools
import os
import threading
import time
import uuid
from pathlib import Path
from typing import NamedTuple


def flush_folder(folder: Path) -> None:
    """Make the names in a folder durable. Until then a power cut may undo a rename."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network and shared folders cannot be flushed at all.
        if error.errno != errno.EINVAL:
            raise
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, durably."""
    if folder.is_dir():
        return
    make_folder(folder.parent)
    folder.mkdir(exist_ok=True)
    flush_folder(folder.parent)


def write_atomically(path: Path, content: str | bytes) -> None:
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        flush_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def _append(path: Path, lines: str) -> None:
    make_folder(path.parent)
    is_new = not path.exists()
    with path.open("ab") as file:
        # The line break comes first, so that a line that was cut short spoils no other.
        file.write(lines.encode())
        file.flush()
        os.fsync(file.fileno())
    if is_new:
        flush_folder(path.parent)


class _Pending(NamedTuple):
    """What is still to be written to one file."""

    text: str
    # A file without whose last text this one would mislead.
    after: Path | None
    appends: bool
    ticket: int


class FileWriter:
    """Writes the newest text of each file for a caller that must neither wait nor fail.

    Nothing reaches the disk until `flush`, which `start` has a thread call.
    """

    RETRY_S = 1.0
    # A write is two flushes, and a worn card takes seconds for each.
    HANGS_AFTER_S = 10.0

    def __init__(self) -> None:
        self._pending: dict[Path, _Pending] = {}
        self._tickets = itertools.count(1)
        self._written_tickets: dict[Path, int] = {}
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        # The file being written, and since when.
        self._writing: tuple[Path, float] | None = None
        self._failure = ""
        self._closed = False

    def put(self, path: Path, text: str, after: Path | None = None) -> int:
        """Replace a file's text, but not before `after` is written. Gives a ticket for it."""
        with self._lock:
            ticket = next(self._tickets)
            self._pending[path] = _Pending(text, after, appends=False, ticket=ticket)
        self._wake.set()
        return ticket

    def add_line(self, path: Path, line: str, after: Path | None = None) -> None:
        """Add a line to a journal. After a failure it may be in the file twice."""
        with self._lock:
            earlier = self._pending[path].text if path in self._pending else ""
            text = f"{earlier}\n{line}"
            self._pending[path] = _Pending(text, after, appends=True, ticket=next(self._tickets))
        self._wake.set()

    def has_written(self, path: Path, ticket: int) -> bool:
        """Whether the text with this ticket, or a newer one, would outlast a power cut."""
        return self._written_tickets.get(path, 0) >= ticket

    @property
    def problem(self) -> str:
        """Why files are not being written, or an empty string."""
        if writing := self._writing:
            path, since_s = writing
            if time.monotonic() - since_s > self.HANGS_AFTER_S:
                return f"writing {path} hangs"
        return self._failure

    def flush(self) -> None:
        with self._lock:
            pending = dict(self._pending)
        first = [path for path in pending if pending[path].after is None]
        later = [path for path in pending if pending[path].after is not None]
        failures: dict[Path, str] = {}
        for path in first + later:
            if pending[path].after in failures:
                continue
            try:
                self._write(path, pending[path])
            except OSError as error:
                failures[path] = f"cannot write {path}: {error.strerror}"
        self._writing = None
        self._failure = next(iter(failures.values()), "")

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Write what is left, unless the disk hangs."""
        self._closed = True
        self._wake.set()
        self._thread.join(self.HANGS_AFTER_S)

    def _write(self, path: Path, entry: _Pending) -> None:
        self._writing = (path, time.monotonic())
        if entry.appends:
            _append(path, entry.text)
        else:
            write_atomically(path, entry.text)
        with self._lock:
            self._written_tickets[path] = entry.ticket
            newest = self._pending[path]
            if newest is entry:
                del self._pending[path]
            elif newest.appends:
                self._pending[path] = newest._replace(text=newest.text.removeprefix(entry.text))

    def _work(self) -> None:
        is_last = False
        while not is_last:
            self._wake.wait(self.RETRY_S)
            self._wake.clear()
            is_last = self._closed
            self.flush()


def config_dir() -> Path:
    """The bundled config/ folder, in a checkout, a pip install or a colcon install."""
    for parent in Path(__file__).resolve().parents:
        for candidate in (parent / "share/uavwsn/config", parent / "config"):
            if (candidate / "nodes.yaml").is_file():
                return candidate
    raise FileNotFoundError("uavwsn's config folder is missing: reinstall the package")
