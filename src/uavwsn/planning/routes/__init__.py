"""Which UAV serves which heads, in what order, and from where."""

from uavwsn.planning.routes.own import RoutingProblem
from uavwsn.planning.routes.problem import Problem, Search, Unreachable, Vehicle
from uavwsn.planning.routes.solution import Solution, Tour, TourStop
from uavwsn.planning.routes.solver import plan_routes, solve, warm_up

__all__ = [
    "Problem",
    "RoutingProblem",
    "Search",
    "Solution",
    "Tour",
    "TourStop",
    "Unreachable",
    "Vehicle",
    "plan_routes",
    "solve",
    "warm_up",
]
