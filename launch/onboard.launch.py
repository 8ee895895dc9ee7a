"""The three nodes of one UAV's companion computer."""

from uavwsn.nodes.launching import AUTOPILOT_ARGUMENTS, KEY_ARGUMENTS, PEERS_ARGUMENT, describe
from uavwsn.run.companion import companion

ARGUMENTS = {
    "scenario": (None, "The ground station's scenario, or its plan.json"),
    "uav": (None, "Which UAV of the scenario this is"),
    "out": ("run", "Folder for logs and the readings on board"),
    "link": ("", "The autopilot, such as serial:/dev/ttyAMA0:921600, instead of the scenario's"),
    **KEY_ARGUMENTS,
    **PEERS_ARGUMENT,
    **AUTOPILOT_ARGUMENTS,
}


def make_run(arguments):
    return companion(
        arguments.required_path("scenario"),
        arguments.text("uav"),
        arguments.required_path("out"),
        link=arguments.text("link"),
        key_file=arguments.path("key_file"),
        no_key=arguments.flag("no_key"),
        peers=arguments.names("peers"),
        params_file=arguments.path("params_file"),
        write_parameters=arguments.flag("write_parameters"),
        signing=arguments.flag("signing"),
    )


def generate_launch_description():
    return describe(ARGUMENTS, make_run)
