"""How long each head of a plan is awake, and how long its battery lasts."""

from collections import Counter
from typing import NamedTuple

from uavwsn.model.head_kind import HeadKind
from uavwsn.model.plan import Plan
from uavwsn.model.windows import DAY_S

# Of a battery's rated capacity. The rest is for age, and for the voltage at which a head stops.
USABLE_SHARE = 0.8
# At a visit a head is called a little early, and afterwards waits for its receipt.
_ROUND_A_VISIT_S = 40.0


class HeadLife(NamedTuple):
    # Both in a day.
    awake_s: float
    charge_mah: float
    days: float


def expected_lives(plan: Plan) -> dict[str, HeadLife]:
    """For the heads whose batteries and currents are given, by id."""
    settings = plan.scenario.heads
    holds_s = Counter[str]()
    for stop in (stop for sortie in plan.sorties for stop in sortie.stops):
        holds_s.update(dict.fromkeys(stop.heads, round(stop.hold_s)))
    lives = {}
    for head in plan.heads:
        kind = settings.kind_of(head)
        if not (kind.battery_mah and kind.awake_ma):
            continue
        visits_s = (kind.boot_s + holds_s[head.id] + _ROUND_A_VISIT_S) / settings.visit_days
        awake_s = min(_awake_s(kind, plan.scenario.sleep_s(head), visits_s), DAY_S)
        charge_mah = (awake_s * kind.awake_ma + (DAY_S - awake_s) * (kind.asleep_ma or 0)) / 3600
        lives[head.id] = HeadLife(awake_s, charge_mah, USABLE_SHARE * kind.battery_mah / charge_mah)
    return lives


def _awake_s(kind: HeadKind, sleep_s: float, visits_s: float) -> float:
    if kind.wake_range_m:
        return visits_s
    if kind.windows:
        return sum(window.length_s * DAY_S / window.period_s for window in kind.open_windows)
    return DAY_S * kind.look_s / (kind.look_s + sleep_s) + visits_s
