"""The fewest heads among some places, such that every link closes and a UAV can serve each."""

import numpy as np
from scipy.sparse import csr_matrix

from uavwsn.planning.heads import Placement, Uncovered
from uavwsn.planning.heads.capacity import Shares, assign
from uavwsn.planning.heads.setcover import smallest_cover
from uavwsn.planning.links.assignment import best_heads, obeying
from uavwsn.planning.links.model import Antennas, LinkModel, LinkTable
from uavwsn.planning.links.ranks import PlaceRanks
from uavwsn.planning.links.service import HeadService
from uavwsn.planning.numerics.arrays import Floats, Ints
from uavwsn.planning.numerics.budget import Budget
from uavwsn.planning.numerics.jit import compile_declared

# How often heads that no UAV can serve are placed again.
_TRIES = 6
_CENTRINGS = 4
# Ragged shadows make a harder cover than disks do.
_EFFORT = 8

HIDDEN = "the hills hide them from every installed head and permitted place within range"


class GroundCover:
    """Rows are the installed heads and then the places."""

    def __init__(
        self,
        links: LinkModel,
        installed: Antennas,
        given: Ints,
        places_xy: Floats,
        service: HeadService | None,
    ) -> None:
        compile_declared()
        self._links = links
        self._settings = links.scenario.heads
        self._seed = links.scenario.planning.seed
        self._installed = installed
        self._given = given
        self._places = links.antennas(places_xy, self._settings.mast_m)
        self._shape = len(installed) + len(places_xy), len(links.xy)
        self._ranks = PlaceRanks(links, len(installed), self._places, service)

    def place(self, budget: Budget, enough: int = 0) -> Placement:
        """The bound is over these places. If the first `enough` of them will do, it is trivial."""
        installed = len(self._installed)
        closing = self._closing(self._settings.mast_m)
        bounds = []
        for _ in range(_TRIES):
            table = self._ranks.preferred(closing)
            # The search gets some time, even if the links have taken all.
            searching = budget.part(max(0.7 * budget.left_s(), budget.limit_s / 3))
            rows, bound = self._fewest(table, enough, searching, final=True)
            bounds.append(bound)
            rows, labels = self._centred(table, rows)
            if self._ranks.confirm(rows[installed:] - installed):
                break
        xy = np.vstack((self._installed.xy, self._places.xy))[rows]
        # Later tries leave out places on suspicion, so their bounds prove nothing.
        return Placement(xy, labels, min(bounds[0], len(rows)), np.maximum(rows - installed, -1))

    def count_with(self, mast_m: float, budget: Budget) -> int | None:
        """How many heads there would be if the new ones had such masts; None if none would do."""
        try:
            table = self._ranks.preferred(self._closing(mast_m))
            return len(self._fewest(table, 0, budget, final=False)[0])
        except Uncovered:
            return None

    def _closing(self, mast_m: float) -> LinkTable:
        heads = self._installed.followed_by(self._places.raised(mast_m))
        table = self._links.in_range(heads, self._settings.range_reserve, exact=False)
        table = obeying(table.only(table.closes), self._given)
        hidden = np.setdiff1d(np.arange(self._shape[1]), table.sensors)
        if len(hidden):
            raise Uncovered(hidden, HIDDEN)
        return table

    def _fewest(
        self, table: LinkTable, enough: int, budget: Budget, *, final: bool
    ) -> tuple[Ints, int]:
        """The rows of the heads, the installed ones first, and a lower bound if `final`."""
        installed = len(self._installed)
        most = self._settings.max_sensors
        matrix = table.matrix(self._shape)
        rows = np.arange(installed + enough)
        bound = installed
        if not matrix[rows].getnnz(axis=0).all():
            waiting = np.flatnonzero(matrix[:installed].getnnz(axis=0) == 0)
            searching = budget.share_of_rest(0.5) if most else budget
            new, bound = smallest_cover(
                matrix[installed:][:, waiting],
                self._seed,
                searching,
                bounded=final,
                effort=_EFFORT if final else 1,
            )
            rows = np.append(np.arange(installed), installed + np.sort(new))
            bound += installed
        if most and (assign(matrix[rows], most) < 0).any():
            order = np.append(rows, np.flatnonzero(matrix.getnnz(axis=1)[installed:]) + installed)
            shares = Shares(matrix[order], installed, most)
            bound = max(bound, shares.lower_bound())
            rows = order[shares.fewest(len(rows), bound, self._seed, budget)]
        return rows, bound

    def _centred(self, table: LinkTable, rows: Ints) -> tuple[Ints, Ints]:
        """Move each new head to where its weakest link is strongest. Also gives the labels."""
        # Above 0, since a sparse matrix drops a margin of none.
        strengths = csr_matrix((table.margins_db + 1, (table.heads, table.sensors)), self._shape)
        options = strengths.tocsc()
        installed = len(self._installed)
        rows = rows.copy()
        labels = self._labels(strengths, rows)
        for _ in range(_CENTRINGS):
            for head in np.unique(labels[labels >= installed]).tolist():
                own = np.flatnonzero(labels == head)
                places = options[:, own[0]].indices
                places = places[places >= installed]
                weakest = strengths[places][:, own].min(axis=1).toarray()
                rows[head] = places[weakest.argmax()]
            labels = self._labels(strengths, rows)
        used = np.union1d(np.arange(installed), labels)
        return rows[used], np.searchsorted(used, labels)

    def _labels(self, strengths: csr_matrix, rows: Ints) -> Ints:
        own = strengths[rows].tocoo()
        table = LinkTable(own.row, own.col, own.data - 1, np.zeros(own.nnz), np.ones(own.nnz, bool))
        return best_heads(table, own.shape, self._settings.max_sensors)
