"""How fast each head fills, and which sensors have gone silent."""

from collections.abc import Iterator, Sequence

from uavwsn.model.geo import distance_m
from uavwsn.model.season import LEAST_SPAN_S, HeadSeason, Season, SilentSensor
from uavwsn.model.site import SAME_HEAD_M, Head, Sensor
from uavwsn.pickup.ground import summaries
from uavwsn.pickup.ground.summaries import SensorRow, Visit
from uavwsn.pickup.protocol.frames import EARLIEST_MS
from uavwsn.pickup.storage.database import Database

_VISITS_AVERAGED = 6
_HOUR_MS = 3_600_000
# A rate is trusted for so many times as long as it was measured.
_MOST_SPANS_AHEAD = 10
# What a rate has added is planned for with a tenth to spare.
_SPARE = 1.1
# A sensor that missed a flight is silent after this share of its usual interval.
_OVERDUE_SHARE = 0.75
# One that lags its head's others is silent after so many of its longest gaps, and an hour.
_OVERDUE_GAPS = 3


def read_season(
    db: Database, heads: Sequence[Head], sensors: Sequence[Sensor], now_s: float
) -> Season:
    seasons = {}
    emptyings = {}
    for head in heads:
        visits = _here(head, summaries.visits(db, head.id, _VISITS_AVERAGED))
        emptied = _here(head, summaries.visits(db, head.id, 1, "emptied"))
        if visits:
            seasons[head.id] = _of_head(head.id, visits, emptied, now_s)
        if emptied:
            emptyings[head.id] = emptied[0]
    rows = summaries.sensors(db) if emptyings else []
    return Season(seasons, list(_silent(rows, emptyings, sensors)))


def _here(head: Head, visits: list[Visit]) -> list[Visit]:
    """Those with a date, to the head where it stands now. The latest first."""
    near = [visit for visit in visits if distance_m(visit.position, head.position) < SAME_HEAD_M]
    dated = [visit for visit in near if visit.time_ms >= EARLIEST_MS]
    return sorted(dated, key=lambda visit: visit.time_ms, reverse=True)


def _of_head(head_id: str, visits: list[Visit], emptied: list[Visit], now_s: float) -> HeadSeason:
    last = visits[0]
    first = visits[-1]
    span_s = (last.time_ms - first.time_ms) / 1000
    collected_bytes = sum(visit.new_bytes for visit in visits[:-1])
    filled_bytes = max(collected_bytes + last.left_bytes - first.left_bytes, 0)
    if span_s >= LEAST_SPAN_S:
        since_s = max(now_s - last.time_ms / 1000, 0)
        gained_bytes = _SPARE * filled_bytes * min(since_s / span_s, _MOST_SPANS_AHEAD)
    elif len(visits) > 1:
        # Without a rate, expect what a flight has found so far.
        gained_bytes = filled_bytes / (len(visits) - 1)
    else:
        gained_bytes = last.new_bytes
    return HeadSeason(
        id=head_id,
        visited_s=last.time_ms / 1000,
        emptied_s=emptied[0].time_ms / 1000 if emptied else None,
        filled_bytes=filled_bytes,
        span_s=span_s,
        left_bytes=last.left_bytes,
        gained_bytes=round(gained_bytes),
    )


def _silent(
    rows: list[SensorRow], emptyings: dict[str, Visit], sensors: Sequence[Sensor]
) -> Iterator[SilentSensor]:
    """Only a head that was emptied can show that a sensor has sent it nothing."""
    listed = {sensor.id: sensor.head for sensor in sensors}
    newest_ms: dict[str, int] = {}
    latest: dict[object, SensorRow] = {}
    for row in sorted(rows, key=lambda row: row.last_ms):
        newest_ms[row.head] = row.last_ms
        # A listed sensor may have gone over to another head.
        latest[row.sensor if row.sensor in listed else (row.head, row.sensor)] = row
    has_listed_names = any(name in latest for name in listed)
    for row in latest.values():
        # Without the list, a name that came only once may be that of a file.
        is_sensor = row.sensor in listed or (row.flights > 1 and not has_listed_names)
        visit = emptyings.get(row.head)
        if is_sensor and visit and _has_stopped(row, visit, newest_ms[row.head]):
            yield SilentSensor(row.sensor, row.head, row.last_ms / 1000)
    # If no name on the list has ever come, the heads call their sensors something else.
    if not has_listed_names:
        return
    for name, head in listed.items():
        if name not in latest and head in emptyings:
            yield SilentSensor(name, head, None)


def _has_stopped(row: SensorRow, emptying: Visit, newest_ms: int) -> bool:
    if row.flight < emptying.flight:
        usual_ms = (row.last_ms - row.first_ms) / max(row.readings - 1, 1)
        return emptying.time_ms - row.last_ms > usual_ms * _OVERDUE_SHARE
    # It stopped between two flights. The head's other sensors tell the time on the head's clock.
    lag_ms = newest_ms - row.last_ms
    return row.readings > 2 and lag_ms > _OVERDUE_GAPS * row.longest_ms + _HOUR_MS
