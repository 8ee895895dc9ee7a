"""The status that operators see."""

from uavwsn.fleet.manager.alarms import standing_alarms
from uavwsn.fleet.manager.dispatcher import Dispatcher
from uavwsn.fleet.manager.duty import DutyState
from uavwsn.fleet.manager.pads import off_pad_m
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import UavState
from uavwsn.model.pickup import HeadTransfer, Holdings
from uavwsn.model.plan import NEAR_PAD_M, Uav
from uavwsn.model.status import NEWEST_EVENTS, HeadState, HeadStatus, Phase, Status, UavStatus


def summarise(
    state: FleetState, dispatcher: Dispatcher, phase: Phase, awaits_a_uav: bool
) -> Status:
    owners, states = state.owners(), state.head_states()
    for head_id in state.plan.unserved if awaits_a_uav else ():
        if states[head_id] == HeadState.FAILED:
            states[head_id] = HeadState.PENDING
    heads = tuple(_head(state, *item, owners) for item in states.items())
    return Status(
        flight=state.progress.flight,
        revision=state.plan.revision,
        phase=phase,
        elapsed_s=round(state.elapsed_s, 1),
        time_left_s=round(max(_time_left_s(state, uav) for uav in state.plan.uavs)),
        threshold_dbm=state.plan.scenario.radio.threshold_dbm,
        readings=state.store.holdings.readings,
        least_separation_m=state.progress.least_separation_m,
        uavs=tuple(_uav(state, dispatcher, uav, heads) for uav in state.plan.uavs),
        heads=heads,
        events=tuple(state.recorder.events[-NEWEST_EVENTS:]),
        alarms=tuple(standing_alarms(state)),
    )


def collected_status(head_id: str, holdings: Holdings) -> HeadStatus:
    collected = holdings.collected[head_id]
    return HeadStatus(
        id=head_id,
        state=HeadState.COLLECTED,
        uav=collected.uav,
        readings=collected.readings,
        rx_dbm=collected.rx_dbm,
        reason=collected.note,
        **holdings.transfers.get(head_id, HeadTransfer())._asdict(),
    )


def _head(
    state: FleetState, head_id: str, head_state: HeadState, owners: dict[str, str]
) -> HeadStatus:
    if head_id in state.collected:
        return collected_status(head_id, state.store.holdings)
    reason = ""
    if head_state == HeadState.FAILED:
        missed = [miss.reason for miss in state.progress.failures.get(head_id, ())[-1:]]
        reason = "; ".join(filter(None, [*missed, state.plan.unserved.get(head_id)]))
    elif head_state == HeadState.ON_BOARD:
        reason = state.store.problem(state.now_s)
    elif head_id in state.progress.backlogged:
        reason = "its backlog takes further visits"
    uav_id = state.carrier(head_id) or owners.get(head_id)
    transfer = state.transfer(head_id, uav_id)._asdict()
    return HeadStatus(id=head_id, state=head_state, uav=uav_id, reason=reason, **transfer)


def _time_left_s(state: FleetState, uav: Uav) -> float:
    queue = state.queue(uav.id)
    if not queue or state.duty(uav.id).lost:
        return 0.0
    swap_s = state.plan.scenario.fleet.battery_swap_s
    later_s = sum(swap_s + sortie.duration_s for sortie in queue[1:])
    return state.swap_left_s(uav.id) + state.sortie_left_s(uav) + later_s


def _waiting_for(state: FleetState, dispatcher: Dispatcher, uav_id: str) -> str | None:
    duty = state.duty(uav_id)
    if duty.paused:
        return "resume"
    if duty.state != DutyState.STRANDED and off_pad_m(state, uav_id) > NEAR_PAD_M:
        return "set_pad"
    if state.autostart or duty.aloft or state.sortie(uav_id) is None:
        return None
    if duty.landed_s is not None:
        return "battery_swapped"
    return "start" if dispatcher.is_ready(uav_id) and not state.contacts[uav_id].started else None


def _uav(
    state: FleetState, dispatcher: Dispatcher, uav: Uav, heads: tuple[HeadStatus, ...]
) -> UavStatus:
    duty, contact, sortie = state.duty(uav.id), state.contacts[uav.id], state.sortie(uav.id)
    report, live = contact.report, state.live_report(uav.id)
    left = set(state.heads_left(sortie)) if sortie else set()
    stops = ([h for h in stop.heads if h in left] for stop in (sortie.stops if sortie else ()))
    next_heads = tuple(next(filter(None, stops), []))
    link = contact.link.heads.get(next_heads[0]) if next_heads and live else None
    blocker = dispatcher.clearances.wait.get(uav.id)
    out = duty.reason if duty.out else ""
    shown = UavState.LOST if duty.lost else live.state if live else UavState.OFFLINE
    reasons = [out, live and live.reason, contact.pad_refusal]
    reasons += [blocker and f"waiting for {blocker} to clear"]
    own = [head.state for head in heads if head.uav == uav.id]
    return UavStatus(
        id=uav.id,
        state=UavState.STRANDED if duty.state == DutyState.STRANDED else shown,
        airborne=report.airborne if live and report else duty.aloft,
        reason="; ".join(dict.fromkeys(reason for reason in reasons if reason)),
        waiting_for=_waiting_for(state, dispatcher, uav.id),
        autopilot=report and report.autopilot,
        position=contact.position or duty.stranded_at,
        battery=report and report.battery,
        next_heads=next_heads,
        rx_dbm=link and link.rx_dbm,
        heads_done=len(own) - own.count(HeadState.ASSIGNED),
        heads_left=own.count(HeadState.ASSIGNED),
        message_age_s=round(state.now_s - contact.heard_s, 1) if report else None,
        undelivered_bytes=contact.pickup.undelivered_bytes,
    )
