import signal

import pytest

from uavwsn.model.process import Process
from uavwsn.run.ending import cause_of_end

ABORTED = """\
\x1b[1;32m[Msg] \x1b[0mServing world controls
ODE INTERNAL ERROR 1: assertion "aabbBound >= dMinIntExact" failed in collide()
Stack trace (most recent call last):
#31   Object "/usr/lib/libruby.so", at 0x7f, in rb_vm_exec
\x1b[1;31mAborted (Signal sent by tkill() 4242 0)\x1b[0m
"""
GAVE_UP = """\
INFO  [init] Waiting for Gazebo world...
ERROR [init] Timed out waiting for Gazebo world
\x1b[31mERROR [px4] Startup script returned with return value: 256\x1b[0m
"""
INCOMPLETE = """\
INFO  [commander] LED: open /dev/led0 failed (22)
ERROR [param] Parameter UXRCE_DDS_DOM_ID not found.
INFO  [mavlink] MAVLink only on localhost
rcS: replay: not found
ERROR [px4] Startup script returned with return value: 32512
"""


@pytest.mark.parametrize(
    ("code", "text", "cause"),
    [
        (-signal.SIGABRT, ABORTED, ABORTED.splitlines()[1].join(("it crashed (Aborted): ", ""))),
        (255, GAVE_UP, "it ended with status 255: ERROR [init] Timed out waiting for Gazebo world"),
        (255, INCOMPLETE, "it ended with status 255: rcS: replay: not found"),
        (-signal.SIGKILL, GAVE_UP, "it was killed, perhaps for lack of memory"),
        (2, f"{GAVE_UP}error: the port is taken\n", "the port is taken"),
        (0, "", "it ended with status 0"),
        (0, "Warning [Utils.cc:132] not defined in SDF\n", "it ended with status 0"),
    ],
)
def test_a_simulators_end_is_given_with_its_cause_and_its_log(code, text, cause, tmp_path):
    log, earlier = tmp_path / "gazebo.log", "PANIC: in an earlier run\n"
    log.write_text(earlier + text)
    said = cause_of_end(Process("gazebo", ()), code, log, len(earlier))
    assert said == f"{cause} (see {log})"
