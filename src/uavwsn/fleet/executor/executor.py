"""The executor: it connects, prepares or flies, and reports. Nothing in it blocks or sleeps."""

import logging
import math
import secrets
from pathlib import Path

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.preflight import resting_charge
from uavwsn.files import FileWriter
from uavwsn.fleet import timing
from uavwsn.fleet.executor.alarms import alarms_of
from uavwsn.fleet.executor.brief import Briefer
from uavwsn.fleet.executor.context import ExecutorContext
from uavwsn.fleet.executor.inputs import ExecutorInputs
from uavwsn.fleet.executor.landing import flown_sortie, never_took_off
from uavwsn.fleet.executor.onboard_state import OnboardState
from uavwsn.fleet.executor.preparation import Preparation
from uavwsn.fleet.executor.states import ExecutorEvent, ExecutorState
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.executor.supervisor import SortieSupervisor
from uavwsn.model.flight import Assignment, Brief, Orders, UavReport, UavState
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.scenario import FleetSettings
from uavwsn.wording import gist

_KEY_RESEND_S = 2.0
_log = logging.getLogger(__name__)


class Executor:
    def __init__(
        self,
        uav_id: str,
        fleet: FleetSettings,
        link: Link,
        state_folder: Path,
        writer: FileWriter,
        *,
        simulated: bool = False,
        write_parameters: bool = False,
    ) -> None:
        self._uav_id = uav_id
        self._name = secrets.token_hex(3)
        self._onboard = OnboardState(state_folder, writer)
        self._inputs = ExecutorInputs(self._onboard)
        self._autopilot = Autopilot(link)
        self._context = ExecutorContext(
            autopilot=self._autopilot,
            fleet=fleet,
            onboard=self._onboard,
            inputs=self._inputs,
            simulated=simulated,
            may_write=simulated or write_parameters,
        )
        self.telemetry = self._autopilot.telemetry
        self._preparation: Preparation | None = None
        self._supervisor: SortieSupervisor | None = None
        # Whether there is a sortie whose start this process did not see through.
        self._adopting = self._onboard.stored.active is not None
        self._key_sent_s = -math.inf
        self._disarmed_since_s = math.inf
        self._briefer = Briefer()
        self._notices: tuple[str, ...] = ()
        self.state = UavState.CONNECTING
        self.reason = ""
        self._onboard.fire(ExecutorEvent.RESTARTED)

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
        self._autopilot.station_id = self._station_id
        self._autopilot.configuration = self._onboard.stored.configuration
        self._autopilot.poll(now_s)
        active = self._onboard.stored.active
        if active and active.landing:
            self._end_once_recorded(active)
        elif not self._autopilot.connected:
            self._wait_for_link(now_s)
        else:
            self._prepare()
            if self._sortie_under_way and self._preparation is None:
                self._fly(now_s)
        self._onboard.save(now_s)
        self._update_shown()

    @property
    def assignment(self) -> Assignment | None:
        return self._onboard.stored.assignment

    @property
    def busy(self) -> bool:
        """Whether an exchange with the autopilot is under way, which faster ticks would speed."""
        if self._preparation:
            return self._preparation.busy
        return self._supervisor is not None and self._supervisor.busy

    def close(self) -> None:
        """The writer is closed by whoever gave it, after this."""
        if self.assignment:
            self._onboard.save_now()
        self._autopilot.link.close()

    def report(self) -> UavReport:
        stored = self._onboard.stored
        located = self._autopilot.connected and self._autopilot.located
        active = self._sortie_under_way
        supervisor = self._supervisor
        report = UavReport(
            uav=self._uav_id,
            executor=self._name,
            flight=stored.assignment.flight if stored.assignment else None,
            serial=stored.assignment.serial if stored.assignment else 0,
            orders_serial=stored.orders.serial if stored.orders else 0,
            station=self._inputs.station,
            state=self.state,
            reason=self.reason,
            autopilot=self._autopilot.name,
            airborne=self._airborne,
            # From the moment we may have armed it.
            armed=self.telemetry.armed or active is not None,
            position=self.telemetry.position if located else None,
            velocity_mps=self.telemetry.velocity_mps if located else (0, 0, 0),
            obeys=self._obeys,
            can_hold=self._autopilot.connected and (supervisor is None or supervisor.can_hold),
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
            notices=() if active else self._notices,
        )
        if active is None or not active.lifted_off:
            return report
        alarms = alarms_of(self._autopilot, active, stored.state, supervisor)
        return report.model_copy(update={"measured": active.measured, "alarms": alarms})

    def brief(self, report: UavReport) -> Brief:
        inputs = self._inputs
        return self._briefer.brief(report, self.assignment, inputs.fresh_pickup, inputs.link)

    @property
    def _sortie_under_way(self) -> ActiveSortie | None:
        """The active sortie, from the moment that we may have armed the aircraft."""
        if self._onboard.state == ExecutorState.RECORDING:
            return None
        return self._onboard.stored.active

    @property
    def _station_id(self) -> int | None:
        """The system as which we let the autopilot know that we are there, if we do."""
        if self._supervisor and self._supervisor.leaves_hold_to_autopilot:
            return None
        return self._onboard.stored.station_id

    @property
    def _airborne(self) -> bool:
        if active := self._sortie_under_way:
            is_unknown = self._adopting and self._supervisor is None
            return active.lifted_off or is_unknown
        return self.telemetry.armed and self.telemetry.in_air

    @property
    def _obeys(self) -> bool:
        if not self._autopilot.connected:
            return False
        return self._supervisor.obeys if self._supervisor else not self.telemetry.armed

    @property
    def _sortie_id(self) -> str | None:
        if active := self._sortie_under_way:
            return active.sortie_ids[-1] if active.sortie_ids else None
        return self._preparation.sortie_id if self._preparation else None

    @property
    def _charge(self) -> float | None:
        if self._supervisor:
            battery = self._supervisor.guidance.budget.battery
            # The first readings in flight are not yet believed.
            if battery.charge is None and self.telemetry.battery:
                return battery.gauge.charge
            return battery.charge
        if self._autopilot.name is None:
            return None
        return resting_charge(self._autopilot, self._context.fleet)

    @property
    def _endurance_left_s(self) -> float | None:
        if self._supervisor:
            return self._supervisor.guidance.budget.battery.left_s
        charge = self._charge
        if self.assignment is None or charge is None:
            return None
        return charge * self.assignment.uav.endurance_s

    def _wait_for_link(self, now_s: float) -> None:
        self._drop_preparation()
        if self._supervisor:
            self._supervisor.interrupt()
        link = self._autopilot.link
        is_due = now_s - self._key_sent_s > _KEY_RESEND_S
        if link.heard_unsigned and self._context.may_write and is_due:
            self._key_sent_s = now_s
            link.install_key()

    def _prepare(self) -> None:
        if self._preparation_is_outdated:
            self._drop_preparation()
        self._begin_preparation_if_due()
        preparation = self._preparation
        if preparation is None:
            return
        if not preparation.tick():
            self._preparation = None
        self._notices = preparation.notices or self._notices

    @property
    def _preparation_is_outdated(self) -> bool:
        # Once we may have armed the aircraft, the start is seen through.
        if self._preparation is None or self._sortie_under_way:
            return False
        return self.telemetry.armed or not self._preparation.is_for(self.assignment)

    def _begin_preparation_if_due(self) -> None:
        assignment = self.assignment
        if assignment is None or assignment.sortie is None or self.telemetry.armed:
            return
        sortie = assignment.sortie
        if sortie.starts_airborne or self._onboard.stored.has_flown(sortie.id):
            return
        if self._onboard.fire(ExecutorEvent.SORTIE_DUE):
            self._preparation = Preparation(self._context, assignment, sortie)

    def _drop_preparation(self) -> None:
        if self._preparation is None:
            return
        if self._sortie_under_way:
            # Whether a start that is cut short took effect is found out as after a restart.
            self._adopting = True
        self._preparation = None
        self._onboard.fire(ExecutorEvent.INTERRUPTED)

    def _fly(self, now_s: float) -> None:
        if not self.telemetry.armed:
            self._notice_disarming(now_s)
            return
        self._disarmed_since_s = math.inf
        if self._supervisor is None:
            self._supervisor = SortieSupervisor(self._context, adopted=self._adopting)
        self._supervisor.tick()

    def _notice_disarming(self, now_s: float) -> None:
        active = self._onboard.active
        self._disarmed_since_s = min(self._disarmed_since_s, now_s)
        has_landed = active.lifted_off and not self.telemetry.in_air
        # "Disarmed" may be older than the start that we sent.
        if not has_landed and now_s - self._disarmed_since_s <= timing.AUTOPILOT_DELAY_S:
            return
        if self._adopting and never_took_off(active, self.telemetry):
            # A start that a restart cut short is prepared again, and needs a new clearance.
            self._end_sortie(active)
        else:
            self._onboard.record_landing(flown_sortie(active, self.telemetry, now_s))

    def _end_once_recorded(self, active: ActiveSortie) -> None:
        """If it were reported sooner, a restart could report the same landing as a second one."""
        if self._onboard.is_recorded or self._onboard.disk_problem:
            self._end_sortie(active)

    def _end_sortie(self, active: ActiveSortie) -> None:
        self._onboard.end_sortie(active.landing)
        self._supervisor = None
        self._adopting = False
        self._disarmed_since_s = math.inf
        self._autopilot.return_items = range(0)

    def _update_shown(self) -> None:
        state, reason = self._shown()
        if state != self.state or (reason and gist(reason) != gist(self.reason)):
            _log.info("%s", f"{state}: {reason}" if reason else state)
        self.state = state
        self.reason = reason

    def _shown(self) -> tuple[UavState, str]:
        stored = self._onboard.stored
        if not self._autopilot.connected:
            reason = self._autopilot.why_not_connected()
            if self._context.simulated:
                reason += "; its simulator is still starting, or gets no processor time (see logs/)"
            return UavState.CONNECTING, reason
        if self._preparation:
            return self._preparation.state, self._preparation.reason
        if self._supervisor:
            return self._supervisor.shown()
        if stored.active:
            return UavState.CONNECTING, "looking for the flight in progress"
        if self.telemetry.armed:
            return UavState.TAKEN_OVER, "someone else armed it"
        if not stored.flown:
            return UavState.IDLE, ""
        last = stored.flown[-1]
        if last.outcome == "refused":
            return UavState.NOT_READY, last.reason
        return UavState.LANDED, last.reason
