"""When each head will be flat or full, by what it has reported. Times are Unix seconds."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import linear_regression

from uavwsn.model.health import HealthReport
from uavwsn.model.plan import Plan
from uavwsn.model.season import LEAST_SPAN_S, TRUSTED_SPAN_S, HeadSeason, Season
from uavwsn.model.windows import DAY_S

_VISITS_FITTED = 6
# A greater rise is a battery that was changed or charged. Warmth alone gives less.
_RISE_PERCENT = 5.0
_RISE_SHARE_OF_VOLTAGE = 0.02


@dataclass(frozen=True)
class Outlook:
    head: str
    reports: Sequence[HealthReport]
    # None if it cannot be told, and endless if it never comes.
    flat_s: float | None
    full_s: float | None


@dataclass(frozen=True)
class Forecast:
    # The heads are to last to the end of this day, in UTC.
    until: date
    outlooks: list[Outlook]

    def is_too_soon(self, time_s: float | None) -> bool:
        return time_s is not None and time_s < calendar.timegm(self.until.timetuple()) + DAY_S

    @property
    def at_risk(self) -> list[Outlook]:
        return [
            o for o in self.outlooks if self.is_too_soon(o.flat_s) or self.is_too_soon(o.full_s)
        ]


def forecast(plan: Plan, season: Season, until: date) -> Forecast:
    """For the heads that have reported their health."""
    outlooks = []
    for head in plan.heads:
        if reports := season.health.get(head.id):
            flat_s = _flat_s(reports, plan.scenario.heads.kind_of(head).flat_v)
            full_s = _full_s(reports[-1], season.heads.get(head.id))
            outlooks.append(Outlook(head.id, reports, flat_s, full_s))
    return Forecast(until, outlooks)


def _flat_s(reports: Sequence[HealthReport], flat_v: float | None) -> float | None:
    """The sooner of what its charge and its voltage say."""
    charges = [(time_s, h.charge_percent) for time_s, h in reports if h.charge_percent is not None]
    voltages = [(time_s, h.battery_v) for time_s, h in reports if h.battery_v is not None]
    times_s = [_reaches_s(charges, 0, _RISE_PERCENT)]
    if flat_v:
        times_s.append(_reaches_s(voltages, flat_v, _RISE_SHARE_OF_VOLTAGE * flat_v))
    return min((time_s for time_s in times_s if time_s is not None), default=None)


def _reaches_s(points: Sequence[tuple[float, float]], least: float, rise: float) -> float | None:
    """When a falling figure comes down to `least`. `points` are its times and values."""
    if not points:
        return None
    last_s, last = points[-1]
    if last <= least:
        return last_s
    fitted = [points[-1]]
    for time_s, value in reversed(points[:-1]):
        has_enough = len(fitted) >= _VISITS_FITTED and last_s - fitted[-1][0] >= TRUSTED_SPAN_S
        if has_enough or fitted[-1][1] - value > rise:
            break
        fitted.append((time_s, value))
    if last_s - fitted[-1][0] < TRUSTED_SPAN_S:
        return None
    slope, _ = linear_regression([time_s - last_s for time_s, _ in fitted], [v for _, v in fitted])
    # A cell falls ever faster towards its end, which the last step shows before the line does.
    before_s, before = next(point for point in fitted if last_s - point[0] >= TRUSTED_SPAN_S)
    slope = min(slope, (last - before) / (last_s - before_s))
    return last_s + (least - last) / slope if slope < 0 else math.inf


def _full_s(last: HealthReport, season: HeadSeason | None) -> float | None:
    free_bytes = last.health.free_bytes
    if free_bytes == 0:
        return last.time_s
    if free_bytes is None or season is None or season.span_s < LEAST_SPAN_S:
        return None
    if not season.filled_bytes:
        return math.inf
    return last.time_s + free_bytes * season.span_s / season.filled_bytes
