"""What the pilot of a flying UAV must be told at once."""

from collections.abc import Iterator

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Mode
from uavwsn.fleet.executor.conformance import UNFINISHED_LANDING
from uavwsn.fleet.executor.states import ExecutorState
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.executor.supervisor import SortieSupervisor
from uavwsn.model.flight import Alarm

_WATCH = "Watch it, and be ready to fly it home by hand."
_FLY = "Take over now, and fly it home by hand."


def alarms_of(
    autopilot: Autopilot,
    active: ActiveSortie,
    state: ExecutorState,
    supervisor: SortieSupervisor | None,
) -> tuple[Alarm, ...]:
    uav = active.uav.id
    return tuple(
        Alarm(uav=uav, kind=kind, text=f"{uav}: {text}", action=action, position=active.position)
        for kind, text, action in _causes(autopilot, active, state, supervisor)
    )


def _causes(
    autopilot: Autopilot,
    active: ActiveSortie,
    state: ExecutorState,
    supervisor: SortieSupervisor | None,
) -> Iterator[tuple[str, str, str]]:
    if not autopilot.connected or supervisor is None:
        is_held = Mode.HOLD in active.modes
        then = "comes home by itself within half a minute" if is_held else "flies on by itself"
        if supervisor:
            yield "autopilot_link", f"its companion cannot hear the autopilot, which {then}", _WATCH
        return
    if not autopilot.telemetry.in_air:
        return
    if autopilot.has_lost_gps:
        action = "Take over in a mode that needs no GPS, or it comes down where it is."
        yield "no_gps", "it has lost GPS", action
    if state == ExecutorState.TAKEN_OVER:
        yield "taken_over", active.reason, _taken_over(autopilot, active, supervisor)
    elif supervisor.strays == [UNFINISHED_LANDING]:
        yield "landing", UNFINISHED_LANDING, "Land it by hand, or disarm it if it is on the ground."
    elif supervisor.strays:
        halted = state == ExecutorState.HALTED
        then = "it waits for its pilot" if halted else "it is coming home"
        yield "strayed", f"{supervisor.strays[-1]}, so {then}", _FLY if halted else _WATCH
    guidance = supervisor.guidance
    left_s = guidance.budget.battery.left_s
    if guidance.is_critical and left_s < guidance.home_s * 1.1 and not guidance.is_landing:
        wind = guidance.budget.measured.wind
        text = f"its battery lasts {left_s:.0f} s, and the way home takes {guidance.home_s:.0f} s"
        text += f" in a wind of {wind.in_words}" * (wind.speed_mps > 2)
        yield "battery", text, "Land it somewhere safe: take over, or send `land`."


def _taken_over(autopilot: Autopilot, active: ActiveSortie, supervisor: SortieSupervisor) -> str:
    if autopilot.is_in(Mode.LAND):
        return "It is landing where it is. Take over if that is no place to land."
    if not supervisor.is_returning:
        return (
            "It takes no orders. Its pilot flies it home, or selects the mission to hand it back."
        )
    if active.returns_straight or autopilot.is_in(Mode.RETURN_ON_LEGS):
        return f"It is coming home by itself. {_WATCH}"
    return "It flies straight home, blind to zones and terrain: select AUTO RTL, or fly it by hand."
