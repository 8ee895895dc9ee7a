"""Noticing each landing, whether or not the UAV remembers it, and what follows from one."""

from uavwsn.fleet.manager.duty import DutyEvent
from uavwsn.fleet.manager.pickups import note_miss
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import FlownSortie, Outcome, UavReport, UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M

_MOST_FRUITLESS = 3


def note_takeoff(state: FleetState, report: UavReport) -> None:
    duty = state.duty(report.uav)
    # An executor that has lost its state cannot say whether it flew when it was cleared to.
    forgot = duty.aloft and not report.serial
    if forgot and duty.unlanded is None:
        sortie = state.sortie(report.uav)
        duty.unlanded = (sortie.id,) if sortie and not duty.piloted else ()
    elif report.airborne and report.state != UavState.CONNECTING:
        ours = report.sortie_id if report.flight == state.progress.flight else None
        duty.unlanded = tuple(filter(None, dict.fromkeys((*(duty.unlanded or ()), ours))))


def note_recorded(state: FleetState, report: UavReport) -> None:
    """By what they say, not by their number: a spare airframe counts from the start."""
    for flown in report.flown:
        if flown not in state.duty(report.uav).flown:
            _note_landing(state, report.uav, flown)


def note_grounded(state: FleetState, report: UavReport) -> None:
    duty, pad = state.duty(report.uav), state.uavs[report.uav].pad
    off_m = distance_m(report.position[:2], pad) if report.position else 0
    if duty.unlanded is not None:
        outcome: Outcome = "taken_over" if duty.piloted else "returned"
        reason = "its companion has no record of the flight"
        flown = FlownSortie(
            sortie_ids=duty.unlanded,
            duration_s=state.contacts[report.uav].airborne_s,
            length_m=0,
            outcome="landed_away" if off_m > NEAR_PAD_M else outcome,
            reason=reason + f", and it stands {off_m:.0f} m from its pad" * (off_m > NEAR_PAD_M),
        )
        _note_landing(state, report.uav, flown)
    duty.fire(DutyEvent.GROUNDED)
    if report.position and off_m <= NEAR_PAD_M:
        duty.fire(DutyEvent.BACK_ON_PAD)


def _note_landing(state: FleetState, uav_id: str, flown: FlownSortie) -> None:
    duty, contact = state.duty(uav_id), state.contacts[uav_id]
    duty.flown += (flown,)
    duty.fire(DutyEvent.GROUNDED)
    duty.landed_s = None if flown.outcome == "refused" else state.now_s
    duty.unlanded, contact.cleared_s, contact.airborne_s = None, None, 0
    awaited, contact.awaited = contact.awaited, None
    # A sortie that was to begin in the air cannot begin now.
    for sortie in state.queue(uav_id):
        if sortie.id in flown.sortie_ids or sortie.starts_airborne:
            state.progress.closed.add(sortie.id)
    if flown.outcome in ("completed", "returned"):
        state.recorder.note(f"{uav_id} landed after {flown.duration_s:.0f} s")
        if flown.unfit:
            state.stand_down(uav_id, DutyEvent.UNFIT, f"to be looked at, since {flown.reason}")
        _check_fruitless(state, uav_id, awaited)
        return
    what = {
        "refused": "refused to take off",
        "landed_away": "landed away from its pad",
        "taken_over": "landed under its pilot or a failsafe",
    }[flown.outcome]
    state.recorder.note(f"{uav_id} {what}: {flown.reason}".rstrip(": "), "warning")
    if flown.outcome == "landed_away":
        duty.stranded_at = contact.position
    event = DutyEvent.CAME_DOWN_AWAY if flown.outcome == "landed_away" else DutyEvent.UNFIT
    state.stand_down(uav_id, event, what)


def _check_fruitless(state: FleetState, uav_id: str, awaited: str | None) -> None:
    """Retire a UAV that keeps landing without reaching a head, or it would fly for ever."""
    duty = state.duty(uav_id)
    # It did reach the head whose search took all its battery.
    if awaited and not (duty.reached_a_head or duty.out or state.carrier(awaited)):
        note_miss(state, uav_id, awaited, "it gave nothing for as long as the battery lasted")
    duty.fruitless, duty.reached_a_head = (0 if duty.reached_a_head else duty.fruitless + 1), False
    if duty.fruitless >= _MOST_FRUITLESS and not duty.out:
        why = f"came back {duty.fruitless} times without reaching a head"
        state.recorder.note(f"{uav_id} {why}", "error")
        state.stand_down(uav_id, DutyEvent.UNFIT, why)
