"""A flight's status as plain lines."""

from uavwsn.formats.alarms import missing_aircraft
from uavwsn.formats.transfers import transfer_in_words
from uavwsn.model.plan import Plan
from uavwsn.model.status import Event, HeadState, HeadStatus, Status
from uavwsn.wording import clock, one_line, size


def event_line(event: Event) -> str:
    level = "" if event.level == "info" else f"{event.level}: "
    return one_line(f"[{clock(event.time_s)}] {level}{event.text}")


def collection_line(status: Status) -> str:
    wanted = [head for head in status.heads if head.state != HeadState.DROPPED]
    collected = sum(head.state == HeadState.COLLECTED for head in wanted)
    return f"{collected} of {len(wanted)} heads collected, {status.readings} readings on the ground"


def _left_behind(head: HeadStatus) -> str:
    return f"still has {size(head.left_bytes)}" if head.left_bytes else "has not sent everything"


def shortfalls(status: Status, plan: Plan) -> list[str]:
    """What keeps the job from being done."""
    heads = [
        f"head {head.id} is {head.state.replace('_', ' ')}: {head.reason}".rstrip(": ")
        + (f" ({transfer_in_words(head)})" if head.left_bytes else "")
        for head in status.heads
        if head.state not in (HeadState.COLLECTED, HeadState.DROPPED)
    ]
    heads += [
        f"head {head.id} {_left_behind(head)}: {head.reason}".rstrip(": ")
        for head in status.heads
        if head.has_more
    ]
    # Aircraft come last, where a long list of heads cannot push them off the screen.
    return [one_line(line) for line in heads + missing_aircraft(status, plan)]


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
