"""What every node must outlast, as a process that hears nothing which might wake it."""

import os
import signal
import sys
import time

import pytest
from support.runs import Started, free_domain
from support.wall_clock import WallClock

pytestmark = pytest.mark.flight

TICKING = """
import time
from uavwsn.nodes.base import BaseNode, run

def make():
    node = BaseNode("ticking")
    node.every(0.05, lambda: print(time.time()))
    node.every(0.01, lambda: node.get_logger().info("x" * 50_000))
    return node

run(make)
"""


def test_timers_go_on_when_the_clock_is_set_back_and_the_log_hangs(tmp_path):
    clock = WallClock(tmp_path / "clock", 7200)
    # Opened for reading too, and never read.
    os.mkfifo(tmp_path / "log")
    command = ["sh", "-c", 'exec "$@" 2<>"$0"', tmp_path / "log", sys.executable, "-c", TICKING]
    with free_domain() as env, Started(command, env | clock.env, tmp_path / "ticks") as node:

        def times_s():
            return [float(line) for line in node.output.split("\n")[:-1]]

        node.until(lambda: len(times_s()) > 10, 60)
        for ahead_s in (3600, 0):
            before_s = times_s()[-1]
            clock.set(ahead_s)
            node.until(lambda s=before_s: sum(at_s < s - 3000 for at_s in times_s()) > 5, 60)
        node.process.kill()


TALKING = """
import pathlib, time
from uavwsn.nodes.base import BaseNode, run

def make():
    node = BaseNode("talking")
    ticks = []

    def talk():
        print("x" * 20_000, flush=True)
        node.get_logger().error("y")
        ticks.append(time.monotonic())
        if len(ticks) == 120:
            pathlib.Path("done").touch()

    node.every(0.02, talk)
    return node

run(make)
"""


def test_a_node_outlasts_a_standard_output_that_hangs_and_writes_no_log_file(tmp_path):
    os.mkfifo(tmp_path / "output")
    command = ["sh", "-c", 'cd "$0"; exec "$@" 1<>output', tmp_path, sys.executable, "-c", TALKING]
    logs = {"ROS_LOG_DIR": str(tmp_path / "ros")}
    with free_domain() as env, Started(command, env | logs, tmp_path / "errors") as node:
        node.until((tmp_path / "done").exists, 30)
        node.process.kill()
    assert "[talking]: y" in node.output
    assert not list((tmp_path / "ros").glob("*"))


def test_ctrl_c_again_and_again_ends_a_node_cleanly(tmp_path):
    command = ["sh", "-c", 'exec "$@" 2>/dev/null', "sh", sys.executable, "-c", TICKING]
    with free_domain() as env, Started(command, env, tmp_path / "ticks") as node:
        node.until(lambda: node.output, 60)
        # Faster than `wait_for` looks, so that a signal lands while Python exits.
        deadline_s = time.monotonic() + 60
        while node.process.poll() is None and time.monotonic() < deadline_s:
            os.kill(node.process.pid, signal.SIGINT)
            time.sleep(0.002)
    assert node.process.returncode == 0
