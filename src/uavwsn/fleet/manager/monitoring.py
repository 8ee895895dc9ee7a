"""Drawing conclusions from what each UAV reports, or from its silence."""

from uavwsn.fleet.manager import landings, pickups
from uavwsn.fleet.manager.duty import DutyEvent, DutyState
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.plan import Uav
from uavwsn.wording import gist

# The report of a last pickup may arrive after that of turning home.
_TURNED_BACK_AFTER_S = 2.0
# A silent UAV is overdue when it has had this much more than its sortie needs.
_OVERDUE_FACTOR, _OVERDUE_EXTRA_S = 1.25, 60.0
# A cleared UAV that still waits after this long did not get the clearance.
_CLEARANCE_TRAVEL_S = 3.0
_NEWSWORTHY = (UavState.NOT_READY, UavState.RETURNING, UavState.PAUSED)


def hear_report(state: FleetState, report: UavReport) -> None:
    contact, duty = state.contacts[report.uav], state.duty(report.uav)
    before = contact.report
    contact.hear(state.now_s, report)
    state.authority.hear_report(state.now_s, report)
    # A pause stands though we did not give it, or could not save it before a restart.
    inherited = before is None or report.station not in ("", state.authority.station)
    if inherited and report.state == UavState.PAUSED and duty.action == "fly" and not report.reason:
        duty.paused = True
    if report.state != UavState.CONNECTING and duty.fire(DutyEvent.HEARD):
        state.recorder.note(f"{report.uav} is back in contact")
    # Whichever flight it is on, it can be recalled.
    if report.airborne:
        duty.fire(DutyEvent.AIRBORNE)
        state.progress.started_s = state.progress.started_s or state.now_s
    for notice in report.notices if before is None or before.notices != report.notices else ():
        state.recorder.note_once(f"{report.autopilot}: {notice}", "warning")
    _note_reason(state, before, report)
    if report.flight != state.progress.flight:
        return landings.note_takeoff(state, report)
    if report.airborne and not (before and before.airborne):
        state.recorder.note(f"{report.uav} is in the air")
    pickups.note_heads_left(state, report)
    landings.note_recorded(state, report)
    landings.note_takeoff(state, report)
    if report.airborne or report.armed:
        duty.fire(DutyEvent.AIRBORNE)
        contact.started = False
    elif report.state != UavState.CONNECTING and not is_launching(state, report.uav):
        landings.note_grounded(state, report)
    if duty.state != DutyState.STRANDED:
        duty.stranded_at = None
    _note_pilot(state, report)


def _note_reason(state: FleetState, before: UavReport | None, report: UavReport) -> None:
    """On the ground each is noted once, however its figures wander and its checks come and go."""
    told, text = state.contacts[report.uav].told, f"{report.state}: {gist(report.reason)}"
    if report.airborne and (before is None or text != f"{before.state}: {gist(before.reason)}"):
        told.clear()
    if report.reason and report.state in _NEWSWORTHY and text not in told:
        told.add(text)
        text = f"{report.uav} is {report.state.replace('_', ' ')}: {report.reason}"
        state.recorder.note(text, "warning" if report.state == UavState.NOT_READY else "info")


def _note_pilot(state: FleetState, report: UavReport) -> None:
    duty = state.duty(report.uav)
    if report.state == UavState.TAKEN_OVER and duty.fire(DutyEvent.TAKEOVER):
        state.recorder.note(f"{report.uav} was taken over: {report.reason}", "warning")
        duty.reason = "taken over by its pilot or a failsafe"
    elif report.airborne and report.obeys and duty.fire(DutyEvent.HANDED_BACK):
        state.recorder.note(f"{report.uav} was handed back by its pilot")
        duty.reason, sortie = "recalled", state.sortie(report.uav)
        state.progress.replan_wanted |= not (sortie and state.heads_left(sortie))


def is_launching(state: FleetState, uav_id: str) -> bool:
    """Whether a clearance to take off may still be on its way."""
    cleared_s = state.contacts[uav_id].cleared_s
    return cleared_s is not None and state.now_s - cleared_s < _CLEARANCE_TRAVEL_S


