"""Wind, airspeed and endurance in words, as planned and as measured."""

from uavwsn.model.plan import Conditions, Plan, Sortie
from uavwsn.model.status import FlightRecord
from uavwsn.wording import some

# A measured endurance under this share of the scenario's is more than an error of measuring.
_CLEARLY_LESS = 0.9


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


def measured_in_words(measured: Conditions) -> str:
    wind, endurance_s = measured.wind, measured.endurance_s
    facts = [f"endurance {endurance_s:.0f} s"] if endurance_s else []
    facts.append(f"wind {wind.in_words}" if wind.speed_mps else "no wind found")
    if measured.max_airspeed_mps:
        facts.append(f"airspeed up to {measured.max_airspeed_mps:.1f} m/s")
    return ", ".join(facts)


def endurance_hints(plan: Plan, record: FlightRecord) -> list[str]:
    """For each UAV whose battery lasts clearly less than the scenario says."""
    hints = []
    for uav in plan.uavs:
        measured = (flown.measured for flown in record.flown.get(uav.id, ()) if flown.measured)
        least_s = min((m.endurance_s for m in measured if m.endurance_s), default=uav.endurance_s)
        if least_s < _CLEARLY_LESS * uav.endurance_s:
            hints.append(
                f"{uav.id} measured an endurance of {least_s:.0f} s, and the scenario says "
                f"{uav.endurance_s:g} s. Plan with --endurance {least_s:.0f}, or check its battery "
                "and its load."
            )
    return hints
