"""uavwsn plan"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uavwsn.cli.options import Out, Overrides, scenario_options
from uavwsn.errors import InputError
from uavwsn.model.folder import Folder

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
    from uavwsn.formats.outputs import (
        refuse_collected_data,
        refuse_overwriting_inputs,
        write_outputs,
    )
    from uavwsn.formats.plan_file import is_plan_file
    from uavwsn.formats.scenario import load_scenario

    if is_plan_file(source):
        raise InputError(f"{source} is a plan already: fly it, or give a sensor file or scenario")
    scenario, folder = load_scenario(source, overrides, tell=print), Folder(out)
    refuse_collected_data(folder)
    refuse_overwriting_inputs(scenario, folder)
    if measured and not Folder(measured).readings.exists():
        raise InputError(
            f"{measured} holds no readings: give --measured an earlier flight's folder"
        )
    plan = plan_with_progress(scenario, Folder(measured) if measured else None)
    write_outputs(plan, folder)
    print_summary(plan, scenario)
    print(f"\nWrote the plan, the missions and the heads to install. Open {folder.report}")
    if plan.unserved:
        raise typer.Exit(1)


def plan_with_progress(scenario: "Scenario", measured: Folder | None = None) -> "Plan":
    """If `measured` holds earlier flights, the power and the data that they found are used."""
    from uavwsn.formats.site import read_site

    site = read_site(scenario)
    # Only now, so that a mistake in a file is reported without the wait for these libraries.
    from uavwsn.planning.planner import make_plan

    with _progress() as progress, ExitStack() as stack:
        if not (measured and measured.readings.exists()):
            return make_plan(scenario, site, progress=progress)
        from uavwsn.pickup.ground.receiver import Receiver

        store = stack.enter_context(closing(Receiver(measured.readings)))
        return make_plan(
            scenario, site, progress=progress, measured=store.offsets_db, season=store.season
        )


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
