"""The link between a head and a UAV (Al-Hourani et al. 2014), and a sensor's range."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.scenario import Environment, RadioSettings, SensorRadio
from uavwsn.model.site import Head

# The paper's value, which its published radii depend on.
LIGHT_MPS = 3e8
# On slower radios TCP's handshakes and resending cost more than its large blocks save.
STREAMS_FROM_BPS, STREAMED_FROM_BYTES = 200_000, 64 * 1024
_PROTOCOL_OVERHEAD, _STREAM_OVERHEAD = 1.25, 1.05
_GREETING_S = 2.0
_BLOCK_BYTES = 1224

ENVIRONMENTS = {
    "suburban": Environment(a=4.88, b=0.43, los_db=0.1, nlos_db=21),
    "urban": Environment(a=9.61, b=0.16, los_db=1, nlos_db=20),
    "dense_urban": Environment(a=12.08, b=0.11, los_db=1.6, nlos_db=23),
    "high_rise": Environment(a=27.23, b=0.08, los_db=2.3, nlos_db=34),
    "paper_urban": Environment(a=9.6117, b=0.739, los_db=1, nlos_db=20),
}


def environment_of(environment: str | Environment) -> Environment:
    if isinstance(environment, Environment):
        return environment
    if environment not in ENVIRONMENTS:
        raise InputError(f"unknown environment {environment!r}: use {', '.join(ENVIRONMENTS)}")
    return ENVIRONMENTS[environment]


def rx_at_1m_dbm(radio: RadioSettings, elevation_rad: float) -> float:
    env = environment_of(radio.environment)
    exponent = min(-env.b * (math.degrees(elevation_rad) - env.a), 700)
    p_los = 1 / (1 + env.a * math.exp(exponent))
    free_space_db = 20 * math.log10(4 * math.pi * radio.frequency_hz / LIGHT_MPS)
    return radio.tx_power_dbm - free_space_db - p_los * env.los_db - (1 - p_los) * env.nlos_db


def rx_dbm(radio: RadioSettings, horizontal_m: float, height_m: float) -> float:
    """The received power, with the UAV `height_m` above the head."""
    if radio.propagation:
        return radio.tx_power_dbm - radio.propagation.at(horizontal_m, height_m)
    # The far-field formula means nothing closer than a metre.
    slant_m = max(math.hypot(horizontal_m, height_m), 1.0)
    return rx_at_1m_dbm(radio, math.atan2(height_m, horizontal_m)) - 20 * math.log10(slant_m)


def head_rx_dbm(radio: RadioSettings, head: Head, position: LatLon, above_sea_m: float) -> float:
    return rx_dbm(radio, distance_m(position, head.position), above_sea_m - head.ground_m)


def gate_opens_dbm(radio: RadioSettings) -> float:
    return radio.threshold_dbm + radio.hysteresis_db


def planned_dbm(radio: RadioSettings) -> float:
    """The least power at a stop: that which opens the gate, and the fade margin."""
    return gate_opens_dbm(radio) + radio.margin_db


def transfer_s(head: Head, radio: RadioSettings) -> float:
    """The likely time for a head's data at the best rate. Even an empty head has to be asked."""
    streams = radio.best_rate_bps >= STREAMS_FROM_BPS and head.data_bytes >= STREAMED_FROM_BYTES
    overhead = _STREAM_OVERHEAD if streams else _PROTOCOL_OVERHEAD
    return overhead * 8 * max(head.data_bytes, 1) / radio.best_rate_bps


def hold_s(head: Head, radio: RadioSettings, asleep_s: float, rx_dbm: float = -math.inf) -> float:
    """The planned wait for a head, in whole seconds because ArduCopter drops the fraction.

    The head may sleep or boot for `asleep_s`. `rx_dbm` is the power at the stop, if it is known.
    """
    data_s = max(head.data_bytes, 1) / bytes_per_s(radio, rx_dbm)
    return math.ceil(asleep_s + greeting_s(radio) + data_s)


def greeting_s(radio: RadioSettings) -> float:
    """The part of a hold in which no data moves, though the head is awake."""
    return _GREETING_S + radio.join_s


def bytes_per_s(radio: RadioSettings, rx_dbm: float = -math.inf) -> float:
    """What a plan counts on at that power, after a fade."""
    faded_dbm = max(rx_dbm, planned_dbm(radio)) - radio.margin_db
    return radio.rate_at_bps(faded_dbm) / (8 * _PROTOCOL_OVERHEAD)


def patience_s(radio: RadioSettings, sleep_s: float) -> float:
    """How long a head that is in range may be silent: asleep, joining, or sending a block."""
    block_s = 8 * _BLOCK_BYTES / radio.rate_at_bps(radio.threshold_dbm)
    return math.floor(sleep_s + radio.join_s + 2 * block_s)


def sensor_range_m(radio: SensorRadio) -> float:
    """The distance at which a sensor's signal falls to the least usable SNR; 0 if not given."""
    if not (radio.tx_power_w and radio.noise_w and radio.min_snr):
        return 0.0
    return (radio.tx_power_w / (radio.noise_w * radio.min_snr)) ** (1 / radio.path_loss_exponent)


def level_margin_db(
    radio: SensorRadio, range_m: ArrayLike, length_m: ArrayLike
) -> NDArray[np.float64]:
    """What a sensor's link has to spare over level ground."""
    # The far-field formula means nothing closer than a metre.
    nearest_m = np.minimum(range_m, 1.0)
    return 10 * radio.path_loss_exponent * np.log10(range_m / np.maximum(length_m, nearest_m))
