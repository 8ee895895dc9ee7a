"""When to ask for a new plan, what to ask, and taking the answer."""

from uavwsn.fleet.manager.duty import DutyState
from uavwsn.fleet.manager.monitoring import is_launching
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import UavState
from uavwsn.model.plan import Backlog, PlanRequest, PlanResult, Sortie, Uav, UavStart
from uavwsn.model.reserve import Reserve
from uavwsn.model.status import HeadState

_STANDING = (UavState.GIVING_WAY, UavState.PAUSED, UavState.TAKEN_OVER)
_WANTED = (HeadState.PENDING, HeadState.ASSIGNED, HeadState.FAILED)
# A backlog goes to another UAV only if that would fetch less than this share of it again.
_FETCHED_AGAIN = 0.02


class Replanning:
    def __init__(self, state: FleetState) -> None:
        self._state = state
        self.request: PlanRequest | None = None
        self._asked_s = 0.0
        # When the present plan came, if not with the start of the flight.
        self.planned_s: float | None = None
        # UAVs that could not take part in the last replan, and are owed one.
        self._left_out: set[str] = set()
        self._drained: set[str] = set()
        # How often each had landed when we asked. One more, and it cannot start in the air.
        self._landings: dict[str, int] = {}

    @property
    def busy(self) -> bool:
        return self.request is not None or self._state.progress.replan_wanted

    @property
    def awaits_a_uav(self) -> bool:
        """Whether heads went unserved while a UAV that may soon be back was left out."""
        state = self._state
        recent = state.now_s - self._asked_s < state.settings.ready_timeout_s
        duties = map(state.duty, self._left_out)
        return bool(state.plan.unserved) and recent and any(not (d.lost or d.out) for d in duties)

    def want(self) -> None:
        """Replan now. An answer that is on its way no longer fits, and will be ignored."""
        self._state.progress.replan_wanted = True
        self.request = None

    def tick(self, head_states: dict[str, HeadState]) -> PlanRequest | None:
        """A new request, when one is due."""
        state = self._state
        if self.request:
            if state.now_s - self._asked_s > state.settings.planning_timeout_s:
                revision = self.request.revision
                self.take(PlanResult(revision=revision, error="the route planner did not answer"))
            return None
        if not state.store.is_known(state.now_s):
            # The store may have the others. A way home cannot wait for it, so planning goes on.
            head_states = {h: s for h, s in head_states.items() if s == HeadState.ASSIGNED}
        if not (
            state.progress.replan_wanted
            or HeadState.PENDING in head_states.values()
            or any(self._start_of(state.uavs[uav_id]) for uav_id in self._left_out)
            or any(self._newly_drained(uav) for uav in state.plan.uavs)
        ):
            return None
        self.request, self._asked_s = self._make_request(head_states), state.now_s
        # Stored until the answer comes, so that a restart asks again.
        state.progress.replan_wanted = True
        return self.request

    def _newly_drained(self, uav: Uav) -> bool:
        state = self._state
        report, sortie = state.live_report(uav.id), state.sortie(uav.id)
        if not (report and sortie and report.airborne and report.sortie_id == sortie.id):
            return False
        if report.endurance_left_s is None or sortie.id in self._drained:
            return False
        fleet = state.plan.scenario.fleet
        usable_s = Reserve.REPLAN.usable_s(
            fleet, state.flight_time(uav).endurance_s, report.endurance_left_s
        )
        if state.sortie_left_s(uav) <= usable_s or not state.heads_left(sortie):
            return False
        self._drained.add(sortie.id)
        state.recorder.note(f"{uav.id} has less battery left than its sortie needs", "warning")
        return True

    def _start_of(self, uav: Uav) -> UavStart | None:
        """Where and with what a UAV enters a replan; None if it must keep its sorties."""
        state = self._state
        duty, report, sortie = state.duty(uav.id), state.live_report(uav.id), state.sortie(uav.id)
        if report is None or duty.lost or is_launching(state, uav.id):
            return None
        if not duty.aloft:
            # Without a sortie, what it is not ready for has been taken from it.
            is_unready = report.state == UavState.NOT_READY and sortie is not None
            usable = not (duty.out or is_unready or report.state == UavState.CONNECTING)
            return UavStart(id=uav.id, ready_in_s=state.swap_left_s(uav.id)) if usable else None
        if report.state in (UavState.TAKING_OFF, UavState.CONNECTING) or not report.position:
            return None
        in_flight = UavStart(
            id=uav.id,
            position=report.position,
            endurance_left_s=report.endurance_left_s,
            takes_heads=not duty.out,
        )
        descending = report.state in (UavState.LANDING, UavState.TAKEN_OVER) or not report.obeys
        if duty.out:
            # Under an open sky its own way home is already the straight one.
            guided = duty.action == "return" and sortie and sortie.stops and not sortie.open_sky
            is_stuck = state.contacts[uav.id].stuck_since_s is not None
            return in_flight if (guided or is_stuck) and not descending else None
        if descending or duty.state == DutyState.HOMEBOUND:
            down_s = state.flight_time(uav).landing_s(report.position[2])
            return UavStart(id=uav.id, ready_in_s=down_s + state.plan.scenario.fleet.battery_swap_s)
        return in_flight

    def _make_request(self, head_states: dict[str, HeadState]) -> PlanRequest:
        state, progress = self._state, self._state.progress
        starts = {
            uav.id: start.model_copy(update={"conditions": state.conditions(uav)})
            for uav in state.plan.uavs
            if (start := self._start_of(uav))
        }
        self._left_out = {u for u in state.uavs if u not in starts and not state.duty(u).out}
        self._landings = {uav_id: len(state.duty(uav_id).flown) for uav_id in starts}
        owners = state.owners()
        head_ids = tuple(
            head_id
            for head_id, head_state in head_states.items()
            if head_state in _WANTED
            and not state.misses.is_given_up(head_id)
            and (head_id not in owners or owners[head_id] in starts)
        )
        sorties = [s for uav_id in state.uavs for s in state.queue(uav_id)]
        # Those from a pad that has moved are no good, but the search starts from their order.
        sorties += [
            sortie
            for sortie in state.plan.sorties
            if sortie.uav in starts
            and sortie.id in progress.closed
            and sortie.path[-1] != state.uavs[sortie.uav].pad
            and not state.duty(sortie.uav).aloft
        ]
        ending = {s.id for uav_id in starts if (s := self._ending_sortie(starts[uav_id]))}
        heads = tuple(
            head.model_copy(update={"offset_db": state.store.offset_db(head)})
            for head in state.plan.heads
        )
        trimmed = tuple(self._trimmed(sortie) for sortie in sorties if sortie.id not in ending)
        progress.revision += 1
        return PlanRequest(
            revision=progress.revision,
            plan=state.plan.model_copy(update={"sorties": trimmed, "heads": heads}),
            head_ids=head_ids,
            starts=tuple(starts.values()),
            tried=tuple(progress.failures),
            tried_by={head_id: state.misses.by(head_id) for head_id in progress.failures},
            doubted=tuple(filter(state.misses.doubts, starts)),
            backlogs={h: self._backlog(h) for h in head_ids if h in progress.backlogged},
            standing={
                report.uav: report.position
                for report in map(state.live_report, state.uavs)
                if report and report.airborne and report.position and report.state in _STANDING
            },
        )

    def _backlog(self, head_id: str) -> Backlog:
        state = self._state
        transfer, stored = (
            state.transfer(head_id, None),
            state.store.holdings.transfers.get(head_id),
        )
        on_board_bytes = transfer.received_bytes - (stored.received_bytes if stored else 0)
        is_much = on_board_bytes > _FETCHED_AGAIN * transfer.left_bytes
        return Backlog(
            left_bytes=transfer.left_bytes,
            rate_bps=transfer.rate_bps or None,
            carrier=state.progress.backlogged[head_id].uav if is_much else None,
        )

    def _ending_sortie(self, start: UavStart) -> Sortie | None:
        """The sortie that a UAV is finishing, when it enters the replan from its pad."""
        aloft = self._state.duty(start.id).aloft
        return self._state.sortie(start.id) if aloft and start.position is None else None

    def _trimmed(self, sortie: Sortie) -> Sortie:
        left = set(self._state.heads_left(sortie))
        stops = tuple(
            stop.model_copy(update={"heads": tuple(h for h in stop.heads if h in left)})
            for stop in sortie.stops
        )
        return sortie.model_copy(update={"stops": stops})

    def take(self, result: PlanResult) -> None:
        state, request = self._state, self.request
        # The stored revision is behind if the disk failed before a restart.
        state.progress.revision = max(state.progress.revision, result.revision)
        if request is None or result.revision != request.revision:
            return
        self.request, state.progress.replan_wanted = None, False
        if result.plan is None:
            # The sorties in force are still safe, so they go on.
            state.recorder.note(f"replanning failed: {result.error}", "error")
            orphans = set(request.head_ids) - set(state.owners())
            unserved = dict.fromkeys(orphans, f"replanning failed: {result.error}")
            state.adopt(state.plan.model_copy(update={"unserved": unserved}))
            return
        starts = {start.id: start for start in request.starts}
        sorties = [
            sortie
            for uav_id in state.uavs
            for sortie in (
                self._new_queue(starts[uav_id], result.plan.sorties_of(uav_id))
                if uav_id in starts
                else state.queue(uav_id)
            )
        ]
        changed = sorted({s.uav for s in sorties if s.id not in {o.id for o in state.plan.sorties}})
        update = {"sorties": tuple(sorties), "revision": request.revision}
        state.adopt(result.plan.model_copy(update=update))
        for uav_id in starts:
            duty = state.duty(uav_id)
            if duty.lost or (duty.out and not duty.piloted):
                state.free_heads(uav_id)
        self.planned_s = state.now_s
        routes = f"new routes for {', '.join(changed)}" if changed else "no route changed"
        state.recorder.note(f"plan {request.revision}: {routes}")

    def _new_queue(self, start: UavStart, planned: list[Sortie]) -> list[Sortie]:
        state = self._state
        # The planner saw trimmed copies; an unchanged sortie stays exactly as the UAV has it.
        known = {sortie.id: sortie for sortie in state.plan.sorties_of(start.id)}
        queue = [known.get(sortie.id, sortie) for sortie in planned]
        if len(state.duty(start.id).flown) != self._landings[start.id]:
            return [sortie for sortie in queue if not sortie.starts_airborne]
        if ending := self._ending_sortie(start):
            state.withdraw(ending, state.heads_left(ending))
            return [ending, *(sortie for sortie in queue if sortie.id != ending.id)]
        return queue
