"""Timed sorties for one size of fleet."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from uavwsn.autopilot.capacity import mission_room
from uavwsn.errors import InputError
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.objective import expected_objective_s
from uavwsn.model.plan import Uav
from uavwsn.model.scenario import FleetSettings, Scenario
from uavwsn.model.site import Head, HeadsByUav
from uavwsn.model.windows import time_of_day_s
from uavwsn.planning.airspace.allocation import make_uavs
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.free_space import SEVERAL_BOUNDARIES, has_several_boundaries
from uavwsn.planning.airspace.path_finder import PathFinder
from uavwsn.planning.routes import Search
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.backlog import Backlogs
from uavwsn.planning.sorties.coverage import HeadCoverage
from uavwsn.planning.sorties.deconfliction import ScheduledSortie, staggered
from uavwsn.planning.sorties.eligibility import OUT_OF_REACH_REMEDY, Eligibility
from uavwsn.planning.sorties.router import Chains, Router
from uavwsn.planning.sorties.sortie_draft import SortieDraft
from uavwsn.planning.sorties.windage import too_strong
from uavwsn.planning.sorties.windows import TimedDraft, within_windows, without_waits
from uavwsn.wording import distance, some

ProgressCallback = Callable[[str], None]


@dataclass(frozen=True)
class PlanDraft:
    scenario: Scenario
    uavs: tuple[Uav, ...]
    chains: Chains
    schedule: list[ScheduledSortie]
    unserved: dict[str, str]
    # Whether there are more sorties than batteries call for, so that each mission fits.
    parted: bool
    warnings: tuple[str, ...]
    given: HeadsByUav | None
    start_time_s: float | None = None

    @property
    def mission_s(self) -> float:
        return max(scheduled.end_s for scheduled in self.schedule)

    @property
    def expected_s(self) -> float:
        """The objective, if the radio behaves as modelled."""
        sorties = [scheduled.timed_sortie for scheduled in self.schedule]
        return expected_objective_s(self.scenario.planning.objective, sorties)


def make_draft(
    area: Area,
    heads: Sequence[Head],
    search: Search,
    progress: ProgressCallback | None,
    lift_m: float = 0,
    *,
    timed_stops: bool = False,
) -> PlanDraft:
    fleet = make_uavs(area, lift_m)
    backlogs = _job(area, fleet, heads)
    job = backlogs.job
    uavs = backlogs.job.uavs
    _refuse_unserved(job)
    backlogs.set_aside()
    if progress:
        doing = f"routing {len(uavs)} {'UAVs' if len(uavs) > 1 else 'UAV'} over {len(heads)} heads"
        progress(doing)
        search = replace(
            search,
            progress=lambda done, best_s: progress(f"{doing}: {done:.0%}, best {best_s:.0f} s"),
        )
    routing = Router(job, whole_fleet=True, timed_stops=timed_stops).solve(search)
    warnings = tuple(_long_missions(routing.drafts, area.scenario.fleet))
    chains = backlogs.added_to(routing.chains)
    schedule = _schedule([without_waits(chain) for chain in chains], area.scenario.fleet)
    return PlanDraft(
        area.scenario,
        fleet,
        chains,
        schedule,
        job.unserved,
        routing.parted,
        warnings,
        routing.given,
    )


def with_windows_met(draft: PlanDraft) -> PlanDraft:
    """With the start and the sorties that meet the most heads which wake by a timetable."""
    fleet = draft.scenario.fleet
    given_s = None if fleet.start_time is None else time_of_day_s(fleet.start_time)
    fit = within_windows(draft.chains, given_s)
    if fit is None:
        return draft
    if not any(fit.chains):
        head, reason = next(iter(fit.missed.items()))
        raise InputError(f"no head can be served. For {head}: {reason}")
    return replace(
        draft,
        schedule=_schedule(fit.chains, fleet),
        unserved=draft.unserved | fit.missed,
        start_time_s=fit.start_s,
    )


def _schedule(chains: list[list[TimedDraft]], fleet: FleetSettings) -> list[ScheduledSortie]:
    numbered = [
        [timed.scheduled(f"{timed.draft.uav.spec.id}-{n}", 1) for n, timed in enumerate(chain, 1)]
        for chain in chains
    ]
    return staggered(numbered, fleet)


def out_of_reach(area: Area, heads: Sequence[Head]) -> dict[str, str]:
    """The heads that no sortie from this dock can serve, each with the reason."""
    return _job(area, make_uavs(area), heads).job.unserved


def _job(area: Area, fleet: Sequence[Uav], heads: Sequence[Head]) -> Backlogs:
    xy = area.plane.to_xy([head.position for head in heads])
    finders = [PathFinder(area, uav, fleet) for uav in fleet if not uav.standby]
    refuse_wind(finder.flight_time for finder in finders)
    return Backlogs(
        lambda heads: [AvailableUav(HeadCoverage(finder, heads, xy)) for finder in finders],
        heads,
        {},
    )


def refuse_wind(fleet: Iterable[FlightTime]) -> None:
    for flight_time in fleet:
        if not flight_time.beats_wind:
            assumed = "" if flight_time.uav.max_airspeed_mps else "That airspeed is assumed. "
            raise InputError(
                f"fleet.wind (--wind) is too strong: {too_strong(flight_time)}. {assumed}"
                "Wait for less wind, or set fleet.max_airspeed_mps (--airspeed) if it is really "
                "faster"
            )


def _long_missions(drafts: Sequence[SortieDraft], fleet: FleetSettings) -> Iterator[str]:
    """Warnings of sorties that only one firmware can hold. One that none can is refused."""
    rooms = mission_room(fleet)
    remedy = "say what you fly with fleet.autopilot.firmware and fleet.autopilot.mission_items"
    for draft in drafts:
        for firmware, items in draft.excess_items.items():
            heads = some(draft.uav.coverage.heads[head].id for head in draft.heads)
            text = (
                f"sortie to {heads} alone needs about {items:,} mission items on {firmware}, "
                f"which holds {rooms[firmware]:,}: move the dock nearer, or {remedy}"
            )
            if draft.excess_items.keys() == rooms.keys():
                raise InputError(f"the {text}")
            yield f"The {text}."


def _refuse_unserved(job: Eligibility) -> None:
    heads = job.heads
    if job.too_far:
        furthest = max(job.too_far, key=lambda head: math.hypot(*job.xy[head]))
        away = [f"{heads[h].id} ({distance(math.hypot(*job.xy[h]))})" for h in job.too_far]
        or_wait = ", or wait for less wind" if job.is_windy else ""
        raise InputError(
            f"no sortie can reach the {'heads' if len(away) > 1 else 'head'} {some(away)}. For "
            f"{heads[furthest].id}: {job.too_far[furthest]}. {OUT_OF_REACH_REMEDY}{or_wait}"
        )
    if not job.served:
        head, reason = next(iter(job.unservable.items()))
        message = (
            f"no head can be served. For {heads[head].id}: {reason}. Check the dock, the fences "
            "and the terrain model"
        )
        if has_several_boundaries(job.area.zones):
            message += f". {SEVERAL_BOUNDARIES}"
        raise InputError(message)
