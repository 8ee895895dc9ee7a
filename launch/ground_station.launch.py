"""The ground station for real aircraft. Nothing takes off until an operator's start."""

from uavwsn.cli.flight_plan import job_of
from uavwsn.cli.outcome import conclude
from uavwsn.nodes.launching import describe
from uavwsn.run.ground import ground_station
from uavwsn.run.options import StationOptions


def make_run(options, overrides):
    return ground_station(job_of(options.scenario, overrides, options.out), options)


def generate_launch_description():
    return describe(StationOptions, make_run, conclude)
