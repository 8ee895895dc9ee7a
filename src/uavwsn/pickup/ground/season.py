"""How fast each head fills."""

from collections.abc import Sequence

from uavwsn.model.geo import distance_m
from uavwsn.model.season import LEAST_SPAN_S, HeadSeason, Season
from uavwsn.model.site import SAME_HEAD_M, Head
from uavwsn.pickup.ground import summaries
from uavwsn.pickup.ground.summaries import Visit
from uavwsn.pickup.protocol.frames import EARLIEST_MS
from uavwsn.pickup.storage.database import Database

_VISITS_AVERAGED = 6
# A rate is trusted for so many times as long as it was measured.
_MOST_SPANS_AHEAD = 10
# What a rate has added is planned for with a tenth to spare.
_SPARE = 1.1


def read_season(db: Database, heads: Sequence[Head], now_s: float) -> Season:
    seasons = {}
    for head in heads:
        visits = _here(head, summaries.visits(db, head.id, _VISITS_AVERAGED))
        emptied = _here(head, summaries.visits(db, head.id, 1, "emptied"))
        if visits:
            seasons[head.id] = _of_head(head.id, visits, emptied, now_s)
    return Season(seasons)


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
        emptied_in=emptied[0].flight if emptied else None,
        filled_bytes=filled_bytes,
        span_s=span_s,
        left_bytes=last.left_bytes,
        gained_bytes=round(gained_bytes),
    )
