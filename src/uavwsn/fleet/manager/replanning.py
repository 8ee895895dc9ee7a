"""When to ask for a new plan, and what to do with the answer."""

from collections.abc import Mapping

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.estimates import Estimates
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.plan_requests import PlanRequestBuilder
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.manager_settings import ManagerSettings
from uavwsn.model.plan import Plan, PlanRequest, PlanResult, Sortie, UavStart
from uavwsn.model.reserve import Reserve
from uavwsn.model.status import HeadState


class Replanning:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        ledger: HeadLedger,
        store: StoreView,
        requests: ReplanRequests,
        builder: PlanRequestBuilder,
        estimates: Estimates,
        recorder: FlightRecorder,
        settings: ManagerSettings,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger
        self._store = store
        self._requests = requests
        self._builder = builder
        self._estimates = estimates
        self._recorder = recorder
        self._settings = settings
        # The sorties that have had their one replan for a battery that will not last.
        self._sorties_short_of_battery: set[str] = set()
        # How often each UAV had landed when we asked. One more, and it cannot start in the air.
        self._landings_when_asked: dict[str, int] = {}

    @property
    def is_unfinished(self) -> bool:
        """Whether a replan is still to come, so that the flight is not over."""
        return self._requests.is_owed or self._awaits_a_uav()

    @property
    def may_serve_more(self) -> bool:
        """Whether the heads that the plan leaves unserved are waiting for another try."""
        requests = self._requests
        return requests.is_another_try or requests.is_failing or self._awaits_a_uav()

    def _awaits_a_uav(self) -> bool:
        """Whether heads went unserved while a UAV that may soon be back was left out."""
        if not self._schedule.plan.unserved:
            return False
        if self._requests.since_sent_s >= self._settings.ready_timeout_s:
            return False
        return any(record.duty.is_in_service for record in self._left_out())

    def _left_out(self) -> list[UavRecord]:
        return [record for record in self._uavs.values() if record.id in self._requests.left_out]

    def tick(self, head_states: Mapping[str, HeadState]) -> PlanRequest | None:
        """Returns a new request, when one is due."""
        requests = self._requests
        if requests.is_failing and not self._has_anything_to_plan(head_states):
            requests.settled()
        if requests.open_request:
            if requests.since_sent_s > self._settings.planning_timeout_s:
                self._note_failure(requests.open_request, "the route planner did not answer")
            return None
        if not self._store.is_known(self._clock.now_s):
            # The store may have the others. A way home cannot wait for it, so planning goes on.
            head_states = {
                head_id: state
                for head_id, state in head_states.items()
                if state == HeadState.ASSIGNED
            }
        if not requests.is_owed:
            self._look_for_reason(head_states)
        if not requests.is_under_way:
            return None
        return self._ask(head_states)

    def _has_anything_to_plan(self, head_states: Mapping[str, HeadState]) -> bool:
        return self._uavs.any_flying or bool(self._builder.wanted_heads(head_states))

    def _look_for_reason(self, head_states: Mapping[str, HeadState]) -> None:
        """Want a replan if the plan in force no longer does the job."""
        is_uav_back = any(self._builder.can_take_part(record.id) for record in self._left_out())
        if is_uav_back or HeadState.PENDING in head_states.values():
            self._requests.want()
            return
        for uav_id, record in self._uavs.items():
            sortie = self._schedule.sortie(uav_id)
            if sortie is None or sortie.id in self._sorties_short_of_battery:
                continue
            if self._is_short_of_battery(record, sortie):
                self._sorties_short_of_battery.add(sortie.id)
                text = f"{uav_id} has less battery left than its sortie needs"
                self._recorder.note(text, "warning")
                self._requests.want()
                return

    def _is_short_of_battery(self, record: UavRecord, sortie: Sortie) -> bool:
        report = record.live_report
        if report is None or not report.airborne or report.sortie_id != sortie.id:
            return False
        if report.endurance_left_s is None or not self._ledger.heads_left(sortie):
            return False
        usable_s = Reserve.REPLAN.usable_s(
            self._schedule.plan.scenario.fleet,
            self._estimates.flight_time(record.id).endurance_s,
            report.endurance_left_s,
        )
        return self._estimates.sortie_left_s(record.id) > usable_s

    def _ask(self, head_states: Mapping[str, HeadState]) -> PlanRequest:
        request = self._builder.build(self._requests.next_revision, head_states)
        taking_part = [start.id for start in request.starts]
        left_out = tuple(
            uav_id
            for uav_id, record in self._uavs.items()
            if uav_id not in taking_part and not record.duty.is_set_aside
        )
        self._landings_when_asked = {
            uav_id: len(self._uavs[uav_id].logbook.flown) for uav_id in taking_part
        }
        self._requests.sent(request, left_out, is_another_try=self.may_serve_more)
        return request

    def take(self, result: PlanResult) -> None:
        self._requests.heard_of_revision(result.revision)
        request = self._requests.open_request
        if request is None or result.revision != request.revision:
            return
        if result.plan is None:
            self._note_failure(request, result.error)
            return
        self._requests.settled()
        self._adopt(request, result.plan)

    def _note_failure(self, request: PlanRequest, error: str | None) -> None:
        """The sorties in force are still safe, so they go on."""
        reason = f"replanning failed: {error}"
        if not self._requests.has_failed_too_long:
            retry_after_s = self._requests.failed()
            self._recorder.note(f"{reason}; trying again in {retry_after_s:.0f} s", "warning")
            return
        self._requests.settled()
        self._recorder.note(f"{reason}; send `replan` to try again", "error")
        visitors = self._ledger.visitors()
        unserved = {head_id: reason for head_id in request.head_ids if head_id not in visitors}
        self._schedule.replanning_given_up(unserved)

    def _adopt(self, request: PlanRequest, planned: Plan) -> None:
        starts = {start.id: start for start in request.starts}
        sorties: list[Sortie] = []
        for uav_id in self._uavs:
            if uav_id in starts:
                sorties += self._take_sorties(starts[uav_id], planned.sorties_of(uav_id))
            else:
                sorties += self._schedule.queue(uav_id)
        known_ids = {sortie.id for sortie in self._schedule.plan.sorties}
        rerouted = sorted({sortie.uav for sortie in sorties if sortie.id not in known_ids})
        update = {"sorties": tuple(sorties), "revision": request.revision}
        self._schedule.replanned(planned.model_copy(update=update))
        self._recorder.note_sorties(sorties)
        for uav_id in starts:
            # It may have left the fleet while the planner worked. A pilot may yet hand it back.
            duty = self._uavs[uav_id].duty
            if not (duty.is_in_service or duty.is_piloted):
                self._ledger.free_heads_of(uav_id)
        routes = f"new routes for {', '.join(rerouted)}" if rerouted else "no route changed"
        self._recorder.note(f"plan {request.revision}: {routes}")

    def _take_sorties(self, start: UavStart, planned: list[Sortie]) -> list[Sortie]:
        """Returns a UAV's new queue. The sortie that it is finishing gives up its heads."""
        # The planner saw trimmed copies; an unchanged sortie stays exactly as the UAV has it.
        known = {sortie.id: sortie for sortie in self._schedule.plan.sorties_of(start.id)}
        queue = [known.get(sortie.id, sortie) for sortie in planned]
        if len(self._uavs[start.id].logbook.flown) != self._landings_when_asked[start.id]:
            return [sortie for sortie in queue if not sortie.starts_airborne]
        ending = self._builder.ending_sortie(start)
        if ending is None:
            return queue
        self._ledger.withdraw(ending, self._ledger.heads_left(ending))
        return [ending, *(sortie for sortie in queue if sortie.id != ending.id)]
