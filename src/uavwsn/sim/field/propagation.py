"""How the simulated radio differs from the model."""

import math
import random
from functools import lru_cache

from uavwsn.model.document import LatLon
from uavwsn.model.geo import offset_m
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.radio.link import head_rx_dbm

_WAVES = 48
# The dip begins at the first of these elevations and is whole at the second.
_DIP_DEG = 45.0, 75.0


def true_rx_dbm(scenario: Scenario, head: Head, position: LatLon, above_sea_m: float) -> float:
    simulation = scenario.simulation
    east_m, north_m = offset_m(head.position, position)
    elevation_deg = math.degrees(
        math.atan2(above_sea_m - head.ground_m, math.hypot(east_m, north_m))
    )
    dip = min(max((elevation_deg - _DIP_DEG[0]) / (_DIP_DEG[1] - _DIP_DEG[0]), 0), 1)
    seed = f"shadowing {simulation.seed} {head.id}"
    if scale_m := simulation.shadowing_m:
        shadow = _shadow(seed, east_m / scale_m, north_m / scale_m)
    else:
        shadow = random.Random(seed).gauss(0, 1)
    return (
        head_rx_dbm(scenario.radio, head, position, above_sea_m)
        - shadow * simulation.shadowing_db
        - dip * simulation.overhead_dip_db
        - simulation.extra_loss_db.get(head.id, 0)
    )


def _shadow(seed: str, x: float, y: float) -> float:
    """Normal with a variance of 1, and correlated by exp(-distance) (Gudmundson 1991)."""
    total = sum(math.cos(kx * x + ky * y + phase) for kx, ky, phase in _waves(seed))
    return total * math.sqrt(2 / _WAVES)


@lru_cache(maxsize=4096)
def _waves(seed: str) -> list[tuple[float, float, float]]:
    chance, waves = random.Random(seed), []
    for _ in range(_WAVES):
        # Drawn from that correlation's spectrum.
        number = math.sqrt((1 - chance.random()) ** -2 - 1)
        bearing, phase = chance.uniform(0, math.tau), chance.uniform(0, math.tau)
        waves.append((number * math.cos(bearing), number * math.sin(bearing), phase))
    return waves
