"""How far from a head a UAV can hear it (the paper's Lemma 1), and from how high."""

import math

from scipy.optimize import brentq, minimize_scalar

from uavwsn.errors import InputError
from uavwsn.model.scenario import Environment
from uavwsn.radio.link import Channel, environment_of


def _reach_m(channel: Channel, needed_dbm: float, elevation_rad: float) -> float:
    return 10 ** ((channel.rx_at_1m_dbm(elevation_rad) - needed_dbm) / 20)


def radius_m(channel: Channel, needed_dbm: float, height_m: float) -> float:
    """The horizontal distance within which the power is at least `needed_dbm`; 0 if none."""
    if channel.rx_dbm(0, height_m) <= needed_dbm:
        return 0.0
    beyond_m = 2 * max(_reach_m(channel, needed_dbm, e) for e in (-math.pi / 2, math.pi / 2)) + 2
    return float(brentq(lambda r: channel.rx_dbm(r, height_m) - needed_dbm, 0, beyond_m))


def ceiling_m(channel: Channel, needed_dbm: float) -> float:
    """The height at which even a UAV overhead stops hearing the head."""
    return _reach_m(channel, needed_dbm, math.pi / 2)


def best_altitude_m(channel: Channel, needed_dbm: float) -> float:
    """The height with the widest coverage."""

    def narrowness(elevation_rad: float) -> float:
        return -_reach_m(channel, needed_dbm, elevation_rad) * math.cos(elevation_rad)

    # Among high-rise buildings there are two peaks, so find the higher one first.
    step = math.radians(0.5)
    coarse = min((i * step for i in range(1, 180)), key=narrowness)
    peak = minimize_scalar(narrowness, bounds=(coarse - step, coarse + step), method="bounded").x
    return _reach_m(channel, needed_dbm, peak) * math.sin(peak)


def coverage_radius(
    altitude_m: float,
    *,
    environment: str | Environment = "urban",
    frequency_hz: float = 2e9,
    tx_power_dbm: float = 20,
    threshold_dbm: float = -100,
    margin_db: float = 0,
) -> float:
    """The coverage radius in metres at `altitude_m` above the head; 0 above the ceiling."""
    if not 0 <= altitude_m < math.inf:
        raise InputError(f"altitude_m must be 0 or more, not {altitude_m}")
    if not 0 < frequency_hz < math.inf:
        raise InputError(f"frequency_hz must be above 0, not {frequency_hz}")
    if not abs(tx_power_dbm - threshold_dbm - margin_db) < 1000:
        raise InputError("tx_power_dbm, threshold_dbm and margin_db must be finite decibels")
    channel = Channel(
        environment=environment_of(environment),
        frequency_hz=frequency_hz,
        tx_power_dbm=tx_power_dbm,
    )
    return radius_m(channel, threshold_dbm + margin_db, altitude_m)
