"""How long each UAV needs, in the conditions that the fleet has measured."""

import math

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Conditions, Sortie
from uavwsn.model.remaining_path import RemainingPath
from uavwsn.model.wind import Wind

# All are design choices.
# A measured wind is believed for about one sortie, after which the scenario's counts again.
_WIND_LASTS_S = 900.0
# A UAV's own wind is that of its layer, so another's counts only if it is this much newer.
_OWN_WIND_LEAD_S = 10.0
# A measured wind this near to the scenario's leaves that standing.
_SAME_WIND_MPS = 0.5
# So does a measured endurance of at least this share of the scenario's.
_SAME_ENDURANCE = 0.97


class Estimates:
    """Has no state of its own. Its times are on the vehicles' clock."""

    def __init__(
        self, clock: FlightClock, schedule: Schedule, uavs: UavRecords, ledger: HeadLedger
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger

    def conditions(self, uav_id: str) -> Conditions:
        """The scenario's, but for what flights have shown to be otherwise."""
        measured = self._uavs[uav_id].contact.measured or Conditions()
        planned_s = self._schedule.uavs[uav_id].endurance_s
        is_short = (measured.endurance_s or math.inf) < _SAME_ENDURANCE * planned_s
        return Conditions(
            wind=self._wind(uav_id),
            max_airspeed_mps=measured.max_airspeed_mps,
            endurance_s=measured.endurance_s if is_short else None,
        )

    def _wind(self, uav_id: str) -> Wind:
        def freshness_s(record: UavRecord) -> float:
            lead_s = _OWN_WIND_LEAD_S if record.id == uav_id else 0.0
            return record.contact.measured_s + lead_s

        planned = self._schedule.plan.scenario.fleet.wind
        newest = max(self._uavs.values(), key=freshness_s).contact
        if newest.measured is None or self._clock.since_s(newest.measured_s) >= _WIND_LASTS_S:
            return planned
        found = newest.measured.wind
        if math.dist(found.velocity_mps, planned.velocity_mps) <= _SAME_WIND_MPS:
            return planned
        return found

    def flight_time(self, uav_id: str) -> FlightTime:
        fleet = self._schedule.plan.scenario.fleet
        return FlightTime(self._schedule.uavs[uav_id], fleet, self.conditions(uav_id))

    def swap_left_s(self, uav_id: str) -> float:
        """How much longer the swap of its battery is planned to take."""
        landed_s = self._uavs[uav_id].logbook.landed_s
        if landed_s is None:
            return 0.0
        swap_s = self._schedule.plan.scenario.fleet.battery_swap_s
        return max(swap_s - self._clock.since_s(landed_s), 0.0)

    def work_left_s(self, uav_id: str) -> float:
        """Until it has flown all its sorties."""
        queue = self._schedule.queue(uav_id)
        if not queue or self._uavs[uav_id].duty.is_overdue:
            return 0.0
        swap_s = self._schedule.plan.scenario.fleet.battery_swap_s
        later_s = sum(swap_s + sortie.duration_s for sortie in queue[1:])
        return self.swap_left_s(uav_id) + self.sortie_left_s(uav_id) + later_s

    def sortie_left_s(self, uav_id: str) -> float:
        """Flying time to the end of its present sortie, from its last report."""
        sortie = self._schedule.sortie(uav_id)
        if sortie is None:
            return 0.0
        report = self._uavs[uav_id].contact.report
        if report and report.airborne and report.position and report.sortie_id == sortie.id:
            ahead = self._path_ahead(sortie, report)
            heads_left = set(self._ledger.heads_left(sortie))
            flight_time = self.flight_time(uav_id)
            return ahead.time_left_s(flight_time, report.position, heads_left, report.waited_s)
        return sortie.duration_s

    def _path_ahead(self, sortie: Sortie, report: UavReport) -> RemainingPath:
        if report.state == UavState.LANDING:
            return RemainingPath.landing(sortie)
        if self._flies_straight_home(sortie):
            return RemainingPath.straight_home(sortie)
        return RemainingPath.from_index(sortie, report.next_path_index)

    def _flies_straight_home(self, sortie: Sortie) -> bool:
        if self._ledger.heads_left(sortie):
            return False
        return sortie.open_sky or self._uavs[sortie.uav].duty.action == "return"
