"""The real `uavwsn` command and `ros2 launch` as processes, each run in a ROS domain of its own."""

import csv
import io
import itertools
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from uavwsn.model.folder import Folder
from uavwsn.model.status import FlightRecord, Status

UAVWSN = (sys.executable, "-m", "uavwsn")
# Their DDS ports lie below those that the system hands out.
_DOMAINS = range(70, 100)


# Humble knows only the older variable.
ON_LOOPBACK = (
    {"ROS_LOCALHOST_ONLY": "1"}
    if os.environ.get("ROS_DISTRO") == "humble"
    else {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
)


@contextmanager
def free_domain():
    """The environment for a ROS domain that no other test on this machine holds."""
    pytest.importorskip("rclpy")
    with socket.socket(socket.AF_UNIX) as claim:
        for domain in itertools.cycle(_DOMAINS):
            with suppress(OSError):
                claim.bind(f"\0uavwsn test domain {domain}")
                break
        env = {"ROS_DOMAIN_ID": str(domain)} | ON_LOOPBACK
        yield {name: v for name, v in os.environ.items() if name != "UAVWSN_KEY_FILE"} | env


def uavwsn(*arguments, env=None, timeout_s=200):
    command = [*UAVWSN, *map(str, arguments)]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=timeout_s)


def exported(out):
    result = uavwsn("export", out)
    assert result.returncode == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def last_record(out):
    paths = [p for p in (out / "flights").glob("*.json") if not p.name.endswith(".plan.json")]
    return FlightRecord.model_validate_json(max(paths).read_bytes())


def wait_for(condition, within_s=120, explain=lambda: ""):
    deadline_s = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"not within {within_s} s\n{explain()}"
        time.sleep(0.05)
    return value


class Started:
    """A process and all that it starts, none of which outlives the `with` block."""

    def __init__(self, command, env, log):
        self.env, self.log = env, log
        self._seen = set()
        with log.open("wb") as output:
            self.process = psutil.Popen(
                [str(part) for part in command],
                env=env | {"PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.children()
        if self.process.poll() is None:
            self.interrupt()
            with suppress(psutil.TimeoutExpired):
                self.process.wait(40)
        for process in [self.process, *self._seen]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        # Those that were started again since.
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def children(self):
        with suppress(psutil.NoSuchProcess):
            self._seen.update(self.process.children(recursive=True))
        return [process for process in self._seen if is_alive(process)]

    def child(self, *words):
        """The one whose command has all these words, such as "mission_executor", "__ns:=/uav1"."""

        def find():
            for process in self.children():
                with suppress(psutil.Error):
                    if set(words) <= set(process.cmdline()):
                        return process
            return None

        return self.until(find)

    def interrupt(self):
        """Ctrl-C, which a terminal sends to the whole group."""
        os.killpg(self.process.pid, signal.SIGINT)

    def until(self, condition, within_s=180):
        def checked():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"it ended first\n{self.output}"
            return value

        return wait_for(checked, within_s, lambda: self.output)

    def until_said(self, text, within_s=180):
        self.until(lambda: text in self.output, within_s)

    def wait(self, within_s=240):
        """The exit status, once it has left no process and no traceback."""

        def ended():
            self.children()
            return self.process.poll() is not None

        wait_for(ended, within_s, lambda: self.output)
        assert "Traceback" not in self.output, self.output
        assert not self.children()
        return self.process.returncode


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Flight(Started):
    """`uavwsn fly`, or a launch file that does the same."""

    def __init__(self, command, env, out):
        super().__init__(command, env, out.with_suffix(".log"))
        self.out, self.folder = out, Folder(out)

    def command(self, *arguments):
        return uavwsn("command", *arguments, "--timeout", 60, env=self.env)

    def console_url(self):
        """`ros2 launch` prints what `uavwsn fly` logs."""

        def found():
            log = self.folder.logs / "console.log"
            text = log.read_text() if log.exists() else self.output
            return re.search(r"console at (\S+)", text)

        return self.until(found)[1]

    def waiting(self):
        """For each UAV whose newest line says so, the command that it waits for."""
        line = r"\] (\w+) [a-z ]+(?:, waiting for (\w+))? \(\d+/\d+ heads\)"
        return {uav: what for uav, what in dict(re.findall(line, self.output)).items() if what}

    def until_ready(self, *uav_ids):
        """Under --manual a UAV then stays on its pad, and the flight cannot end without it."""
        self.until(lambda: all(self.waiting().get(uav_id) == "start" for uav_id in uav_ids))

    def start(self, uav_id):
        self.until_ready(uav_id)
        self.until(lambda: self.command("start", uav_id).returncode == 0)

    def operate(self):
        """Start each UAV and swap each battery of a --manual flight, and give its exit status."""

        def ended():
            for what in set(self.waiting().values()) - {"resume"}:
                uavwsn("command", what, env=self.env)
            return self.process.poll() is not None

        wait_for(ended, 240, lambda: self.output)
        return self.wait()

    def status(self):
        result = uavwsn("status", "--json", "--timeout", 60, env=self.env)
        assert result.returncode == 0, result.stderr
        return Status.model_validate(json.loads(result.stdout))

    def wait(self, within_s=240):
        code = super().wait(within_s)
        for log in self.folder.logs.glob("*.log"):
            text = log.read_text(errors="replace")
            assert "Traceback" not in text, f"{log.name}: {text}"
        return code


@contextmanager
def flying(source, out, *options):
    command = [*UAVWSN, "fly", source, "--out", out, *options]
    with free_domain() as env, Flight(command, env, out) as flight:
        yield flight
