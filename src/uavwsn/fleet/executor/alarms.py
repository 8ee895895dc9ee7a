"""What the pilot of a flying UAV must be told at once."""

from collections.abc import Iterator
from typing import NamedTuple

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Mode
from uavwsn.fleet.executor.conformance import UNFINISHED_LANDING
from uavwsn.fleet.executor.guidance import Guidance
from uavwsn.fleet.executor.states import ExecutorState
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.fleet.executor.supervisor import SortieSupervisor
from uavwsn.model.flight import Alarm

_WATCH = "Watch it, and be ready to fly it home by hand."
_FLY = "Take over now, and fly it home by hand."
# The time of the way home is only an estimate, so the alarm sounds a little early.
_WAY_HOME_MARGIN = 1.1
# A lighter wind explains nothing.
_NOTABLE_WIND_MPS = 2.0


class _Trouble(NamedTuple):
    kind: str
    text: str
    action: str


def alarms_of(
    autopilot: Autopilot,
    active: ActiveSortie,
    state: ExecutorState,
    supervisor: SortieSupervisor | None,
) -> tuple[Alarm, ...]:
    """There is no supervisor until a restarted executor has heard the autopilot."""
    uav_id = active.uav.id
    return tuple(
        Alarm(
            uav=uav_id,
            kind=trouble.kind,
            text=f"{uav_id}: {trouble.text}",
            action=trouble.action,
            position=active.position,
        )
        for trouble in _troubles(autopilot, active, state, supervisor)
    )


def _troubles(
    autopilot: Autopilot,
    active: ActiveSortie,
    state: ExecutorState,
    supervisor: SortieSupervisor | None,
) -> Iterator[_Trouble]:
    if supervisor is None or not autopilot.connected:
        if supervisor:
            yield _unheard_autopilot(active)
        yield from _from_stored_state(active, state, _WATCH)
        return
    if not autopilot.telemetry.in_air:
        return
    if warning := supervisor.throttle.warning:
        yield _Trouble("throttle", warning, _centring(autopilot))
    if supervisor.has_lost_gps:
        action = "Take over in a mode that needs no GPS, or it comes down where it is."
        yield _Trouble("no_gps", "it has lost GPS", action)
    yield from _from_stored_state(active, state, _after_takeover(autopilot, active, supervisor))
    yield from _short_of_battery(supervisor.guidance)


def _centring(autopilot: Autopilot) -> str:
    if autopilot.flavour.is_piloted(autopilot.telemetry.custom_mode):
        return "Raise it to the middle now."
    return autopilot.flavour.how_to_centre


def _unheard_autopilot(active: ActiveSortie) -> _Trouble:
    if Mode.HOLD in active.modes:
        then = "comes home by itself within half a minute"
    else:
        then = "flies on by itself"
    text = f"its companion cannot hear the autopilot, which {then}"
    return _Trouble("autopilot_link", text, _WATCH)


def _from_stored_state(
    active: ActiveSortie, state: ExecutorState, after_takeover: str
) -> Iterator[_Trouble]:
    """The troubles that stand through a restart, and while the autopilot is not heard."""
    if state == ExecutorState.TAKEN_OVER:
        yield _Trouble("taken_over", active.reason, after_takeover)
    elif active.landing_unfinished:
        action = "Land it by hand, or disarm it if it is on the ground."
        yield _Trouble("landing", UNFINISHED_LANDING, action)
    elif active.strays and state == ExecutorState.HALTED:
        yield _Trouble("strayed", f"{active.strays[-1].reason}, so it waits for its pilot", _FLY)
    elif active.strays:
        yield _Trouble("strayed", f"{active.strays[-1].reason}, so it is coming home", _WATCH)


def _short_of_battery(guidance: Guidance) -> Iterator[_Trouble]:
    if not guidance.is_critical or guidance.is_landing:
        return
    left_s = guidance.budget.battery.left_s
    if left_s >= guidance.home_s * _WAY_HOME_MARGIN:
        return
    text = f"its battery lasts {left_s:.0f} s, and the way home takes {guidance.home_s:.0f} s"
    wind = guidance.budget.measured.wind
    if wind.speed_mps > _NOTABLE_WIND_MPS:
        text += f" in a wind of {wind.in_words}"
    yield _Trouble("battery", text, "Land it somewhere safe: take over, or send `land`.")


def _after_takeover(
    autopilot: Autopilot, active: ActiveSortie, supervisor: SortieSupervisor
) -> str:
    """What the pilot should do, if the aircraft is no longer ours."""
    if autopilot.is_in(Mode.LAND):
        return "It is landing where it is. Take over if that is no place to land."
    if supervisor.leaves_hold_to_autopilot:
        return "It comes home by itself within half a minute, unless its pilot changes the mode."
    if not supervisor.is_returning:
        return (
            "It takes no orders. Its pilot flies it home, or selects the mission to hand it back."
        )
    if active.returns_straight or autopilot.is_in(Mode.RETURN_ON_LEGS):
        return f"It is coming home by itself. {_WATCH}"
    return "It flies straight home, blind to zones and terrain: select AUTO RTL, or fly it by hand."
