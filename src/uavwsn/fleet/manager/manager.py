"""The fleet manager: takes reports and commands, and says at each tick what to send."""

from collections.abc import Callable
from dataclasses import dataclass, field

from uavwsn.errors import InputError
from uavwsn.fleet.manager import commands, watch
from uavwsn.fleet.manager.board import Board
from uavwsn.fleet.manager.dispatch import Dispatch
from uavwsn.fleet.manager.replanning import Replanning
from uavwsn.fleet.manager.settings import ManagerSettings
from uavwsn.fleet.manager.summary import summarise
from uavwsn.model.commands import (
    AddUav,
    AnyCommand,
    FleetCommand,
    HeadCommand,
    PlaceHead,
    Reply,
    SetSensors,
)
from uavwsn.model.flight import Assignment, Orders, UavReport
from uavwsn.model.folder import Folder
from uavwsn.model.pickup import LinkReport, PickupReport
from uavwsn.model.plan import LayoutRequest, LayoutResult, Plan, PlanRequest, PlanResult
from uavwsn.model.site import Sensor
from uavwsn.model.status import HeadState, Phase, Status
from uavwsn.pickup.ground.receiver import Depot

_OPEN = (HeadState.PENDING, HeadState.ASSIGNED)


@dataclass
class Outbox:
    assignments: dict[str, Assignment] = field(default_factory=dict)
    orders: dict[str, Orders] = field(default_factory=dict)
    plan_request: PlanRequest | None = None
    layout_request: LayoutRequest | None = None


