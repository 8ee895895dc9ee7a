"""The vehicles of a simulation: where each stands, where it sends and the wind it meets."""

from dataclasses import dataclass

from uavwsn.model.document import LatLon
from uavwsn.model.plan import Plan
from uavwsn.model.roster import Member, roster, simulation_host
from uavwsn.model.wind import CALM, Wind


@dataclass(frozen=True)
class Pad:
    member: Member
    position: LatLon
    ground_m: float
    endurance_s: float
    host: str
    wind: Wind = CALM


def pads_of(plan: Plan) -> list[Pad]:
    """A pad for each UAV, those on standby included."""
    uavs, host = {uav.id: uav for uav in plan.uavs}, simulation_host()
    wind = plan.scenario.simulation.wind or plan.scenario.fleet.wind
    return [
        Pad(member, uav.pad, uav.ground_m, uav.endurance_s, host, wind)
        for member in roster(plan.scenario.fleet)
        if (uav := uavs.get(member.id))
    ]
