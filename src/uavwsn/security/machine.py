"""This machine's name among the others, and its two clocks."""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

# No clock that was ever set reads less than the start of 2025.
_EARLIEST_UNIX_S = 1_735_689_600


@dataclass(frozen=True)
class Machine:
    # The same for all processes that share the steady clock and the network, until a reboot.
    name: str
    steady_ns: Callable[[], int]
    wall_ns: Callable[[], int]


@cache
def this_machine() -> Machine:
    # Nothing here is on a disk, so a copied folder or a cloned image gets another name.
    marks = [Path("/proc/sys/kernel/random/boot_id").read_text()]
    for kind in ("net", "time"):
        with suppress(OSError):
            marks.append(str(Path("/proc/self/ns", kind).readlink()))
    name = hashlib.sha256("".join(marks).encode()).hexdigest()[:12]
    # Unlike the monotonic clock, this one goes on while a laptop sleeps.
    return Machine(name, lambda: time.clock_gettime_ns(time.CLOCK_BOOTTIME), time.time_ns)


def steady_s() -> float:
    """It goes on while a laptop sleeps, and no setting of the clock moves it."""
    return this_machine().steady_ns() / 1e9


def wall_ms() -> int:
    """Unix time, or 0 on a machine whose clock was never set."""
    now_ms = time.time_ns() // 10**6
    return now_ms if now_ms >= _EARLIEST_UNIX_S * 1000 else 0
