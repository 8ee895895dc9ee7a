"""Drawing conclusions from what each UAV reports, or from its silence."""

from uavwsn.autopilot.preflight import PAD_TOLERANCE_M
from uavwsn.fleet.manager.duty import DutyEvent, DutyState
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import FlownSortie, UavReport, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import PickupReport
from uavwsn.model.plan import Uav

# The report of a last pickup may arrive after that of turning home.
_TURNED_BACK_AFTER_S = 2.0
# A silent UAV is overdue when it has had this much more than its sortie needs.
_OVERDUE_FACTOR, _OVERDUE_EXTRA_S = 1.25, 60.0
# A cleared UAV that still waits after this long did not get the clearance.
_CLEARANCE_TRAVEL_S = 3.0
_MOST_FRUITLESS = 3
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
    is_news = before is None or (before.state, before.reason) != (report.state, report.reason)
    if is_news and report.reason and report.state in _NEWSWORTHY:
        text = f"{report.uav} is {report.state.replace('_', ' ')}: {report.reason}"
        state.recorder.note(text, "warning" if report.state == UavState.NOT_READY else "info")
    if report.flight != state.progress.flight:
        return
    if report.airborne and not (before and before.airborne):
        state.recorder.note(f"{report.uav} is in the air")
    _note_given_up(state, report)
    for flown in report.flown[len(duty.flown) :]:
        _note_landing(state, report.uav, flown)
    if report.airborne or report.armed:
        duty.fire(DutyEvent.AIRBORNE)
        contact.started = False
    elif report.state != UavState.CONNECTING and not is_launching(state, report.uav):
        duty.fire(DutyEvent.GROUNDED)
        pad = state.uavs[report.uav].pad
        if report.position and distance_m(report.position[:2], pad) <= PAD_TOLERANCE_M:
            duty.fire(DutyEvent.BACK_ON_PAD)
    if duty.state != DutyState.STRANDED:
        duty.stranded_at = None
    if report.state == UavState.TAKEN_OVER and duty.state != DutyState.TAKEN_OVER:
        state.recorder.note(f"{report.uav} was taken over: {report.reason}", "warning")
        state.stand_down(report.uav, DutyEvent.TAKEOVER, "taken over by its pilot or a failsafe")


def hear_pickup(state: FleetState, uav_id: str, pickup: PickupReport) -> None:
    if pickup.flight != state.progress.flight:
        return
    contact = state.contacts[uav_id]
    if pickup.problem and pickup.problem != contact.pickup.problem:
        state.recorder.note(f"{uav_id}: {pickup.problem}", "error")
    if pickup.warning and pickup.warning != contact.pickup.warning:
        state.recorder.note_once(f"{uav_id}: {pickup.warning}", "warning")
    before, contact.pickup = contact.pickup.heads, pickup
    for head_id, head in pickup.heads.items():
        if head_id in before and head.received_bytes > before[head_id].received_bytes:
            contact.took_data = True
        if head.state == "done" and head_id in state.heads and not state.duty(uav_id).lost:
            state.progress.on_board.setdefault(head_id, uav_id)


def is_launching(state: FleetState, uav_id: str) -> bool:
    """Whether a clearance to take off may still be on its way."""
    cleared_s = state.contacts[uav_id].cleared_s
    return cleared_s is not None and state.now_s - cleared_s < _CLEARANCE_TRAVEL_S


def _note_given_up(state: FleetState, report: UavReport) -> None:
    sortie = state.sortie(report.uav)
    if not report.given_up or sortie is None or sortie.id != report.sortie_id:
        return
    for head_id in state.heads_left(sortie):
        if reason := report.given_up.get(head_id):
            state.withdraw(sortie, [head_id])
            state.progress.failures.setdefault(head_id, []).append(reason)
            state.recorder.note(f"{report.uav} left {head_id}: {reason}", "warning")


def _note_landing(state: FleetState, uav_id: str, flown: FlownSortie) -> None:
    duty = state.duty(uav_id)
    duty.flown += (flown,)
    duty.fire(DutyEvent.GROUNDED)
    duty.landed_s = None if flown.outcome == "refused" else state.now_s
    state.contacts[uav_id].cleared_s = None
    # A sortie that was to begin in the air cannot begin now.
    for sortie in state.queue(uav_id):
        if sortie.id in flown.sortie_ids or sortie.starts_airborne:
            state.progress.closed.add(sortie.id)
    if flown.outcome in ("completed", "returned"):
        state.recorder.note(f"{uav_id} landed after {flown.duration_s:.0f} s")
        if flown.unfit:
            state.stand_down(uav_id, DutyEvent.UNFIT, f"to be looked at, since {flown.reason}")
        _check_fruitless(state, uav_id)
        return
    what = {
        "refused": "refused to take off",
        "landed_away": "landed away from its pad",
        "taken_over": "landed under its pilot or a failsafe",
    }[flown.outcome]
    state.recorder.note(f"{uav_id} {what}: {flown.reason}".rstrip(": "), "warning")
    if flown.outcome == "landed_away":
        duty.stranded_at = state.contacts[uav_id].position
    event = DutyEvent.CAME_DOWN_AWAY if flown.outcome == "landed_away" else DutyEvent.UNFIT
    state.stand_down(uav_id, event, what)


def _check_fruitless(state: FleetState, uav_id: str) -> None:
    """Retire a UAV that keeps landing without reaching a head, or it would fly for ever."""
    duty, progress = state.duty(uav_id), state.progress
    visits = sum(state.carrier(head_id) == uav_id for head_id in state.heads)
    visits += sum(map(len, progress.failures.values()))
    # A head may take many batteries to empty.
    is_fruitless = visits == duty.visits and not state.contacts[uav_id].took_data
    duty.fruitless, duty.visits = (duty.fruitless + 1 if is_fruitless else 0), visits
    state.contacts[uav_id].took_data = False
    if duty.fruitless >= _MOST_FRUITLESS and not duty.out:
        why = f"came back {duty.fruitless} times without reaching a head"
        state.recorder.note(f"{uav_id} {why}", "error")
        state.stand_down(uav_id, DutyEvent.UNFIT, why)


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
        for sortie in state.queue(uav.id):
            state.withdraw(sortie, state.heads_left(sortie))


def _check_turned_back(state: FleetState, uav: Uav) -> None:
    contact, sortie = state.contacts[uav.id], state.sortie(uav.id)
    settled = contact.heard_s - contact.state_since_s >= _TURNED_BACK_AFTER_S
    if sortie and settled and contact.has_assignment and (left := state.heads_left(sortie)):
        state.recorder.note(f"{uav.id} turned back with {len(left)} heads left", "warning")
        state.duty(uav.id).fire(DutyEvent.TURNED_BACK)
        state.withdraw(sortie, left)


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
        state.stand_down(uav.id, DutyEvent.UNFIT, f"not ready ({why})")
