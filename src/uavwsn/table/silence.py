"""Which sensors have gone silent."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from uavwsn.model.season import HeadSeason, SilentSensor
from uavwsn.model.site import Sensor

_HOUR_MS = 3_600_000
# A sensor that missed a flight is silent after this share of its usual interval.
_OVERDUE_SHARE = 0.75
# One that lags its head's others is silent after so many of its longest gaps, and an hour.
_OVERDUE_GAPS = 3


@dataclass(slots=True)
class Heard:
    """One sensor at one head."""

    first_ms: int
    last_ms: int
    # The last flight that brought something of it, and how many did.
    flight: str
    flights: int = 1
    # Those at different times, since a logger's rows come many at once.
    readings: int = 1
    # Between two of them.
    longest_ms: int = 0
    # The latest time that one stated, and the pause before it. A backlog comes all at once.
    stated_ms: int | None = None
    stated_pause_ms: int = 0

    def note_stated_time(self, time_ms: int) -> None:
        if self.stated_ms is not None and time_ms > self.stated_ms:
            self.stated_pause_ms = time_ms - self.stated_ms
        self.stated_ms = time_ms

    def add(self, time_ms: int, flight: str) -> None:
        if flight > self.flight:
            self.flight = flight
            self.flights += 1
        if time_ms == self.last_ms:
            return
        self.readings += 1
        if time_ms > self.last_ms:
            self.longest_ms = max(self.longest_ms, time_ms - self.last_ms)
            self.last_ms = time_ms
        elif time_ms < self.first_ms:
            self.first_ms = time_ms


def silent_sensors(
    heard: Mapping[str, Mapping[str, Heard]],
    heads: Mapping[str, HeadSeason],
    sensors: Sequence[Sensor],
) -> Iterator[SilentSensor]:
    """Only a head that was emptied can show that a sensor has sent it nothing."""
    emptied = {id_: head for id_, head in heads.items() if head.emptied_s}
    listed = {sensor.id: sensor.head for sensor in sensors}
    has_listed_names = not listed.keys().isdisjoint(heard)
    newest_ms: dict[str, int] = {}
    for by_head in heard.values():
        for head, own in by_head.items():
            newest_ms[head] = max(newest_ms.get(head, 0), own.last_ms)
    for name, by_head in heard.items():
        candidates = sorted(by_head.items(), key=lambda item: item[1].last_ms)
        # A listed sensor may have gone over to another head.
        for head, own in candidates[-1:] if name in listed else candidates:
            # Without the list, a name that came only once may be that of a file.
            is_sensor = name in listed or (own.flights > 1 and not has_listed_names)
            if is_sensor and head in emptied and _has_stopped(own, emptied[head], newest_ms[head]):
                yield SilentSensor(name, head, own.last_ms / 1000)
    # If no name on the list has ever come, the heads call their sensors something else.
    if has_listed_names:
        for name, own_head in listed.items():
            if name not in heard and own_head in emptied:
                yield SilentSensor(name, own_head, None)


def _has_stopped(heard: Heard, head: HeadSeason, newest_ms: int) -> bool:
    if head.emptied_s and heard.flight < (head.emptied_in or ""):
        usual_ms = (heard.last_ms - heard.first_ms) / max(heard.readings - 1, 1)
        usual_ms = max(usual_ms, heard.stated_pause_ms)
        return head.emptied_s * 1000 - heard.last_ms > usual_ms * _OVERDUE_SHARE
    # It stopped between two flights. The head's other sensors tell the time on the head's clock.
    longest_ms = max(heard.longest_ms, heard.stated_pause_ms)
    lag_ms = newest_ms - heard.last_ms
    return heard.readings > 2 and lag_ms > _OVERDUE_GAPS * longest_ms + _HOUR_MS
