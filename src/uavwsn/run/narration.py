"""A flight's status as plain lines."""

from uavwsn.model.status import Event, Status
from uavwsn.wording import clock, one_line


def event_line(event: Event) -> str:
    level = "" if event.level == "info" else f"{event.level}: "
    return one_line(f"[{clock(event.time_s)}] {level}{event.text}")


class Narrator:
    """Turns a series of statuses into the lines that are new."""

    def __init__(self) -> None:
        self._told: set[Event] = set()
        self._states: dict[str, str] = {}

    def events(self, status: Status) -> list[str]:
        # A restarted manager numbers on from its last save, so numbers alone could hide some.
        new = [event for event in status.events if event not in self._told]
        self._told.update(new)
        return [event_line(event) for event in new]

    def changes(self, status: Status) -> list[str]:
        lines = []
        for uav in status.uavs:
            state = uav.state.replace("_", " ")
            state += f", waiting for {uav.waiting_for}" if uav.waiting_for else ""
            if self._states.get(uav.id) != state:
                self._states[uav.id] = state
                heads = f"{uav.heads_done}/{uav.heads_done + uav.heads_left} heads"
                lines.append(f"[{clock(status.elapsed_s)}] {uav.id} {state} ({heads})")
        return lines
