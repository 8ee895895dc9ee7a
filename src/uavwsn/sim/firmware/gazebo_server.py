"""Runs Gazebo's server behind PX4, and ends it if it has come up without a part, or cannot run.

    python -m uavwsn.sim.firmware.gazebo_server COMMAND...

Gazebo does not wait for PX4's motor commands, and a vehicle tumbles when they come late. So the
thread that steps the world is given the idle priority: it stands still whenever PX4 or a node is
waiting for a processor. The threads that carry messages keep theirs. On a machine that is busy
with other work that thread hardly runs at all, and no vehicle would ever get ready.
"""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from uavwsn.model.process import REFUSED
from uavwsn.sim.firmware.instance import keep_in_check

# Printed in the first step, when the other threads exist and the slow loading is over.
_STEPPING = "Serving scene information"
# It would run on, with vehicles that never move.
_MISSING = re.compile(
    r"(?:Failed to (?:find|load system) plugin|Unable to load the|physics engine from)"
    r" \[([^]]*gz-[^]]*)\]"
)

# The world stands still if its thread waits for a processor for this share of so many seconds.
_STARVED_SHARE = 0.9
_STARVED_S = 30.0
# Once it has had this much processor time the vehicles may be flying, and the run may yet finish.
_STARTED_S = 15.0


def starves(process_id: int, window_s: float = _STARVED_S) -> bool:
    """Watch a process's main thread until it has either got going or been kept from it."""
    # The process has ended, or the kernel keeps no such figures.
    with suppress(OSError):
        ran_s, waited_s = _scheduled_s(process_id)
        started_s = ran_s + _STARTED_S
        while ran_s < started_s:
            waited_before_s = waited_s
            time.sleep(window_s)
            ran_s, waited_s = _scheduled_s(process_id)
            if waited_s - waited_before_s > _STARVED_SHARE * window_s:
                return True
    return False


def _scheduled_s(process_id: int) -> tuple[float, float]:
    """How long the main thread has run, and how long it has waited for a processor."""
    ran_ns, waited_ns, _ = Path(f"/proc/{process_id}/schedstat").read_text().split()
    return int(ran_ns) / 1e9, int(waited_ns) / 1e9


def _end_if_starved(process_id: int) -> None:
    if not starves(process_id):
        return
    print(
        f"error: Gazebo's world stands still, since it runs only on spare processor time and the "
        f"load is {os.getloadavg()[0]:.1f} on {len(os.sched_getaffinity(0))} cores: stop other "
        "work, or use --sim ardupilot or builtin",
        flush=True,
    )
    os._exit(REFUSED)


def _give_way(process_id: int) -> None:
    with suppress(OSError):
        # On Linux this reaches only the main thread.
        os.sched_setscheduler(process_id, os.SCHED_IDLE, os.sched_param(0))
    if os.getsid(0) == os.getpid():
        # A desktop's kernel may share the processors among sessions first.
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text("19")


def _lines(terminal: int) -> Iterator[str]:
    # Reading fails once the other end is closed.
    with suppress(OSError), os.fdopen(terminal, errors="replace") as output:
        yield from output


def main() -> None:
    # Every run ends with this signal, and `ros2 launch` reports any status but 0 as an error.
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    keep_in_check()
    # A terminal, because to a pipe it writes only when a buffer is full.
    ours, its = os.openpty()
    server = subprocess.Popen(sys.argv[1:], stdout=its, stderr=its, preexec_fn=keep_in_check)
    os.close(its)
    for line in _lines(ours):
        print(line, end="", flush=True)
        if _STEPPING in line:
            _give_way(server.pid)
            threading.Thread(target=_end_if_starved, args=(server.pid,), daemon=True).start()
        elif missing := _MISSING.search(line):
            print(f"error: Gazebo cannot load {missing[1]}: install all of gz-harmonic")
            sys.exit(REFUSED)
    code = server.wait()
    if code < 0:
        # So that whoever started us sees how it ended.
        os.kill(os.getpid(), -code)
    sys.exit(code)


if __name__ == "__main__":
    main()
