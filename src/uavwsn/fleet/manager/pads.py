"""A UAV's pad is the place where it stands, once that has been checked."""

from uavwsn.errors import InputError
from uavwsn.fleet.manager.duty import DutyEvent, DutyState
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M, ON_PAD_M
from uavwsn.planning.airspace.allocation import move_pads

# Short of where preflight objects, so that a wandering fix leaves no UAV between the two.
_FOLLOWED_M = ON_PAD_M - 1
# It is no longer being carried once it has kept within a metre for this long.
_STANDS_S = 3.0
_RETRY_S = 10.0


def off_pad_m(state: FleetState, uav_id: str) -> float:
    """How far from its pad it stands. 0 unless it is known to stand somewhere."""
    place = _place(state, uav_id)
    return distance_m(place, state.uavs[uav_id].pad) if place else 0


def set_pads(state: FleetState, uav_id: str | None) -> str:
    """Carry out `set_pad`. Either all that can be moved are, or none."""
    objections = {
        each: _objection(state, each, named=uav_id is not None)
        for each in ([uav_id] if uav_id else state.uavs)
    }
    refused = [f"{each} {why}" for each, why in objections.items() if why]
    places = {u: place for u, why in objections.items() if not why and (place := _place(state, u))}
    if not places:
        raise InputError("; ".join(refused))
    _move(state, places)
    for each in places:
        state.duty(each).fire(DutyEvent.PAD_SET)
    moved = [f"{each} at {lat:.7f},{lon:.7f}" for each, (lat, lon) in places.items()]
    return "; ".join([*moved, *refused])


def follow(state: FleetState) -> bool:
    """Move the pads of UAVs that are about to fly from beside them, and say whether any were."""
    places = {}
    for uav_id, contact in state.contacts.items():
        place = _place(state, uav_id)
        if not (place and contact.stands_at and distance_m(place, contact.stands_at) < 1):
            contact.stands_at, contact.pad_due_s = place, state.now_s + _STANDS_S / state.speedup
        is_near = _FOLLOWED_M < off_pad_m(state, uav_id) <= NEAR_PAD_M
        if not (place and is_near):
            contact.pad_refusal = ""
        elif state.now_s >= contact.pad_due_s and _is_about_to_fly(state, uav_id):
            contact.pad_due_s, places[uav_id] = state.now_s + _RETRY_S, place
    if not places:
        return False
    offs_m = {uav_id: off_pad_m(state, uav_id) for uav_id in places}
    try:
        _move(state, places)
    except InputError as error:
        if len(places) > 1:
            # Those that are not at fault are tried one at a time.
            for turn, uav_id in enumerate(places, 1):
                state.contacts[uav_id].pad_due_s = state.now_s + turn
        else:
            state.contacts[next(iter(places))].pad_refusal = str(error)
        return False
    for uav_id, off_m in offs_m.items():
        state.recorder.note(f"{uav_id} stands {off_m:.0f} m from its planned pad, and lands there")
    return True


def _is_about_to_fly(state: FleetState, uav_id: str) -> bool:
    duty = state.duty(uav_id)
    return state.is_ours(uav_id) and duty.landed_s is None and state.sortie(uav_id) is not None


def _place(state: FleetState, uav_id: str) -> LatLon | None:
    report = state.live_report(uav_id)
    has_twin = state.now_s <= state.contacts[uav_id].twin_until_s
    if report is None or report.armed or report.state == UavState.CONNECTING or has_twin:
        return None
    return report.position[:2] if report.position and not state.duty(uav_id).aloft else None


def _objection(state: FleetState, uav_id: str, *, named: bool) -> str | None:
    duty, place = state.duty(uav_id), _place(state, uav_id)
    if not state.is_ours(uav_id):
        return "obeys another ground station"
    if duty.aloft:
        return "is in the air"
    if place is None:
        return "has no position yet" if state.live_report(uav_id) else "is out of contact"
    if duty.state == DutyState.STRANDED and not named:
        return "is down in the field: name it to make that its pad"
    uav = state.uavs[uav_id]
    if (away_m := distance_m(place, uav.pad)) > uav.endurance_s * uav.speed_mps:
        return f"stands {away_m / 1000:.0f} km from its pad: is this the plan for this field?"
    return None


def _move(state: FleetState, places: dict[str, LatLon]) -> None:
    moving = {u: place for u, place in places.items() if distance_m(place, state.uavs[u].pad) > 1}
    if moving:
        state.adopt(move_pads(state.plan, moving))
        for uav_id in moving:
            state.progress.closed.update(sortie.id for sortie in state.queue(uav_id))
            state.contacts[uav_id].unready_since_s = None
