"""A plan for a simulator whose ground is level with the pad, and so in the way of a lower route."""

from uavwsn.model.document import Waypoint
from uavwsn.model.plan import Plan, Sortie, Stop


def with_lowered_pads(plan: Plan, depth_m: float) -> Plan:
    """The pads stand `depth_m` lower. Routes and heads keep their heights above sea level.

    Each battery is given the time that the longer climb and descent take.
    """
    if not depth_m:
        return plan
    fleet = plan.scenario.fleet
    climb_s = depth_m / fleet.dynamics.climb_mps
    extra_s = climb_s + depth_m / fleet.dynamics.descent_mps

    def raised(waypoints: tuple[Waypoint, ...]) -> tuple[Waypoint, ...]:
        return tuple((lat, lon, height_m + depth_m) for lat, lon, height_m in waypoints)

    def stop(old: Stop) -> Stop:
        return old.model_copy(
            update={
                "arrive_s": old.arrive_s + climb_s,
                "approach": {head: raised(points) for head, points in old.approach.items()},
                "way_home": raised(old.way_home),
            }
        )

    def sortie(old: Sortie) -> Sortie:
        return old.model_copy(
            update={
                "start_s": old.start_s + extra_s * plan.sorties_of(old.uav).index(old),
                "duration_s": old.duration_s + extra_s,
                "expected_s": old.expected_s and old.expected_s + extra_s,
                "heights_m": tuple(height_m + depth_m for height_m in old.heights_m),
                "stops": tuple(map(stop, old.stops)),
            }
        )

    uavs = tuple(
        uav.model_copy(
            update={
                "ground_m": uav.ground_m - depth_m,
                "endurance_s": uav.endurance_s + extra_s / (1 - fleet.reserve),
            }
        )
        for uav in plan.uavs
    )
    sorties = tuple(map(sortie, plan.sorties))
    return plan.model_copy(update={"uavs": uavs, "sorties": sorties, "pads_lowered_m": depth_m})
