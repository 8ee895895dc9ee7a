"""The fleet manager: takes reports and commands, and says at each tick what to send."""

from dataclasses import dataclass, field

from uavwsn.errors import InputError
from uavwsn.fleet.manager import commands, monitoring, pads, pickups
from uavwsn.fleet.manager.alarms import standing_alarms
from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.dispatcher import Dispatcher
from uavwsn.fleet.manager.duty import DutyState
from uavwsn.fleet.manager.replanning import Replanning
from uavwsn.fleet.manager.state import FleetState
from uavwsn.fleet.manager.status import summarise
from uavwsn.formats.flight_record import journal_of
from uavwsn.model.commands import (
    AddUav,
    AnyCommand,
    FleetCommand,
    HeadCommand,
    PlaceHead,
    Reply,
    SetSensors,
)
from uavwsn.model.flight import Assignment, Brief, Orders, UavReport
from uavwsn.model.pickup import LinkReport, PickupReport, StoreQuery, StoreReport
from uavwsn.model.plan import LayoutRequest, LayoutResult, Plan, PlanRequest, PlanResult
from uavwsn.model.site import Sensor
from uavwsn.model.station import Presence
from uavwsn.model.status import Event, HeadState, Phase, Status

_OPEN = (HeadState.PENDING, HeadState.ASSIGNED)


@dataclass
class Outgoing:
    assignments: dict[str, Assignment] = field(default_factory=dict)
    orders: dict[str, Orders] = field(default_factory=dict)
    plan_request: PlanRequest | None = None
    layout_request: LayoutRequest | None = None
    store_query: StoreQuery | None = None
    presence: Presence | None = None


