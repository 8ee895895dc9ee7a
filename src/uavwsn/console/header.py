"""The flight's progress, and the commands for the whole fleet."""

from uavwsn.console.part import PagePart
from uavwsn.console.words import LABELS
from uavwsn.formats.outcome import collection_line, phase_in_words
from uavwsn.model.status import Status
from uavwsn.wording import clock, length

_COMMANDS = ("start", "pause", "resume", "replan", "recall", "land")


class PageHeader(PagePart, component="header.js"):
    """Emits `command` with a command's name, and `more`."""

    def __init__(self) -> None:
        super().__init__()
        self._set(buttons=[[name, LABELS[name]] for name in _COMMANDS])

    def show(self, status: Status) -> None:
        times = [f"{clock(status.elapsed_s)} flown"]
        if not status.has_ended:
            times.append(f"{clock(status.time_left_s)} left")
        if status.least_separation_m is not None:
            times.append(f"least separation {length(status.least_separation_m)}")
        times.append(f"plan {status.revision}")
        self._set(
            phase=phase_in_words(status),
            ended=status.has_ended,
            collection=collection_line(status),
            share=status.heads_collected / (status.heads_wanted or 1),
            times=" · ".join(times),
        )
