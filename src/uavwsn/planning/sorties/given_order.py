"""Routes whose order is the user's, from a file or from a solver of their own."""

import math
from collections.abc import Iterator, Sequence

from uavwsn.errors import InputError
from uavwsn.model.own_function import OwnFunction
from uavwsn.model.plan import Sortie
from uavwsn.model.scenario import PlanningSettings
from uavwsn.model.site import Head, HeadsByUav
from uavwsn.planning.routes.own import OwnSolver, SolverSettings
from uavwsn.planning.sorties.eligibility import Eligibility
from uavwsn.wording import quoted, some


def solver_of(function: OwnFunction, settings: PlanningSettings) -> OwnSolver:
    own_settings = SolverSettings(settings.seed, settings.time_limit_s, settings.iterations)
    return OwnSolver(function, str(function), own_settings)


def listed_solver(routes: HeadsByUav, heads: Sequence[Head], file_name: str) -> OwnSolver:
    """Answers with a file's order, less the heads that the planner has taken out of the search."""
    known = [head.id for head in heads]
    listed = {head for route in routes.values() for head in route}
    if unknown := sorted(listed - set(known)):
        raise InputError(
            f"{file_name} names {some(map(quoted, unknown))}, but the heads are {some(known)}: give"
            " --heads the heads.csv that it was made for"
        )
    if missed := [head for head in known if head not in listed]:
        raise InputError(f"{file_name} misses {some(missed)}: every head needs a row")
    return OwnSolver(
        lambda p: in_order_of(routes, p.head_ids, p.uav_ids), file_name, SolverSettings()
    )


def in_order_of(
    routes: HeadsByUav, head_ids: Sequence[str], uav_ids: Sequence[str]
) -> list[list[int]]:
    """For each of these UAVs, the indices of those of its heads that are among `head_ids`."""
    index_of = {head: index for index, head in enumerate(head_ids)}
    return [[index_of[h] for h in routes.get(uav, ()) if h in index_of] for uav in uav_ids]


def still_holds(routes: HeadsByUav | None, job: Eligibility) -> bool:
    """Whether no UAV has joined, no head is urgent, and each head's own UAV may still take it."""
    if not routes or any(uav.takes_heads and uav.spec.id not in routes for uav in job.uavs):
        return False
    owners = {h: index for index, uav in enumerate(job.uavs) for h in routes.get(uav.spec.id, ())}
    for number in job.served:
        head = job.heads[number]
        owner = owners.get(head.id)
        if head.priority or owner is None or math.isnan(job.radii_m[number, owner]):
            return False
    return True


def order_warnings(given: HeadsByUav, sorties: Sequence[Sortie]) -> Iterator[str]:
    """Says where the plan could not keep the order. A further visit to a head does not count."""
    flown: dict[str, dict[str, None]] = {}
    for sortie in sorties:
        flown.setdefault(sortie.uav, {}).update(dict.fromkeys(sortie.head_ids))
    served = {head for heads in flown.values() for head in heads}
    changed = [
        uav
        for uav, route in given.items()
        if [head for head in route if head in served] != list(flown.get(uav, ()))
    ]
    if changed:
        yield (
            f"The order that was given is not kept for {some(changed)}. A head waits for its"
            " window, and one with more data than a battery takes comes last."
        )
