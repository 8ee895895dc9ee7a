import os
import subprocess
import sys

from support.runs import wait_for
from support.wall_clock import WallClock

from uavwsn.autopilot.tlog import OLDER_KEPT, Tlog

LOGGING = """
import pathlib, sys
from uavwsn.autopilot.tlog import Tlog
log = Tlog(pathlib.Path(sys.argv[1]))
for line in sys.stdin.buffer:
    log.add(line)
"""


def test_a_full_log_is_renamed_and_only_the_newest_are_kept(tmp_path):
    (tmp_path / "uav10.0001.tlog").write_bytes(b"another UAV's")
    for number in range(20):
        log = Tlog(tmp_path / "uav1.tlog", full_bytes=100)
        log.add(bytes([number]) * 100)
        log.close()
    older = sorted(tmp_path.glob("uav1.*.tlog"))
    assert [path.read_bytes()[-1] for path in older] == list(range(19 - OLDER_KEPT, 19))
    assert (tmp_path / "uav1.tlog").read_bytes()[8:] == bytes([19]) * 100
    assert (tmp_path / "uav10.0001.tlog").exists()


def test_the_log_goes_on_after_the_clock_is_set_back(tmp_path):
    clock = WallClock(tmp_path / "clock")
    path = tmp_path / "uav1.tlog"
    command = [sys.executable, "-c", LOGGING, path]
    env = os.environ | clock.env
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, env=env) as logger:

        def log(frame):
            logger.stdin.write(frame)
            wait_for(lambda: path.exists() and path.read_bytes().endswith(frame))

        log(b"first\n")
        # Several times, since a step that falls between two waits prolongs neither.
        for hours in (1, 2, 3):
            clock.set(-3600 * hours)
            log(b"%d hours back\n" % hours)