class FleetManager:
    """Runs one flight. `now_s` is a steady clock, which starts from the Unix time."""

    def __init__(self, state: FleetState) -> None:
        self._state = state
        self._replanning = Replanning(self._state)
        self._dispatcher = Dispatcher(self._state, self._replanning)
        self._outgoing = Outgoing()
        self._layout_asked: LayoutRequest | None = None
        self._delivered, self._delivered_s = 0, state.now_s
        self._alarms: set[tuple[str | None, str]] = set()
        # Since when nothing has been left to do.
        self._idle_s: float | None = None
        self._noted: set[str] = set()
        self.phase: Phase = "waiting"

    @property
    def plan(self) -> Plan:
        return self._state.plan

    @property
    def authority(self) -> Authority:
        return self._state.authority

    @property
    def events(self) -> list[Event]:
        return self._state.recorder.events

    def on_presence(self, now_s: float, presence: Presence) -> None:
        self.authority.hear_presence(now_s, presence)

    def on_store_report(self, report: StoreReport) -> None:
        self._state.store.hear(report)

    def on_report(self, now_s: float, report: UavReport) -> None:
        if self._admits(now_s, report):
            monitoring.hear_report(self._state, report)

    def _admits(self, now_s: float, report: UavReport) -> bool:
        self._state.now_s, contact = now_s, self._state.contacts.get(report.uav)
        return contact is not None and contact.admits(now_s, report)

    def on_brief(self, now_s: float, brief: Brief) -> None:
        uav_id = brief.report.uav
        if self._admits(now_s, brief.report):
            self._state.contacts[uav_id].heads_ahead = brief.heads_ahead
            self.on_link(uav_id, brief.link)
            if brief.pickup:
                self.on_pickup(uav_id, brief.pickup)
            monitoring.hear_report(self._state, brief.report)

    def on_pickup(self, uav_id: str, pickup: PickupReport) -> None:
        pickups.hear_pickup(self._state, uav_id, pickup)

    def on_link(self, uav_id: str, link: LinkReport) -> None:
        self._state.contacts[uav_id].link = link

    def on_plan_result(self, result: PlanResult) -> None:
        self._replanning.take(result)

    def on_layout_result(self, result: LayoutResult) -> None:
        state = self._state
        if self._layout_asked is None or result.serial != self._layout_asked.serial:
            return
        self._layout_asked = None
        if result.layout is None:
            state.recorder.note(f"the new sensor list was not taken: {result.error}", "error")
            return
        added = [head for head in result.layout.heads if head.id not in state.heads]
        loads = {head.id: head.data_bytes for head in result.layout.heads}
        # Commands may have changed heads meanwhile, so only their loads are taken over.
        kept = [
            head.model_copy(update={"data_bytes": loads.get(head.id, head.data_bytes)})
            for head in state.plan.heads
        ]
        update = {"sensors": result.layout.sensors, "heads": (*kept, *added)}
        state.adopt(state.plan.model_copy(update=update))
        places = "".join(f"; {head.id} goes at {head.lat:.6f},{head.lon:.6f}" for head in added[:9])
        state.recorder.note(f"the new sensor list needs {len(added)} more heads{places}")
        self._replanning.want()

    def on_command(self, now_s: float, command: AnyCommand) -> Reply:
        self._state.now_s = now_s
        try:
            reason, accepted = self._carry_out(command), True
        except InputError as refusal:
            reason, accepted = str(refusal), False
        verdict = f"{command.command} {'accepted' if accepted else 'refused'}"
        text = f"{verdict}: {reason}" if reason else verdict
        self._state.recorder.note(text, "info" if accepted else "warning")
        return Reply(id=command.id, command=command.command, accepted=accepted, reason=reason)

    def _carry_out(self, command: AnyCommand) -> str:
        state, said = self._state, ""
        if self.authority.refusal:
            raise InputError(self.authority.refusal)
        match command:
            case FleetCommand():
                said = commands.command_fleet(state, self._dispatcher, command)
                if command.command not in ("recall", "land", "set_pad"):
                    return said
            case SetSensors():
                return self._ask_for_layout(command)
            case AddUav():
                commands.bring_in_uav(state, command)
                said = command.uav
            case PlaceHead():
                commands.place_head(state, command)
                said = command.head
            case HeadCommand():
                commands.command_head(state, command)
                said = command.head
        self._replanning.want()
        return said

    def _ask_for_layout(self, command: SetSensors) -> str:
        sensors = tuple(Sensor(**sensor.model_dump()) for sensor in command.sensors)
        if len({sensor.id for sensor in sensors}) < len(sensors):
            raise InputError("two sensors share an id")
        for sensor in sensors:
            commands.check_near(self._state, f"sensor {sensor.id!r}", sensor.position)
        self._layout_asked = self._outgoing.layout_request = LayoutRequest(
            serial=int(self._state.now_s * 1000),
            scenario=self.plan.scenario,
            sensors=sensors,
            heads=self.plan.heads,
        )
        return f"placing heads for {len(sensors)} sensors"

    def tick(self, now_s: float) -> Outgoing:
        state = self._state
        state.now_s = now_s
        outgoing, self._outgoing = self._outgoing, Outgoing()
        outgoing.presence = self.authority.tick(now_s, state.uavs)
        # Two stores that answered one UAV would each get a part of its readings.
        ours = filter(state.is_ours, state.uavs)
        station, flight = self.authority.station, state.progress.flight
        outgoing.store_query = state.store.query(now_s, station, flight, state.site.id, ours)
        if not self.authority.commands:
            return outgoing
        for uav in state.plan.uavs:
            monitoring.review(state, uav)
        if pads.follow(state):
            self._replanning.want()
        asked, patience_s = self._layout_asked, state.settings.planning_timeout_s
        if asked and now_s - asked.serial / 1000 > patience_s:
            error = "head placement did not answer"
            self.on_layout_result(LayoutResult(serial=asked.serial, error=error))
        head_states = state.head_states()
        outgoing.plan_request = self._replanning.tick(head_states)
        self._dispatcher.watch_traffic()
        for uav in state.plan.uavs:
            if assignment := self._dispatcher.assignment(uav):
                outgoing.assignments[uav.id] = assignment
            if orders := self._dispatcher.orders(uav.id):
                outgoing.orders[uav.id] = orders
        self.phase = self._phase(set(head_states.values()))
        state.progress.over = self.phase in ("complete", "incomplete")
        self._pass_on_notes()
        self._note_alarms()
        state.save()
        return outgoing

    def _pass_on_notes(self) -> None:
        """Log what each collected head said of itself, such as that its store is full."""
        collected = self._state.collected
        for head_id in collected.keys() - self._noted:
            self._noted.add(head_id)
            if note := collected[head_id].note:
                self._state.recorder.note(f"head {head_id}: {note}", "warning")

    def _note_alarms(self) -> None:
        alarms = {(alarm.uav, alarm.kind): alarm for alarm in standing_alarms(self._state)}
        for key, alarm in alarms.items():
            if key not in self._alarms:
                self._state.recorder.note(alarm.text, "error")
        self._alarms = set(alarms)

    def _phase(self, head_states: set[HeadState]) -> Phase:
        state = self._state
        duties = state.progress.duties.values()
        flying = any(duty.aloft and not duty.lost for duty in duties)
        holdings = state.store.holdings
        transfers = holdings.transfers.values()
        delivered = holdings.readings + sum(transfer.received_bytes for transfer in transfers)
        if flying or delivered != self._delivered:
            self._delivered, self._delivered_s = delivered, state.now_s
        delivering = HeadState.ON_BOARD in head_states or any(
            (contact.pickup.undelivered or contact.pickup.undelivered_bytes)
            and state.live_report(uav_id)
            for uav_id, contact in state.contacts.items()
        )
        patient = state.now_s - self._delivered_s < state.settings.delivery_timeout_s
        planning = self._replanning.busy or self._replanning.awaits_a_uav or self._layout_asked
        if flying or planning or head_states.intersection(_OPEN) or (delivering and patient):
            self._idle_s = None
        elif self._idle_s is None:
            self._idle_s = state.now_s
        # Only what the store has said since then counts: it may have been replaced meanwhile.
        idle_s = self._idle_s
        confirmed = idle_s is not None and state.store.as_of_s >= idle_s
        if idle_s is None or (patient and not confirmed):
            return "waiting" if state.progress.started_s is None else "flying"
        all_in = confirmed and head_states <= {HeadState.COLLECTED, HeadState.DROPPED}
        all_in &= not any(
            transfer.left_bytes or transfer.unsent
            for head_id, transfer in holdings.transfers.items()
            if head_id in holdings.collected
        )
        all_home = not any(duty.lost or duty.state == DutyState.STRANDED for duty in duties)
        return "complete" if all_in and all_home else "incomplete"

    def status(self) -> Status:
        """The present status. This also extends the tracks, so call it every second or two."""
        status = summarise(self._state, self._dispatcher, self.phase, self._replanning.awaits_a_uav)
        self._state.recorder.follow(status)
        return status

    def save_record(self, *, whole: bool = True) -> None:
        """Add to the journal. The whole record costs more the longer the flight has lasted."""
        state, folder = self._state, self._state.folder
        if not state.progress.station:
            return
        flown = {uav_id: duty.flown for uav_id, duty in state.progress.duties.items()}
        status, path = self.status(), folder.flight_record(state.progress.flight)
        news = state.recorder.news(status, flown).model_dump_json()
        state.writer.add_line(journal_of(path), news, folder.current_plan)
        if whole:
            text = state.recorder.record(status, flown).model_dump_json()
            state.writer.put(path, text, folder.current_plan)
