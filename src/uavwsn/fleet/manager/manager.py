"""The fleet manager: takes reports and commands, and says at each tick what to send."""

from collections.abc import Sequence
from concurrent import futures
from dataclasses import dataclass, field, replace

from uavwsn.errors import InputError
from uavwsn.files import FileWriter
from uavwsn.fleet.manager.alarms import AlarmWatch
from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.dispatcher import Dispatcher
from uavwsn.fleet.manager.estimates import Estimates
from uavwsn.fleet.manager.failed_heads import FailedHeadWatch
from uavwsn.fleet.manager.flight_files import FlightSaver, OpenedFlight, open_flight
from uavwsn.fleet.manager.head_commands import CommandResult, HeadCommands
from uavwsn.fleet.manager.landings import LandingWatch
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.pads import PadKeeper
from uavwsn.fleet.manager.phase import PhaseTracker
from uavwsn.fleet.manager.pickups import PickupWatch
from uavwsn.fleet.manager.plan_requests import PlanRequestBuilder
from uavwsn.fleet.manager.progress import FlightProgress
from uavwsn.fleet.manager.readiness import ReadinessWatch
from uavwsn.fleet.manager.recorder import FlightRecorder, SortieProgress
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.replanning import Replanning
from uavwsn.fleet.manager.reports import ReportReader
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.sensor_lists import SensorLists
from uavwsn.fleet.manager.status import UavStatuses
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.takeoffs import TakeoffRules
from uavwsn.fleet.manager.terrain_reader import TerrainReader
from uavwsn.fleet.manager.traffic_watch import TrafficWatch
from uavwsn.fleet.manager.uav_commands import UavCommands
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.manager.watchdog import SortieWatchdog
from uavwsn.fleet.manager.windows import WindowWatch
from uavwsn.fleet.manager_settings import ManagerSettings
from uavwsn.model.commands import (
    AddUav,
    AnyCommand,
    FleetCommand,
    HeadCommand,
    PlaceHead,
    Replan,
    Reply,
    SetSensors,
)
from uavwsn.model.flight import Assignment, Brief, Orders, UavReport
from uavwsn.model.folder import Folder
from uavwsn.model.pickup import LinkReport, PickupReport, StoreQuery, StoreReport
from uavwsn.model.plan import LayoutRequest, LayoutResult, Plan, PlanRequest, PlanResult
from uavwsn.model.station import Presence
from uavwsn.model.status import NEWEST_EVENTS, Event, Phase, Status


@dataclass(frozen=True)
class Outgoing:
    """What is to be sent after a tick. Assignments and orders are by UAV."""

    assignments: dict[str, Assignment] = field(default_factory=dict)
    orders: dict[str, Orders] = field(default_factory=dict)
    plan_request: PlanRequest | None = None
    layout_request: LayoutRequest | None = None
    store_query: StoreQuery | None = None
    presence: Presence | None = None


