"""Carrying out operators' commands. A refused one changes nothing, unless its reply says so."""

from collections.abc import Callable

from uavwsn.errors import InputError
from uavwsn.fleet.manager import pads
from uavwsn.fleet.manager.dispatcher import Dispatcher
from uavwsn.fleet.manager.duty import TRANSITIONS, DutyEvent, DutyState
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.commands import AddUav, FleetCommand, HeadCommand, PlaceHead
from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.site import Head
from uavwsn.planning.airspace.allocation import add_uav


def command_fleet(state: FleetState, dispatcher: Dispatcher, command: FleetCommand) -> str:
    """Apply a command to each UAV that can take it, and say which did."""
    if command.uav is not None and command.uav not in state.uavs:
        raise InputError(f"there is no UAV {command.uav!r}; the fleet has {', '.join(state.uavs)}")
    if command.command == "set_pad":
        return pads.set_pads(state, command.uav)
    actions: dict[str, Callable[[FleetState, str], str | None]] = {
        "start": lambda state, uav_id: _start(state, dispatcher, uav_id),
        "pause": _pause,
        "resume": _resume,
        "recall": _recall,
        "land": _land,
        "battery_swapped": _battery_swapped,
    }
    chosen = [command.uav] if command.uav is not None else list(state.uavs)
    act = actions[command.command]
    objections = {uav_id: _not_ours(state, uav_id) or act(state, uav_id) for uav_id in chosen}
    refused = [f"{uav_id} {why}" for uav_id, why in objections.items() if why]
    done = [uav_id for uav_id, why in objections.items() if not why]
    if not done:
        raise InputError("; ".join(refused))
    return "; ".join([", ".join(done), *refused])


def _not_ours(state: FleetState, uav_id: str) -> str | None:
    other = state.authority.other_station(state.now_s, uav_id)
    return f"obeys another ground station ({other})" if other else None


# Each returns an objection, or None when it has acted.
def _start(state: FleetState, dispatcher: Dispatcher, uav_id: str) -> str | None:
    duty, report = state.duty(uav_id), state.live_report(uav_id)
    if duty.out:
        return f"is out ({duty.reason}): bring it in with add_uav"
    if duty.aloft:
        return "is already flying"
    if state.sortie(uav_id) is None:
        return "has no sortie"
    if duty.landed_s is not None:
        return "waits for battery_swapped"
    if duty.paused:
        return "is paused"
    if not dispatcher.is_ready(uav_id):
        return f"is not ready ({(report.reason or report.state) if report else 'no contact'})"
    state.contacts[uav_id].started = True
    return None


def _pause(state: FleetState, uav_id: str) -> str | None:
    duty = state.duty(uav_id)
    if objection := _is_beyond_orders(state, uav_id):
        return objection
    report = state.live_report(uav_id)
    if report and report.airborne and report.obeys and not report.can_hold:
        return f"can no longer hold ({report.reason})"
    duty.paused = True
    return _is_unheard(state, uav_id)


def _resume(state: FleetState, uav_id: str) -> str | None:
    duty = state.duty(uav_id)
    if not duty.paused:
        return "is not paused"
    duty.paused = False
    return _is_unheard(state, uav_id)


def _recall(state: FleetState, uav_id: str) -> str | None:
    # One that its autopilot is bringing home does what a recall asks.
    is_coming = state.contacts[uav_id].state in (UavState.RETURNING, UavState.LANDING)
    told_to_land = state.duty(uav_id).state == DutyState.TOLD_TO_LAND
    if (objection := _is_beyond_orders(state, uav_id)) and (told_to_land or not is_coming):
        return objection
    state.duty(uav_id).paused = False
    state.stand_down(uav_id, DutyEvent.RECALL, "recalled")
    return _is_unheard(state, uav_id)


def _land(state: FleetState, uav_id: str) -> str | None:
    duty = state.duty(uav_id)
    if duty.state != DutyState.TOLD_TO_LAND and (objection := _is_beyond_orders(state, uav_id)):
        return objection
    duty.paused = False
    state.stand_down(uav_id, DutyEvent.LAND, "told to land")
    return _is_unheard(state, uav_id)


