"""uavwsn health"""

from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def run(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of flights.")],
    before: Annotated[
        datetime | None,
        typer.Option(
            metavar="DATE",
            formats=["%Y-%m-%d"],
            help="As in 2027-05-31; else the scenario's next visit.",
        ),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take flat_v from this, and not the plan.")
    ] = None,
) -> None:
    """Show each head's battery and storage, and name those that will be flat or full."""
    from rich.console import Console

    from uavwsn.cli.progress import plain_table
    from uavwsn.formats import batteries
    from uavwsn.formats.plan_file import load_plan
    from uavwsn.formats.scenario import load_scenario
    from uavwsn.model.folder import Folder
    from uavwsn.model.outlook import forecast
    from uavwsn.pickup.ground.receiver import Receiver
    from uavwsn.table.opening import require_store
    from uavwsn.wording import one_line

    store = require_store(folder.expanduser())
    plan = load_plan(Folder(store.parent).latest_plan)
    if scenario:
        plan = plan.model_copy(update={"scenario": load_scenario(scenario, tell=print)})
    with closing(Receiver(store)) as receiver:
        season = receiver.season_with_health(plan.heads)
    until = before.date() if before else plan.scenario.heads.next_visit_day
    found = forecast(plan, season, until)
    if found.outlooks:
        rows = [batteries.health_cells(outlook) for outlook in found.outlooks]
        # A narrow terminal would cut the dates short.
        Console(width=200).print(plain_table(batteries.HEALTH_COLUMNS, rows))
    for line in batteries.doubt_lines(plan, found):
        print(one_line(line))
    print(one_line(batteries.risk_line(found)) or f"No head is known to be at risk by {until}.")
    if found.at_risk:
        raise typer.Exit(1)
