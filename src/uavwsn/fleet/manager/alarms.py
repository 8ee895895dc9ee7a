"""Every alarm: the ground station's own, each UAV's, and those that follow from its silence."""

from collections.abc import Iterator
from itertools import combinations

from uavwsn.files import FileWriter
from uavwsn.fleet import timing
from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.traffic_watch import TrafficWatch
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.model.flight import Alarm, UavState
from uavwsn.model.geo import span_m
from uavwsn.wording import clock as as_clock_time

# What a UAV does without the ground station, by the state that it last reported.
_ALONE = {
    UavState.PAUSED: "It holds until its battery is low, or comes home if its companion is dead",
    UavState.LANDING: "It was landing",
    UavState.TAKEN_OVER: "Its pilot or a failsafe had it",
}
# New routes have been tried twice by then.
_BLOCKED_S = 2 * timing.STUCK_REPLAN_PERIOD_S


class AlarmWatch:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        store: StoreView,
        authority: Authority,
        traffic: TrafficWatch,
        writer: FileWriter,
        recorder: FlightRecorder,
        offline_after_s: float,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._store = store
        self._authority = authority
        self._traffic = traffic
        self._writer = writer
        self._recorder = recorder
        # A UAV that is offline only for a moment raises no alarm.
        self._silent_after_s = 2 * offline_after_s
        # The UAV and the kind of each alarm that stood at the last tick.
        self._noted: set[tuple[str | None, str]] = set()

    def standing(self) -> tuple[Alarm, ...]:
        alarms = list(self._of_station())
        for record in self._uavs.values():
            alarms += self._of_uav(record)
        return (*alarms, *self._too_close())

    def note_new(self) -> None:
        """Put each alarm among the events, when it begins."""
        alarms = {(alarm.uav, alarm.kind): alarm for alarm in self.standing()}
        for key, alarm in alarms.items():
            if key not in self._noted:
                self._recorder.note(alarm.text, "error")
        self._noted = set(alarms)

    def _of_station(self) -> Iterator[Alarm]:
        if problem := self._store.problem(self._clock.now_s):
            action = (
                "Free or unlock the ground station's disk. Readings wait on the UAVs and heads."
            )
            yield Alarm(kind="store", text=problem, action=action)
        if problem := self._writer.problem:
            text = f"the flight is not being saved: {problem}"
            action = "Free the ground station's disk, and do not restart it until then."
            yield Alarm(kind="disk", text=text, action=action)

    def _of_uav(self, record: UavRecord) -> Iterator[Alarm]:
        if other := self._authority.other_station(self._clock.now_s, record.id):
            text = f"{record.id} obeys another ground station ({other})"
            action = "Stop one of the two. Until then they do not keep their UAVs apart."
            yield _alarm(record, "other_station", text, action)
        if record.has_twin:
            action = "Switch off the one that is not to fly. Until then neither takes off."
            yield _alarm(record, "twin", f"two companions call themselves {record.id}", action)
        if self._traffic.stuck_for_s(record.id) > _BLOCKED_S:
            text = f"{record.id} is blocked, and no route leads round"
            action = "Resume or recall the UAV in its way, or take one over and fly it clear."
            yield _alarm(record, "blocked", text, action)
        if alarm := self._of_location(record):
            yield alarm
        # What it said last stands for as long as it may be in the air.
        if record.contact.report and record.duty.is_aloft:
            yield from record.contact.report.alarms

    def _of_location(self, record: UavRecord) -> Alarm | None:
        if record.duty.is_stranded:
            text = f"{record.id} is down in the field: {record.logbook.flown[-1].reason}"
            action = (
                "Fetch it, and switch it on at its pad. If it is to fly again, then send `add_uav`."
            )
            return _alarm(record, "stranded", text, action)
        if record.duty.is_overdue:
            text = (
                f"{record.id} is overdue, and was last heard {as_clock_time(record.silent_s)} ago"
            )
            action = "Look for it on its pad, then along its route from where it was last heard."
            return _alarm(record, "lost", text, action)
        if record.duty.is_aloft and record.silent_s > self._silent_after_s:
            silence = as_clock_time(record.silent_s)
            text = f"{record.id} is in the air and has been silent for {silence}"
            alone = _ALONE.get(record.contact.state, "It finishes its sortie by itself")
            action = f"{alone}. Watch it, and keep people and aircraft off its route."
            return _alarm(record, "silent", text, action)
        return None

    def _too_close(self) -> Iterator[Alarm]:
        positions = {
            report.uav: report.position
            for report in self._uavs.live_reports()
            if report.airborne and report.position
        }
        uavs = self._schedule.uavs
        separation_m = self._schedule.plan.scenario.fleet.separation_m
        for (uav_id, here), (other_id, there) in combinations(positions.items(), 2):
            # Each height counts from that UAV's own pad.
            up_m = here[2] + uavs[uav_id].ground_m - there[2] - uavs[other_id].ground_m
            if abs(up_m) >= separation_m:
                continue
            apart_m = span_m((*here[:2], up_m), (*there[:2], 0))
            if apart_m < separation_m:
                text = f"{uav_id} is only {apart_m:.0f} m from {other_id}"
                action = "Take over one of the two, and fly it clear."
                yield _alarm(self._uavs[uav_id], "too_close", text, action)


def _alarm(record: UavRecord, kind: str, text: str, action: str) -> Alarm:
    return Alarm(uav=record.id, kind=kind, text=text, action=action, position=record.position)
