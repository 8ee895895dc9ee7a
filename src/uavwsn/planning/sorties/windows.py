"""Fits sorties to the windows of heads that wake by a timetable.

The route search knows no times of day. So each of its sorties waits on its pad for the minute that
meets most of its heads, and those that it still misses get a further sortie.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavwsn.model.windows import DAY_S, LONGEST_PLANNED_WAIT_S, hour_and_minute
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.deconfliction import ScheduledSortie
from uavwsn.planning.sorties.hover_points import lone_draft
from uavwsn.planning.sorties.router import Chains, within_limits
from uavwsn.planning.sorties.sortie_draft import DraftStop, SortieDraft
from uavwsn.wording import some

# A head is to be on for so long before and after a visit, for errors in the predicted times.
_SPARE_S = 30.0
# Takeoffs are planned by the minute, and may be at any moment of it.
_MINUTE_S = 60
_MINUTES_S = np.arange(0.0, DAY_S, _MINUTE_S)
# So many starts are tried for each way to guess a good one.
_STARTS_TRIED = 3
# A start is a good guess if many heads could be met within this time of it.
_LIKELY_MISSION_S = 3 * 3600

Met = NDArray[np.bool_]


class TimedDraft(NamedTuple):
    draft: SortieDraft
    # From the plan's start.
    not_before_s: float = 0
    # Whether that takeoff was chosen for its heads' windows.
    meets_windows: bool = False

    @property
    def end_s(self) -> float:
        return self.not_before_s + self.draft.duration_s

    def scheduled(self, sortie_id: str, revision: int) -> ScheduledSortie:
        draft = self.draft
        sortie = draft.sortie(sortie_id, revision)
        if self.meets_windows:
            times_s = tuple(_spans_s(_meets_all(draft)))
            sortie = sortie.model_copy(update={"takeoff_times_s": times_s})
        return ScheduledSortie(sortie, draft.trajectory, self.not_before_s, draft.airborne)


class _Takeoff(NamedTuple):
    timed: TimedDraft
    missed: list[int]


class WindowFit(NamedTuple):
    # The plan's start, as a time of day.
    start_s: float
    chains: list[list[TimedDraft]]
    # The reason for each head that is left out, by its id.
    missed: dict[str, str]


def without_waits(chain: Sequence[SortieDraft]) -> list[TimedDraft]:
    """Each is held back only until its UAV has a battery for it."""
    return [TimedDraft(draft, _ready_s((), draft)) for draft in chain]


def within_windows(chains: Chains, start_s: float | None) -> WindowFit | None:
    """None if no head has windows. Without a start, it chooses the one that meets most heads."""
    if not any(_timetabled(draft) for chain in chains for draft in chain):
        return None
    starts_s = list(dict.fromkeys(_likely_starts_s(chains))) if start_s is None else [start_s]
    fits = [(time_s, [_fitted_chain(chain, time_s) for chain in chains]) for time_s in starts_s]
    start_s, best = min(fits, key=lambda fit: _rank(fit[1]))
    missed = {}
    for chain, timed in zip(chains, best, strict=True):
        lost = {head for draft in chain for head in draft.heads} - _heads_of(timed)
        for head in sorted(lost):
            uav = chain[0].uav
            missed[uav.coverage.heads[head].id] = _why_missed(uav, head, start_s)
    return WindowFit(start_s, best, missed)


def _timetabled(draft: SortieDraft) -> list[int]:
    kinds = draft.uav.coverage.waking.kinds
    return [head for head in draft.heads if kinds[head].windows]


def _heads_of(timed: Sequence[TimedDraft]) -> set[int]:
    return {head for each in timed for head in each.draft.heads}


def _rank(chains: Sequence[Sequence[TimedDraft]]) -> tuple[int, float]:
    ends_s = [each.end_s for chain in chains for each in chain]
    return -sum(len(_heads_of(chain)) for chain in chains), max(ends_s, default=0)


def _met(draft: SortieDraft, takeoffs_s: Points) -> Met:
    """For each of its heads with windows, whether it is on for a takeoff at each time of day."""
    kinds = draft.uav.coverage.waking.kinds
    late_s = 0 if draft.airborne else _MINUTE_S
    rows = []
    for stop, times in zip(draft.stops, draft.stop_times, strict=True):
        for kind in (kinds[head] for head in stop.heads if kinds[head].windows):
            from_s = times.earliest_s - _SPARE_S - kind.boot_s
            in_each = []
            for window in kind.open_windows:
                room_s = window.length_s - (times.latest_s + _SPARE_S + late_s - from_s)
                # A head with more data than a window can take must not go without any visit.
                hold_s = min(times.hold_s, max(room_s / 2, 0))
                open_for_s = (takeoffs_s + from_s - window.opens_s) % window.period_s
                in_each.append(open_for_s + hold_s <= room_s)
            rows.append(np.any(in_each, axis=0))
    return np.reshape(rows, (len(rows), len(takeoffs_s)))


def _meets_all(draft: SortieDraft) -> Met:
    """For each minute of the day."""
    return np.logical_and.reduce(_met(draft, _MINUTES_S))


def _spans_s(by_minute: Met) -> Iterator[tuple[int, int]]:
    """From and to which times of day it is true. One that goes over midnight ends the next day."""
    first = int(np.argmin(by_minute))
    minute = first
    for is_true, run in groupby(np.roll(by_minute, -first).tolist()):
        minutes = len(list(run))
        if is_true:
            from_s = minute * _MINUTE_S % DAY_S
            yield from_s, from_s + minutes * _MINUTE_S
        minute += minutes


def _fitted_chain(chain: Sequence[SortieDraft], start_s: float) -> list[TimedDraft]:
    """One UAV's sorties, and further ones for as long as those meet a head that is left."""
    timed: list[TimedDraft] = []
    left = _add_sorties(timed, chain, start_s)
    while left:
        uav = chain[0].uav
        count = len(timed)
        further = SortieDraft(uav, not timed and uav.position is None, tuple(left))
        left = _add_sorties(timed, within_limits([further]), start_s)
        if len(timed) == count:
            break
    return timed


