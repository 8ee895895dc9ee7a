"""The paper's random field, and the settings of one run on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uavwsn.planning.heads.kmeans import clusters
from uavwsn.planning.numerics.arrays import Floats
from uavwsn.planning.routes import plan_routes
from uavwsn.planning.routes.hover import optimal_points
from uavwsn.planning.routes.paper import genetic
from uavwsn.planning.routes.solution import path_m
from uavwsn.planning.routes.solver import Route, Routes

SIDE_M = 10_000
SENSORS = 500
ALTITUDE_M = 200
DOCK_XY = np.array([SIDE_M / 2, SIDE_M / 2])


@dataclass(frozen=True)
class Trial:
    """The seed draws the field, and starts every search on it. The rest is for the GA."""

    seed: int
    population: int = genetic.POPULATION
    generations: int = genetic.GENERATIONS
    mutation: float = genetic.MUTATION

    @property
    def ga_settings(self) -> dict[str, Any]:
        return {
            "population": self.population,
            "generations": self.generations,
            "mutation": self.mutation,
        }

    def sensors_xy(self) -> Floats:
        return np.random.default_rng(self.seed).uniform(0, SIDE_M, (SENSORS, 2)).round(1)

    def heads_xy(self, count: int) -> Floats:
        """K-means' centroids, which every route method is given alike."""
        return clusters(self.sensors_xy(), count, self.seed)[0]

    def routes(self, heads_xy: Floats, radius_m: float, method: str, **settings: Any) -> Routes:
        if method == "ga":
            settings |= self.ga_settings
        return plan_routes(DOCK_XY, heads_xy, radius_m, method=method, seed=self.seed, **settings)


def from_dock_to_dock(points_xy: Floats) -> Floats:
    return np.vstack([DOCK_XY, points_xy, DOCK_XY])


def with_optimal_hover(route: Route, heads_xy: Floats, radius_m: float) -> Route:
    """The same order of heads. It shows how much of a gain is due to the hover rule alone."""
    radii_m = np.pad(np.full(len(route.heads), float(radius_m)), 1)
    path_xy = optimal_points(from_dock_to_dock(heads_xy[route.heads]), radii_m)
    return Route(route.heads, path_xy[1:-1], path_m(path_xy))
