"""Every alarm: the ground station's own, each UAV's, and those that follow from its silence."""

from collections.abc import Iterator
from itertools import combinations

from uavwsn.fleet.manager.duty import DutyState
from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import Alarm, UavState
from uavwsn.model.geo import span_m
from uavwsn.wording import clock

_ALONE = {
    UavState.PAUSED: "It holds until its battery is low, or comes home if its companion is dead",
    UavState.LANDING: "It was landing",
    UavState.TAKEN_OVER: "Its pilot or a failsafe had it",
}
# New routes have been tried twice by then.
_BLOCKED_S = 60.0


def standing_alarms(state: FleetState) -> Iterator[Alarm]:
    if problem := state.store.problem(state.now_s):
        action = "Free or unlock the ground station's disk. Readings wait on the UAVs and heads."
        yield Alarm(kind="store", text=problem, action=action)
    if problem := state.writer.problem:
        action = "Free the ground station's disk, and do not restart it until then."
        yield Alarm(kind="disk", text=f"the flight is not being saved: {problem}", action=action)
    for uav_id, contact in state.contacts.items():
        position = state.duty(uav_id).stranded_at or contact.position
        for kind, text, action in _troubles(state, uav_id):
            yield Alarm(uav=uav_id, kind=kind, text=text, action=action, position=position)
        # What it said last stands for as long as it may be in the air.
        if contact.report and state.duty(uav_id).aloft:
            yield from contact.report.alarms
    yield from _too_close(state)


def _troubles(state: FleetState, uav_id: str) -> Iterator[tuple[str, str, str]]:
    duty, contact = state.duty(uav_id), state.contacts[uav_id]
    silent_s = state.now_s - contact.heard_s
    if other := state.authority.other_station(state.now_s, uav_id):
        action = "Stop one of the two. Until then they do not keep their UAVs apart."
        yield "other_station", f"{uav_id} obeys another ground station ({other})", action
    if state.now_s <= contact.twin_until_s:
        action = "Switch off the one that is not to fly. Until then neither takes off."
        yield "twin", f"two companions call themselves {uav_id}", action
    if contact.stuck_since_s is not None and state.since_s(contact.stuck_since_s) > _BLOCKED_S:
        action = "Resume or recall the UAV in its way, or take one over and fly it clear."
        yield "blocked", f"{uav_id} is blocked, and no route leads round", action
    if duty.state == DutyState.STRANDED:
        action = "Fetch it. Once it is on its pad, `add_uav` brings it back in."
        yield "stranded", f"{uav_id} is down in the field: {duty.flown[-1].reason}", action
    elif duty.lost:
        action = "Look for it on its pad, then along its route from where it was last heard."
        yield "lost", f"{uav_id} is overdue, and was last heard {clock(silent_s)} ago", action
    elif duty.aloft and silent_s > 2 * state.settings.offline_after_s:
        alone = _ALONE.get(contact.state, "It finishes its sortie by itself")
        action = f"{alone}. Watch it, and keep people and aircraft off its route."
        yield "silent", f"{uav_id} is in the air and has been silent for {clock(silent_s)}", action


def _too_close(state: FleetState) -> Iterator[Alarm]:
    flying = [
        (report.uav, report.position, state.uavs[report.uav].ground_m)
        for report in map(state.live_report, state.uavs)
        if report and report.airborne and report.position
    ]
    least_m = state.plan.scenario.fleet.separation_m
    for (uav_id, at, ground_m), (other, there, ground_there_m) in combinations(flying, 2):
        up_m = at[2] + ground_m - there[2] - ground_there_m
        if abs(up_m) < least_m and (apart_m := span_m((*at[:2], up_m), (*there[:2], 0))) < least_m:
            text = f"{uav_id} is only {apart_m:.0f} m from {other}"
            action = "Take over one of the two, and fly it clear."
            yield Alarm(uav=uav_id, kind="too_close", text=text, action=action, position=at)
