"""Wind, airspeed and endurance in words, as planned and as measured."""

from uavwsn.model.plan import Plan, Sortie
from uavwsn.wording import some


def planned_air(plan: Plan) -> str:
    """The wind and the airspeed that a plan's times rest on."""
    wind = plan.scenario.fleet.wind
    air = f"a wind of {wind.in_words}" if wind.speed_mps else "calm air (see --wind)"
    groups: dict[str, list[str]] = {}
    for uav in plan.uavs:
        assumed = "" if uav.max_airspeed_mps else " (assumed; see --airspeed)"
        groups.setdefault(f"{uav.airspeed_mps:g} m/s{assumed}", []).append(uav.id)
    speeds = [f"{mps} for {some(ids)}" if len(groups) > 1 else mps for mps, ids in groups.items()]
    return f"Timed for {air}, at an airspeed of up to {' and '.join(speeds)}."


def battery_left(plan: Plan, sortie: Sortie, flown_s: float) -> float:
    """The share of a full battery that is left so far into a sortie."""
    own_s = next(uav.endurance_s for uav in plan.uavs if uav.id == sortie.uav)
    return 1 - flown_s / (sortie.conditions.endurance_s or own_s)