class FleetManager:
    """`now_s` is a steady clock that goes on counting across restarts, such as Unix time."""

    def __init__(
        self,
        folder: Folder,
        flight: str,
        depot: Depot,
        now_s: float,
        *,
        settings: ManagerSettings | None = None,
        speedup: float = 1.0,
        autostart: bool = False,
    ) -> None:
        self._board = Board(
            folder,
            flight,
            depot,
            now_s,
            settings=settings or ManagerSettings(),
            speedup=speedup,
            autostart=autostart,
        )
        self._replanning = Replanning(self._board)
        self._dispatch = Dispatch(self._board, self._replanning)
        self._outbox = Outbox()
        self._layout_asked: LayoutRequest | None = None
        self._delivered, self._delivered_s = 0, now_s
        self._problem = ""
        self._noted: set[str] = set()
        self.phase: Phase = "waiting"

    @property
    def plan(self) -> Plan:
        return self._board.plan

    def on_report(self, now_s: float, report: UavReport) -> None:
        self._board.now_s = now_s
        if report.uav in self._board.uavs:
            watch.hear_report(self._board, report)

    def on_pickup(self, uav_id: str, pickup: PickupReport) -> None:
        watch.hear_pickup(self._board, uav_id, pickup)

    def on_link(self, uav_id: str, link: LinkReport) -> None:
        self._board.contacts[uav_id].link = link

    def on_plan_result(self, result: PlanResult) -> None:
        self._replanning.take(result)

    def on_layout_result(self, result: LayoutResult) -> None:
        board = self._board
        if self._layout_asked is None or result.serial != self._layout_asked.serial:
            return
        self._layout_asked = None
        if result.layout is None:
            board.journal.note(f"the new sensor list was not taken: {result.error}", "error")
            return
        added = [head for head in result.layout.heads if head.id not in board.heads]
        loads = {head.id: head.data_bytes for head in result.layout.heads}
        # Commands may have changed heads meanwhile, so only their loads are taken over.
        kept = [
            head.model_copy(update={"data_bytes": loads.get(head.id, head.data_bytes)})
            for head in board.plan.heads
        ]
        update = {"sensors": result.layout.sensors, "heads": (*kept, *added)}
        board.adopt(board.plan.model_copy(update=update))
        places = "".join(f"; {head.id} goes at {head.lat:.6f},{head.lon:.6f}" for head in added[:9])
        board.journal.note(f"the new sensor list needs {len(added)} more heads{places}")
        self._replanning.want()

    def on_command(self, now_s: float, command: AnyCommand) -> Reply:
        self._board.now_s = now_s
        try:
            reason, accepted = self._carry_out(command), True
        except InputError as refusal:
            reason, accepted = str(refusal), False
        verdict = f"{command.command} {'accepted' if accepted else 'refused'}"
        text = f"{verdict}: {reason}" if reason else verdict
        self._board.journal.note(text, "info" if accepted else "warning")
        return Reply(id=command.id, command=command.command, accepted=accepted, reason=reason)

    def _carry_out(self, command: AnyCommand) -> str:
        board, said = self._board, ""
        match command:
            case FleetCommand():
                said = commands.command_fleet(board, self._dispatch, command)
                if command.command not in ("recall", "land"):
                    return said
            case SetSensors():
                return self._ask_for_layout(command)
            case AddUav():
                commands.bring_in_uav(board, command)
                said = command.uav
            case PlaceHead():
                commands.place_head(board, command)
                said = command.head
            case HeadCommand():
                commands.command_head(board, command)
                said = command.head
        self._replanning.want()
        return said

    def _ask_for_layout(self, command: SetSensors) -> str:
        sensors = tuple(Sensor(**sensor.model_dump()) for sensor in command.sensors)
        if len({sensor.id for sensor in sensors}) < len(sensors):
            raise InputError("two sensors share an id")
        for sensor in sensors:
            commands.check_near(self._board, f"sensor {sensor.id!r}", sensor.position)
        self._layout_asked = self._outbox.layout_request = LayoutRequest(
            serial=int(self._board.now_s * 1000),
            scenario=self.plan.scenario,
            sensors=sensors,
            heads=self.plan.heads,
        )
        return f"placing heads for {len(sensors)} sensors"

    def tick(self, now_s: float) -> Outbox:
        board = self._board
        board.now_s = now_s
        outbox, self._outbox = self._outbox, Outbox()
        for uav in board.plan.uavs:
            watch.review(board, uav)
        asked, patience_s = self._layout_asked, board.settings.planning_timeout_s
        if asked and now_s - asked.serial / 1000 > patience_s:
            error = "head placement did not answer"
            self.on_layout_result(LayoutResult(serial=asked.serial, error=error))
        head_states = board.head_states()
        outbox.plan_request = self._replanning.tick(head_states)
        self._dispatch.watch_traffic()
        for uav in board.plan.uavs:
            if assignment := self._dispatch.assignment(uav):
                outbox.assignments[uav.id] = assignment
            if orders := self._dispatch.orders(uav.id):
                outbox.orders[uav.id] = orders
        self.phase = self._phase(set(head_states.values()))
        board.progress.over = self.phase in ("complete", "incomplete")
        self._pass_on_notes()
        self._store(board.save)
        return outbox

    def _pass_on_notes(self) -> None:
        """What a head says of itself, such as that its store is full."""
        collected = self._board.collected
        for head_id in collected.keys() - self._noted:
            self._noted.add(head_id)
            if note := collected[head_id].note:
                self._board.journal.note(f"head {head_id}: {note}", "warning")

    def _store(self, save: Callable[[], None]) -> None:
        """A full disk must not cost the fleet its ground station."""
        try:
            save()
            problem = self._board.depot.problem
        except OSError as error:
            problem = f"cannot save the state of the flight: {error.strerror}"
        if problem and problem != self._problem:
            self._board.journal.note(problem, "error")
        self._problem = problem

    def _phase(self, head_states: set[HeadState]) -> Phase:
        board = self._board
        duties = board.progress.duties.values()
        flying = any(duty.aloft and not duty.lost for duty in duties)
        delivered = board.depot.readings(board.progress.flight)
        if flying or delivered != self._delivered:
            self._delivered, self._delivered_s = delivered, board.now_s
        delivering = HeadState.ON_BOARD in head_states or any(
            contact.pickup.undelivered and board.live_report(uav_id)
            for uav_id, contact in board.contacts.items()
        )
        patient = board.now_s - self._delivered_s < board.settings.delivery_timeout_s
        planning = self._replanning.busy or self._replanning.awaits_a_uav or self._layout_asked
        if flying or planning or head_states.intersection(_OPEN) or (delivering and patient):
            return "waiting" if board.progress.started_s is None else "flying"
        all_in = head_states <= {HeadState.COLLECTED, HeadState.DROPPED}
        return "complete" if all_in and not any(duty.lost for duty in duties) else "incomplete"

    def status(self) -> Status:
        """Also extends the tracks, so call it every second or two of flying time."""
        status = summarise(self._board, self._dispatch, self.phase, self._replanning.awaits_a_uav)
        self._board.journal.follow(status)
        return status

    def save_record(self) -> None:
        flown = {uav_id: duty.flown for uav_id, duty in self._board.progress.duties.items()}
        self._store(lambda: self._board.journal.save(self.status(), flown))
