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
# How often an autopilot that will not arm is asked why.
_ASK_WHY_S = 5.0
# Less is the noise of a good fix.
_MOVED_M = 0.75
# Few, since somebody may walk up to a real aircraft to see why it did not arm.
_START_TRIES = 3
_SIMULATED_START_TRIES = 10
# A full pack may read no more than this.
_MOST_NEEDED_CHARGE = 0.99


class Preparation:
    """Readies one sortie and starts it. Discarding the object voids its ready token."""

    def __init__(self, context: ExecutorContext, assignment: Assignment, sortie: Sortie) -> None:
        self._context = context
        self._onboard = context.onboard
        self._inputs = context.inputs
        self._autopilot = context.autopilot
        self._link = context.autopilot.link
        self._telemetry = context.autopilot.telemetry
        self._fleet = context.fleet
        self._simulated = context.simulated
        self._may_write = context.may_write
        self._assignment = assignment
        self._sortie = sortie
        # With the very spot where it stands for its pad.
        self._uav = assignment.uav
        self._reboots = self._telemetry.reboots
        self._settings: list[Finding] = []
        # What this aircraft cannot do by itself.
        self.notices: tuple[str, ...] = ()
        self.state = UavState.UPLOADING
        self.reason = ""
        self.token: str | None = None
        # Once the autopilot holds the sortie.
        self.sortie_id: str | None = None
        self._is_resting = False
        self._task = self._run()

    def is_for(self, assignment: Assignment | None) -> bool:
        """Whether what it has checked and uploaded still holds for this assignment."""
        if assignment is None or self._reboots != self._telemetry.reboots:
            return False
        ours = self._assignment
        return assignment is ours or _subject(assignment) == _subject(ours)

    @property
    def busy(self) -> bool:
        return not self._is_resting

    def tick(self) -> bool:
        """Take the next step, and say whether the preparation goes on."""
        self._is_resting = False
        return step(self._task)

    def _run(self) -> Task[None]:
        while True:
            try:
                mission, returns_straight = yield from self._load()
                yield from self._await_recorded_clearance(mission, returns_straight)
                break
            except Failed as error:
                self._not_ready(str(error))
                yield from self._rest(_RETRY_S)
        yield from self._start()

    def _rest(self, seconds: float = 0) -> Task[None]:
        """Wait for at least one tick, without asking for faster ones."""
        until_s = self._link.now_s + seconds
        while True:
            self._is_resting = True
            yield
            if self._link.now_s >= until_s:
                return

    def _show(self, state: UavState, reason: str = "") -> None:
        """Any state but `ready` voids the token."""
        self.state = state
        self.reason = reason
        if state != UavState.READY:
            self.token = None
        elif self.token is None:
            self.token = secrets.token_hex(8)

    def _not_ready(self, reason: str) -> None:
        self._show(UavState.NOT_READY, reason)

    def _check_aircraft(self) -> list[Finding]:
        """Its airframe, where it stands, and its battery."""
        airframe = preflight.check_airframe(self._autopilot)
        if airframe.level == "error":
            return [airframe]
        uav = self._assignment.uav
        premises = self._assignment.premises
        position = preflight.check_position(self._autopilot, uav.pad, self._fleet)
        findings = [position]
        # A simulated vehicle stands at whatever height the plan gave it.
        if premises and position.level == "ok" and not self._simulated:
            findings.append(preflight.check_elevation(self._autopilot, uav, premises))
        findings.append(preflight.check_battery(self._autopilot, self._fleet, self._needed_charge))
        return findings

    @property
    def _needed_charge(self) -> float:
        endurance_s = min(self._uav.endurance_s, self._sortie.conditions.endurance_s or math.inf)
        needed = self._sortie.duration_s / endurance_s + Reserve.TURN_HOME.share(self._fleet)
        return min(needed, _MOST_NEEDED_CHARGE)

    def _check_settings(self) -> Task[bool]:
        """Says whether the autopilot's return will be straight."""
        fenced = bool(self._assignment.zones)
        needs = preflight.needs_of(self._fleet, self._uav, self._sortie, fenced)
        setup = yield from preflight.check_setup(self._autopilot, needs, write=self._may_write)
        self._settings = setup.findings
        self.notices = tuple(setup.limits)
        self._onboard.note_setup(setup.station_id, setup.configuration)
        if errors := preflight.summary(self._settings, "error"):
            raise Failed(errors)
        return setup.returns_straight

    def _load(self) -> Task[tuple[Mission, bool]]:
        self.sortie_id = None
        # The reason for a failure stays on show while the upload is tried again.
        while errors := preflight.summary(self._check_aircraft(), "error"):
            self._not_ready(errors)
            yield from self._rest()
            self._show(UavState.UPLOADING)
        returns_straight = yield from self._check_settings()
        zones = self._assignment.zones
        # A real aircraft keeps a fence of its owner's where the plan has none.
        if zones or self._simulated:
            yield from transfer.store(self._autopilot, fence_items(zones), transfer.FENCE)
        self._move_pad_to_aircraft()
        mission = yield from self._store_mission(self._as_flown(returns_straight))
        # The mode that a flight ended in cannot be armed, or would fly as soon as it is.
        yield from self._autopilot.set_mode(Mode.STANDBY)
        self.sortie_id = self._sortie.id
        return mission, returns_straight

    def _move_pad_to_aircraft(self) -> bool:
        """Take the very spot where it stands for its pad, and say whether that is another."""
        here = (self._telemetry.position or self._uav.pad)[:2]
        is_on_pad = distance_m(here, self._assignment.uav.pad) <= ON_PAD_M
        if not is_on_pad or distance_m(here, self._uav.pad) <= _MOVED_M:
            return False
        self._uav = self._uav.model_copy(update={"pad": here})
        return True

    def _as_flown(self, returns_straight: bool) -> Sortie:
        open_sky = self._sortie.open_sky and returns_straight
        return self._sortie.model_copy(update={"open_sky": open_sky})

    def _store_mission(self, sortie: Sortie) -> Task[Mission]:
        """Upload as much of the sortie as the autopilot has room for."""
        flavour = self._autopilot.flavour
        whole = mission_from_pad(sortie)
        budget = EnergyBudget(
            self._uav, self._context.fleet_at_slowest, flavour, sortie, self._gauge()
        )
        builder = MissionBuilder(self._uav, self._fleet, flavour, budget)
        while True:
            mission = builder.build(whole, Navigator([sortie], whole))
            try:
                yield from transfer.store(self._autopilot, mission.items(self._uav, flavour))
                return mission
            except NoRoom:
                if not builder.can_build_shorter(mission):
                    raise
                builder.note_no_room(mission)

    def _gauge(self) -> Gauge:
        charge = preflight.resting_charge(self._autopilot, self._fleet)
        reading = self._telemetry.battery
        by_voltage = reading is None or self._autopilot.flavour.counts_from_full
        return Gauge(
            charge=1 if charge is None else charge,
            overread=reading - charge if reading and charge else 0,
            resting_v=self._telemetry.voltage_v if by_voltage else None,
        )

    @property
    def _is_cleared(self) -> bool:
        return self.token is not None and self._inputs.clears(self.token)

    def _update_readiness(self) -> None:
        findings = [
            *self._check_aircraft(),
            preflight.check_arming(self._autopilot),
            preflight.check_operator(self._autopilot),
        ]
        throttle = preflight.check_throttle(self._autopilot)
        # A rehearsal needs no pilot.
        if throttle.level == "error" or not self._simulated:
            findings.append(throttle)
        if fault := self._inputs.onboard_fault:
            findings.append(Finding("pickup", "error", fault))
        if problem := self._onboard.disk_problem:
            findings.append(Finding("disk", "error", problem))
        if errors := preflight.summary(findings, "error"):
            self._not_ready(errors)
        else:
            self._show(UavState.READY, preflight.summary(findings + self._settings, "warning"))

    def _await_recorded_clearance(self, mission: Mission, returns_straight: bool) -> Task[None]:
        """Ends at a moment when the takeoff is both cleared and on the disk.

        Without that record, a restart in the air would not know its own flight.
        """
        while True:
            yield from self._await_clearance()
            yield from self._check_again(mission, returns_straight)
            self._update_readiness()
            if not self._is_cleared:
                continue
            self._onboard.record_takeoff(self._new_sortie(mission, returns_straight))
            while self._is_cleared and not self._onboard.is_recorded:
                yield from self._rest()
                self._update_readiness()
            if self._is_cleared:
                return
            self._onboard.fire(ExecutorEvent.CLEARANCE_LAPSED)

    def _await_clearance(self) -> Task[None]:
        # ArduCopter repeats its last verdict, which may be from a mode that needs no position.
        yield from self._run_prearm_checks()
        yield from wait(self._link, _RETRY_S, lambda: self._link.received("SYS_STATUS"))
        asked_s = self._link.now_s - _ASK_WHY_S
        while not self._is_cleared:
            yield from self._rest()
            self._update_readiness()
            if not self._telemetry.can_arm and self._link.now_s - asked_s > _ASK_WHY_S:
                asked_s = self._link.now_s
                yield from self._run_prearm_checks()

    def _run_prearm_checks(self) -> Task[None]:
        with suppress(Failed):
            yield from self._autopilot.command(mav.MAV_CMD_RUN_PREARM_CHECKS, what="checks")

    def _check_again(self, mission: Mission, returns_straight: bool) -> Task[None]:
        """Verify parameters, fence and mission again, as another program may have changed them."""
        autopilot = self._autopilot
        flavour = autopilot.flavour
        zones = self._assignment.zones
        if returns_straight != (yield from self._check_settings()):
            raise Failed("someone else changed how the autopilot returns")
        if zones and not (yield from transfer.holds(autopilot, fence_items(zones), transfer.FENCE)):
            raise Failed("someone else changed the fence")
        if not (yield from transfer.holds(autopilot, mission.items(self._uav, flavour))):
            raise Failed("someone else changed the mission")
        if self._move_pad_to_aircraft():
            yield from transfer.store(autopilot, mission.items(self._uav, flavour))
        # Both autopilots keep the index of an earlier mission.
        yield from autopilot.set_index(1 if flavour.stores_home else 0)

    def _new_sortie(self, mission: Mission, returns_straight: bool) -> ActiveSortie:
        return ActiveSortie(
            uav=self._uav,
            sorties=(self._as_flown(returns_straight),),
            sortie_ids=(self._sortie.id,),
            returns_straight=returns_straight,
            mission=mission,
            began_s=self._telemetry.time_s,
            gauge=self._gauge(),
            position=(*self._uav.pad, 0),
        )

    def _start(self) -> Task[None]:
        self._onboard.begin_arming(self._telemetry.time_s)
        self._show(UavState.TAKING_OFF)
        try:
            yield from self._start_despite_refusals()
        except Failed as error:
            yield from self._call_off(str(error))
        self._onboard.fire(ExecutorEvent.DONE)

    def _start_despite_refusals(self) -> Task[None]:
        tries = _SIMULATED_START_TRIES if self._simulated else _START_TRIES
        for tries_left in reversed(range(tries)):
            try:
                yield from self._arm_and_start()
                return
            except Refused:
                if not tries_left or self._inputs.action != "fly":
                    raise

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
            refusal = FlownSortie(
                sortie_ids=(self._sortie.id,),
                duration_s=0,
                length_m=0,
                outcome="refused",
                reason=reason,
            )
            self._onboard.end_sortie(refusal)


def _subject(assignment: Assignment) -> tuple[object, ...]:
    """What of an assignment a preparation depends on."""
    sortie_id = assignment.sortie.id if assignment.sortie else None
    return assignment.flight, assignment.uav, assignment.zones, sortie_id
