"""Choosing a simulator, and the processes that put a plan's vehicles on their pads."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.process import Process
from uavwsn.model.scenario import SimName
from uavwsn.sim.firmware.ardupilot import arducopter_process, find_arducopter
from uavwsn.sim.firmware.gazebo import find_px4_for_gazebo, gazebo_processes
from uavwsn.sim.firmware.px4 import Px4Build, find_px4, sih_process
from uavwsn.sim.pads import pads_of

_NO_WIND = " It makes no wind, whatever the scenario says."


@dataclass(frozen=True)
class Simulator:
    name: SimName
    # For the user: what was chosen, and what it lacks.
    note: str
    program: Path | None = None


def choose_simulator(name: SimName | None, firmware: Path | None = None) -> Simulator:
    """Without a name: PX4 in Gazebo when it is installed, else the built-in simulator."""
    match name:
        case None:
            return _default(firmware)
        case "builtin" | "external" if firmware:
            raise InputError(f"the simulator {name!r} starts no firmware: leave out {firmware}")
        case "builtin":
            return Simulator(name, "Using the built-in simulator.")
        case "external":
            return Simulator(name, "Starting no simulator: connecting to each UAV's link.")
        case "ardupilot":
            program = find_arducopter(firmware)
            return Simulator(name, f"Using ArduCopter from {program}.", program)
        case "px4_sih":
            build = find_px4(firmware)
            note = f"Using PX4 with its own physics, from {build.program}."
            return Simulator(name, note if build.makes_wind else note + _NO_WIND, build.program)
        case "px4_gz":
            program = find_px4_for_gazebo(firmware).program
            return Simulator(name, f"Using PX4 in Gazebo, from {program}.{_NO_WIND}", program)
    raise InputError(f"there is no simulator {name!r}: use one of {', '.join(get_args(SimName))}")


def _default(firmware: Path | None) -> Simulator:
    try:
        return choose_simulator("px4_gz", firmware)
    except InputError as error:
        if firmware:
            raise InputError(f"name the simulator that {firmware} is for: {error}") from None
    return Simulator(
        "builtin", "Using the built-in simulator, as PX4 with Gazebo is not installed."
    )


def simulator_processes(
    simulator: Simulator, plan: Plan, folder: Folder, *, speedup: float, headless: bool
) -> list[Process]:
    if simulator.name == "external":
        return []
    if simulator.program is None:
        arguments = (str(folder.plan.absolute()), "--speedup", f"{speedup:g}")
        return [Process("simulator", (sys.executable, "-m", "uavwsn.sim.fleet", *arguments))]
    # Firmware keeps parameters and missions from one run to the next unless they are removed.
    directory = folder.state("sim").absolute() / "firmware"
    if directory.exists():
        shutil.rmtree(directory)
    program = simulator.program
    if simulator.name == "px4_gz":
        return gazebo_processes(Px4Build(program), plan, directory, speedup, headless)
    places = [(pad, directory / pad.member.id) for pad in pads_of(plan)]
    if simulator.name == "px4_sih":
        return [sih_process(Px4Build(program), pad, own, speedup) for pad, own in places]
    return [arducopter_process(program, pad, own, speedup) for pad, own in places]
