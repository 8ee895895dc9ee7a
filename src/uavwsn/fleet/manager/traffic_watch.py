"""Showing the fleet to traffic control at each tick, and keeping what it decides."""

from uavwsn.fleet import timing
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.takeoffs import TakeoffRules
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.traffic import Clearances, Observation, TrafficControl


class TrafficWatch:
    def __init__(
        self,
        least_separation_m: float | None,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        takeoffs: TakeoffRules,
        requests: ReplanRequests,
        recorder: FlightRecorder,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._takeoffs = takeoffs
        self._requests = requests
        self._recorder = recorder
        self._least_before_restart_m = least_separation_m
        self._control = TrafficControl(schedule.plan.scenario.fleet, schedule.plan.dock)
        self._clearances = Clearances()
        self._stuck_since_s: dict[str, float] = {}
        self._replanned_for_stuck_s: float | None = None

    @property
    def clearances(self) -> Clearances:
        return self._clearances

    @property
    def least_separation_m(self) -> float | None:
        """The least in this flight between two UAVs in the air."""
        both_m = (self._least_before_restart_m, self._control.least_separation_m)
        return min((each_m for each_m in both_m if each_m is not None), default=None)

    def is_stuck(self, uav_id: str) -> bool:
        """Whether only a new route could get it moving."""
        return uav_id in self._stuck_since_s

    def stuck_for_s(self, uav_id: str) -> float:
        return self._clock.since_s(self._stuck_since_s.get(uav_id, self._clock.now_s))

    def tick(self) -> None:
        now_s = self._clock.now_s
        before = self._clearances
        self._clearances = self._control.update(now_s * self._clock.speedup, self._observations())
        for uav_id, other in self._clearances.give_way.items():
            if uav_id not in before.give_way:
                self._recorder.note(f"{uav_id} gives way to {other}")
        self._stuck_since_s = {
            uav_id: self._stuck_since_s.get(uav_id, now_s) for uav_id in self._clearances.stuck
        }
        if self._stuck_since_s and self._may_replan_for_stuck():
            self._replanned_for_stuck_s = now_s
            self._requests.want()

    def _observations(self) -> list[Observation]:
        return [
            Observation(
                uav=self._schedule.uavs[uav_id],
                report=record.contact.report,
                age_s=self._clock.since_s(record.contact.heard_s),
                sortie=self._schedule.sortie(uav_id),
                wants_launch=self._takeoffs.wants_clearance(record),
                silent_after_s=timing.silent_after_s(self._clock.speedup),
            )
            for uav_id, record in self._uavs.items()
            if record.contact.report and not record.duty.is_overdue
        ]

    def _may_replan_for_stuck(self) -> bool:
        if self._requests.is_owed:
            return False
        last_s = self._replanned_for_stuck_s
        return last_s is None or self._clock.since_s(last_s) > timing.STUCK_REPLAN_PERIOD_S
