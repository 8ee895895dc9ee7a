import os
import sys

import pytest
from support.runs import wait_for

from uavwsn.errors import InputError
from uavwsn.model.process import REFUSED, Process
from uavwsn.run.background_supervisor import BackgroundSupervisor


def python(script, *arguments):
    return Process("store", (sys.executable, "-c", script, *map(str, arguments)), restart=True)


def test_its_caller_does_not_wait_for_a_log_that_hangs(tmp_path):
    # Opening a pipe hangs until it has a reader.
    os.mkfifo(tmp_path / "store.log")
    started = tmp_path / "started"
    process = python("import os, signal, sys; os.mkdir(sys.argv[1]); signal.pause()", started)
    supervisor = BackgroundSupervisor(process, tmp_path, print)
    for _ in range(3):
        supervisor.keep_running()
    assert not started.exists()
    with (tmp_path / "store.log").open():
        wait_for(started.exists)
        supervisor.stop()


def test_a_process_that_dies_is_started_again(tmp_path):
    said = []
    supervisor = BackgroundSupervisor(python("raise SystemExit(1)"), tmp_path, said.append)
    wait_for(lambda: supervisor.keep_running() or len(said) >= 2)
    supervisor.stop()
    assert all("is being started again" in line for line in said)


def test_a_refused_first_start_reaches_the_caller(tmp_path):
    process = python(f"print('error: port taken'); raise SystemExit({REFUSED})")
    supervisor = BackgroundSupervisor(process, tmp_path, print)
    with pytest.raises(InputError, match="port taken"):
        wait_for(supervisor.keep_running)
    supervisor.stop()
