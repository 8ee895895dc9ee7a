"""Seeded routing problems."""

import numpy as np

from uavwsn.planning.routes import Problem, Vehicle

DOCK = (5000.0, 5000.0)


def uniform_heads(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 1e4, (count, 2))


def drone(**changes):
    settings = {"pad_xy": DOCK, "speed_mps": 10, "endurance_s": 1800, "stop_s": 4}
    return Vehicle(**settings | {"sortie_s": 80, "landing_s": 50, "swap_s": 180} | changes)


def awkward_problem(seed):
    """Every feature at once, in a random mix, less the heads that no UAV can reach."""
    rng = np.random.default_rng(seed)
    count, uavs = rng.integers(1, 40), rng.integers(1, 6)
    xy = rng.uniform(0, 1e4, (count, 2))
    if rng.random() < 0.3:
        xy = xy.round(-3) // 2000 * 2000 + 1000
    fleet = [_any_drone(rng) for _ in range(uavs)]
    radii_m = rng.choice([0, 100, 800, 3000]) * rng.uniform(rng.choice([0, 1]), 1, (count, uavs))
    radii_m[rng.random(radii_m.shape) < rng.choice([0, 0.3])] = np.nan
    extra_m = None
    if rng.random() < 0.25:
        places = (count + 2 * uavs,) * 2
        extra_m = rng.uniform(0, 900, places) * (rng.random(places) < 0.15)
    hold_s = rng.uniform(0, rng.choice([0, 10, 200]), count)
    priority = rng.random(count) < rng.choice([0, 0, 0.2])
    keep = Problem(xy, radii_m, fleet, hold_s=hold_s, extra_m=extra_m).within_reach.any(axis=1)
    places = np.flatnonzero(np.append(keep, [True] * 2 * uavs))
    return Problem(
        xy[keep],
        radii_m[keep],
        fleet,
        hold_s=hold_s[keep],
        priority=priority[keep],
        extra_m=None if extra_m is None else extra_m[np.ix_(places, places)],
        objective=rng.choice(["makespan", "total"]),
        use_all=rng.random() < 0.4,
    )


def _any_drone(rng):
    airborne = rng.random() < 0.3
    endurance_s = rng.choice([900, 1500, 3000, np.inf])
    return drone(
        pad_xy=DOCK + rng.uniform(-1, 1, 2) * rng.choice([0, 50, 3000]),
        speed_mps=rng.uniform(8, 16),
        endurance_s=endurance_s,
        stop_s=rng.choice([0, 4]),
        ready_s=rng.choice([0, 120]),
        start_xy=rng.uniform(3000, 7000, 2) if airborne else None,
        first_endurance_s=rng.uniform(-50, 900) if rng.random() < 0.2 + 0.6 * airborne else None,
    )
