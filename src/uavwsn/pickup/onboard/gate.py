"""Decides, from a UAV's live position, which heads it may exchange data with."""

import heapq
import math
from pathlib import Path
from typing import NamedTuple

from uavwsn.files import FileWriter
from uavwsn.model.document import LatLon
from uavwsn.model.flight import Assignment
from uavwsn.model.pickup import HeadLink, LinkReport, MeasuredPower, PickupReport
from uavwsn.model.scenario import RadioSettings
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.assignment import StoredAssignment
from uavwsn.radio.link import gate_opens_dbm, head_rx_dbm

# Reports cross the radio link, so they list only this many heads beyond those that must be there.
OTHERS_LISTED = 3


class _Fix(NamedTuple):
    time_s: float
    position: LatLon
    altitude_m: float


class _Measurement(NamedTuple):
    time_s: float
    rx_dbm: float


class Gate:
    def __init__(
        self,
        radio: RadioSettings,
        state: Path,
        writer: FileWriter,
        *,
        stale_s: float = 2,
        measured_s: float = 2,
    ) -> None:
        self.airborne = False
        self._radio = radio
        self._stale_s = stale_s
        self._measured_s = measured_s
        self._assigned = StoredAssignment(state / "gate.json", writer)
        self._fix: _Fix | None = None
        self._measured: dict[str, _Measurement] = {}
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
        is_valid = all(map(math.isfinite, (*position, altitude_m)))
        self._fix = _Fix(now_s, position, altitude_m) if is_valid else None

    def on_measured(self, now_s: float, power: MeasuredPower) -> None:
        if power.head in self._assigned.heads:
            self._measured[power.head] = _Measurement(now_s, power.rx_dbm)

    def on_pickup(self, report: PickupReport) -> None:
        assignment = self._assigned.assignment
        if assignment and report.flight == assignment.flight:
            self._settled = {id_ for id_, pickup in report.heads.items() if pickup.settled}

    def report(self, now_s: float) -> LinkReport:
        """Open and shut the gates for the present position, and list them."""
        self._assigned.log_if_unsaved()
        fix = self._fix
        if fix is None or now_s - fix.time_s > self._stale_s:
            self._open = set()
            return LinkReport()
        modelled_dbm = {}
        powers_dbm = {}
        for id_, head in self._assigned.heads.items():
            modelled_dbm[id_] = head_rx_dbm(self._radio, head, fix.position, fix.altitude_m)
            powers_dbm[id_] = self._power_dbm(now_s, head, modelled_dbm[id_])
        self._open = {id_ for id_, rx_dbm in powers_dbm.items() if self._is_open(id_, rx_dbm)}
        links = {
            id_: self._link(now_s, id_, powers_dbm[id_], modelled_dbm[id_])
            for id_ in self._listed(powers_dbm)
        }
        return LinkReport(heads=links)

    def _link(self, now_s: float, head_id: str, rx_dbm: float, modelled_dbm: float) -> HeadLink:
        return HeadLink(
            rx_dbm=round(rx_dbm, 2),
            open=head_id in self._open,
            measured=self._is_measured(now_s, head_id),
            modelled_dbm=None if rx_dbm == modelled_dbm else round(modelled_dbm, 2),
        )

    def _is_measured(self, now_s: float, head_id: str) -> bool:
        measurement = self._measured.get(head_id)
        return measurement is not None and now_s - measurement.time_s <= self._measured_s

    def _power_dbm(self, now_s: float, head: Head, modelled_dbm: float) -> float:
        if self._is_measured(now_s, head.id):
            return self._measured[head.id].rx_dbm
        # A plan may count on a head that proved stronger than the model. One that proved weaker
        # is still tried, or a single bad measurement could shut it out for good.
        return modelled_dbm + max(head.offset_db, 0)

    def _is_open(self, head_id: str, rx_dbm: float) -> bool:
        if not self.airborne:
            return False
        if head_id in self._open:
            return rx_dbm >= self._radio.threshold_dbm
        return rx_dbm >= gate_opens_dbm(self._radio)

    def _listed(self, powers_dbm: dict[str, float]) -> list[str]:
        """Each open head that is not settled, and the strongest few of the others."""

        def unsettled_then_strongest(head_id: str) -> tuple[bool, float]:
            return head_id not in self._settled, powers_dbm[head_id]

        needed = self._open - self._settled
        others = (id_ for id_ in powers_dbm if id_ not in needed)
        return sorted(needed) + heapq.nlargest(OTHERS_LISTED, others, key=unsettled_then_strongest)
