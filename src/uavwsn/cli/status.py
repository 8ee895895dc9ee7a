"""uavwsn status"""

from typing import Annotated

import typer

from uavwsn.errors import InputError

Timeout = Annotated[float, typer.Option(min=0, help="Seconds to wait for the ground station.")]
Namespace = Annotated[
    str, typer.Option(metavar="/NAME", help="The fleet's ROS namespace, if you gave it one.")
]
NO_ANSWER = "no ground station answered: is one running, with this ROS_DOMAIN_ID?"


def run(
    as_json: Annotated[bool, typer.Option("--json", help="Print the status document.")] = False,
    timeout: Timeout = 15,
    namespace: Namespace = "",
) -> None:
    """Show the state of the running flight."""
    from rich.console import Console

    from uavwsn.cli.progress import status_view
    from uavwsn.nodes.client import ros_client
    from uavwsn.run.alarm_printer import AlarmPrinter
    from uavwsn.run.narration import event_line

    with ros_client("status", namespace=namespace) as client:
        status = client.status(timeout)
    if status is None:
        raise InputError(NO_ANSWER)
    if as_json:
        print(status.model_dump_json())
        return
    console = Console()
    console.print(status_view(status))
    for event in status.events[-5:]:
        print(event_line(event))
    AlarmPrinter(console, repeats=False).hear(status)
