"""The vehicle's end of the MAVLink byte stream."""

from typing import Any

from pymavlink.dialects.v20 import common as mavlink

Message = Any


class Port:
    def __init__(self, system_id: int) -> None:
        self.system_id = system_id
        self.mav = mavlink.MAVLink(self, system_id, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self.mav.robust_parsing = True
        self._sent: list[bytes] = []

    def write(self, packet: bytes) -> None:
        self._sent.append(packet)

    def take_sent(self) -> bytes:
        data = b"".join(self._sent)
        self._sent.clear()
        return data

    def parse(self, data: bytes) -> list[Message]:
        """The messages that these bytes complete, without those meant for someone else."""
        return [
            message
            for message in self.mav.parse_buffer(data) or ()
            if getattr(message, "target_system", 0) in (0, self.system_id)
            and getattr(message, "target_component", 0) in (0, mavlink.MAV_COMP_ID_AUTOPILOT1)
        ]


def sender(message: Message) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()
