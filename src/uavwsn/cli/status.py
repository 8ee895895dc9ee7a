"""uavwsn status"""

from typing import Annotated

import typer

Timeout = Annotated[float, typer.Option(min=0, help="Seconds to wait for the ground station.")]
Namespace = Annotated[
    str, typer.Option(metavar="/NAME", help="The fleet's ROS namespace, if you gave it one.")
]


def run(
    as_json: Annotated[bool, typer.Option("--json", help="Print the status document.")] = False,
    timeout: Timeout = 15,
    namespace: Namespace = "",
) -> None:
    """Show the state of the running flight."""
    from rich.console import Console

    from uavwsn.cli.progress import status_view
    from uavwsn.nodes.client.fleet import Fleet
    from uavwsn.run.alarm_printer import AlarmPrinter
    from uavwsn.run.narration import event_line

    with Fleet(namespace=namespace) as fleet:
        status = fleet.status(timeout)
    if as_json:
        print(status.model_dump_json())
        return
    console = Console()
    console.print(status_view(status))
    for event in status.events[-5:]:
        print(event_line(event))
    AlarmPrinter(console, repeats=False).hear(status)