def _is_beyond_orders(state: FleetState, uav_id: str) -> str | None:
    duty, report = state.duty(uav_id), state.live_report(uav_id)
    if duty.state == DutyState.STRANDED:
        return "is down in the field"
    if duty.state == DutyState.TOLD_TO_LAND:
        return "is landing"
    if report and report.airborne and not report.obeys and report.state != UavState.CONNECTING:
        return f"cannot obey, and only its pilot can ({report.reason})"
    return "cannot obey: its pilot or a failsafe has it" if duty.piloted else None


def _is_unheard(state: FleetState, uav_id: str) -> str | None:
    """The order is kept for it, but the operator must not count on that."""
    contact = state.contacts[uav_id]
    is_silent = state.now_s - contact.heard_s > state.settings.offline_after_s
    if not (state.duty(uav_id).aloft and (is_silent or contact.state == UavState.CONNECTING)):
        return None
    why = "there is no contact with it" if is_silent else "its companion has lost the autopilot"
    return f"cannot obey, as {why}: the order stands in case that returns"


def _battery_swapped(state: FleetState, uav_id: str) -> str | None:
    duty = state.duty(uav_id)
    if duty.aloft:
        return "is in the air"
    if duty.landed_s is None:
        return "has not flown on this battery"
    duty.landed_s = None
    return None


def bring_in_uav(state: FleetState, command: AddUav) -> None:
    known = state.uavs.get(command.uav)
    if known and not state.duty(known.id).out:
        raise InputError(f"{known.id} is already in the fleet")
    if known and DutyEvent.BROUGHT_IN not in TRANSITIONS[state.duty(known.id).state]:
        raise InputError(f"{known.id} must land first ({state.duty(known.id).reason})")
    if known is None or known.standby:
        state.adopt(add_uav(state.plan, command.uav, command.pad, command.altitude_m))
    elif command.pad or command.altitude_m:
        raise InputError(f"{known.id} keeps its layer, and set_pad moves its pad: leave them out")
    state.duty(command.uav).fire(DutyEvent.BROUGHT_IN)
    state.duty(command.uav).fruitless = 0
    state.contacts[command.uav].unready_since_s = None


def check_near(state: FleetState, name: str, position: LatLon) -> None:
    """Refuse a position far beyond any UAV's range, as swapped coordinates give."""
    away_m = distance_m(state.plan.dock, position)
    if away_m > max(uav.endurance_s * uav.speed_mps for uav in state.plan.uavs):
        raise InputError(f"{name} is {away_m / 1000:.0f} km from the dock, which no UAV can fly")


def place_head(state: FleetState, command: PlaceHead) -> None:
    known = state.heads.get(command.head)
    if command.command == "add_head" and known:
        raise InputError(f"there is a head {command.head!r} already: use move_head")
    if command.command == "move_head":
        _check_wanted(state, command.head)
    check_near(state, f"head {command.head!r}", (command.lat, command.lon))
    scenario = state.plan.scenario
    head = known or Head(
        id=command.head,
        lat=command.lat,
        lon=command.lon,
        data_bytes=scenario.field.data_bytes_per_sensor,
        installed=True,
        address=scenario.heads.address_of(command.head),
    )
    given = command.model_dump(include={"lat", "lon", "data_bytes", "address"}, exclude_none=True)
    _take_from_sorties(state, head.id)
    _try_afresh(state, head.model_copy(update={**given, "offset_db": 0.0}))


def command_head(state: FleetState, command: HeadCommand) -> None:
    _check_wanted(state, command.head)
    if command.command == "drop_head":
        state.progress.dropped.add(command.head)
        _take_from_sorties(state, command.head)
    else:
        _try_afresh(state, state.heads[command.head].model_copy(update={"priority": True}))


def _check_wanted(state: FleetState, head_id: str) -> None:
    if head_id not in state.heads:
        raise InputError(f"there is no head {head_id!r}")
    if carrier := state.carrier(head_id):
        raise InputError(f"{carrier} has already collected {head_id!r}")


def _take_from_sorties(state: FleetState, head_id: str) -> None:
    for sortie in state.plan.sorties:
        if head_id in sortie.head_ids:
            state.withdraw(sortie, [head_id])


def _try_afresh(state: FleetState, head: Head) -> None:
    state.progress.dropped.discard(head.id)
    state.progress.failures.pop(head.id, None)
    heads = tuple((state.heads | {head.id: head}).values())
    state.adopt(state.plan.model_copy(update={"heads": heads}))
