"""uavwsn fly"""

from pathlib import Path
from typing import Annotated

import typer

from uavwsn.cli.options import Out, fleet_options, scenario_options
from uavwsn.run.options import FleetOptions, Overrides


@scenario_options
@fleet_options(sim="builtin", console=False)
def run(
    scenario: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A sensor file, a scenario or a plan.json.")
    ],
    out: Out,
    overrides: Overrides,
    options: FleetOptions,
) -> None:
    """Plan, fly and collect, with every node on this machine."""
    from uavwsn.cli.flight_plan import job_of
    from uavwsn.cli.flying import fly
    from uavwsn.run.ground import whole_fleet

    job = job_of(scenario, overrides, out)
    done = fly(whole_fleet(job, options), keep_running=options.keep_running)
    raise typer.Exit(0 if done else 1)
