"""Alarms and missing aircraft in words, for the console, the terminal and the report."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Alarm, UavState
from uavwsn.model.geo import bearing_deg, distance_m
from uavwsn.model.plan import Plan
from uavwsn.model.status import Status, UavStatus
from uavwsn.wording import distance, sentence

# The status comes every second, and a fleet manager restarts in less than this.
SILENCE_S = 5.0
# Nearer than this, a bearing is only noise.
_AT_PAD_M = 3.0


@dataclass(frozen=True)
class ShownAlarm:
    # The same for as long as the alarm stands, even if its words change.
    key: str
    uav: str | None
    text: str
    action: str
    # Both are empty when no position is known.
    coordinates: str
    place: str

    @property
    def line(self) -> str:
        where = self.coordinates and f"Last position {self.coordinates}, {self.place}."
        return " ".join(filter(None, (self.text, self.action, where)))


def shown_alarms(status: Status, plan: Plan | None, silent_s: float = 0) -> list[ShownAlarm]:
    """The alarms that stand, when the last status is `silent_s` old."""
    positions = {uav.id: uav.position for uav in status.uavs}
    shown, seen = [], Counter[str]()
    for alarm in (*_silence(status, silent_s), *status.alarms):
        cause = f"{alarm.uav or ''}/{alarm.kind}"
        seen[cause] += 1
        position = alarm.position or positions.get(alarm.uav or "")
        is_named = not alarm.uav or alarm.text.startswith(alarm.uav)
        text = sentence(alarm.text if is_named else f"{alarm.uav}: {alarm.text}")
        where = _whereabouts(position, alarm.uav, plan) if position else ("", "")
        action = sentence(alarm.action[:1].upper() + alarm.action[1:])
        shown.append(ShownAlarm(f"{cause}/{seen[cause]}", alarm.uav, text, action, *where))
    return shown


def missing_aircraft(uavs: Iterable[UavStatus], plan: Plan | None) -> list[str]:
    """Each aircraft that is not known to be back on its pad, and where to look for it."""
    lines = []
    for uav in uavs:
        if uav.state == UavState.STRANDED:
            what = "is down away from its pad"
        elif uav.state == UavState.LOST:
            what = "is lost"
        elif uav.airborne:
            what = "was not seen to land"
        else:
            continue
        where = ", ".join(_whereabouts(uav.position, uav.id, plan)) if uav.position else "unknown"
        lines.append(f"{uav.id} {what}. Last position {where}")
    return lines


def _silence(status: Status, silent_s: float) -> list[Alarm]:
    if status.is_over or (silent_s <= SILENCE_S and not status.stopped):
        return []
    # A rehearsal's aircraft stop with it.
    if status.stopped and status.simulated:
        return []
    when = f"the fleet manager fell silent {silent_s:.0f} s ago"
    if status.stopped:
        when = "the ground station was stopped"
    return [
        Alarm(
            uav=uav.id,
            kind="no status",
            text=f"{uav.id} was in the air when {when}",
            action="It flies on by itself, and nothing keeps it apart from others. Watch it, be "
            "ready to take over, and check the ground station",
        )
        for uav in status.uavs
        if uav.airborne
    ]


def _whereabouts(position: Waypoint, uav_id: str | None, plan: Plan | None) -> tuple[str, str]:
    height_m = round(position[2])
    place = f"{abs(height_m)} m {'below' if height_m < 0 else 'above'} its pad"
    pad = next((uav.pad for uav in (plan.uavs if plan else ()) if uav.id == uav_id), None)
    if pad and (away_m := distance_m(pad, position[:2])) >= _AT_PAD_M:
        bearing = bearing_deg(pad, position[:2])
        place += f" and {distance(away_m)} from it, on a bearing of {bearing:03}°"
    return f"{position[0]:.6f}, {position[1]:.6f}", place
