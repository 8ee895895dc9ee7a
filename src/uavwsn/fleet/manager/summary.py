"""The status that operators see."""

from uavwsn.fleet.manager.board import Board
from uavwsn.fleet.manager.dispatch import Dispatch
from uavwsn.model.flight import UavState
from uavwsn.model.plan import Uav
from uavwsn.model.status import HeadState, HeadStatus, Phase, Status, UavStatus
from uavwsn.pickup.ground.store import Collected

_NEWEST_EVENTS = 30


def summarise(board: Board, dispatch: Dispatch, phase: Phase, awaits_a_uav: bool) -> Status:
    owners, states = board.owners(), board.head_states()
    for head_id in board.plan.unserved if awaits_a_uav else ():
        if states[head_id] == HeadState.FAILED:
            states[head_id] = HeadState.PENDING
    heads = tuple(_head(board, *item, owners) for item in states.items())
    return Status(
        flight=board.progress.flight,
        revision=board.plan.revision,
        phase=phase,
        elapsed_s=round(board.elapsed_s, 1),
        time_left_s=round(max(_time_left_s(board, uav) for uav in board.plan.uavs)),
        threshold_dbm=board.plan.scenario.radio.threshold_dbm,
        readings=board.depot.readings(board.progress.flight),
        least_separation_m=dispatch.traffic.least_separation_m,
        uavs=tuple(_uav(board, dispatch, uav, heads) for uav in board.plan.uavs),
        heads=heads,
        events=tuple(board.journal.events[-_NEWEST_EVENTS:]),
    )


def collected_status(head_id: str, collected: Collected) -> HeadStatus:
    return HeadStatus(
        id=head_id,
        state=HeadState.COLLECTED,
        uav=collected.uav,
        readings=collected.readings,
        rx_dbm=collected.rx_dbm,
        reason=collected.note,
    )


def _head(board: Board, head_id: str, state: HeadState, owners: dict[str, str]) -> HeadStatus:
    if collected := board.collected.get(head_id):
        return collected_status(head_id, collected)
    reason = ""
    if state == HeadState.FAILED:
        reasons = [*board.progress.failures.get(head_id, ())[-1:], board.plan.unserved.get(head_id)]
        reason = "; ".join(filter(None, reasons))
    elif state == HeadState.ON_BOARD:
        reason = board.depot.problem
    uav_id = board.carrier(head_id) or owners.get(head_id)
    return HeadStatus(id=head_id, state=state, uav=uav_id, reason=reason)


def _time_left_s(board: Board, uav: Uav) -> float:
    queue = board.queue(uav.id)
    if not queue or board.duty(uav.id).lost:
        return 0.0
    swap_s = board.plan.scenario.fleet.battery_swap_s
    later_s = sum(swap_s + sortie.duration_s for sortie in queue[1:])
    return board.swap_left_s(uav.id) + board.sortie_left_s(uav) + later_s


def _waiting_for(board: Board, dispatch: Dispatch, uav_id: str) -> str | None:
    duty = board.duty(uav_id)
    if duty.action == "pause":
        return "resume"
    if board.autostart or duty.aloft or board.sortie(uav_id) is None:
        return None
    if duty.landed_s is not None:
        return "battery_swapped"
    return "start" if dispatch.is_ready(uav_id) and not board.contacts[uav_id].started else None


def _uav(board: Board, dispatch: Dispatch, uav: Uav, heads: tuple[HeadStatus, ...]) -> UavStatus:
    duty, contact, sortie = board.duty(uav.id), board.contacts[uav.id], board.sortie(uav.id)
    report, live = contact.report, board.live_report(uav.id)
    left = set(board.heads_left(sortie)) if sortie else set()
    stops = ([h for h in stop.heads if h in left] for stop in (sortie.stops if sortie else ()))
    next_heads = tuple(next(filter(None, stops), []))
    link = contact.link.heads.get(next_heads[0]) if next_heads and live else None
    blocker = dispatch.advice.wait.get(uav.id)
    reasons = [duty.out, live and live.reason, blocker and f"waiting for {blocker} to clear"]
    own = [head.state for head in heads if head.uav == uav.id]
    return UavStatus(
        id=uav.id,
        state=UavState.LOST if duty.lost else live.state if live else UavState.OFFLINE,
        airborne=report.airborne if live and report else duty.aloft,
        reason="; ".join(dict.fromkeys(reason for reason in reasons if reason)),
        waiting_for=_waiting_for(board, dispatch, uav.id),
        autopilot=report and report.autopilot,
        position=report and report.position,
        battery=report and report.battery,
        next_heads=next_heads,
        rx_dbm=link and link.rx_dbm,
        heads_done=len(own) - own.count(HeadState.ASSIGNED),
        heads_left=own.count(HeadState.ASSIGNED),
        message_age_s=round(board.now_s - contact.heard_s, 1) if report else None,
    )
