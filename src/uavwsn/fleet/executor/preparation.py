"""On the ground: checking, uploading, waiting to be cleared, and starting one sortie."""

import math
import secrets
from contextlib import suppress

from uavwsn.autopilot import preflight, transfer
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.items import fence_items
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Failed, NoRoom, Refused, Task, step, wait
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.mission import Mission, mission_from_pad
from uavwsn.fleet.executor.mission_builder import MissionBuilder
from uavwsn.fleet.executor.navigator import Navigator
from uavwsn.fleet.executor.states import ExecutorEvent
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.finding import Finding
from uavwsn.model.flight import Assignment, FlownSortie, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import ON_PAD_M, Sortie
from uavwsn.model.reserve import Reserve

_RETRY_S = 3.0
_ASK_WHY_S = 5.0
# Less is the noise of a good fix.
_MOVED_M = 0.75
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
        # What this aircraft cannot do by itself.
        self.notices: tuple[str, ...] = ()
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
                mission, returns_straight = yield from self._load()
                while True:
                    yield from self._await_clearance()
                    yield from self._check_again(mission, returns_straight)
                    self._judge()
                    if self._is_cleared:
                        return (yield from self._start(mission, returns_straight))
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
        endurance_s = min(self._uav.endurance_s, self._sortie.conditions.endurance_s or math.inf)
        needed = self._sortie.duration_s / endurance_s + Reserve.TURN_HOME.share(self._fleet)
        airframe = preflight.check_airframe(self._autopilot)
        if airframe.level == "error":
            return [airframe]
        uav, premises = self._assignment.uav, self._assignment.premises
        found = [preflight.check_position(self._autopilot, uav.pad, self._fleet)]
        # A simulated vehicle stands at whatever height the plan gave it.
        if premises and found[0].level == "ok" and not self._simulated:
            found.append(preflight.check_elevation(self._autopilot, uav, premises))
        return [*found, preflight.check_battery(self._autopilot, self._fleet, min(needed, 0.99))]

    def _check_settings(self) -> Task[bool]:
        """Says whether the autopilot's return will be straight."""
        fenced = bool(self._assignment.zones)
        needs = preflight.needs_of(self._fleet, self._uav, self._sortie, fenced)
        setup = yield from preflight.check_setup(self._autopilot, needs, write=self._write)
        self._settings, self.notices = setup.findings, tuple(setup.limits)
        self._store.stored.station_id = self._autopilot.station_id = setup.station_id
        if errors := preflight.summary(self._settings, "error"):
            raise Failed(errors)
        return setup.returns_straight

    def _load(self) -> Task[tuple[Mission, bool]]:
        autopilot = self._autopilot
        self.sortie_id = None
        # The reason for a failure stays on show while the upload is tried again.
        while errors := preflight.summary(self._surroundings(), "error"):
            self._not_ready(errors)
            yield from self._rest()
            self.state, self.reason = UavState.UPLOADING, ""
        returns_straight = yield from self._check_settings()
        # A real aircraft keeps a fence of its owner's where the plan has none.
        if self._assignment.zones or self._simulated:
            yield from transfer.store(
                autopilot, fence_items(self._assignment.zones), transfer.FENCE
            )
        self._land_here()
        mission = yield from self._store_mission(self._as_flown(returns_straight))
        # The mode that a flight ended in cannot be armed, or would fly as soon as it is.
        yield from autopilot.set_mode(Mode.STANDBY)
        self.sortie_id = self._sortie.id
        return mission, returns_straight

    def _land_here(self) -> bool:
        """Take the very spot where it stands for its pad, and say whether that is another."""
        here = (self._telemetry.position or self._uav.pad)[:2]
        is_on_pad = distance_m(here, self._assignment.uav.pad) <= ON_PAD_M
        if has_moved := is_on_pad and distance_m(here, self._uav.pad) > _MOVED_M:
            self._uav = self._uav.model_copy(update={"pad": here})
        return has_moved

    def _as_flown(self, returns_straight: bool) -> Sortie:
        open_sky = self._sortie.open_sky and returns_straight
        return self._sortie.model_copy(update={"open_sky": open_sky})

    def _store_mission(self, sortie: Sortie) -> Task[Mission]:
        """Upload as much of the sortie as the autopilot has room for."""
        flavour, whole = self._autopilot.flavour, mission_from_pad(sortie)
        budget = EnergyBudget(self._uav, self._fleet, flavour, sortie, self._gauge())
        builder = MissionBuilder(self._uav, self._fleet, flavour, budget)
        while True:
            mission = builder.build(whole, Navigator([sortie], whole))
            items = mission.items(self._uav, flavour)
            try:
                yield from transfer.store(self._autopilot, items)
                return mission
            except NoRoom:
                if len(items) >= builder.too_many:
                    raise
                builder.too_many = len(items)

    def _gauge(self) -> Gauge:
        charge = preflight.resting_charge(self._autopilot, self._fleet)
        reading, voltage_v = self._telemetry.battery, self._telemetry.voltage_v
        by_voltage = reading is None or self._autopilot.flavour.counts_from_full
        return Gauge(
            charge=1 if charge is None else charge,
            overread=reading - charge if reading and charge else 0,
            resting_v=voltage_v if by_voltage else None,
        )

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

    def _check_again(self, mission: Mission, returns_straight: bool) -> Task[None]:
        """Verify parameters, fence and mission again, as another program may have changed them."""
        autopilot, flavour, zones = self._autopilot, self._autopilot.flavour, self._assignment.zones
        if returns_straight != (yield from self._check_settings()):
            raise Failed("someone else changed how the autopilot returns")
        if zones and not (yield from transfer.holds(autopilot, fence_items(zones), transfer.FENCE)):
            raise Failed("someone else changed the fence")
        if not (yield from transfer.holds(autopilot, mission.items(self._uav, flavour))):
            raise Failed("someone else changed the mission")
        if self._land_here():
            yield from transfer.store(autopilot, mission.items(self._uav, flavour))
        # Both autopilots keep the index of an earlier mission.
        yield from autopilot.set_index(int(flavour.stores_home))

    def _start(self, mission: Mission, returns_straight: bool) -> Task[None]:
        stored = self._store.stored
        stored.active = ActiveSortie(
            uav=self._uav,
            sorties=(self._as_flown(returns_straight),),
            sortie_ids=(self._sortie.id,),
            returns_straight=returns_straight,
            mission=mission,
            began_s=self._telemetry.time_s,
            gauge=self._gauge(),
            position=(*self._uav.pad, 0),
        )
        self._store.fire(ExecutorEvent.CLEARED)
        self._store.save()
        if self._store.problem:
            stored.active = None
            self._store.fire(ExecutorEvent.DISARMED)
            self._store.fire(ExecutorEvent.SORTIE_DUE)
            raise Failed(self._store.problem)
        self.state, self.reason, self.token = UavState.TAKING_OFF, "", None
        tries = _SIMULATED_START_TRIES if self._simulated else _START_TRIES
        for tries_left in reversed(range(tries)):
            try:
                yield from self._arm_and_start()
                break
            except Failed as error:
                if not (tries_left and isinstance(error, Refused) and self._inputs.action == "fly"):
                    yield from self._call_off(str(error))
                    break
        self._store.fire(ExecutorEvent.DONE)

    def _arm_and_start(self) -> Task[None]:
        autopilot = self._autopilot

        def home() -> Finding:
            return preflight.check_home(autopilot, self._uav.pad, self._fleet)

        if not autopilot.flavour.start_arms:
            yield from autopilot.set_mode(Mode.STANDBY)
            yield from autopilot.set_armed(True)
            # Arming moves home to where it stands, unless somebody has set it.
            if not (yield from wait(self._link, _RETRY_S, lambda: home().level == "ok")):
                raise Failed(str(home()))
        yield from autopilot.start_mission()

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
            self._store.fire(ExecutorEvent.DISARMED)
            self._store.save()
