"""Which vehicles a simulation has."""

from uavwsn.model.plan import Plan, Uav
from uavwsn.model.roster import Member, roster


def crew(plan: Plan) -> list[tuple[Member, Uav]]:
    """Each UAV's ports and its pad, those on standby included."""
    uavs = {uav.id: uav for uav in plan.uavs}
    return [(m, uavs[m.id]) for m in roster(plan.scenario.fleet) if m.id in uavs]
