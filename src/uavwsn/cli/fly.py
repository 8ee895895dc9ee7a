"""uavwsn fly"""

from pathlib import Path
from typing import Annotated

import typer

from uavwsn.cli.options import Out, Overrides, scenario_options
from uavwsn.model.scenario import SimName

_PANEL = "Flight"


def _option(text: str, *names: str, metavar: str | None = None) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=_PANEL
    )
    return option


@scenario_options
def run(
    source: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A sensor file, a scenario or a plan.json.")
    ],
    out: Out,
    overrides: Overrides,
    sim: Annotated[SimName, _option("What flies the missions.")] = "builtin",
    speedup: Annotated[float, _option("Simulated seconds in a real one.", metavar="20")] = 1.0,
    firmware: Annotated[Path | None, _option("The firmware, or its built source tree.")] = None,
    headless: Annotated[bool, _option("Gazebo without its window.", "--headless")] = False,
    real_heads: Annotated[
        bool, _option("Simulated aircraft collect from real heads.", "--real-heads")
    ] = False,
    manual: Annotated[
        bool, _option("Wait for start and battery_swapped, as with real aircraft.", "--manual")
    ] = False,
    console: Annotated[bool, _option("Serve the operator's page.", "--console")] = False,
    console_port: Annotated[int, _option("The page's port.", metavar="PORT")] = 8080,
    key_file: Annotated[Path | None, _option("The fleet key.")] = None,
    no_key: Annotated[bool, _option("Fly real aircraft without a key.", "--no-key")] = False,
    signing: Annotated[bool, _option("Sign MAVLink with the fleet key.", "--signing")] = False,
    write_parameters: Annotated[
        bool, _option("Let preflight correct an external autopilot.", "--write-parameters")
    ] = False,
    new_flight: Annotated[
        bool, _option("Do not carry on with DIR's unfinished flight.", "--new-flight")
    ] = False,
    params_file: Annotated[Path | None, _option("ROS parameters for the nodes.")] = None,
) -> None:
    """Plan, fly and collect, with every node on this machine."""
    from uavwsn.cli.flight_plan import job_of
    from uavwsn.cli.flying import fly
    from uavwsn.run.description import GroundOptions
    from uavwsn.run.ground import FleetOptions, whole_fleet
    from uavwsn.run.processes import Console

    page = Console(port=console_port) if console else None
    ground = GroundOptions(out, key_file, no_key, page, params_file, new_flight)
    fleet = FleetOptions(
        sim, firmware, speedup, headless, not manual, write_parameters, signing, real_heads
    )
    done = fly(whole_fleet(job_of(source, overrides, out), ground, fleet))
    raise typer.Exit(0 if done else 1)
