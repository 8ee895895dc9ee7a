"""From the file that the user named to a plan."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.plan_file import is_plan_file, load_plan
from uavwsn.formats.scenario.errors import SettingError
from uavwsn.formats.scenario.own_code import load_with_code
from uavwsn.formats.scenario.reserved_names import refuse_reserved_names
from uavwsn.model.folder import Folder
from uavwsn.model.own_function import NO_CODE, OwnCode
from uavwsn.model.plan import Plan, PlanningCancelled
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Layout, Site


@dataclass(frozen=True)
class Job:
    """What the user named to be flown."""

    make_plan: Callable[[], Plan]
    # Whether an earlier plan was made from the same.
    gave: Callable[[Plan], bool]


def plan_mission(
    source: str | Path,
    *,
    range_m: float | None = None,
    uavs: int | str | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
) -> Plan:
    """Plan a scenario or a sensor file, as `uavwsn plan` does.

    `settings` are scenario keys, such as {"fleet.altitude_m": 50}. "planning.method",
    "heads.method" and "radio.propagation" also take a function of your own. With `out`, the plan,
    the missions and the report are written there. Bad input raises InputError.
    """
    from uavwsn.formats.outputs import write_outputs

    given = {"field.range_m": range_m, "fleet.uavs": uavs}
    overrides = {**(settings or {}), **{k: v for k, v in given.items() if v is not None}}
    folder = None if out is None else Folder(Path(out).expanduser())
    scenario, code = scenario_to_plan(
        Path(source).expanduser(), overrides, folder, tell=warnings.warn
    )
    try:
        plan = plan_scenario(scenario, code=code)
    except PlanningCancelled as cancelled:
        plan = cancelled.plan
    if folder:
        write_outputs(plan, folder)
    return plan


def scenario_to_plan(
    source: Path,
    overrides: Mapping[str, Any],
    out: Folder | None,
    tell: Callable[[str], None] = lambda _: None,
) -> tuple[Scenario, OwnCode]:
    """The scenario, if its plan can be written to `out` without loss."""
    from uavwsn.formats.outputs import refuse_collected_data, refuse_overwriting_inputs

    if is_plan_file(source):
        raise InputError(f"{source} is a plan already: fly it, or give a sensor file or scenario")
    scenario, code = load_with_code(source, overrides, tell)
    if out:
        refuse_collected_data(out)
        refuse_overwriting_inputs(scenario, out)
    return scenario, code


def plan_scenario(
    scenario: Scenario,
    measured: Folder | None = None,
    progress: Callable[[str], None] | None = None,
    code: OwnCode = NO_CODE,
) -> Plan:
    """If `measured` holds earlier flights, the power and the data that they found are used."""
    from uavwsn.formats.backdrop import refuse_unfit_map
    from uavwsn.formats.site import read_site

    site = read_site(scenario)
    refuse_unfit_map(scenario, site)
    return plan_site(scenario, site, measured, progress, code=code)


def plan_site(
    scenario: Scenario,
    site: Site,
    measured: Folder | None,
    progress: Callable[[str], None] | None,
    layout: Layout | None = None,
    code: OwnCode = NO_CODE,
) -> Plan:
    # Only now, so that a mistake in a file is reported without the wait for these libraries.
    from uavwsn.planning.planner import make_plan

    planned = partial(make_plan, scenario, site, progress=progress, layout=layout, code=code)
    if not (measured and measured.readings.exists()):
        return planned()
    from uavwsn.pickup.ground.receiver import Receiver

    with closing(Receiver(measured.readings)) as store:
        return planned(measured=store.offsets_db, season=store.season)


def job_of(source: Path, overrides: Mapping[str, Any], out: Path) -> Job:
    # At once, since a flight that is carried on makes no plan.
    if overrides and is_plan_file(source):
        key = tuple(next(iter(overrides)).split("."))
        raise SettingError(
            key, f"cannot change {source}, a finished plan: leave it out, or give the scenario"
        )

    def make_plan() -> Plan:
        if is_plan_file(source):
            return flyable_plan(source)
        scenario, code = load_with_code(source, overrides, print)
        return plan_scenario(scenario, Folder(out), code=code)

    return Job(make_plan, partial(_gave, source, overrides))


def flyable_plan(source: Path) -> Plan:
    from uavwsn.planning.checking.checker import check_plan

    plan = load_plan(source)
    if plan.revision > 1 or plan.pads_lowered_m:
        raise InputError(f"{source} was made in flight: fly the first plan, or the scenario")
    refuse_reserved_names(plan.scenario.fleet, in_any_case=False)
    check_plan(plan)
    return plan


def _gave(source: Path, overrides: Mapping[str, Any], plan: Plan) -> bool:
    from uavwsn.formats.site import read_site
    from uavwsn.planning.airspace.height_limits import under_height_limits

    if is_plan_file(source):
        given = load_plan(source)
        return (given.heads, given.sorties) == (plan.heads, plan.sorties)
    scenario, code = load_with_code(source, overrides)
    if scenario.field != plan.scenario.field or code.names != plan.own_functions:
        return False
    scenario, site = under_height_limits(scenario, read_site(scenario))
    if site.routes and site.routes != plan.given_routes:
        return False
    if scenario.fleet.uavs == "auto":
        fleet = scenario.fleet.model_copy(update={"uavs": plan.scenario.fleet.uavs})
        scenario = scenario.model_copy(update={"fleet": fleet})
    if scenario != plan.scenario:
        return False
    installed = (head for head in plan.heads if head.installed)
    planned = [place.position for place in (*plan.sensors, *installed)]
    listed = [place.position for place in (*site.sensors, *site.installed_heads)]
    return (site.zones, listed) == (plan.zones, planned)
