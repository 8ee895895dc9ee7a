"""What a plan says of its zone files."""

from collections import Counter
from collections.abc import Iterator, Sequence

from uavwsn.autopilot.capacity import fence_load
from uavwsn.model.plan import Plan
from uavwsn.model.site import OUT_OF_REACH, ZoneRuling
from uavwsn.planning.airspace.fence import WORKING_AREA
from uavwsn.wording import count, length, quoted, some

# Of those that a file has set aside for one reason, so many are named.
_MOST_NAMED = 30


def listed(rulings: Sequence[ZoneRuling]) -> tuple[ZoneRuling, ...]:
    """Those that applied first, and the bulk of a national file as counts."""
    kept, seen = [], Counter[tuple[str, str]]()
    for ruling in dict.fromkeys(rulings):
        seen[ruling.source, ruling.reason] += not ruling.applied
        if seen[ruling.source, ruling.reason] <= _MOST_NAMED:
            kept.append(ruling)
    for (source, reason), number in seen.items():
        if (more := number - _MOST_NAMED) > 0:
            name = f"{more:,} more"
            kept.append(
                ZoneRuling(name=name, source=source, applied=False, reason=reason, count=more)
            )
    return tuple(
        sorted(kept, key=lambda ruling: (not ruling.applied, ruling.reason == OUT_OF_REACH))
    )


def zone_notes(plan: Plan) -> Iterator[str]:
    for source in dict.fromkeys(ruling.source for ruling in plan.zone_rulings):
        own = [ruling for ruling in plan.zone_rulings if ruling.source == source]
        roles: dict[str, list[str]] = {}
        for ruling in own:
            if ruling.applied:
                roles.setdefault(ruling.reason.partition(":")[0], []).append(quoted(ruling.name))
        parts = [
            f"the {role} {some(names, 3)}"
            if role == "flight boundary"
            else f"{count(len(names), role)} ({some(names, 3)})"
            for role, names in roles.items()
        ]
        if aside := sum(ruling.count for ruling in own if not ruling.applied):
            parts.append(f"{aside:,} set aside, as the report explains")
        yield f"{source}: {'; '.join(parts)}."
    if plan.fence is not None and (needed := fence_load(plan.zones)) > fence_load(plan.fence):
        circles = (zone.radius_m for zone in plan.fence if zone.name == WORKING_AREA)
        within = "".join(
            f", within a circle of {length(radius_m or 0)} radius" for radius_m in circles
        )
        yield (
            f"The zones would need {needed:,} fence items, and an autopilot holds "
            f"{plan.scenario.fleet.autopilot.fence_items}. So the fence is a coarser one that "
            f"closes all they do{within}, and the routes keep to it."
        )
