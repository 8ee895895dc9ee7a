"""Round numbers for axes and scale bars."""

import math


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def time_ticks(end_s: float, most: int = 8) -> list[float]:
    least_s = max(end_s, 1) / most
    steps_s = (10, 30, 60, 120, 300, 600, 900, 1800)
    step_s = next((s for s in steps_s if s >= least_s), None) or 3600 * round_step(least_s / 3600)
    return [index * step_s for index in range(int(end_s // step_s) + 1)]
