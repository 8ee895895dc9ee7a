"""Timed sorties for one size of fleet."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from uavwsn.errors import InputError
from uavwsn.model.plan import Uav
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.planning.airspace.allocation import make_uavs
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.path_finder import Sky
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.coverage import Reach
from uavwsn.planning.sorties.deconfliction import Flight, staggered
from uavwsn.planning.sorties.eligibility import OUT_OF_REACH_REMEDY, Eligibility
from uavwsn.planning.sorties.router import Router
from uavwsn.planning.sorties.sortie_draft import Flyer
from uavwsn.wording import distance, some

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Draft:
    scenario: Scenario
    uavs: tuple[Uav, ...]
    flights: list[Flight]
    unserved: dict[str, str]
    interrupted: bool

    @property
    def mission_s(self) -> float:
        return max(flight.end_s for flight in self.flights)


def make_draft(
    area: Area, heads: Sequence[Head], search: Search, progress: Progress | None
) -> Draft:
    uavs = make_uavs(area)
    xy = area.plane.to_xy([head.position for head in heads])
    flyers = [Flyer(Reach(Sky(area, uav, uavs), heads, xy)) for uav in uavs if not uav.standby]
    job = Eligibility(flyers)
    _refuse_unserved(job)
    if progress:
        doing = (
            f"routing {len(flyers)} {'UAVs' if len(flyers) > 1 else 'UAV'} over {len(heads)} heads"
        )
        progress(doing)
        search = replace(
            search,
            progress=lambda done, best_s: progress(f"{doing}: {done:.0%}, best {best_s:.0f} s"),
        )
    routing = Router(job, whole_fleet=True).route(search)
    chains = [
        [
            Flight(route.sortie(f"{route.flyer.sky.uav.id}-{number}", 1), route.timeline)
            for number, route in enumerate(chain, 1)
        ]
        for chain in routing.chains
    ]
    flights = [flight for chain in staggered(chains, area.scenario.fleet) for flight in chain]
    unserved = {heads[head].id: reason for head, reason in job.unservable.items()}
    return Draft(area.scenario, uavs, flights, unserved, routing.interrupted)


def _refuse_unserved(job: Eligibility) -> None:
    heads = job.heads
    if job.too_far:
        furthest = max(job.too_far, key=lambda head: math.hypot(*job.xy[head]))
        away = [f"{heads[h].id} ({distance(math.hypot(*job.xy[h]))})" for h in job.too_far]
        raise InputError(
            f"no sortie can reach the {'heads' if len(away) > 1 else 'head'} {some(away)}. For "
            f"{heads[furthest].id}: {job.too_far[furthest]}. {OUT_OF_REACH_REMEDY}"
        )
    if not job.served:
        head, reason = next(iter(job.unservable.items()))
        raise InputError(
            f"no head can be served. For {heads[head].id}: {reason}. Check the dock, the fences "
            "and the terrain model"
        )
