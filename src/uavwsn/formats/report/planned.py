"""The report's figures about the plan."""

from dataclasses import dataclass

from uavwsn.formats.conditions import battery_left
from uavwsn.formats.report.scales import time_ticks
from uavwsn.formats.shapes import sensors_by_head, uav_by_head
from uavwsn.formats.transfers import left_in_words
from uavwsn.model.plan import Plan, Sortie, Stop
from uavwsn.model.site import Head
from uavwsn.model.status import FlightRecord, HeadStatus


@dataclass(frozen=True)
class StopRow:
    stop: Stop
    # The share left when the hold ends.
    battery: float | None
    # The weakest of the stop's heads, above the threshold.
    margin_db: float | None


@dataclass(frozen=True)
class SortieRow:
    sortie: Sortie
    stops: list[StopRow]
    battery_at_landing: float | None
    least_margin_db: float | None


@dataclass(frozen=True)
class Timeline:
    end_s: float
    ticks_s: list[float]
    lanes: dict[str, list[Sortie]]


@dataclass(frozen=True)
class HeadRow:
    id: str
    # None for a head that is in the flight's record and no longer in the plan.
    head: Head | None
    sensors: list[str]
    uav: str | None
    outcome: HeadStatus | None
    problem: str


def sortie_rows(plan: Plan) -> list[SortieRow]:
    threshold_dbm = plan.scenario.radio.threshold_dbm

    def battery(sortie: Sortie, flown_s: float) -> float | None:
        # The plan does not say with how much a UAV entered a replan.
        return None if sortie.starts_airborne else battery_left(plan, sortie, flown_s)

    def margin_db(*stops: Stop) -> float | None:
        powers = [power for stop in stops for power in stop.rx_dbm.values()]
        return min(powers) - threshold_dbm if powers else None

    return [
        SortieRow(
            sortie,
            [
                StopRow(s, battery(sortie, s.arrive_s + s.hold_s), margin_db(s))
                for s in sortie.stops
            ],
            battery(sortie, sortie.duration_s),
            margin_db(*sortie.stops),
        )
        for sortie in plan.sorties
    ]


def timeline(plan: Plan) -> Timeline:
    lanes = {uav.id: plan.sorties_of(uav.id) for uav in plan.uavs}
    return Timeline(max(plan.mission_s, 1), time_ticks(plan.mission_s), lanes)


def _shortfall(outcome: HeadStatus, unserved: str) -> str:
    """Why the ground lacks some of a head's data. Empty if it has all that was wanted."""
    if outcome.has_more:
        return outcome.reason or f"it still has {left_in_words(outcome)}"
    if not outcome.is_missing:
        return ""
    return outcome.reason or unserved or "not on the ground"


def head_warnings(record: FlightRecord | None) -> list[str]:
    """Of heads whose data is all on the ground, such as a wrong clock."""
    heads = record.status.heads if record else ()
    return [f"Head {h.id}: {h.reason}." for h in heads if h.reason and not _shortfall(h, "")]


def head_rows(plan: Plan, record: FlightRecord | None) -> list[HeadRow]:
    """A row for each head, those with a problem first."""
    members, serving = sensors_by_head(plan), uav_by_head(plan)
    heads = {head.id: head for head in plan.heads}
    outcomes = {head.id: head for head in record.status.heads} if record else {}
    rows = []
    for name in heads | outcomes:
        outcome = outcomes.get(name)
        problem = plan.unserved.get(name, "")
        uav = serving.get(name)
        if outcome:
            problem = _shortfall(outcome, problem)
            uav = outcome.uav
        rows.append(HeadRow(name, heads.get(name), members[name], uav, outcome, problem))
    return sorted(rows, key=lambda row: not row.problem)
