"""Where to hover, once the order of the heads is known."""

import numpy as np
from scipy.linalg import LinAlgError, solveh_banded

from uavwsn.planning.numerics.arrays import Floats

# The barrier's weight, as a share of the field's size, in the order it is lowered.
BARRIERS = 10.0 ** -np.arange(2.5, 11, 1.5)
NEWTON_STEPS = 25


def into_disks(xy: Floats, centres: Floats, radii_m: Floats) -> Floats:
    """The nearest point of each disk."""
    away = xy - centres
    distance_m = np.hypot(*away.T)
    outside = distance_m > radii_m
    share = radii_m[outside] / distance_m[outside] * (1 - 1e-12)
    moved = xy.copy()
    moved[outside] = centres[outside] + away[outside] * share[:, None]
    return moved


def lemma2_points(origin_xy: Floats, centres: Floats, radii_m: Floats) -> Floats:
    """Fly toward each head and stop where its circle is first met; stay if already inside."""
    stops, here = np.empty_like(centres), origin_xy[None]
    for index in range(len(centres)):
        here = into_disks(here, centres[index : index + 1], radii_m[index : index + 1])
        stops[index] = here[0]
    return stops


def optimal_points(centres: Floats, radii_m: Floats) -> Floats:
    """The shortest path that touches the disks in order. Give fixed points a radius of 0.

    This cone program is solved by a barrier method. Each point is `centre + radius * offset`
    with the offset in the unit disk, and the Newton system is banded.
    """
    size_m = float(np.ptp(centres, axis=0).max())
    if size_m == 0 or not radii_m.any():
        return centres.copy()
    legs = np.diff(centres, axis=0) / size_m
    # A disk that holds the whole field constrains nothing, however much larger it is.
    radii = np.minimum(radii_m / size_m, 2.0)[:, None]
    offsets = np.zeros_like(centres)
    for barrier in BARRIERS:
        offsets = _centre(legs, radii, offsets, barrier)
    return centres + offsets * radii * size_m


def _centre(legs: Floats, radii: Floats, offsets: Floats, barrier: float) -> Floats:
    value = _value(legs, radii, offsets, barrier)
    for _ in range(NEWTON_STEPS):
        try:
            step, gain = _newton_step(legs, radii, offsets, barrier)
        except LinAlgError:
            break
        if gain < 0.5 * barrier:
            break
        for share in 0.5 ** np.arange(30):
            trial = _value(legs, radii, offsets + share * step, barrier)
            if trial <= value - 0.1 * share * gain:
                offsets, value = offsets + share * step, trial
                break
        else:
            break
    return offsets


def _value(legs: Floats, radii: Floats, offsets: Floats, barrier: float) -> float:
    room = 1 - (offsets * offsets).sum(axis=1)
    if room.min() <= 0:
        return np.inf
    moved = legs + np.diff(offsets * radii, axis=0)
    smooth = np.sqrt((moved * moved).sum(axis=1) + barrier**2)
    return float(smooth.sum() - barrier * (np.log(smooth + barrier).sum() + np.log(room).sum()))


def _newton_step(
    legs: Floats, radii: Floats, offsets: Floats, barrier: float
) -> tuple[Floats, float]:
    moved = legs + np.diff(offsets * radii, axis=0)
    smooth = np.sqrt((moved * moved).sum(axis=1) + barrier**2)[:, None]
    pull = moved / (smooth + barrier)
    room = 1 - (offsets * offsets).sum(axis=1)[:, None]
    gradient = 2 * barrier * offsets / room
    gradient[1:] += pull * radii[1:]
    gradient[:-1] -= pull * radii[:-1]

    # Symmetric 2 x 2 blocks, as (xx, xy, yy).
    identity, left, right = np.array([1.0, 0.0, 1.0]), [0, 0, 1], [0, 1, 1]
    stiffness = identity / (smooth + barrier) - pull[:, left] * pull[:, right] / smooth
    own = 2 * barrier / room * (identity + 2 * offsets[:, left] * offsets[:, right] / room)
    own[1:] += stiffness * radii[1:] ** 2
    own[:-1] += stiffness * radii[:-1] ** 2
    coupling = -stiffness * radii[1:] * radii[:-1]

    band = np.zeros((4, offsets.size))
    band[0, 0::2], band[1, 0::2], band[0, 1::2] = own.T
    band[2, 0:-2:2], band[3, 0:-2:2], band[2, 1:-2:2] = coupling.T
    band[1, 1:-2:2] = coupling[:, 1]
    step = solveh_banded(band, -gradient.ravel(), lower=True, check_finite=False).reshape(-1, 2)
    return step, float(-(gradient * step).sum())
