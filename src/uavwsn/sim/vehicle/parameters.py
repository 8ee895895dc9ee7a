"""The parameter protocol."""

import math
import struct

from uavwsn.sim.vehicle.core import AutopilotCore
from uavwsn.sim.vehicle.port import Message, mavlink


class ParameterServer:
    """A parameter is an integer if its default is written as one."""

    def __init__(self, pilot: AutopilotCore) -> None:
        self._pilot = pilot
        self._values = pilot.storage.parameters
        self._names = list(self._values)

    def on_list_request(self, _: Message) -> None:
        for name in self._names:
            self._send(name)

    def on_read(self, message: Message) -> None:
        if 0 <= message.param_index < len(self._names):
            self._send(self._names[message.param_index])
        elif message.param_id in self._names:
            self._send(message.param_id)

    def on_set(self, message: Message) -> None:
        name, value = message.param_id, message.param_value
        if name not in self._names:
            return
        if self._pilot.INTEGERS_AS_BYTES:
            if message.param_type != self._type(name):
                return
            if self._is_integer(name):
                (value,) = struct.unpack("<i", struct.pack("<f", value))
        if math.isfinite(value):
            self._values[name] = round(value) if self._is_integer(name) else value
        self._send(name)

    def _is_integer(self, name: str) -> bool:
        return isinstance(self._pilot.TUNING.DEFAULTS.get(name), int)

    def _type(self, name: str) -> int:
        integer = self._is_integer(name)
        return int(mavlink.MAV_PARAM_TYPE_INT32 if integer else mavlink.MAV_PARAM_TYPE_REAL32)

    def _send(self, name: str) -> None:
        value = self._values[name]
        if self._pilot.INTEGERS_AS_BYTES and self._is_integer(name):
            (value,) = struct.unpack("<f", struct.pack("<i", int(value)))
        self._pilot.port.mav.param_value_send(
            name.encode(), value, self._type(name), len(self._names), self._names.index(name)
        )
