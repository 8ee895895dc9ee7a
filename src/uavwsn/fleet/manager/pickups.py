"""What follows for each head from what a UAV says of its pickups."""

import math

from uavwsn.fleet.manager.duty import DutyEvent
from uavwsn.fleet.manager.progress import Miss, PutOff
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.pickup import PickupReport
from uavwsn.wording import size, some

# A UAV that has delivered everything learns within this that the ground has lost some of it.
_DELIVERED_S = 10.0
_NOT_ON_BOARD = "its data was no longer on board"


def hear_pickup(state: FleetState, uav_id: str, pickup: PickupReport) -> None:
    if pickup.flight != state.progress.flight:
        return
    contact = state.contacts[uav_id]
    if pickup.problem and pickup.problem != contact.pickup.problem:
        state.recorder.note(f"{uav_id}: {pickup.problem}", "error")
    if pickup.warning and pickup.warning != contact.pickup.warning:
        state.recorder.note_once(f"{uav_id}: {pickup.warning}", "warning")
    before, contact.pickup = contact.pickup.heads, pickup
    carries = pickup.undelivered or pickup.undelivered_bytes
    contact.empty_since_s = math.inf if carries else min(contact.empty_since_s, state.now_s)
    for head_id in pickup.heads.keys() & state.heads.keys():
        head = pickup.heads[head_id]
        is_new = head.state == "done" and head_id not in state.progress.on_board
        if is_new and not state.duty(uav_id).lost:
            state.progress.on_board[head_id] = uav_id
            contact.empty_since_s = math.inf
        if is_new or head.received_bytes > before.get(head_id, head).received_bytes:
            _note_data(state, uav_id, head_id)


def _note_data(state: FleetState, uav_id: str, head_id: str) -> None:
    state.duty(uav_id).reached_a_head = True
    for faulty in state.misses.heard(uav_id, head_id):
        duty = state.duty(faulty)
        why = (
            f"got nothing from {some(duty.unheard)}, and {uav_id} hears {head_id}: check its radio"
        )
        state.recorder.note(f"{faulty} {why}", "error")
        state.stand_down(faulty, DutyEvent.UNFIT, why)
        duty.unheard = ()


def note_heads_left(state: FleetState, report: UavReport) -> None:
    """Free the heads that the UAV gave up, or left with more data than was planned for."""
    sortie = state.sortie(report.uav)
    is_waiting = report.state == UavState.COLLECTING
    has_news = is_waiting or report.given_up or report.put_off
    if not has_news or sortie is None or sortie.id != report.sortie_id:
        return
    left = state.heads_left(sortie)
    if is_waiting and left:
        state.contacts[report.uav].awaited = left[0]
    for head_id in left:
        if reason := report.given_up.get(head_id):
            note_miss(state, report.uav, head_id, reason)
        elif head_id in report.put_off:
            state.withdraw(sortie, [head_id])
            note_backlog(state, report.uav, head_id)


def note_miss(state: FleetState, uav_id: str, head_id: str, reason: str) -> None:
    for sortie in state.queue(uav_id):
        state.withdraw(sortie, [head_id] if head_id in sortie.head_ids else [])
    state.misses.add(uav_id, head_id, reason)
    state.duty(uav_id).reached_a_head = True
    state.recorder.note(f"{uav_id} left {head_id}: {reason}", "warning")


def note_backlog(state: FleetState, uav_id: str, head_id: str) -> None:
    """From now on the head waits until the others have had their share."""
    transfer = state.transfer(head_id, uav_id)
    if transfer.left_bytes and transfer.received_bytes:
        state.progress.backlogged[head_id] = PutOff(uav_id, transfer.received_bytes)
        state.progress.replan_wanted = True
        state.recorder.note(f"{head_id} still holds {size(transfer.left_bytes)}, for later visits")


def check_cargo(state: FleetState, uav_id: str) -> None:
    """Free the heads whose data is neither on the ground nor on board, as in a spare airframe."""
    contact, progress = state.contacts[uav_id], state.progress
    if state.duty(uav_id).aloft or state.live_report(uav_id) is None:
        return
    if state.store.as_of_s < contact.empty_since_s + _DELIVERED_S:
        return
    contact.empty_since_s = math.inf
    for head_id in progress.on_board.keys() - state.collected.keys():
        # Only once, since a collector that is sure of it would only say the same again.
        miss = Miss("", _NOT_ON_BOARD)
        if progress.on_board[head_id] == uav_id and miss not in progress.failures.get(head_id, ()):
            del progress.on_board[head_id]
            progress.failures.setdefault(head_id, []).append(miss)
            state.recorder.note(f"{uav_id} no longer has the data of {head_id}", "warning")
