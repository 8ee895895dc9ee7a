"""The firmware builds on this machine, as pytest parameters, and one vehicle on any of them.

They are found as `uavwsn fly` finds them. UAVWSN_PX4_DIRS names several PX4 trees, with colons.
"""

import os
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from uavwsn.errors import InputError
from uavwsn.model.roster import Member
from uavwsn.model.scenario import UavSettings
from uavwsn.model.wind import CALM
from uavwsn.sim.firmware.ardupilot import arducopter_process
from uavwsn.sim.firmware.px4 import Px4Build, sih_process
from uavwsn.sim.launch import choose_simulator
from uavwsn.sim.pads import Pad

PAD = (47.397742, 8.545594)


@dataclass(frozen=True)
class Firmware:
    # What `--sim` takes.
    sim: str
    program: Path | None = None

    @property
    def flavour(self):
        return "ardupilot" if self.sim == "ardupilot" else "px4"


def _parameter(sim, tree=None):
    marks = [pytest.mark.firmware]
    try:
        firmware = Firmware(sim, choose_simulator(sim, tree).program)
    except InputError as error:
        firmware = Firmware(sim)
        marks.append(pytest.mark.skip(reason=str(error).split(". ")[0]))
    return pytest.param(firmware, id=tree.name if tree else sim, marks=marks)


_PX4_TREES = [Path(tree) for tree in os.environ.get("UAVWSN_PX4_DIRS", "").split(":") if tree]
ARDUPILOT = _parameter("ardupilot")
PX4 = [_parameter("px4_sih", tree) for tree in _PX4_TREES or [None]]
GAZEBO = _parameter("px4_gz")
FIRMWARES = [ARDUPILOT, *PX4]


@dataclass(frozen=True)
class RunningVehicle:
    host: str
    port: int
    truth_port: int
    pad: tuple[float, float]
    system_id: int
    process: subprocess.Popen

    @property
    def link(self):
        return f"udpin:{self.host}:{self.port}"


def private_host():
    """A loopback address that no other test process and no simulation uses."""
    pid = os.getpid()
    return f"127.{128 + (pid >> 16)}.{pid >> 8 & 255}.{pid & 255}"


@contextmanager
def started(process, log):
    """Runs a `Process` in a group of its own, and leaves nothing of it."""
    with log.open("wb") as output:
        child = subprocess.Popen(
            process.command,
            env=os.environ | process.env,
            cwd=process.cwd,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield child
    finally:
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


@contextmanager
def one_vehicle(firmware, tmp_path, *, speedup=5, pad=PAD, ground_m=0.0, system_id=1, wind=CALM):
    """Starts it as `uavwsn fly` does. Its output is in tmp_path/firmware-SYSTEM_ID.log."""
    member = Member(system_id - 1, f"uav{system_id}", UavSettings())
    place = Pad(member, pad, ground_m, 1800, private_host(), wind)
    directory = tmp_path / f"firmware-{system_id}"
    if firmware.sim == "ardupilot":
        process = arducopter_process(firmware.program, place, directory, speedup)
    else:
        process = sih_process(Px4Build(firmware.program), place, directory, speedup)
    with started(process, directory.with_suffix(".log")) as child:
        ports = member.vehicle_port, member.truth_port
        yield RunningVehicle(place.host, *ports, pad, system_id, child)


def listening(host, port):
    """A UDP socket that waits long enough for a machine under load."""
    receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    receiver.bind((host, port))
    receiver.settimeout(60)
    return receiver
