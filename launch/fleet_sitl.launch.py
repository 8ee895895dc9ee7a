"""Rehearse a whole flight: ground station, companions, simulated vehicles and heads."""

from typing import get_args

from uavwsn.cli.flight_plan import job_of
from uavwsn.cli.outcome import conclude
from uavwsn.errors import InputError
from uavwsn.files import config_dir
from uavwsn.model.scenario import SimName
from uavwsn.nodes.launching import AUTOPILOT_ARGUMENTS, GROUND_ARGUMENTS, describe
from uavwsn.run.ground import FleetOptions, whole_fleet

SIMULATORS = get_args(SimName)
ARGUMENTS = {
    "scenario": ("", "A scenario, a sensor file or a plan.json; else the bundled demo"),
    "sim": ("", f"{', '.join(SIMULATORS)}; else px4_gz if it is installed, else builtin"),
    "firmware": ("", "The firmware, or its built source tree"),
    "speedup": ("1", "Simulated seconds in a real one"),
    "headless": ("false", "Gazebo without its window"),
    "manual": ("false", "Wait for start and battery_swapped, as with real aircraft"),
    "real_heads": ("false", "Collect from real heads at their addresses"),
    "keep_running": ("false", "Stay when the flight is over"),
    **GROUND_ARGUMENTS,
    **AUTOPILOT_ARGUMENTS,
}


def make_run(arguments):
    sim = arguments.text("sim") or None
    if sim and sim not in SIMULATORS:
        raise InputError(f"sim:={sim} is not one of {', '.join(SIMULATORS)}")
    source = arguments.path("scenario") or config_dir() / "demo/scenario.yaml"
    fleet = FleetOptions(
        sim=sim,
        firmware=arguments.path("firmware"),
        speedup=arguments.number("speedup"),
        headless=arguments.flag("headless"),
        autostart=not arguments.flag("manual"),
        write_parameters=arguments.flag("write_parameters"),
        signing=arguments.flag("signing"),
        real_heads=arguments.flag("real_heads"),
    )
    ground = arguments.ground_options()
    return whole_fleet(job_of(source, arguments.overrides(), ground.out), ground, fleet)


def generate_launch_description():
    return describe(ARGUMENTS, make_run, conclude)
