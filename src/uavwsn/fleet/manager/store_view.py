"""What the fleet manager knows of the reading store, which is another process, and since when."""

import math
import secrets
from collections.abc import Iterable

from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import SAME_PLACE_M, Holdings, StoreQuery, StoreReport
from uavwsn.model.site import Head

# All are real times, and design choices.
# A dozen questions. An answer older than this no longer says what the store has.
_STALE_AFTER_S = 5.0
# Every second tick, so that a collected head shows in the next status.
_ASK_EVERY_S = 0.4
# The store's process starts together with ours.
_START_S = 20.0
# About 25 s of questions. An answer to an older one is ignored.
_QUESTIONS_REMEMBERED = 64


class StoreView:
    def __init__(self, now_s: float) -> None:
        self._holdings = Holdings()
        self._as_of_s = -math.inf
        self._digest: int | None = None
        self._problem = ""
        # Numbers start at random, so that an answer meant for an earlier process matches none.
        self._number = secrets.randbits(48)
        self._asked_s: dict[int, float] = {}
        self._due_s = now_s
        self._silent_at_s = now_s + _START_S

    @property
    def holdings(self) -> Holdings:
        return self._holdings

    @property
    def as_of_s(self) -> float:
        """When we asked the newest question that the holdings answer."""
        return self._as_of_s

    def issue_query(
        self, now_s: float, station: str, flight: str, site: str, uav_ids: Iterable[str]
    ) -> StoreQuery | None:
        """Returns the question to send, when one is due."""
        if now_s < self._due_s:
            return None
        self._number += 1
        self._due_s = now_s + _ASK_EVERY_S
        self._asked_s[self._number] = now_s
        self._asked_s.pop(self._number - _QUESTIONS_REMEMBERED, None)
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
        self._asked_s = {
            number: at_s for number, at_s in self._asked_s.items() if number > report.number
        }
        self._problem = report.problem
        self._silent_at_s = asked_s + _STALE_AFTER_S
        if report.holdings is not None and report.amends is None:
            self._holdings = report.holdings
            self._digest = report.digest
        elif report.holdings is not None and self._can_amend(report.amends, report.digest):
            self._holdings = self._holdings.amended(report.holdings)
            self._digest = report.digest
        if report.digest is not None and report.digest == self._digest:
            self._as_of_s = asked_s

    def _can_amend(self, oldest: int | None, newest: int | None) -> bool:
        """An earlier answer may have brought a part of the same changes."""
        if oldest is None or newest is None or self._digest is None:
            return False
        return oldest <= self._digest <= newest

    def is_known(self, now_s: float) -> bool:
        return now_s - self._as_of_s <= _STALE_AFTER_S

    def problem(self, now_s: float) -> str:
        return "the reading store does not answer" if now_s > self._silent_at_s else self._problem

    def offset_db(self, head: Head) -> float:
        """Measured minus modelled power where the head stands, else what the plan has."""
        for lat, lon, offset_db in self._holdings.offsets_db.get(head.id, ()):
            if distance_m((lat, lon), head.position) < SAME_PLACE_M:
                return offset_db
        return head.offset_db
