"""Heads for one region: those for level ground if they stand the hills, and otherwise others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uavwsn.model.site import Head, TerrainEffect
from uavwsn.planning.heads import Placement, Uncovered
from uavwsn.planning.heads.capacity import full_heads
from uavwsn.planning.links.assignment import best_heads, given_heads
from uavwsn.planning.links.cover import HIDDEN, GroundCover
from uavwsn.planning.links.masts import least_masts_m
from uavwsn.planning.links.model import Antennas, LinkModel
from uavwsn.planning.links.places import MOST_LINKS, candidate_places, grid_step_m
from uavwsn.planning.links.service import HeadService
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.numerics.budget import Budget
from uavwsn.wording import count

# The most links for each second of a time limit, and the fewest however short that is.
_LINKS_PER_S = 3e5
_FEWEST_LINKS = 2e5


class GroundPlacer:
    def __init__(
        self,
        links: LinkModel,
        installed: Sequence[Head],
        sites_xy: Floats | None,
        service: HeadService | None,
    ) -> None:
        """Without `sites_xy`, new heads may stand anywhere."""
        self._links = links
        self._settings = links.scenario.heads
        self._adds = self._settings.add_heads or not installed
        self._installed = links.antennas_of(installed)
        self._given = given_heads(
            links, self._installed, [h.id for h in installed], adds=self._adds
        )
        self._sites_xy = sites_xy
        self._service = service

    def place(
        self, level: Placement, masts_m: Sequence[int], budget: Budget
    ) -> tuple[Placement, TerrainEffect | None]:
        """`level` is the placement for level ground. Its bound holds over any terrain.

        `masts_m` are taller masts to compare with.
        """
        level = replace(level, labels=np.where(self._given < 0, level.labels, self._given))
        new_xy = level.xy[len(self._installed) :]
        own = self._links.to_own_heads(self._antennas(level), level.labels)
        fits = np.bincount(level.labels).max() <= (self._settings.max_sensors or len(level.labels))
        if fits and not own.losses_db.any() and self._are_served(new_xy):
            return level, None
        if not self._adds:
            return self.with_best_links(level), None

        cover, bound_over = self._cover(new_xy, budget)
        try:
            enough = len(new_xy) if self._sites_xy is None else 0
            found = cover.place(budget.share_of_rest(0.6), enough)
        except Uncovered as error:
            raise self._with_cure(error) from None
        if found.lower_bound <= level.lower_bound or len(found.xy) == len(level.xy):
            found = replace(found, lower_bound=level.lower_bound)
            bound_over = bound_over if self._sites_xy is not None else ""
        effect = TerrainEffect(
            bound_over=bound_over,
            more_heads=len(found.xy) - len(level.xy),
            level_lost_links=int((~own.closes).sum()),
            saved_by_mast=_saved_by_mast(cover, masts_m, len(found.xy), len(level.xy), budget),
        )
        return found, effect

    def _antennas(self, placement: Placement) -> Antennas:
        new_xy = placement.xy[len(self._installed) :]
        return self._installed.followed_by(self._links.antennas(new_xy, self._settings.mast_m))

    def _cover(self, level_xy: Floats, budget: Budget) -> tuple[GroundCover, str]:
        """Also its places in words."""
        if self._sites_xy is not None:
            places_xy = self._sites_xy
            words = count(len(places_xy), "permitted place")
        else:
            most_links = min(MOST_LINKS, max(_LINKS_PER_S * budget.limit_s, _FEWEST_LINKS))
            step_m = grid_step_m(self._links, most_links)
            places_xy = np.vstack((level_xy, candidate_places(self._links, step_m)))
            crests = ", knolls, ridges" if self._links.surface else ""
            words = f"a {step_m} m grid{crests} and the sensors' places"
        cover = GroundCover(self._links, self._installed, self._given, places_xy, self._service)
        return cover, words

    def _are_served(self, xy: Floats) -> bool:
        if not (self._service and len(xy)):
            return True
        return bool(self._service.serves(self._links.plane.positions(xy)).all())

    def with_best_links(self, placement: Placement) -> Placement:
        """The heads stay. Each sensor gets one of them, even if its link is doubtful."""
        heads = self._antennas(placement)
        near = self._links.in_range(heads)
        near = near.only(self._given[near.sensors] < 0)
        kept = np.flatnonzero(self._given >= 0)
        table = self._links.between(
            heads, np.append(near.heads, self._given[kept]), np.append(near.sensors, kept)
        )
        most = self._settings.max_sensors
        labels = best_heads(table, (len(heads), len(self._given)), most)
        if (labels < 0).any():
            raise full_heads(labels, most)
        return replace(placement, labels=labels)

    def _with_cure(self, error: Uncovered) -> Uncovered:
        if error.cause != HIDDEN or self._sites_xy is None:
            return error
        reserve = self._settings.range_reserve
        sites = self._links.antennas(self._sites_xy, self._settings.mast_m)
        table = self._links.in_range(sites, reserve)
        table = table.only(np.isin(table.sensors, error.sensors))
        least_m = np.full(len(self._given), np.inf)
        np.minimum.at(least_m, table.sensors, least_masts_m(self._links, sites, table, reserve))
        needed_m = least_m[error.sensors].max()
        cure = "more permitted places"
        if np.isfinite(needed_m):
            cure = f"--mast {needed_m:g}, or {cure}"
        return Uncovered(error.sensors, f"{HIDDEN}. Give {cure}")


def _saved_by_mast(
    cover: GroundCover, masts_m: Sequence[int], heads: int, level_heads: int, budget: Budget
) -> dict[int, int]:
    """Those that there is no time for are left out."""
    saved = {}
    fewest = heads
    for mast_m in masts_m:
        # No mast does better than level ground.
        if fewest > level_heads:
            if budget.expired():
                break
            fewest = min(cover.count_with(mast_m, budget.share_of_rest(0.6)) or fewest, fewest)
        saved[mast_m] = heads - fewest
    return saved
