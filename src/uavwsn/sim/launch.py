"""Choosing a simulator, and the processes that put a plan's vehicles on their pads."""

import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.lowered_pads import with_lowered_pads
from uavwsn.model.plan import Plan
from uavwsn.model.process import Process
from uavwsn.model.scenario import SimName
from uavwsn.sim.firmware.ardupilot import arducopter_process, find_arducopter
from uavwsn.sim.firmware.gazebo import find_px4_for_gazebo, gazebo_processes, sustained_speedup
from uavwsn.sim.firmware.px4 import Px4Build, find_px4, sih_process
from uavwsn.sim.pads import pads_of
from uavwsn.sim.surroundings import depth_below_pads_m

_NO_WIND = " It makes no wind, whatever the scenario says."


@dataclass(frozen=True)
class Simulator:
    name: SimName
    # For the user: what was chosen, and what it lacks.
    note: str
    program: Path | None = None


@dataclass(frozen=True)
class Simulation:
    processes: list[Process]
    speedup: float
    pads_lowered_m: float = 0.0
    # How it differs from what was asked.
    notes: list[str] = field(default_factory=list)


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
            return Simulator(name, f"Using PX4 in Gazebo, from {program}.", program)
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


def simulation_of(
    simulator: Simulator, plan: Plan, folder: Folder, *, speedup: float, headless: bool
) -> Simulation:
    if simulator.name == "external":
        return Simulation([], speedup)
    if simulator.program is None:
        arguments = (str(folder.plan.absolute()), "--speedup", f"{speedup:g}")
        command = (sys.executable, "-m", "uavwsn.sim.fleet", *arguments)
        return Simulation([Process("simulator", command)], speedup)
    # Firmware keeps parameters and missions from one run to the next unless they are removed.
    directory = folder.state("sim").absolute() / "firmware"
    if directory.exists():
        shutil.rmtree(directory)
    program = simulator.program
    if simulator.name == "px4_gz":
        held = min(speedup, sustained_speedup(len(plan.uavs)))
        note = f"The speed-up is held to {held:g}, at which PX4 keeps up with Gazebo here."
        processes = gazebo_processes(Px4Build(program), plan, directory, held, headless)
        return Simulation(processes, held, notes=[note] if held < speedup else [])
    depth_m = depth_below_pads_m(plan)
    places = [(pad, directory / pad.member.id) for pad in pads_of(with_lowered_pads(plan, depth_m))]
    if simulator.name == "px4_sih":
        processes = [sih_process(Px4Build(program), pad, own, speedup) for pad, own in places]
    else:
        processes = [arducopter_process(program, pad, own, speedup) for pad, own in places]
    note = (
        f"This simulator's ground is level with the pad, so the pads are put {depth_m:g} m lower."
        " The routes are as planned, with a longer climb and landing."
    )
    return Simulation(processes, speedup, depth_m, [note] if depth_m else [])
