"""Compiling the search kernels once, into a cache outside the installation."""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event

# Kernels allocate nothing, so they can do without reference counts, which would dominate them.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_lock = threading.Lock()
_entries: list[tuple[Any, tuple[Any, ...]]] = []


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    # The cache holds code, so it must not be another user's.
    return not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()


@cache
def _cache_folder(kernels: Path) -> Path | None:
    """Named after all the kernels' source, since Numba notices changes only in an entry's file."""
    sources = [Path(__file__), *sorted(kernels.glob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    user = os.getuid() if hasattr(os, "getuid") else "cache"
    roots = [Path(root, "uavwsn") for root in (os.environ.get("NUMBA_CACHE_DIR"), home) if root]
    for root in (*roots, Path(tempfile.gettempdir(), f"uavwsn-{user}")):
        if root.is_absolute() and _writable(root):
            return root / f"kernels-{digest}"
    return None


@contextmanager
def _setting(name: str, value: object) -> Iterator[None]:
    usual = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, usual)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that only other kernels call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def entry(*arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """A kernel that Python calls, without the GIL, with exactly these argument types."""

    def declare(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        if folder := _cache_folder(Path(function.__code__.co_filename).parent):
            with _setting("CACHE_DIR", str(folder)):
                compiled.enable_caching()
        _entries.append((compiled, arguments))
        return compiled

    return declare


def compile_declared() -> None:
    """Load or compile every entry imported so far. After this none is ever compiled again."""
    # Vectorising these short, branching loops costs compile time and gains nothing.
    with _lock, _setting("LOOP_VECTORIZE", 0):
        while _entries:
            compiled, arguments = _entries[0]
            with event.install_listener("numba:compile", _Announcer()), _alone(compiled):
                compiled.compile(arguments)
            compiled.disable_compile()
            _entries.pop(0)


@contextmanager
def _alone(compiled: Any) -> Iterator[None]:
    """Processes that start together wait for the first one to compile, then load its work."""
    if compiled.stats.cache_path is None or sys.platform == "win32":
        yield
        return
    import fcntl

    with Path(compiled.stats.cache_path, "lock").open("w") as file:
        # Some network file systems have no locks.
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


class _Announcer(event.Listener):
    def on_start(self, _event: Any) -> None:
        _announce()

    def on_end(self, _event: Any) -> None:
        pass


@cache
def _announce() -> None:
    print("Compiling the search kernels. This takes up to 30 s, once.", file=sys.stderr, flush=True)


_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@kernel
def uniform(state: Any) -> float:
    """The next number in [0, 1) from the generator `state.random`."""
    state.random = state.random * _MULTIPLIER + _INCREMENT
    return np.int64(state.random >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def below(state: Any, count: int) -> int:
    return int(uniform(state) * count)
