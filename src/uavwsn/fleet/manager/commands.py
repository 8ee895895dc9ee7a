"""Carrying out operators' commands. A refused one changes nothing."""

from collections.abc import Callable

from uavwsn.errors import InputError
from uavwsn.fleet.manager.board import Board
from uavwsn.fleet.manager.dispatch import Dispatch
from uavwsn.model.commands import AddUav, FleetCommand, HeadCommand, PlaceHead
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.site import Head
from uavwsn.planning.airspace.allocation import add_uav


def command_fleet(board: Board, dispatch: Dispatch, command: FleetCommand) -> str:
    """Apply it to each UAV that can take it, and say which did."""
    if command.uav is not None and command.uav not in board.uavs:
        raise InputError(f"there is no UAV {command.uav!r}; the fleet has {', '.join(board.uavs)}")
    actions: dict[str, Callable[[Board, str], str | None]] = {
        "start": lambda board, uav_id: _start(board, dispatch, uav_id),
        "pause": _pause,
        "resume": _resume,
        "recall": _recall,
        "land": _land,
        "battery_swapped": _battery_swapped,
    }
    chosen = [command.uav] if command.uav is not None else list(board.uavs)
    objections = {uav_id: actions[command.command](board, uav_id) for uav_id in chosen}
    refused = [f"{uav_id} {why}" for uav_id, why in objections.items() if why]
    done = [uav_id for uav_id, why in objections.items() if not why]
    if not done:
        raise InputError("; ".join(refused))
    return "; ".join([", ".join(done), *refused])


# Each returns an objection, or None when it has acted.
def _start(board: Board, dispatch: Dispatch, uav_id: str) -> str | None:
    duty, report = board.duty(uav_id), board.live_report(uav_id)
    if duty.out:
        return f"is out ({duty.out}): bring it in with add_uav"
    if duty.aloft:
        return "is already flying"
    if board.sortie(uav_id) is None:
        return "has no sortie"
    if duty.landed_s is not None:
        return "waits for battery_swapped"
    if duty.action == "pause":
        return "is paused"
    if not dispatch.is_ready(uav_id):
        return f"is not ready ({(report.reason or report.state) if report else 'no contact'})"
    board.contacts[uav_id].started = True
    return None


def _pause(board: Board, uav_id: str) -> str | None:
    duty = board.duty(uav_id)
    if duty.action == "land":
        return "is landing"
    duty.action = "pause"
    return None


def _resume(board: Board, uav_id: str) -> str | None:
    duty = board.duty(uav_id)
    if duty.action != "pause":
        return "is not paused"
    duty.action = "return" if duty.aloft and duty.out else "fly"
    return None


def _recall(board: Board, uav_id: str) -> str | None:
    duty = board.duty(uav_id)
    if duty.action == "land":
        return "is landing"
    duty.action, duty.homebound = ("return", True) if duty.aloft else ("fly", False)
    board.stand_down(uav_id, "recalled")
    return None


def _land(board: Board, uav_id: str) -> str | None:
    duty = board.duty(uav_id)
    duty.action, duty.homebound = ("land", True) if duty.aloft else ("fly", False)
    board.stand_down(uav_id, "told to land")
    return None


def _battery_swapped(board: Board, uav_id: str) -> str | None:
    duty = board.duty(uav_id)
    if duty.aloft:
        return "is in the air"
    if duty.landed_s is None:
        return "has not flown on this battery"
    duty.landed_s = None
    return None


def bring_in_uav(board: Board, command: AddUav) -> None:
    known = board.uavs.get(command.uav)
    if known and not board.duty(known.id).out:
        raise InputError(f"{known.id} is already in the fleet")
    if known is None or known.standby:
        board.adopt(add_uav(board.plan, command.uav, command.pad, command.altitude_m))
    elif command.pad or command.altitude_m:
        raise InputError(f"{known.id} keeps its pad and layer: leave them out")
    board.duty(command.uav).out = None
    board.contacts[command.uav].unready_since_s = None


def check_near(board: Board, name: str, position: LatLon) -> None:
    """Catches swapped or missing coordinates. The planner judges the close cases."""
    away_m = distance_m(board.plan.dock, position)
    if away_m > max(uav.endurance_s * uav.speed_mps for uav in board.plan.uavs):
        raise InputError(f"{name} is {away_m / 1000:.0f} km from the dock, which no UAV can fly")


def place_head(board: Board, command: PlaceHead) -> None:
    known = board.heads.get(command.head)
    if command.command == "add_head" and known:
        raise InputError(f"there is a head {command.head!r} already: use move_head")
    if command.command == "move_head":
        _check_wanted(board, command.head)
    check_near(board, f"head {command.head!r}", (command.lat, command.lon))
    scenario = board.plan.scenario
    head = known or Head(
        id=command.head,
        lat=command.lat,
        lon=command.lon,
        data_bytes=scenario.field.data_bytes_per_sensor,
        installed=True,
        address=scenario.heads.address_of(command.head),
    )
    given = command.model_dump(include={"lat", "lon", "data_bytes", "address"}, exclude_none=True)
    _take_from_sorties(board, head.id)
    _try_afresh(board, head.model_copy(update={**given, "offset_db": 0.0}))


def command_head(board: Board, command: HeadCommand) -> None:
    _check_wanted(board, command.head)
    if command.command == "drop_head":
        board.progress.dropped.add(command.head)
        _take_from_sorties(board, command.head)
    else:
        _try_afresh(board, board.heads[command.head].model_copy(update={"priority": True}))


def _check_wanted(board: Board, head_id: str) -> None:
    if head_id not in board.heads:
        raise InputError(f"there is no head {head_id!r}")
    if carrier := board.carrier(head_id):
        raise InputError(f"{carrier} has already collected {head_id!r}")


def _take_from_sorties(board: Board, head_id: str) -> None:
    for sortie in board.plan.sorties:
        if head_id in sortie.head_ids:
            board.withdraw(sortie, [head_id])


def _try_afresh(board: Board, head: Head) -> None:
    board.progress.dropped.discard(head.id)
    board.progress.failures.pop(head.id, None)
    heads = tuple((board.heads | {head.id: head}).values())
    board.adopt(board.plan.model_copy(update={"heads": heads}))
