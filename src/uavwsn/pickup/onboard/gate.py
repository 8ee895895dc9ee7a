"""Decides, from a UAV's live position, which heads it may exchange data with."""

import heapq
import math
from pathlib import Path

from uavwsn.model.document import LatLon
from uavwsn.model.flight import Assignment
from uavwsn.model.pickup import HeadLink, LinkReport, MeasuredPower, PickupReport
from uavwsn.model.scenario import RadioSettings
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.assignment import StoredAssignment
from uavwsn.radio.link import gate_opens_dbm, head_rx_dbm

# Reports cross the radio link, so they list only this many heads beyond those that must be there.
OTHERS_LISTED = 3


class Gate:
    def __init__(
        self, radio: RadioSettings, state: Path, *, stale_s: float = 2, measured_s: float = 2
    ) -> None:
        self.airborne = False
        self._radio = radio
        self._stale_s, self._measured_s = stale_s, measured_s
        self._assigned = StoredAssignment(state / "gate.json")
        self._fix: tuple[float, LatLon, float] | None = None
        self._measured: dict[str, tuple[float, float]] = {}
        self._open: set[str] = set()
        self._settled: set[str] = set()

    @property
    def heads(self) -> list[Head]:
        return list(self._assigned.heads.values())

    @property
    def pad_m(self) -> float:
        """The pad's height above sea level, on the scale of the heads'."""
        return self._assigned.assignment.uav.ground_m if self._assigned.assignment else 0.0

    def on_assignment(self, assignment: Assignment) -> None:
        before = self._assigned.heads
        if self._assigned.take(assignment):
            self._open = {id_ for id_ in self._open if self._assigned.heads.get(id_) == before[id_]}
            self._settled = set()

    def on_position(self, now_s: float, position: LatLon, altitude_m: float) -> None:
        valid = all(map(math.isfinite, (*position, altitude_m)))
        self._fix = (now_s, position, altitude_m) if valid else None

    def on_measured(self, now_s: float, power: MeasuredPower) -> None:
        if power.head in self._assigned.heads:
            self._measured[power.head] = now_s, power.rx_dbm

    def on_pickup(self, report: PickupReport) -> None:
        assignment = self._assigned.assignment
        if assignment and report.flight == assignment.flight:
            self._settled = {id_ for id_, pickup in report.heads.items() if pickup.settled}

    def report(self, now_s: float) -> LinkReport:
        if self._fix is None or now_s - self._fix[0] > self._stale_s:
            self._open = set()
            return LinkReport()
        _, position, altitude_m = self._fix
        modelled, powers = {}, {}
        for id_, head in self._assigned.heads.items():
            modelled[id_] = head_rx_dbm(self._radio, head, position, altitude_m)
            powers[id_] = self._power_dbm(now_s, head, modelled[id_])
        self._open = {id_ for id_, rx_dbm in powers.items() if self._is_open(id_, rx_dbm)}
        links = {
            id_: HeadLink(
                rx_dbm=round(powers[id_], 2),
                open=id_ in self._open,
                measured=self._is_measured(now_s, id_),
                modelled_dbm=None if powers[id_] == modelled[id_] else round(modelled[id_], 2),
            )
            for id_ in self._listed(powers)
        }
        return LinkReport(heads=links)

    def _is_measured(self, now_s: float, head_id: str) -> bool:
        return head_id in self._measured and now_s - self._measured[head_id][0] <= self._measured_s

    def _power_dbm(self, now_s: float, head: Head, modelled_dbm: float) -> float:
        if self._is_measured(now_s, head.id):
            return self._measured[head.id][1]
        # A plan may count on a head that proved stronger than the model. One that proved weaker
        # is still tried, or a single bad measurement could shut it out for good.
        return modelled_dbm + max(head.offset_db, 0)

    def _is_open(self, head_id: str, rx_dbm: float) -> bool:
        shut = head_id not in self._open
        least_dbm = gate_opens_dbm(self._radio) if shut else self._radio.threshold_dbm
        return self.airborne and rx_dbm >= least_dbm

    def _listed(self, powers: dict[str, float]) -> list[str]:
        needed = self._open - self._settled
        others = heapq.nlargest(
            OTHERS_LISTED,
            (id_ for id_ in powers if id_ not in needed),
            key=lambda id_: (id_ not in self._settled, powers[id_]),
        )
        return [*sorted(needed), *others]
