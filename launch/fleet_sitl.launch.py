"""Rehearse a whole flight: ground station, companions, simulated vehicles and heads."""

from uavwsn.cli.flight_plan import job_of
from uavwsn.cli.outcome import conclude
from uavwsn.files import config_dir
from uavwsn.nodes.launching import describe
from uavwsn.run.ground import whole_fleet
from uavwsn.run.options import FleetOptions


def make_run(options, overrides):
    source = options.scenario or config_dir() / "demo/scenario.yaml"
    return whole_fleet(job_of(source, overrides, options.out), options)


def generate_launch_description():
    return describe(FleetOptions, make_run, conclude)
