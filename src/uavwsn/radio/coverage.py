"""How far from a head a UAV can hear it (the paper's Lemma 1), and from how high."""

import math
from collections.abc import Callable
from functools import lru_cache

from scipy.optimize import brentq, minimize_scalar

from uavwsn.errors import InputError
from uavwsn.model.own_function import own_function
from uavwsn.model.scenario import Environment, RadioSettings
from uavwsn.radio.link import environment_of, gate_opens_dbm, planned_dbm, rx_at_1m_dbm, rx_dbm
from uavwsn.radio.own_model import tabulated

# Points on the rim, computed by the search, may be outside it by rounding.
RIM_M = 0.05


def _reach_m(radio: RadioSettings, needed_dbm: float, elevation_rad: float) -> float:
    return 10 ** ((rx_at_1m_dbm(radio, elevation_rad) - needed_dbm) / 20)


def radius_m(radio: RadioSettings, needed_dbm: float, height_m: float) -> float:
    """The horizontal distance within which the power is at least `needed_dbm`; 0 if none."""
    if rx_dbm(radio, 0, height_m) <= needed_dbm:
        return 0.0
    within_m, beyond_m = _round_edge_m(radio, needed_dbm, height_m)
    return float(brentq(lambda r: rx_dbm(radio, r, height_m) - needed_dbm, within_m, beyond_m))


def _round_edge_m(radio: RadioSettings, needed_dbm: float, height_m: float) -> tuple[float, float]:
    """Two distances, between which the power first falls short."""
    if not radio.propagation:
        reach_m = max(_reach_m(radio, needed_dbm, e) for e in (-math.pi / 2, math.pi / 2))
        return 0, 2 * reach_m + 2
    # A table's power may rise again further out, but coverage is a disk without holes.
    within_m = 0.0
    for distance_m in radio.propagation.distances_m:
        if rx_dbm(radio, distance_m, height_m) <= needed_dbm:
            return within_m, distance_m
        within_m = distance_m
    while rx_dbm(radio, 2 * within_m, height_m) > needed_dbm:
        within_m *= 2
    return within_m, 2 * within_m


@lru_cache(maxsize=4096)
def safe_radius_m(radio: RadioSettings, height_m: float, offset_db: float = 0) -> float:
    """The coverage radius less the position error; NaN when not even overhead will do."""
    # A head that was measured to be weak is still worth a try from overhead.
    if rx_dbm(radio, radio.position_error_m, height_m) + max(offset_db, 0) <= planned_dbm(radio):
        return math.nan
    heard_m = radius_m(radio, planned_dbm(radio) - offset_db, height_m)
    return max(heard_m - radio.position_error_m - 2 * RIM_M, 0.0)


@lru_cache(maxsize=4096)
def gate_radius_m(radio: RadioSettings, height_m: float, offset_db: float) -> float:
    """The distance at which the gate opens, with no margin."""
    return radius_m(radio, gate_opens_dbm(radio) - offset_db, height_m)


@lru_cache(maxsize=4096)
def rate_rings_m(radio: RadioSettings, height_m: float, offset_db: float) -> tuple[float, ...]:
    """How far out each rate above the lowest holds, from the slowest to the fastest."""
    return tuple(radius_m(radio, dbm - offset_db, height_m) for dbm in radio.rate_steps_dbm)


def ceiling_m(radio: RadioSettings, needed_dbm: float) -> float:
    """The height at which even a UAV overhead stops hearing the head."""
    return _reach_m(radio, needed_dbm, math.pi / 2)


def best_altitude_m(radio: RadioSettings, needed_dbm: float) -> float:
    """The height with the widest coverage."""

    def narrowness(elevation_rad: float) -> float:
        return -_reach_m(radio, needed_dbm, elevation_rad) * math.cos(elevation_rad)

    # Among high-rise buildings there are two peaks, so find the higher one first.
    step = math.radians(0.5)
    coarse = min((i * step for i in range(1, 180)), key=narrowness)
    peak = minimize_scalar(narrowness, bounds=(coarse - step, coarse + step), method="bounded").x
    return _reach_m(radio, needed_dbm, peak) * math.sin(peak)


def coverage_radius(
    altitude_m: float,
    *,
    environment: str | Environment = "urban",
    frequency_hz: float = 2e9,
    tx_power_dbm: float = 20,
    threshold_dbm: float = -100,
    margin_db: float = 0,
    propagation: Callable[[float, float, float], float] | None = None,
) -> float:
    """How far from a head a UAV at `altitude_m` above it still hears it, in metres; else 0.

    `propagation` is your own model in place of `environment`: a function of the distance over
    the ground, the height and the frequency, which returns the path loss in dB.
    """
    if not 0 <= altitude_m < math.inf:
        raise InputError(f"altitude_m must be 0 or more, not {altitude_m}")
    if not 0 < frequency_hz < math.inf:
        raise InputError(f"frequency_hz must be above 0, not {frequency_hz}")
    if not abs(tx_power_dbm - threshold_dbm - margin_db) < 1000:
        raise InputError("tx_power_dbm, threshold_dbm and margin_db must be finite decibels")
    table = None
    if propagation:
        if environment != "urban":
            raise InputError("propagation takes the place of environment: give only one of them")
        table = tabulated(own_function(propagation), frequency_hz, altitude_m)
    radio = RadioSettings(
        propagation=table,
        environment=environment_of(environment),
        frequency_hz=frequency_hz,
        tx_power_dbm=tx_power_dbm,
    )
    return radius_m(radio, threshold_dbm + margin_db, altitude_m)
