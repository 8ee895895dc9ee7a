"""Each sortie of a flight beside the plan that it took off with."""

from dataclasses import dataclass

from uavwsn.formats.shapes import place_in_fleet
from uavwsn.model.flight import FlownSortie
from uavwsn.model.plan import Plan, Sortie
from uavwsn.model.status import FlightRecord


@dataclass(frozen=True)
class FlownRow:
    uav: str
    # The sortie that it took off with, then each that replaced it in the air.
    sortie_ids: tuple[str, ...]
    planned: Sortie | None
    # None until it has landed.
    flown: FlownSortie | None
    outcome: str

    @property
    def name(self) -> str:
        return " > ".join(self.sortie_ids)

    @property
    def expected_s(self) -> float | None:
        return self.planned.likely_s if self.planned else None


def flown_rows(plan: Plan, record: FlightRecord) -> list[FlownRow]:
    """In the order of the plan's UAVs, and of each one's takeoffs."""
    # Without the fleet manager's own record, there is only the plan to go by.
    sorties = record.sorties or {sortie.id: sortie for sortie in plan.sorties}

    def first_of(sortie_ids: tuple[str, ...]) -> Sortie | None:
        return sorties.get(sortie_ids[0]) if sortie_ids else None

    rows = [
        FlownRow(uav_id, flown.sortie_ids, first_of(flown.sortie_ids), flown, _outcome(flown))
        for uav_id, landings in record.flown.items()
        for flown in landings
    ]
    for uav_id, sortie_ids in record.in_air.items():
        rows.append(FlownRow(uav_id, sortie_ids, first_of(sortie_ids), None, "not seen to land"))
    for sortie_id in record.to_fly:
        if sortie := sorties.get(sortie_id):
            rows.append(FlownRow(sortie.uav, (sortie_id,), sortie, None, "not flown"))
    return sorted(rows, key=lambda row: place_in_fleet(plan, row.uav))


def as_taken_off(plan: Plan, record: FlightRecord) -> Plan:
    """The last plan in force, with the sorties that took off and those that were still to."""
    if not record.sorties:
        return plan
    sorties = {row.planned.id: row.planned for row in flown_rows(plan, record) if row.planned}
    least_separation_m = plan.least_separation_m
    # It was worked out for the last plan's sorties, and says nothing of others.
    if sorties.keys() != {sortie.id for sortie in plan.sorties}:
        least_separation_m = None
    update = {"sorties": tuple(sorties.values()), "least_separation_m": least_separation_m}
    return plan.model_copy(update=update)


def _outcome(flown: FlownSortie) -> str:
    outcome = flown.outcome.replace("_", " ")
    return f"{outcome}: {flown.reason}" if flown.reason else outcome
