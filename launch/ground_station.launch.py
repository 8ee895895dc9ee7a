"""The ground station for real aircraft. Nothing takes off until an operator's start."""

from uavwsn.cli.flight_plan import job_of
from uavwsn.cli.outcome import conclude
from uavwsn.nodes.launching import GROUND_ARGUMENTS, PEERS_ARGUMENT, describe
from uavwsn.run.ground import ground_station

ARGUMENTS = {
    "scenario": (None, "A scenario or a plan.json"),
    "keep_running": ("true", "Stay when the flight is over"),
    **GROUND_ARGUMENTS,
    **PEERS_ARGUMENT,
}


def make_run(arguments):
    source, ground = arguments.required_path("scenario"), arguments.ground_options()
    return ground_station(
        job_of(source, arguments.overrides(), ground.out),
        ground,
        arguments.names("peers"),
    )


def generate_launch_description():
    return describe(ARGUMENTS, make_run, conclude)
