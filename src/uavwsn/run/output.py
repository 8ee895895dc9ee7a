"""Output that neither blocks nor fails, even if it goes to a disk that is full or hangs."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue

# The most that Linux gives a pipe without privileges (fs.pipe-max-size).
_PIPE_BYTES = 2**20
# What is read at once. Smaller reads would need more turns at the interpreter's lock.
_CHUNK_BYTES = 2**16
# Hundreds of lines, in at most 32 MiB.
_BACKLOG_CHUNKS = 512
_LAST_WORDS_S = 2.0


@contextmanager
def shielded(descriptor: int) -> Iterator[None]:
    """Pass what is written to a file descriptor through threads, and drop what cannot follow.

    It works on the descriptor because ROS logs from C, while holding the interpreter's lock.
    """
    target = os.dup(descriptor)
    source, sink = os.pipe()
    os.set_blocking(sink, False)
    with suppress(OSError):
        fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    os.dup2(sink, descriptor)
    os.close(sink)
    backlog: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_drain, args=(source, backlog), daemon=True).start()
    writer = threading.Thread(target=_write, args=(backlog, os.dup(target)), daemon=True)
    writer.start()
    try:
        yield
    finally:
        os.dup2(target, descriptor)
        os.close(target)
        writer.join(_LAST_WORDS_S)


def _drain(source: int, backlog: SimpleQueue[bytes]) -> None:
    """Keep the pipe empty, since `print` raises an error on a full one. An empty chunk ends."""
    while chunk := os.read(source, _CHUNK_BYTES):
        if backlog.qsize() < _BACKLOG_CHUNKS:
            backlog.put(chunk)
    backlog.put(b"")
    os.close(source)


def _write(backlog: SimpleQueue[bytes], target: int) -> None:
    while chunk := backlog.get():
        with suppress(OSError):
            while chunk:
                written = os.write(target, chunk)
                chunk = chunk[written:]
    os.close(target)
