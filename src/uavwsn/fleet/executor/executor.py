"""The executor: it connects, prepares or flies, and reports. Nothing in it blocks or sleeps."""

import logging
import math
import secrets
from pathlib import Path

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.preflight import resting_charge
from uavwsn.fleet.executor.alarms import alarms_of
from uavwsn.fleet.executor.brief import Briefer
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.inputs import ExecutorInputs
from uavwsn.fleet.executor.preparation import Preparation
from uavwsn.fleet.executor.states import Cause, ExecutorEvent, ExecutorState
from uavwsn.fleet.executor.stored_state import ActiveSortie, StateStore
from uavwsn.fleet.executor.supervisor import BROUGHT_HOME, SortieSupervisor
from uavwsn.model.flight import Assignment, Brief, FlownSortie, Orders, Outcome, UavReport, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import NEAR_PAD_M
from uavwsn.model.scenario import FleetSettings
from uavwsn.wording import gist

# For so long, "disarmed" may be older than the start we sent.
_ARMING_NEWS_S = 1.5
_KEY_RESEND_S = 2.0
_log = logging.getLogger(__name__)


class Executor:
    def __init__(
        self,
        uav_id: str,
        fleet: FleetSettings,
        link: Link,
        state_folder: Path,
        *,
        simulated: bool = False,
        write_parameters: bool = False,
    ) -> None:
        self._uav_id, self._name = uav_id, secrets.token_hex(3)
        self._store = StateStore(state_folder)
        self._stored = self._store.stored
        self._inputs = ExecutorInputs(self._store)
        self._autopilot = Autopilot(link)
        self._autopilot.station_id = self._stored.station_id
        self._context = ExecutorContext(
            self._autopilot,
            fleet,
            self._store,
            self._inputs,
            simulated,
            simulated or write_parameters,
        )
        self.telemetry = self._autopilot.telemetry
        self._preparation: Preparation | None = None
        self._supervisor: SortieSupervisor | None = None
        self._adopting = self._stored.active is not None
        self._key_sent_s, self._disarmed_s = -math.inf, math.inf
        self._briefer = Briefer()
        self._notices: tuple[str, ...] = ()
        self.state, self.reason = UavState.CONNECTING, ""
        self._store.fire(ExecutorEvent.INTERRUPTED)

    def on_assignment(self, assignment: Assignment) -> None:
        if assignment.uav.id == self._uav_id:
            self._inputs.on_assignment(assignment)

    def on_orders(self, orders: Orders) -> None:
        self._inputs.on_orders(orders)

    def on_pickup(self, report: PickupReport) -> None:
        self._inputs.on_pickup(report)

    def on_link(self, report: LinkReport) -> None:
        self._inputs.on_link(report)

    def tick(self, now_s: float) -> None:
        self._inputs.tick(now_s)
        self._autopilot.poll(now_s)
        if not self._autopilot.connected:
            self._wait_for_link(now_s)
        else:
            self._prepare()
            if self._stored.active and self._stored.state != ExecutorState.ARMING:
                self._fly(self._stored.active)
        before = self.state, self.reason
        self.state, self.reason = self._shown()
        if self.state != before[0] or (self.reason and gist(self.reason) != gist(before[1])):
            _log.info("%s", f"{self.state}: {self.reason}" if self.reason else self.state)

    @property
    def assignment(self) -> Assignment | None:
        return self._stored.assignment

    @property
    def busy(self) -> bool:
        """Whether an exchange with the autopilot is under way, which faster ticks would speed."""
        if self._preparation:
            return self._preparation.busy
        return bool(self._supervisor and self._supervisor.busy)

    def close(self) -> None:
        if self._stored.assignment:
            self._store.save()
        self._autopilot.link.close()

    def report(self) -> UavReport:
        stored, telemetry, active = self._stored, self.telemetry, self._stored.active
        assignment, connected = stored.assignment, self._autopilot.connected
        located, supervisor = connected and self._autopilot.located, self._supervisor
        flying = active if active and active.lifted_off else None
        return UavReport(
            uav=self._uav_id,
            executor=self._name,
            flight=assignment.flight if assignment else None,
            serial=assignment.serial if assignment else 0,
            orders_serial=stored.orders.serial if stored.orders else 0,
            station=self._inputs.station,
            state=self.state,
            reason=self.reason,
            autopilot=self._autopilot.name,
            airborne=self._airborne,
            # From the moment we may have armed it.
            armed=telemetry.armed or active is not None,
            position=telemetry.position if located else None,
            velocity_mps=telemetry.velocity_mps if located else (0, 0, 0),
            obeys=connected and (supervisor.obeys if supervisor else not telemetry.armed),
            can_hold=connected and (supervisor is None or supervisor.can_hold),
            battery=self._charge,
            spare_s=round(supervisor.guidance.spare_s) if supervisor else None,
            endurance_left_s=self._endurance_left_s,
            sortie_id=self._sortie_id,
            next_path_index=supervisor.guidance.next_path_index if supervisor else 0,
            airborne_s=active.airborne_s if active else 0,
            waited_s=round(supervisor.waited_s) if supervisor else 0,
            ready_token=self._preparation.token if self._preparation else None,
            given_up=dict(stored.given_up),
            put_off=tuple(sorted(stored.put_off)),
            flown=stored.flown,
            measured=flying and flying.measured,
            alarms=alarms_of(self._autopilot, flying, stored.state, supervisor) if flying else (),
            notices=() if active else self._notices,
        )

    def brief(self, report: UavReport) -> Brief:
        inputs = self._inputs
        return self._briefer.brief(report, self.assignment, inputs.fresh_pickup, inputs.link)

    @property
    def _airborne(self) -> bool:
        if active := self._stored.active:
            return active.lifted_off or (self._adopting and self._supervisor is None)
        return self.telemetry.armed and self.telemetry.in_air

    @property
    def _sortie_id(self) -> str | None:
        if active := self._stored.active:
            return active.sortie_ids[-1] if active.sortie_ids else None
        return self._preparation.sortie_id if self._preparation else None

    @property
    def _charge(self) -> float | None:
        if self._supervisor:
            charge = self._supervisor.guidance.budget.battery.charge
            return (
                self._supervisor.active.gauge.charge
                if charge is None and self.telemetry.battery
                else charge
            )
        is_known = self._autopilot.name is not None
        return resting_charge(self._autopilot, self._context.fleet) if is_known else None

    @property
    def _endurance_left_s(self) -> float | None:
        if self._supervisor:
            return self._supervisor.guidance.budget.battery.left_s
        assignment, charge = self._stored.assignment, self._charge
        return None if assignment is None or charge is None else charge * assignment.uav.endurance_s

    def _drop_preparation(self) -> None:
        if self._preparation:
            # Whether a start that is cut short took effect is found out as after a restart.
            self._adopting |= self._stored.state == ExecutorState.ARMING
            self._preparation = None
            self._store.fire(ExecutorEvent.INTERRUPTED)

    def _wait_for_link(self, now_s: float) -> None:
        self._drop_preparation()
        if self._supervisor:
            self._supervisor.interrupt()
        link, may_write = self._autopilot.link, self._context.may_write
        if link.heard_unsigned and may_write and now_s - self._key_sent_s > _KEY_RESEND_S:
            self._key_sent_s = now_s
            link.install_key()

    def _prepare(self) -> None:
        stored, assignment, armed = self._stored, self._stored.assignment, self.telemetry.armed
        preparing = self._preparation if stored.state == ExecutorState.PREPARING else None
        if preparing and (armed or not preparing.is_for(assignment)):
            self._drop_preparation()
        sortie = assignment.sortie if assignment else None
        due = sortie and not (armed or sortie.starts_airborne or stored.has_flown(sortie.id))
        if assignment and sortie and due and self._store.fire(ExecutorEvent.SORTIE_DUE):
            self._preparation = Preparation(self._context, assignment, sortie)
        if preparation := self._preparation:
            self._preparation = preparation if preparation.tick() else None
            self._notices = preparation.notices or self._notices

    def _fly(self, active: ActiveSortie) -> None:
        now_s = self._inputs.now_s
        if not self.telemetry.armed:
            self._disarmed_s = min(self._disarmed_s, now_s)
            landed = active.lifted_off and not self.telemetry.in_air
            if landed or now_s - self._disarmed_s > _ARMING_NEWS_S:
                self._close(active)
            return
        self._disarmed_s = math.inf
        if self._supervisor is None:
            self._supervisor = SortieSupervisor(self._context, active, adopted=self._adopting)
        self._supervisor.tick()

    def _close(self, active: ActiveSortie) -> None:
        elapsed_s = self.telemetry.time_s - active.began_s
        # A start that a restart cut short is prepared again, and needs a new clearance.
        unflown = not active.lifted_off and 0 <= elapsed_s < active.sorties[0].duration_s / 2
        if active.sortie_ids and not (unflown and self._adopting):
            outcome, reason = self._outcome(active, unflown)
            flown = FlownSortie(
                sortie_ids=active.sortie_ids,
                duration_s=active.airborne_s,
                length_m=active.length_m,
                outcome=outcome,
                reason=reason,
                measured=active.measured,
                unfit=active.cause == Cause.STRAYED,
            )
            self._stored.flown = (*self._stored.flown, flown)
        self._stored.active = self._supervisor = None
        self._adopting, self._disarmed_s = False, math.inf
        self._autopilot.return_items = range(0)
        self._store.fire(ExecutorEvent.DISARMED)
        self._store.save()

    def _outcome(self, active: ActiveSortie, unflown: bool) -> tuple[Outcome, str]:
        cause, reason = active.cause, active.reason
        if cause is None and Mode.HOLD in active.modes:
            cause, reason = Cause.SILENCE, BROUGHT_HOME
        if unflown and cause is None:
            since_s = self._inputs.now_s - active.airborne_s
            return "refused", self.telemetry.explained("it disarmed without taking off", since_s)
        here = self.telemetry.position or active.position
        if (off_m := distance_m(here[:2], active.uav.pad)) > NEAR_PAD_M:
            return "landed_away", f"{reason or 'it came down'}, {off_m:.0f} m from its pad"
        if self.telemetry.in_air and active.position[2] > NEAR_PAD_M:
            return "landed_away", f"its motors stopped {active.position[2]:.0f} m above its pad"
        if cause == Cause.TAKEOVER:
            return "taken_over", reason
        return "returned" if cause else "completed", reason

    def _shown(self) -> tuple[UavState, str]:
        if not self._autopilot.connected:
            return UavState.CONNECTING, self._autopilot.why_not_connected()
        if self._preparation:
            return self._preparation.state, self._preparation.reason
        if self._supervisor:
            return self._supervisor.shown()
        if self._stored.active:
            return UavState.CONNECTING, "looking for the flight in progress"
        if self.telemetry.armed:
            return UavState.TAKEN_OVER, "someone else armed it"
        if not self._stored.flown:
            return UavState.IDLE, ""
        last = self._stored.flown[-1]
        return UavState.NOT_READY if last.outcome == "refused" else UavState.LANDED, last.reason
