"""Writing files so that a crash leaves the old or the new one, and finding bundled ones."""

import errno
import os
import threading
import time
import uuid
from pathlib import Path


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


class FileWriter:
    """Writes the newest text of each file for a caller that must neither wait nor fail.

    Nothing reaches the disk until `flush`, which `start` has a thread call.
    """

    RETRY_S = 1.0
    HANGS_AFTER_S = 5.0

    def __init__(self) -> None:
        self._pending: dict[Path, tuple[str, Path | None]] = {}
        self._journals: set[Path] = set()
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._writing: tuple[Path, float] | None = None
        self._failure, self._closed = "", False

    def put(self, path: Path, text: str, after: Path | None = None) -> None:
        """`after` is a file without whose last text this one would mislead."""
        with self._lock:
            self._pending[path] = text, after
        self._wake.set()

    def add_line(self, path: Path, line: str, after: Path | None = None) -> None:
        """After a failure it may be in the file twice."""
        with self._lock:
            self._journals.add(path)
            self._pending[path] = f"{self._pending.get(path, ('',))[0]}\n{line}", after
        self._wake.set()

    @property
    def problem(self) -> str:
        writing = self._writing
        if writing and time.monotonic() - writing[1] > self.HANGS_AFTER_S:
            return f"writing {writing[0]} hangs"
        return self._failure

    def flush(self) -> None:
        with self._lock:
            batch = sorted(self._pending.items(), key=lambda item: item[1][1] is not None)
        failures: dict[Path, str] = {}
        for path, entry in batch:
            if entry[1] in failures:
                continue
            self._writing = path, time.monotonic()
            try:
                (_append if path in self._journals else write_atomically)(path, entry[0])
            except OSError as error:
                failures[path] = f"cannot write {path}: {error.strerror}"
                continue
            with self._lock:
                if self._pending[path] is entry:
                    del self._pending[path]
                elif path in self._journals:
                    self._pending[path] = self._pending[path][0][len(entry[0]) :], entry[1]
        self._writing, self._failure = None, next(iter(failures.values()), "")

    def start(self) -> None:
        self._thread.start()

    def _work(self) -> None:
        last = False
        while not last:
            self._wake.wait(self.RETRY_S)
            self._wake.clear()
            last = self._closed
            self.flush()

    def close(self) -> None:
        """Write what is left, unless the disk hangs."""
        self._closed = True
        self._wake.set()
        self._thread.join(self.HANGS_AFTER_S)


def config_dir() -> Path:
    """The bundled config/ folder, in a checkout, a pip install or a colcon install."""
    for parent in Path(__file__).resolve().parents:
        for candidate in (parent / "share/uavwsn/config", parent / "config"):
            if (candidate / "nodes.yaml").is_file():
                return candidate
    raise FileNotFoundError("uavwsn's config folder is missing: reinstall the package")
