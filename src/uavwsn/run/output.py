"""Output that neither blocks nor fails, even if it goes to a disk that is full or hangs."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_BACKLOG_BYTES = 2**20
_LAST_WORDS_S = 2.0


@contextmanager
def shielded(descriptor: int) -> Iterator[None]:
    """Pass what is written to a file descriptor through a thread, and drop what cannot follow.

    It works on the descriptor because ROS logs from C, while holding the interpreter's lock.
    """
    target = os.dup(descriptor)
    source, sink = os.pipe()
    os.set_blocking(sink, False)
    with suppress(OSError):
        fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, _BACKLOG_BYTES)
    os.dup2(sink, descriptor)
    os.close(sink)
    copier = threading.Thread(target=_copy, args=(source, os.dup(target)), daemon=True)
    copier.start()
    try:
        yield
    finally:
        os.dup2(target, descriptor)
        os.close(target)
        copier.join(_LAST_WORDS_S)


def _copy(source: int, target: int) -> None:
    while data := os.read(source, 65536):
        with suppress(OSError):
            while data:
                data = data[os.write(target, data) :]
    os.close(source)
    os.close(target)