def review(state: FleetState, uav: Uav) -> None:
    """Check one UAV's timeouts: overdue, turned back, or not ready in time."""
    duty, contact = state.duty(uav.id), state.contacts[uav.id]
    report = state.live_report(uav.id)
    if report is None or report.state in (UavState.CONNECTING, UavState.NOT_READY):
        contact.started = False
    if state.autostart and duty.landed_s is not None and not state.swap_left_s(uav.id):
        duty.landed_s = None
    if report is None and duty.aloft:
        _check_overdue(state, uav)
    elif report and report.state == UavState.CONNECTING and duty.aloft:
        # The companion answers, but it has lost its autopilot.
        _check_overdue(state, uav, contact.state_since_s)
    elif report and report.state == UavState.RETURNING:
        _check_turned_back(state, uav)
    _check_ready(state, uav)
    _check_hand_back(state, uav)
    pickups.check_cargo(state, uav.id)
    # Nothing takes off for heads that others have taken.
    for sortie in state.queue(uav.id)[1 if duty.aloft else 0 :]:
        if not state.heads_left(sortie):
            state.progress.closed.add(sortie.id)


def _check_overdue(state: FleetState, uav: Uav, silent_since_s: float | None = None) -> None:
    duty, contact = state.duty(uav.id), state.contacts[uav.id]
    since_s = contact.heard_s if silent_since_s is None else silent_since_s
    if duty.lost or state.now_s - since_s < state.settings.overdue_after_s:
        return
    needs_s = (
        uav.endurance_s
        if duty.paused or contact.state == UavState.PAUSED
        else state.sortie_left_s(uav)
    )
    if state.since_s(since_s) > needs_s * _OVERDUE_FACTOR + _OVERDUE_EXTRA_S:
        state.recorder.note(f"{uav.id} is overdue: its heads go to the others", "error")
        duty.fire(DutyEvent.OVERDUE)
        # The heads still hold what it carried.
        on_board = state.progress.on_board
        state.progress.on_board = {head: by for head, by in on_board.items() if by != uav.id}
        state.free_heads(uav.id)


def _check_hand_back(state: FleetState, uav: Uav) -> None:
    """A UAV keeps its heads through a short takeover."""
    duty, contact = state.duty(uav.id), state.contacts[uav.id]
    contact.taken_over_s = (contact.taken_over_s or state.now_s) if duty.piloted else None
    may_return = contact.taken_over_s and (
        state.since_s(contact.taken_over_s) < state.settings.hand_back_s
    )
    if duty.out and not may_return:
        state.free_heads(uav.id)


def _check_turned_back(state: FleetState, uav: Uav) -> None:
    contact, sortie = state.contacts[uav.id], state.sortie(uav.id)
    settled = contact.heard_s - contact.state_since_s >= _TURNED_BACK_AFTER_S
    # With many heads on board, a brief names only some of them.
    settled &= contact.heads_ahead != 0
    if sortie and settled and contact.has_assignment and (left := state.heads_left(sortie)):
        state.recorder.note(f"{uav.id} turned back with {len(left)} heads left", "warning")
        state.duty(uav.id).fire(DutyEvent.TURNED_BACK)
        state.withdraw(sortie, left)
        for head_id in left:
            pickups.note_backlog(state, uav.id, head_id)


def _check_ready(state: FleetState, uav: Uav) -> None:
    duty, contact = state.duty(uav.id), state.contacts[uav.id]
    report = state.live_report(uav.id)
    expected = state.progress.started_s is not None or state.autostart
    excused = duty.aloft or duty.landed_s is not None or state.sortie(uav.id) is None
    if not expected or excused or (report and report.state == UavState.READY):
        contact.unready_since_s = None
        return
    if contact.unready_since_s is None:
        contact.unready_since_s = state.now_s
    waited_s = state.now_s - contact.unready_since_s
    # With nobody to take its heads, a crew at work on a real UAV gets all the time it needs.
    others = [d for uav_id, d in state.progress.duties.items() if uav_id != uav.id]
    replaceable = state.autostart or any(not (other.out or other.lost) for other in others)
    if waited_s > state.settings.ready_timeout_s and replaceable:
        why = (report.reason or report.state) if report else "no contact"
        state.recorder.note(f"{uav.id} did not get ready ({why}): its heads go to others", "error")
        state.stand_down(uav.id, DutyEvent.NOT_READY, f"not ready ({why})")
