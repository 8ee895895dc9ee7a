"""The plan to fly, from whatever the user named."""

from functools import partial
from pathlib import Path

from uavwsn.cli.options import Overrides, flags_of
from uavwsn.cli.plan import plan_with_progress
from uavwsn.cli.summary import print_summary
from uavwsn.errors import InputError
from uavwsn.formats.plan_file import is_plan_file, load_plan
from uavwsn.formats.scenario import load_scenario
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.run.description import Job


def job_of(source: Path, overrides: Overrides, out: Path) -> Job:
    return Job(partial(plan_to_fly, source, overrides, out), partial(_gave, source, overrides))


def _gave(source: Path, overrides: Overrides, plan: Plan) -> bool:
    from uavwsn.formats.site import read_site

    if is_plan_file(source):
        given = load_plan(source)
        return (given.heads, given.sorties) == (plan.heads, plan.sorties)
    scenario = load_scenario(source, overrides)
    if scenario.fleet.uavs == "auto":
        fleet = scenario.fleet.model_copy(update={"uavs": plan.scenario.fleet.uavs})
        scenario = scenario.model_copy(update={"fleet": fleet})
    if scenario != plan.scenario:
        return False
    site = read_site(scenario)
    installed = (head for head in plan.heads if head.installed)
    planned = [place.position for place in (*plan.sensors, *installed)]
    listed = [place.position for place in (*site.sensors, *site.installed_heads)]
    return (site.zones, listed) == (plan.zones, planned)


def plan_to_fly(source: Path, overrides: Overrides, out: Path) -> Plan:
    """Load and check a plan, or make one with what the flights into `out` measured."""
    from uavwsn.planning.checking.checker import check_plan
    from uavwsn.planning.checking.notes import INTERRUPTED
    from uavwsn.planning.planner import warm_up

    scenario = None
    if not is_plan_file(source):
        scenario = load_scenario(source, overrides, tell=print)
        plan = plan_with_progress(scenario, Folder(out))
    elif overrides:
        flags = ", ".join(flags_of(overrides))
        raise InputError(f"{source} is a finished plan: leave out {flags}, or give the scenario")
    else:
        plan = load_plan(source)
        if plan.revision > 1:
            raise InputError(f"{source} was made in flight: fly the first plan, or the scenario")
        check_plan(plan)
    print_summary(plan, scenario)
    if scenario and INTERRUPTED in plan.notes:
        # Whoever pressed Ctrl-C did not ask for a flight.
        raise KeyboardInterrupt
    # So that a replan in flight never waits for the compiler.
    warm_up()
    return plan
