"""Carrying out `set_sensors`: head placement is asked which heads the new list needs."""

from uavwsn.errors import InputError
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.head_places import check_in_reach
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.model.commands import ListedSensor, SetSensors
from uavwsn.model.plan import LayoutRequest, LayoutResult
from uavwsn.model.site import Sensor

# More places than this would make the event too long to read.
_MOST_PLACES_NAMED = 9


class SensorLists:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        requests: ReplanRequests,
        recorder: FlightRecorder,
        timeout_s: float,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._requests = requests
        self._recorder = recorder
        self._timeout_s = timeout_s
        self._open: LayoutRequest | None = None
        self._unsent: LayoutRequest | None = None
        self._asked_s = 0.0

    @property
    def awaits_answer(self) -> bool:
        return self._open is not None

    def set_sensors(self, command: SetSensors) -> str:
        """Returns what the reply says, or raises `InputError`."""
        plan = self._schedule.plan
        known = {sensor.id: sensor for sensor in plan.sensors}
        sensors = tuple(_sensor(listed, known.get(listed.id)) for listed in command.sensors)
        if len({sensor.id for sensor in sensors}) < len(sensors):
            raise InputError("two sensors share an id")
        for sensor in sensors:
            check_in_reach(plan, f"sensor {sensor.id!r}", sensor.position)
        self._asked_s = self._clock.now_s
        self._open = LayoutRequest(
            serial=int(self._asked_s * 1000),
            scenario=plan.scenario,
            sensors=sensors,
            heads=plan.heads,
            dock=plan.dock,
            zones=plan.uploaded_zones,
        )
        self._unsent = self._open
        return f"placing heads for {len(sensors)} sensors"

    def issue_request(self) -> LayoutRequest | None:
        """Returns each request once, to be sent."""
        request = self._unsent
        self._unsent = None
        return request

    def check_timeout(self) -> None:
        if self._open and self._clock.now_s - self._asked_s > self._timeout_s:
            self.take(LayoutResult(serial=self._open.serial, error="head placement did not answer"))

    def take(self, result: LayoutResult) -> None:
        if self._open is None or result.serial != self._open.serial:
            return
        self._open = None
        layout = result.layout
        if layout is None:
            self._recorder.note(f"the new sensor list was not taken: {result.error}", "error")
            return
        added = [head for head in layout.heads if head.id not in self._schedule.heads]
        loads_bytes = {head.id: head.data_bytes for head in layout.heads}
        # Commands may have changed heads meanwhile, so only their loads are taken over.
        kept = [
            head.model_copy(update={"data_bytes": loads_bytes.get(head.id, head.data_bytes)})
            for head in self._schedule.plan.heads
        ]
        self._schedule.sensors_changed(layout.sensors, (*kept, *added))
        places = "".join(
            f"; {head.id} goes at {head.lat:.6f},{head.lon:.6f}"
            for head in added[:_MOST_PLACES_NAMED]
        )
        self._recorder.note(f"the new sensor list needs {len(added)} more heads{places}")
        for warning in layout.warnings:
            self._recorder.note(warning, "warning")
        self._requests.want_afresh()


def _sensor(listed: ListedSensor, known: Sensor | None) -> Sensor:
    """One that is known keeps its height, and the head that the user chose for it."""
    kept = known.model_dump(include={"height_m", "head", "head_is_given"}) if known else {}
    return Sensor(**kept | listed.model_dump(exclude_none=True))