class FleetManager:
    """Runs one flight, or carries it on from what `folder` has of it.

    `now_s` is a steady clock, which starts from the Unix time. Only the constructor waits for the
    disk: afterwards `writer` writes, and `reader` reads, each in a thread of its own.
    """

    def __init__(
        self,
        folder: Folder,
        flight: str,
        now_s: float,
        *,
        writer: FileWriter,
        reader: futures.Executor,
        station: str,
        settings: ManagerSettings,
        speedup: float,
        autostart: bool,
        simulated: bool = False,
        simulated_heads: bool = False,
        pads_lowered_m: float = 0,
    ) -> None:
        opened = open_flight(folder, flight, pads_lowered_m)
        self._flight = flight
        self._settings = settings
        self._simulated = simulated
        self._simulated_heads = simulated_heads
        self._is_stopped = False
        self._saver = FlightSaver(folder, flight, writer)
        self._has_been_commanded = bool(opened.progress.station)
        self._make_owners(opened, now_s, station, speedup)
        self._windows = WindowWatch(
            self._clock,
            self._schedule,
            self._requests,
            self._recorder,
            autostart=autostart,
            simulated_heads=simulated_heads,
        )
        self._make_flight_parts(opened.progress.least_separation_m, autostart)
        self._make_operator_parts(writer, reader)
        earlier_heads = opened.record.status.heads if opened.record else ()
        self._failed_heads = FailedHeadWatch(earlier_heads, self._ledger, self._recorder)
        if opened.is_resumed:
            self._resume(opened)
        self._recorder.note_sorties(self.plan.sorties)

    def _make_owners(
        self, opened: OpenedFlight, now_s: float, station: str, speedup: float
    ) -> None:
        """The holders of the state that several parts need."""
        stored = opened.progress
        self._clock = FlightClock(now_s, speedup, stored.started_s)
        self._recorder = FlightRecorder(opened.record, self._clock)
        is_incumbent = stored.station == station
        self._authority = Authority(station, now_s, self._recorder, incumbent=is_incumbent)
        self._store = StoreView(now_s)
        self._schedule = Schedule(opened.plan, stored.closed_sorties, self._clock)
        self._requests = ReplanRequests(stored.replans, opened.plan.revision, self._clock)
        self._uavs = UavRecords(self._clock, self._settings.offline_after_s)
        for uav in opened.plan.uavs:
            self._uavs.enrol(uav, stored.uavs.get(uav.id))
        self._ledger = HeadLedger(
            stored.heads, self._schedule, self._store, self._uavs, self._settings.tries_per_head
        )

    def _make_flight_parts(self, least_separation_m: float | None, autostart: bool) -> None:
        """The parts that follow the UAVs and tell them what to do."""
        flight = self._flight
        settings = self._settings
        clock = self._clock
        schedule = self._schedule
        uavs = self._uavs
        ledger = self._ledger
        store = self._store
        requests = self._requests
        authority = self._authority
        recorder = self._recorder
        estimates = Estimates(clock, schedule, uavs, ledger)
        pickups = PickupWatch(clock, schedule, uavs, ledger, store, requests, recorder)
        landings = LandingWatch(flight, schedule, ledger, pickups, recorder)
        self._estimates = estimates
        self._pickups = pickups
        self._reports = ReportReader(
            flight, clock, schedule, ledger, requests, authority, landings, pickups, recorder
        )
        self._takeoffs = TakeoffRules(
            flight, clock, schedule, requests, authority, self._windows, autostart=autostart
        )
        self._traffic = TrafficWatch(
            least_separation_m, clock, schedule, uavs, self._takeoffs, requests, recorder
        )
        self._dispatcher = Dispatcher(flight, clock, schedule, uavs, ledger, authority)
        self._watchdog = SortieWatchdog(
            clock, schedule, ledger, estimates, self._dispatcher, pickups, recorder, settings
        )
        self._readiness = ReadinessWatch(
            clock,
            schedule,
            uavs,
            ledger,
            estimates,
            self._windows,
            recorder,
            timeout_s=settings.ready_timeout_s,
            autostart=autostart,
        )
        builder = PlanRequestBuilder(
            schedule, uavs, ledger, store, estimates, self._traffic, self._windows
        )
        self._replanning = Replanning(
            clock, schedule, uavs, ledger, store, requests, builder, estimates, recorder, settings
        )

    def _make_operator_parts(self, writer: FileWriter, reader: futures.Executor) -> None:
        """The parts that carry out the operator's commands, and say how things stand."""
        settings = self._settings
        clock = self._clock
        schedule = self._schedule
        uavs = self._uavs
        ledger = self._ledger
        requests = self._requests
        authority = self._authority
        recorder = self._recorder
        readiness = self._readiness
        terrain = TerrainReader(schedule, reader)
        self._pads = PadKeeper(
            clock, schedule, uavs, requests, authority, readiness, terrain, recorder
        )
        self._uav_commands = UavCommands(
            clock,
            schedule,
            uavs,
            ledger,
            requests,
            authority,
            self._takeoffs,
            readiness,
            self._pads,
            self._windows,
        )
        self._head_commands = HeadCommands(
            schedule, ledger, requests, simulated_heads=self._simulated_heads
        )
        self._sensor_lists = SensorLists(
            clock, schedule, requests, recorder, settings.planning_timeout_s
        )
        self._alarms = AlarmWatch(
            clock,
            schedule,
            uavs,
            self._store,
            authority,
            self._traffic,
            writer,
            recorder,
            settings.offline_after_s,
        )
        self._phase = PhaseTracker(clock, uavs, self._store, settings.delivery_timeout_s)
        self._statuses = UavStatuses(
            schedule, ledger, self._takeoffs, self._traffic, self._pads, terrain, self._windows
        )

    def _resume(self, opened: OpenedFlight) -> None:
        recorded_s = opened.record.status.elapsed_s if opened.record else 0.0
        set_by_s = self._clock.resume_flight(recorded_s)
        for record in self._uavs.values():
            record.clock_was_set(set_by_s)
        self._recorder.note("the fleet manager restarted and carries on", "warning")

    # Queries

    @property
    def plan(self) -> Plan:
        return self._schedule.plan

    @property
    def phase(self) -> Phase:
        return self._phase.phase

    @property
    def authority(self) -> Authority:
        return self._authority

    @property
    def events(self) -> Sequence[Event]:
        return self._recorder.events

    def status(self) -> Status:
        expects_replan = self._replanning.may_serve_more
        heads = self._ledger.statuses(self._clock.now_s, expects_replan=expects_replan)
        return Status(
            flight=self._flight,
            revision=self.plan.revision,
            phase=self.phase,
            stopped=self._is_stopped,
            simulated=self._simulated,
            elapsed_s=round(self._phase.flown_s, 1),
            time_left_s=round(max(map(self._time_left_s, self._uavs.values()))),
            threshold_dbm=self.plan.scenario.radio.threshold_dbm,
            readings=self._store.holdings.readings,
            least_separation_m=self._traffic.least_separation_m,
            uavs=tuple(self._statuses.status(record, heads) for record in self._uavs.values()),
            heads=heads,
            events=tuple(self.events[-NEWEST_EVENTS:]),
            alarms=self._alarms.standing(),
        )

    def _time_left_s(self, record: UavRecord) -> float:
        return self._windows.held_s(record) + self._estimates.work_left_s(record.id)

    # Messages

    def note(self, text: str) -> None:
        """Add to the events that the operator sees."""
        self._recorder.note(text)

    def stop(self) -> None:
        """No tick follows, and the status now says so."""
        self._is_stopped = True

    def on_presence(self, now_s: float, presence: Presence) -> None:
        self._authority.hear_presence(now_s, presence)

    def on_store_report(self, report: StoreReport) -> None:
        self._store.hear(report)

    def on_report(self, now_s: float, report: UavReport) -> None:
        if record := self._hear_sender(now_s, report):
            self._reports.hear(record, report)

    def on_brief(self, now_s: float, brief: Brief) -> None:
        record = self._hear_sender(now_s, brief.report)
        if record is None:
            return
        record.heard_brief(brief)
        if brief.pickup:
            self.on_pickup(record.id, brief.pickup)
        self._reports.hear(record, brief.report)

    def _hear_sender(self, now_s: float, report: UavReport) -> UavRecord | None:
        """Returns the record that a report belongs in. None if it is a stranger's or a twin's."""
        self._clock.advance_to(now_s)
        record = self._uavs.get(report.uav)
        if record is None:
            return None
        record.heard_sender(report)
        return record if record.believes(report) else None

    def on_pickup(self, uav_id: str, pickup: PickupReport) -> None:
        if pickup.flight == self._flight:
            self._pickups.hear_pickup(self._uavs[uav_id], pickup)

    def on_link(self, uav_id: str, link: LinkReport) -> None:
        self._uavs[uav_id].heard_link(link)

    def on_plan_result(self, result: PlanResult) -> None:
        self._replanning.take(result)

    def on_layout_result(self, result: LayoutResult) -> None:
        self._sensor_lists.take(result)

    def on_command(self, now_s: float, command: AnyCommand) -> Reply:
        self._clock.advance_to(now_s)
        try:
            done, warning = self._carry_out(command)
        except InputError as refusal:
            self._recorder.note(f"{command.command} refused: {refusal}", "warning")
            return Reply(
                id=command.id, command=command.command, accepted=False, reason=str(refusal)
            )
        text = f"{command.command} accepted"
        self._recorder.note(f"{text}: {done}" if done else text)
        if warning:
            self._recorder.note(warning, "warning")
        reason = warning or done
        return Reply(
            id=command.id, command=command.command, accepted=True, reason=reason, warning=warning
        )

    def _carry_out(self, command: AnyCommand) -> CommandResult:
        if self._authority.refusal:
            raise InputError(self._authority.refusal)
        match command:
            case FleetCommand():
                return CommandResult(self._uav_commands.command_fleet(command))
            case AddUav():
                return CommandResult(self._uav_commands.add_uav(command))
            case PlaceHead():
                return self._head_commands.place(command)
            case HeadCommand():
                return self._head_commands.drop_or_prioritise(command)
            case SetSensors():
                return CommandResult(self._sensor_lists.set_sensors(command))
            case Replan():
                self._requests.want_afresh()
                return CommandResult("")

    # The tick

    def tick(self, now_s: float) -> Outgoing:
        self._clock.advance_to(now_s)
        presence = self._authority.tick(now_s, self._uavs)
        store_query = self._ask_store()
        layout_request = self._sensor_lists.issue_request()
        to_fleet = self._command_fleet() if self._authority.commands else Outgoing()
        return replace(
            to_fleet, presence=presence, store_query=store_query, layout_request=layout_request
        )

    def _ask_store(self) -> StoreQuery | None:
        now_s = self._clock.now_s
        # Two stores that answered one UAV would each get a part of its readings.
        ours = [uav_id for uav_id in self._uavs if self._authority.is_ours(now_s, uav_id)]
        station = self._authority.station
        return self._store.issue_query(now_s, station, self._flight, self._schedule.site.id, ours)

    def _command_fleet(self) -> Outgoing:
        for record in self._uavs.values():
            self._review(record)
        self._pads.follow_uavs()
        self._sensor_lists.check_timeout()
        head_states = self._ledger.states()
        plan_request = self._replanning.tick(head_states)
        if any(self._takeoffs.is_released(record) for record in self._uavs.values()):
            self._clock.start_flight()
        self._traffic.tick()
        assignments = {}
        orders = {}
        for uav_id, record in self._uavs.items():
            if assignment := self._dispatcher.issue_assignment(record):
                assignments[uav_id] = assignment
            if own_orders := self._dispatcher.issue_orders(record, self._traffic.clearances):
                orders[uav_id] = own_orders
        is_planning = self._replanning.is_unfinished or self._sensor_lists.awaits_answer
        self._phase.tick(set(head_states.values()), is_planning=is_planning)
        self._pickups.pass_on_notes()
        if self._replanning.may_serve_more:
            head_states = self._ledger.states(expects_replan=True)
        self._failed_heads.note_new(head_states)
        self._alarms.note_new()
        self._extend_tracks()
        self._save_progress()
        return Outgoing(assignments=assignments, orders=orders, plan_request=plan_request)

    def _review(self, record: UavRecord) -> None:
        self._watchdog.check_progress(record)
        self._readiness.check(record)
        self._windows.check(record, is_released=self._takeoffs.is_released(record))
        self._watchdog.check_heads(record)
        self._pickups.check_cargo(record)
        self._watchdog.close_empty_sorties(record)

    def _extend_tracks(self) -> None:
        time_s = round(self._clock.elapsed_s, 1)
        for uav_id, record in self._uavs.items():
            if not self._recorder.is_track_due(uav_id, time_s):
                continue
            if point := self._statuses.track_point(record, time_s):
                self._recorder.extend_track(uav_id, point)

    # Saving

    def _save_progress(self) -> None:
        progress = FlightProgress(
            flight=self._flight,
            station=self._authority.station,
            started_s=self._clock.started_s,
            over=self._phase.is_over,
            least_separation_m=self._traffic.least_separation_m,
            uavs=self._uavs.stored,
            closed_sorties=self._schedule.closed_sorties,
            heads=self._ledger.stored,
            replans=self._requests.stored,
        )
        self._saver.save_changes(self.plan, progress)
        self._has_been_commanded = True

    def save_record(self, *, whole: bool = True) -> None:
        """Add to the journal. The whole record costs more the longer the flight has lasted."""
        if not self._has_been_commanded:
            return
        status = self.status()
        progress = self._sortie_progress()
        self._saver.add_to_journal(self._recorder.take_news(status, progress))
        if whole:
            self._saver.save_record(self._recorder.whole_record(status, progress))

    def _sortie_progress(self) -> SortieProgress:
        flown = {}
        in_air = {}
        for uav_id, record in self._uavs.items():
            flown[uav_id] = record.logbook.flown
            if record.logbook.sorties_in_air is not None:
                in_air[uav_id] = record.logbook.sorties_in_air
        to_fly = tuple(
            sortie.id
            for sortie in self._schedule.open_sorties()
            if not sortie.starts_airborne and sortie.id not in in_air.get(sortie.uav, ())
        )
        return SortieProgress(flown, in_air, to_fly)
