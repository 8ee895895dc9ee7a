"""On the ground: checking, uploading, waiting to be cleared, and starting one sortie."""

import secrets
from contextlib import suppress

from uavwsn.autopilot import preflight, transfer
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.items import fence_items
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Failed, Refused, Task, step, wait
from uavwsn.fleet.executor.battery_monitor import BatteryMonitor
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import Mission, mission_from_pad, with_longer_holds
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.finding import Finding
from uavwsn.model.flight import Assignment, FlownSortie, UavState
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Sortie
from uavwsn.model.reserve import Reserve

_RETRY_S = 3.0
_ASK_WHY_S = 5.0
# Few, since somebody may walk up to a real aircraft to see why it did not arm.
_START_TRIES, _SIMULATED_START_TRIES = 3, 10


class Preparation:
    """Readies one sortie and starts it. Discarding the object voids its ready token."""

    def __init__(self, context: ExecutorContext, assignment: Assignment, sortie: Sortie) -> None:
        self._autopilot, self._fleet = context.autopilot, context.fleet
        self._store, self._inputs = context.store, context.inputs
        self._link, self._telemetry = context.autopilot.link, context.autopilot.telemetry
        self._assignment, self._uav, self._sortie = assignment, assignment.uav, sortie
        self._simulated, self._write = context.simulated, context.may_write
        self._reboots = self._telemetry.reboots
        self._settings: list[Finding] = []
        self.state, self.reason = UavState.UPLOADING, ""
        self.token: str | None = None
        self.sortie_id: str | None = None
        self._idle = False
        self._task = self._run()

    def is_for(self, assignment: Assignment | None) -> bool:
        def subject(a: Assignment) -> tuple[object, ...]:
            return a.flight, a.uav, a.zones, a.sortie and a.sortie.id

        if assignment is None or self._reboots != self._telemetry.reboots:
            return False
        return assignment is self._assignment or subject(assignment) == subject(self._assignment)

    @property
    def busy(self) -> bool:
        return not self._idle

    def tick(self) -> bool:
        """Take the next step, and say whether the preparation goes on."""
        self._idle = False
        return step(self._task)

    def _run(self) -> Task[None]:
        while True:
            try:
                mission = yield from self._load()
                while True:
                    yield from self._await_clearance()
                    yield from self._check_again(mission)
                    self._judge()
                    if self._is_cleared:
                        return (yield from self._start(mission))
            except Failed as error:
                self._not_ready(str(error))
                yield from self._rest(_RETRY_S)

    def _rest(self, seconds: float = 0) -> Task[None]:
        until_s = self._link.now_s + seconds
        while True:
            self._idle = True
            yield
            if self._link.now_s >= until_s:
                return

    def _not_ready(self, reason: str) -> None:
        self.state, self.reason, self.token = UavState.NOT_READY, reason, None

    def _surroundings(self) -> list[Finding]:
        needed = self._sortie.duration_s / self._uav.endurance_s
        needed += Reserve.TURN_HOME.share(self._fleet)
        return [
            preflight.check_position(self._autopilot, self._uav.pad, self._fleet),
            preflight.check_battery(self._autopilot, min(needed, 0.99)),
        ]

    def _check_settings(self) -> Task[None]:
        needs = preflight.needs_of(self._uav, self._sortie, bool(self._assignment.zones))
        checks = preflight.check_parameters(self._autopilot, needs, write=self._write)
        self._settings = yield from checks
        if errors := preflight.summary(self._settings, "error"):
            raise Failed(errors)

    def _load(self) -> Task[Mission]:
        autopilot, flavour = self._autopilot, self._autopilot.flavour
        self.sortie_id = None
        # The reason for a failure stays on show while the upload is tried again.
        while errors := preflight.summary(self._surroundings(), "error"):
            self._not_ready(errors)
            yield from self._rest()
            self.state, self.reason = UavState.UPLOADING, ""
        yield from self._check_settings()
        # A real aircraft keeps a fence of its owner's where the plan has none.
        if self._assignment.zones or self._simulated:
            yield from transfer.store(
                autopilot, fence_items(self._assignment.zones), transfer.FENCE
            )
        budget_s = BatteryMonitor(self._uav, self._fleet, self._charge).spare_s()
        mission = mission_from_pad(self._sortie)
        mission = with_longer_holds(mission, FlightTime(self._uav, self._fleet), budget_s)
        yield from transfer.store(autopilot, mission.items(self._uav, flavour))
        # The mode that a flight ended in cannot be armed, or would fly as soon as it is.
        yield from autopilot.set_mode(Mode.GUIDED)
        self.sortie_id = self._sortie.id
        return mission

    @property
    def _charge(self) -> float:
        return 1.0 if self._telemetry.battery is None else self._telemetry.battery

    @property
    def _is_cleared(self) -> bool:
        return self.token is not None and self._inputs.clears(self.token)

    def _judge(self) -> None:
        findings = [*self._surroundings(), preflight.check_arming(self._autopilot)]
        if fault := self._inputs.onboard_fault:
            findings.append(Finding("pickup", "error", fault))
        if errors := preflight.summary(findings, "error"):
            self._not_ready(errors)
        else:
            self.state, self.token = UavState.READY, self.token or secrets.token_hex(8)
            self.reason = preflight.summary(findings + self._settings, "warning")

    def _await_clearance(self) -> Task[None]:
        # What was said before the upload and the change of mode no longer counts.
        yield from wait(self._link, _RETRY_S, lambda: self._link.received("SYS_STATUS"))
        asked_s = self._link.now_s - _ASK_WHY_S
        while not self._is_cleared:
            yield from self._rest()
            self._judge()
            if not self._telemetry.can_arm and self._link.now_s - asked_s > _ASK_WHY_S:
                asked_s = self._link.now_s
                with suppress(Failed):
                    yield from self._autopilot.command(mav.MAV_CMD_RUN_PREARM_CHECKS, what="checks")

    def _check_again(self, mission: Mission) -> Task[None]:
        """Verify parameters, fence and mission again, as another program may have changed them."""
        autopilot, flavour, zones = self._autopilot, self._autopilot.flavour, self._assignment.zones
        yield from self._check_settings()
        if zones and not (yield from transfer.holds(autopilot, fence_items(zones), transfer.FENCE)):
            raise Failed("someone else changed the fence")
        if not (yield from transfer.holds(autopilot, mission.items(self._uav, flavour))):
            raise Failed("someone else changed the mission")
        # Both autopilots keep the index of an earlier mission.
        yield from autopilot.set_index(int(flavour.stores_home))

    def _start(self, mission: Mission) -> Task[None]:
        stored = self._store.stored
        stored.active = ActiveSortie(
            uav=self._uav,
            sorties=(self._sortie,),
            sortie_ids=(self._sortie.id,),
            mission=mission,
            began_s=self._telemetry.time_s,
            charge=self._charge,
            position=(*self._uav.pad, 0),
        )
        self._store.save()
        if self._store.problem:
            stored.active = None
            raise Failed(self._store.problem)
        self.state, self.reason, self.token = UavState.TAKING_OFF, "", None
        for tries_left in reversed(
            range(_SIMULATED_START_TRIES if self._simulated else _START_TRIES)
        ):
            try:
                return (yield from self._autopilot.start_mission())
            except Failed as error:
                if not (tries_left and isinstance(error, Refused) and self._inputs.action == "fly"):
                    return (yield from self._call_off(str(error)))

    def _call_off(self, reason: str) -> Task[None]:
        if self._telemetry.armed and not self._telemetry.in_air:
            with suppress(Failed):
                yield from self._autopilot.set_armed(False)
        if not self._telemetry.armed:
            stored, ids = self._store.stored, (self._sortie.id,)
            refusal = FlownSortie(
                sortie_ids=ids, duration_s=0, length_m=0, outcome="refused", reason=reason
            )
            stored.flown, stored.active = (*stored.flown, refusal), None
            self._store.save()
