"""What a head says of its battery, its storage and its restarts. See docs/head-protocol.md."""

import struct

from aiocoap import Message
from aiocoap.numbers.optionnumbers import OptionNumber
from aiocoap.optiontypes import OpaqueOption

from uavwsn.model.health import Health

_OPTION = OptionNumber(65012)
# Millivolts, hundredths of a percent, free bytes, seconds of uptime and restarts.
_HEALTH = struct.Struct("!IHQII")
# A figure that has all its bits set is not known.
_UNKNOWN = _HEALTH.unpack(b"\xff" * _HEALTH.size)
# SQLite stores signed numbers.
_MOST_BYTES = 2**63 - 1


def add_health(response: Message, health: Health) -> None:
    figures = (
        None if health.battery_v is None else round(health.battery_v * 1000),
        None if health.charge_percent is None else round(health.charge_percent * 100),
        health.free_bytes,
        health.uptime_s,
        health.restarts,
    )
    numbers = [
        unknown if figure is None else min(figure, unknown - 1)
        for figure, unknown in zip(figures, _UNKNOWN, strict=True)
    ]
    response.opt.add_option(OpaqueOption(_OPTION, _HEALTH.pack(*numbers)))


def health_of(response: Message) -> Health | None:
    for option in response.opt.get_option(_OPTION):
        if len(option.value) < _HEALTH.size:
            continue
        millivolts, hundredths, free_bytes, uptime_s, restarts = (
            None if number == unknown else number
            for number, unknown in zip(_HEALTH.unpack_from(option.value), _UNKNOWN, strict=True)
        )
        return Health(
            battery_v=None if millivolts is None else millivolts / 1000,
            charge_percent=None if hundredths is None else hundredths / 100,
            free_bytes=None if free_bytes is None else min(free_bytes, _MOST_BYTES),
            uptime_s=uptime_s,
            restarts=restarts,
        )
    return None
