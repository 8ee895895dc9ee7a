"""The vehicle's end of the MAVLink byte stream."""

import struct
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

Message = Any
# The id of the message EVENT, which pymavlink lacks, and the last byte of its checksum's input.
EVENT = 410
EVENT_CRC_EXTRA = 160


class Port:
    def __init__(self, system_id: int) -> None:
        self.system_id = system_id
        self.mav = mavlink.MAVLink(self, system_id, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self.mav.robust_parsing = True
        self._sent: list[bytes] = []

    def write(self, packet: bytes) -> None:
        self._sent.append(packet)

    def send_event(self, event_id: int) -> None:
        """With all its other fields 0."""
        payload = struct.pack("<I", event_id)
        source = self.mav.seq, self.system_id, mavlink.MAV_COMP_ID_AUTOPILOT1
        checked = bytes((len(payload), 0, 0, *source)) + EVENT.to_bytes(3, "little") + payload
        checksum = mavlink.x25crc(checked + bytes([EVENT_CRC_EXTRA])).crc
        self.write(bytes([mavlink.PROTOCOL_MARKER_V2]) + checked + struct.pack("<H", checksum))
        self.mav.seq = (self.mav.seq + 1) % 256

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
