"""What the fleet manager knows of the reading store, which is another process, and since when."""

import math
import secrets
from collections.abc import Iterable

from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import SAME_PLACE_M, Holdings, StoreQuery, StoreReport
from uavwsn.model.site import Head

STALE_AFTER_S = 5.0
_ASK_EVERY_S = 0.4
# The store's process starts together with ours.
_START_S = 20.0


class StoreView:
    def __init__(self, now_s: float) -> None:
        self.holdings = Holdings()
        # When we asked the newest question that the holdings answer.
        self.as_of_s = -math.inf
        self._digest: int | None = None
        self._problem = ""
        # Numbers start at random, so that an answer meant for an earlier process matches none.
        self._number = secrets.randbits(48)
        self._asked_s: dict[int, float] = {}
        self._due_s, self._silent_at_s = now_s, now_s + _START_S

    def query(
        self, now_s: float, station: str, flight: str, site: str, uav_ids: Iterable[str]
    ) -> StoreQuery | None:
        if now_s < self._due_s:
            return None
        self._number, self._due_s = self._number + 1, now_s + _ASK_EVERY_S
        self._asked_s[self._number] = now_s
        self._asked_s.pop(self._number - 64, None)
        return StoreQuery(
            station=station,
            number=self._number,
            flight=flight,
            site=site,
            uavs=tuple(uav_ids),
            digest=self._digest,
        )

    def hear(self, report: StoreReport) -> None:
        asked_s = self._asked_s.get(report.number)
        if asked_s is None:
            return
        self._asked_s = {n: at_s for n, at_s in self._asked_s.items() if n > report.number}
        self._problem, self._silent_at_s = report.problem, asked_s + STALE_AFTER_S
        if report.holdings is not None and report.amends is None:
            self.holdings, self._digest = report.holdings, report.digest
        elif report.holdings is not None and self._has(report.amends, report.digest):
            self.holdings, self._digest = self.holdings.amended(report.holdings), report.digest
        if report.digest is not None and report.digest == self._digest:
            self.as_of_s = asked_s

    def _has(self, oldest: int | None, newest: int | None) -> bool:
        """An earlier answer may have brought a part of the same changes."""
        if oldest is None or newest is None or self._digest is None:
            return False
        return oldest <= self._digest <= newest

    def is_known(self, now_s: float) -> bool:
        return now_s - self.as_of_s <= STALE_AFTER_S

    def problem(self, now_s: float) -> str:
        return "the reading store does not answer" if now_s > self._silent_at_s else self._problem

    def offset_db(self, head: Head) -> float:
        """Measured minus modelled power where the head stands, else what the plan has."""
        for lat, lon, offset_db in self.holdings.offsets_db.get(head.id, ()):
            if distance_m((lat, lon), head.position) < SAME_PLACE_M:
                return offset_db
        return head.offset_db
