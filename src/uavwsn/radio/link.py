"""Received power between a head and a UAV (Al-Hourani et al. 2014), and a sensor's range."""

import math
from typing import Self

from uavwsn.errors import InputError
from uavwsn.model.document import Record
from uavwsn.model.scenario import Environment, RadioSettings, SensorRadio

# The paper's value, which its published radii depend on.
LIGHT_MPS = 3e8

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


class Channel(Record):
    environment: Environment
    frequency_hz: float
    tx_power_dbm: float

    @classmethod
    def of(cls, radio: RadioSettings) -> Self:
        return cls(
            environment=environment_of(radio.environment),
            frequency_hz=radio.frequency_hz,
            tx_power_dbm=radio.tx_power_dbm,
        )

    def rx_dbm(self, horizontal_m: float, height_m: float) -> float:
        """With the UAV `height_m` above the head."""
        # The far-field formula means nothing closer than a metre.
        slant_m = max(math.hypot(horizontal_m, height_m), 1.0)
        return self.rx_at_1m_dbm(math.atan2(height_m, horizontal_m)) - 20 * math.log10(slant_m)

    def rx_at_1m_dbm(self, elevation_rad: float) -> float:
        env = self.environment
        exponent = min(-env.b * (math.degrees(elevation_rad) - env.a), 700)
        p_los = 1 / (1 + env.a * math.exp(exponent))
        free_space_db = 20 * math.log10(4 * math.pi * self.frequency_hz / LIGHT_MPS)
        return self.tx_power_dbm - free_space_db - p_los * env.los_db - (1 - p_los) * env.nlos_db


def sensor_range_m(radio: SensorRadio) -> float:
    """The distance at which a sensor's signal falls to the least usable SNR."""
    return (radio.tx_power_w / (radio.noise_w * radio.min_snr)) ** (1 / radio.path_loss_exponent)
