"""What a plan and a season say of the heads' sleep, batteries and storage, in words."""

import math
from collections.abc import Iterator

from uavwsn.formats.season import day
from uavwsn.model.head_life import expected_lives
from uavwsn.model.health import Health
from uavwsn.model.outlook import Forecast, Outlook
from uavwsn.model.plan import Plan, Sortie
from uavwsn.model.windows import DAY_S, hour_and_minute
from uavwsn.wording import count, size, some

_YEAR_S = 365 * DAY_S
# Beyond this, a straight line says nothing.
_FURTHEST_S = 5 * _YEAR_S
_MOST_TIMES_SHOWN = 4
HEALTH_COLUMNS = ("Head", "Reported", "Battery", "Flat", "Free", "Full", "Uptime", "Restarts")


def span(seconds: float) -> str:
    """Such as 40 s, 12 min, 3.5 h or 212 days."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    if seconds < 2 * DAY_S:
        return f"{seconds / 3600:.1f} h"
    return count(round(seconds / DAY_S), "day")


def takeoff_lines(plan: Plan) -> Iterator[str]:
    """When to fly, if heads wake by a timetable."""
    if plan.start_time_s is None:
        return
    yield f"Start at {hour_and_minute(plan.start_time_s)} UTC."
    for sortie in plan.sorties:
        if sortie.takeoff_times_s:
            yield f"{sortie.id} must take off {_times(sortie, plan.start_time_s + sortie.start_s)}."


def _times(sortie: Sortie, planned_s: float) -> str:
    """The planned one first."""
    spans_s = sorted(sortie.takeoff_times_s, key=lambda span_s: (span_s[1] - 1 - planned_s) % DAY_S)
    texts = [f"from {hour_and_minute(a)} to {hour_and_minute(b)}" for a, b in spans_s]
    if len(texts) > _MOST_TIMES_SHOWN:
        return f"{texts[0]} UTC, or in {len(texts) - 1} other spans of the day, next {texts[1]}"
    return f"{' or '.join(texts)} UTC"


def life_lines(plan: Plan) -> Iterator[str]:
    """For each kind of head, the shortest life of any."""
    lives = expected_lives(plan)
    heads = [head for head in plan.heads if head.id in lives]
    longest_first = sorted(heads, key=lambda head: -lives[head.id].days)
    # The last of each kind stays.
    shortest = {head.kind: head.id for head in longest_first}
    for kind, head_id in shortest.items():
        life = lives[head_id]
        yield (
            f"Expected life{f' of the kind {kind}' if kind else ''}: {span(life.days * DAY_S)} "
            f"({head_id}, awake {span(life.awake_s)} and using {life.charge_mah:,.1f} mAh a day)."
        )


def risk_line(forecast: Forecast) -> str:
    """Empty if no head is at risk."""
    risks = [f"{o.head} ({_risks(forecast, o)})" for o in forecast.at_risk]
    return f"Will not last to {forecast.until}: {some(risks, 20)}." if risks else ""


def _risks(forecast: Forecast, outlook: Outlook) -> str:
    times_s = {"flat": outlook.flat_s, "full": outlook.full_s}
    return ", ".join(
        f"{what} {_when(outlook, time_s)}"
        for what, time_s in times_s.items()
        if forecast.is_too_soon(time_s)
    )


def _when(outlook: Outlook, time_s: float | None) -> str:
    reported_s = outlook.reports[-1].time_s
    if time_s is None:
        return "not known"
    if time_s <= reported_s:
        return "already"
    if time_s == math.inf:
        return "not in sight"
    if time_s > reported_s + _FURTHEST_S:
        return "in years"
    return f"about {day(time_s)}"


def health_cells(outlook: Outlook) -> list[str]:
    """In the order of HEALTH_COLUMNS."""
    time_s, health = outlook.reports[-1]
    battery = _battery(health)
    return [
        outlook.head,
        day(time_s),
        battery,
        _when(outlook, outlook.flat_s) if battery else "",
        "" if health.free_bytes is None else size(health.free_bytes),
        _when(outlook, outlook.full_s),
        "" if health.uptime_s is None else span(health.uptime_s),
        "" if health.restarts is None else f"{health.restarts:,}",
    ]


def _battery(health: Health) -> str:
    parts = []
    if health.battery_v is not None:
        parts.append(f"{health.battery_v:.2f} V")
    if health.charge_percent is not None:
        parts.append(f"{health.charge_percent:.0f} %")
    return ", ".join(parts)


def doubt_lines(plan: Plan, forecast: Forecast) -> Iterator[str]:
    """Of which heads the forecast says nothing, so that its silence is not taken for good news."""
    outlooks = {outlook.head: outlook for outlook in forecast.outlooks}
    if unheard := [head.id for head in plan.heads if head.id not in outlooks]:
        yield f"No health has been reported by {some(unheard)}."
    without_limit = [
        head.id
        for head in plan.heads
        if head.id in outlooks
        and not plan.scenario.heads.kind_of(head).flat_v
        and outlooks[head.id].reports[-1].health.battery_v is not None
        and outlooks[head.id].reports[-1].health.charge_percent is None
    ]
    if without_limit:
        yield f"To tell when {some(without_limit)} will be flat, give flat_v in the scenario."
