"""How a flight stands and how it ended, in words for the console, the terminal and the report."""

from uavwsn.formats.alarms import missing_aircraft
from uavwsn.formats.transfers import transfer_in_words
from uavwsn.model.plan import Plan
from uavwsn.model.status import HeadState, HeadStatus, Status
from uavwsn.wording import count, one_line, size


def phase_in_words(status: Status) -> str:
    if status.stopped and not status.is_over:
        return "stopped"
    return status.phase


def verdict(status: Status) -> str:
    """Of a flight that has ended."""
    if status.is_over:
        return f"The flight is {status.phase}"
    if status.phase == "waiting":
        return "The ground station was stopped before any takeoff"
    return "The ground station was stopped before the flight was over"


def is_job_done(status: Status) -> bool:
    return status.phase == "complete" and not missing_aircraft(status.uavs, None)


def head_tally(status: Status) -> str:
    """Such as `13 of 14`. A head that was dropped is in neither number."""
    return f"{status.heads_collected:,} of {status.heads_wanted:,}"


def collection_line(status: Status) -> str:
    line = f"{head_tally(status)} heads collected"
    if dropped := status.head_counts[HeadState.DROPPED]:
        line += f" ({dropped:,} dropped)"
    return f"{line}, {count(status.readings, 'reading')} on the ground"


def shortfalls(status: Status, plan: Plan) -> list[str]:
    """What keeps the job from being done."""
    lines = [_not_collected(head) for head in status.heads if head.is_missing]
    lines += [_left_behind(head) for head in status.heads if head.has_more]
    # Aircraft come last, where a long list of heads cannot push them off the screen.
    lines += missing_aircraft(status.uavs, plan)
    return [one_line(line) for line in lines]


def _not_collected(head: HeadStatus) -> str:
    line = f"head {head.id} is {head.state.replace('_', ' ')}"
    if head.reason:
        line += f": {head.reason}"
    if head.left_bytes:
        line += f" ({transfer_in_words(head)})"
    return line


def _left_behind(head: HeadStatus) -> str:
    line = f"head {head.id} has not sent everything"
    if head.left_bytes:
        line = f"head {head.id} still has {size(head.left_bytes)}"
    if head.reason:
        line += f": {head.reason}"
    return line
