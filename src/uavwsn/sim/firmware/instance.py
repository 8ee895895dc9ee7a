"""Claims an instance number that is free on this machine, then becomes the firmware.

    python -m uavwsn.sim.firmware.instance px4|ardupilot COMMAND...

`{instance}` among the arguments is replaced by the number. The firmware inherits the claim, so it
lasts exactly as long as the firmware does, however that ends.
"""

import ctypes
import fcntl
import os
import resource
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

PLACEHOLDER = "{instance}"
# The low numbers are left to firmware that is started by hand.
NUMBERS = range(20, 180)
PX4_COMPANION_PORT = 14580
PX4_TRUTH_PORT = 19450
# ArduCopter's own RC port, 5501 + 10 n, would run into the ports of a run and of DDS.
ARDUPILOT_RC_PORT = 6500
RC_PLACEHOLDER = "{rc_port}"
_PR_SET_PDEATHSIG, _PR_CAPBSET_DROP, _CAP_SYS_NICE = 1, 24, 23


def with_instance(kind: str, *command: str) -> tuple[str, ...]:
    return (sys.executable, "-m", "uavwsn.sim.firmware.instance", kind, *command)


def _port_is_free(port: int) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True


def _px4_is_free(number: int) -> bool:
    """PX4 locks a file of its own, which counts across network namespaces too."""
    try:
        with Path(f"/tmp/px4_lock-{number}").open("r+") as lock:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except FileNotFoundError:
        pass
    except OSError:
        return False
    return _port_is_free(PX4_COMPANION_PORT + number) and _port_is_free(PX4_TRUTH_PORT + number)


IS_FREE: dict[str, Callable[[int], bool]] = {
    "px4": _px4_is_free,
    "ardupilot": lambda number: _port_is_free(ARDUPILOT_RC_PORT + number),
}


def claim(kind: str) -> tuple[int, BinaryIO] | None:
    """A free number, which is ours while the file stays open.

    A file, since PX4 keeps its own in /tmp, which network namespaces share.
    """
    flags = os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW
    for number in NUMBERS:
        with suppress(OSError), ExitStack() as refused:
            descriptor = os.open(f"/tmp/uavwsn-{kind}-{number}.lock", flags, 0o644)
            holder = refused.enter_context(os.fdopen(descriptor, "rb"))
            fcntl.flock(holder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if IS_FREE[kind](number):
                refused.pop_all()
                return number, holder
    return None


def keep_in_check() -> None:
    """The firmware ends with whatever started it, and gets no real-time priority.

    Where it may, PX4 runs ahead of every other process, and starves the nodes that command it.
    """
    prctl = ctypes.CDLL(None).prctl
    prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    prctl(_PR_CAPBSET_DROP, ctypes.c_ulong(_CAP_SYS_NICE))
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    keep_in_check()
    kind, *command = sys.argv[1:]
    claimed = claim(kind)
    if claimed is None:
        print(f"error: {len(NUMBERS)} {kind} instances are running: stop some", file=sys.stderr)
        sys.exit(2)
    number, holder = claimed
    os.set_inheritable(holder.fileno(), True)
    values = {PLACEHOLDER: str(number), RC_PLACEHOLDER: str(ARDUPILOT_RC_PORT + number)}
    try:
        os.execv(command[0], [values.get(argument, argument) for argument in command])
    except OSError as error:
        print(f"error: cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
