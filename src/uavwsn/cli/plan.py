"""uavwsn plan"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uavwsn.cli.options import Out, scenario_options
from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.own_function import NO_CODE, OwnCode
from uavwsn.run.options import Overrides

if TYPE_CHECKING:
    from uavwsn.model.plan import Plan
    from uavwsn.model.scenario import Scenario

_LOG_EVERY_S = 5.0


@scenario_options
def run(
    source: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A sensor file, or a scenario YAML.")
    ],
    out: Out,
    overrides: Overrides,
    measured: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Plan on the power and the data that DIR's flights found."
        ),
    ] = None,
) -> None:
    """Place heads, plan the sorties, and write missions, maps and a report."""
    from uavwsn.cli.summary import print_summary
    from uavwsn.formats.outputs import write_outputs
    from uavwsn.model.plan import PlanningCancelled
    from uavwsn.run.job import scenario_to_plan

    folder = Folder(out)
    scenario, code = scenario_to_plan(source, overrides, folder, tell=print)
    flown = Folder(measured) if measured else None
    if scenario.field.launch_sites:
        _plan_launch_sites(scenario, code, folder, flown)
        return
    _refuse_unflown([flown] if flown else [])
    try:
        plan = plan_with_progress(scenario, flown, code)
    except PlanningCancelled as cancelled:
        plan = cancelled.plan
    write_outputs(plan, folder)
    print_summary(plan, scenario)
    print(f"\nWrote the plan, the missions and the heads to install. Open {folder.report}")
    if plan.unserved:
        raise typer.Exit(1)


def _plan_launch_sites(
    scenario: "Scenario", code: OwnCode, folder: Folder, flown: Folder | None
) -> None:
    from uavwsn.cli.summary import print_itinerary
    from uavwsn.formats.itinerary import refuse_loss, site_folders, write_itinerary
    from uavwsn.run.launch_sites import plan_launch_sites

    refuse_loss(scenario, folder)
    _refuse_unflown([flown, *site_folders(flown)] if flown else [])
    with _progress() as progress:
        itinerary = plan_launch_sites(scenario, flown, progress, code)
    write_itinerary(itinerary, scenario, folder)
    print_itinerary(itinerary, scenario)
    print(f"\nWrote a plan for each site in {folder.sites}. Open {folder.report}")
    if itinerary.unserved:
        raise typer.Exit(1)


def _refuse_unflown(folders: list[Folder]) -> None:
    if folders and not any(folder.readings.exists() for folder in folders):
        raise InputError(
            f"{folders[0].root} holds no readings: give --measured an earlier flight's folder"
        )


def plan_with_progress(
    scenario: "Scenario", measured: Folder | None = None, code: OwnCode = NO_CODE
) -> "Plan":
    from uavwsn.run.job import plan_scenario

    with _progress() as progress:
        return plan_scenario(scenario, measured, progress, code)


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; elsewhere a line now and then, once the wait is long."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Planning") as status:
            yield lambda text: status.update(Text(text))
        return
    due = time.monotonic() + _LOG_EVERY_S

    def log(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY_S
            print(text, file=sys.stderr, flush=True)

    yield log