def _add_sorties(
    timed: list[TimedDraft], drafts: Sequence[SortieDraft], start_s: float
) -> list[DraftStop]:
    """Add each with the heads that it can meet, and return the stops for the others."""
    left = []
    waiting = deque(drafts)
    while waiting:
        draft = waiting.popleft()
        best, missed = _best_takeoff(draft, _ready_s(timed, draft), start_s)
        if not missed:
            timed.append(best)
            continue
        left += _stops_for(best.draft, missed)
        kept = _stops_for(best.draft, set(best.draft.heads) - missed)
        waiting.extendleft(reversed(within_limits([replace(draft, stops=tuple(kept))])))
    return left


def _ready_s(timed: Sequence[TimedDraft], draft: SortieDraft) -> float:
    swap_s = draft.uav.finder.area.scenario.fleet.battery_swap_s
    if timed:
        return timed[-1].end_s + swap_s
    return draft.uav.ready_s + (0 if draft.first else swap_s)


def _stops_for(draft: SortieDraft, heads: set[int]) -> list[DraftStop]:
    stops = (
        stop._replace(heads=tuple(head for head in stop.heads if head in heads))
        for stop in draft.stops
    )
    return [stop for stop in stops if stop.heads]


def _best_takeoff(
    draft: SortieDraft, ready_s: float, start_s: float
) -> tuple[TimedDraft, set[int]]:
    """The order and the time that meet most heads soonest, and the heads to leave out."""
    if not _timetabled(draft):
        return TimedDraft(draft, ready_s), set()
    takeoffs_s = np.array([start_s])
    if not draft.airborne:
        first_s = math.ceil((start_s + ready_s) / _MINUTE_S) * _MINUTE_S
        takeoffs_s = first_s + np.arange(0.0, LONGEST_PLANNED_WAIT_S + 1, _MINUTE_S)
    options = (_at_best_time(order, takeoffs_s, start_s) for order in _orders(draft, takeoffs_s[0]))
    best = min(options, key=lambda option: (len(option.missed), option.timed.end_s))
    missed = best.missed
    if len(missed) == len(_timetabled(draft)):
        # The times of a shorter sortie are surer, so it may meet some after all.
        missed = _hopeless(draft, takeoffs_s) or missed[len(missed) // 2 :]
    return best.timed, set(missed)


def _at_best_time(draft: SortieDraft, takeoffs_s: Points, start_s: float) -> _Takeoff:
    met = _met(draft, takeoffs_s)
    best = int(met.sum(axis=0).argmax())
    heads = zip(_timetabled(draft), met[:, best], strict=True)
    timed = TimedDraft(draft, float(takeoffs_s[best] - start_s), meets_windows=not draft.airborne)
    return _Takeoff(timed, missed=[head for head, is_met in heads if not is_met])


def _hopeless(draft: SortieDraft, takeoffs_s: Points) -> list[int]:
    """The heads that stay off for as long as the sortie could be out."""
    kinds = draft.uav.coverage.waking.kinds
    out_s = takeoffs_s[-1] - takeoffs_s[0] + draft.duration_s
    return [head for head in _timetabled(draft) if kinds[head].off_for_s(takeoffs_s[0]) > out_s]


def _orders(draft: SortieDraft, time_s: float) -> list[SortieDraft]:
    """As it is, the other way round, and with the windows in the order in which they open."""
    coverage = draft.uav.coverage
    kinds = coverage.waking.kinds
    has_priority = any(coverage.heads[head].priority for head in draft.heads)
    if has_priority or any(stop.share for stop in draft.stops):
        return [draft]

    def opens_in_s(stop: DraftStop) -> float:
        return max(kinds[head].off_for_s(time_s) for head in stop.heads)

    numbers = range(len(draft.stops))
    by_time = sorted(numbers, key=lambda number: opens_in_s(draft.stops[number]))
    orders = dict.fromkeys(map(tuple, (numbers, reversed(numbers), by_time)))
    _, *others = (replace(draft, stops=tuple(draft.stops[n] for n in order)) for order in orders)
    return [draft, *(other for other in others if not (other.overrun_s or other.excess_items))]


def _likely_starts_s(chains: Chains) -> Iterator[float]:
    """Those that meet most heads with the routes as they are, and with any routes."""
    as_routed = np.zeros(len(_MINUTES_S))
    soon = np.zeros(len(_MINUTES_S))
    at_once = np.zeros(len(_MINUTES_S), bool)
    for chain in chains:
        timed: list[TimedDraft] = []
        for draft in chain:
            timed.append(TimedDraft(draft, _ready_s(timed, draft)))
            if _timetabled(draft):
                as_routed += _met(draft, _MINUTES_S + timed[-1].not_before_s).sum(axis=0)
            for head in _timetabled(draft):
                kind = draft.uav.coverage.waking.kinds[head]
                waits_s = np.array([kind.off_for_s(time_s) for time_s in _MINUTES_S.tolist()])
                soon += waits_s < _LIKELY_MISSION_S
                at_once |= waits_s == 0
    longitude = next(chain for chain in chains if chain)[0].uav.spec.pad[1]
    yield from _best_starts_s(as_routed, longitude)
    yield from _best_starts_s(soon * at_once, longitude)


def _best_starts_s(counts: Points, longitude: float) -> list[float]:
    """The beginnings of the times with the highest count, those nearest to noon first."""
    noon_s = DAY_S / 2 - longitude / 360 * DAY_S
    starts_s = [float(from_s) for from_s, _ in _spans_s(counts == counts.max())]
    starts_s.sort(key=lambda time_s: abs(math.remainder(time_s - noon_s, DAY_S)))
    return starts_s[:_STARTS_TRIED]


def _why_missed(uav: AvailableUav, head: int, start_s: float) -> str:
    windows = some(uav.coverage.waking.kinds[head].windows, 3)
    alone = lone_draft(uav, False, head)
    starts_s = [from_s for from_s, _ in _spans_s(_meets_all(alone))]
    if not starts_s:
        return f"its windows ({windows}) are too short for its boot, a visit and two minutes more"
    next_s = min(starts_s, key=lambda time_s: (time_s - start_s) % DAY_S)
    return (
        f"it is on only at {windows}, which no sortie of this flight meets. One that starts at "
        f"{hour_and_minute(next_s)} UTC would (--start-time)"
    )
