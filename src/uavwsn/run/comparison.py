"""Plans each field with each method and seed, with all else equal."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.scenario.errors import SettingError
from uavwsn.formats.site import read_site
from uavwsn.model.comparison import MethodTrial, Score
from uavwsn.model.objective import planned_objective_s
from uavwsn.model.own_function import OwnCode
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Layout, Site
from uavwsn.planning.planner import make_plan, placed_heads
from uavwsn.planning.sorties.variants import sought_s
from uavwsn.run.job import scenario_to_plan
from uavwsn.run.options import Overrides, blaming_options, flag_of

_GA_KEYS = ("planning.population", "planning.generations", "planning.mutation")


@dataclass(frozen=True)
class Contender:
    """A way to route, with its scenario on one field."""

    name: str
    scenario: Scenario
    site: Site
    code: OwnCode


@dataclass(frozen=True)
class Contest:
    """The contenders that get the same heads."""

    field: str
    head_method: str
    contenders: list[Contender]


def contests(
    sources: Sequence[Path],
    head_methods: Sequence[str],
    methods: Sequence[str],
    route_files: Sequence[str],
    overrides: Overrides,
    tell: Callable[[str], None],
) -> list[Contest]:
    """Reads every file and imports every function, so that a mistake shows before any planning."""
    # The GA's settings go to it alone. Without it they go to all, and are refused.
    for_others = {k: v for k, v in overrides.items() if k not in _GA_KEYS or "ga" not in methods}
    routings = {
        method: {**(overrides if method == "ga" else for_others), "planning.method": method}
        for method in methods
    }
    routings |= {file: {**for_others, "planning.routes": file} for file in route_files}
    found = []
    for source in dict.fromkeys(sources):
        for head_method in dict.fromkeys(head_methods) or [None]:
            placing = {"heads.method": head_method} if head_method else {}
            contenders = [
                _contender(name, source, routing | placing, tell)
                for name, routing in routings.items()
            ]
            placer = head_method or contenders[0].scenario.heads.method
            found.append(Contest(str(source), placer, contenders))
    return found


def _contender(
    name: str, source: Path, overrides: Overrides, tell: Callable[[str], None]
) -> Contender:
    with blaming_options(overrides, flag_of):
        scenario, code = scenario_to_plan(source, overrides, None, tell)
        if scenario.fleet.uavs == "auto":
            raise SettingError(("fleet", "uavs"), "must be a number, or the fleets would differ")
    # By itself each method has its own rule for hovering, which would hide what its order is worth.
    scenario = _with_planning(scenario, {"hover": scenario.planning.hover or "optimal"})
    site = read_site(scenario)
    for warning in site.warnings:
        tell(f"Warning: {warning}")
    return Contender(name, scenario, site, code)


def _with_planning(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    return scenario.model_copy(update={"planning": scenario.planning.model_copy(update=settings)})


def trials_of(contest: Contest, seeds: int) -> Iterator[MethodTrial]:
    """The seeds count up from the scenario's."""
    first = contest.contenders[0]
    settings = first.scenario.planning
    for seed in range(settings.seed, settings.seed + seeds):
        trial = MethodTrial(contest.field, seed, contest.head_method, "", str(settings.hover))
        began_s = time.monotonic()
        try:
            seeded = _with_planning(first.scenario, {"seed": seed})
            layout = placed_heads(seeded, first.site, first.code)
        except InputError as error:
            yield from (replace(trial, method=c.name, error=str(error)) for c in contest.contenders)
            continue
        trial = replace(trial, placing_s=time.monotonic() - began_s)
        for contender in contest.contenders:
            yield _routed(replace(trial, method=contender.name), contender, layout)


def _routed(trial: MethodTrial, contender: Contender, layout: Layout) -> MethodTrial:
    scenario = _with_planning(contender.scenario, {"seed": trial.seed})
    began_s = time.monotonic()
    try:
        plan = make_plan(
            scenario, contender.site, layout=layout, code=contender.code, compares_heads=False
        )
    except InputError as error:
        return replace(trial, error=str(error))
    return replace(trial, routing_s=time.monotonic() - began_s, score=_score(plan))


def _score(plan: Plan) -> Score:
    return Score(
        heads=len(plan.heads),
        sorties=len(plan.sorties),
        left_out=plan.left_out,
        objective=plan.scenario.planning.objective,
        objective_s=sought_s(plan),
        mission_s=plan.mission_s,
        flying_s=planned_objective_s("total", plan.sorties),
        longest_m=plan.longest_m,
        total_m=sum(sortie.length_m for sortie in plan.sorties),
    )
