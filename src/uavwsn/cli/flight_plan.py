"""The plan to fly, from whatever the user named."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from uavwsn.cli.plan import plan_with_progress
from uavwsn.cli.summary import print_summary
from uavwsn.formats.plan_file import is_plan_file
from uavwsn.formats.scenario.own_code import load_with_code
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan, PlanningCancelled
from uavwsn.run import job
from uavwsn.run.options import Overrides


def job_of(source: Path, overrides: Overrides, out: Path) -> job.Job:
    """The job, with its planning shown on the terminal."""
    shown = partial(plan_to_fly, source, overrides, out)
    return replace(job.job_of(source, overrides, out), make_plan=shown)


def plan_to_fly(source: Path, overrides: Overrides, out: Path) -> Plan:
    """Load and check a plan, or make one with what the flights into `out` measured."""
    from uavwsn.planning.planner import warm_up

    scenario = None
    if not is_plan_file(source):
        scenario, code = load_with_code(source, overrides, print)
        try:
            plan = plan_with_progress(scenario, Folder(out), code)
        except PlanningCancelled as cancelled:
            # Whoever pressed Ctrl-C did not ask for a flight.
            print_summary(cancelled.plan, scenario)
            raise
    else:
        plan = job.flyable_plan(source)
    print_summary(plan, scenario)
    # So that a replan in flight never waits for the compiler.
    warm_up()
    return plan
