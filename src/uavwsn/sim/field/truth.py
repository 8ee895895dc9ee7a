"""A simulated vehicle's true position, from the best MAVLink message that it sends."""

from collections.abc import Iterator
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from uavwsn.model.document import LatLon

_HIL = mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
_SIMSTATE = mavlink.MAVLINK_MSG_ID_SIMSTATE
_ESTIMATE = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT


class TruePosition:
    """Decodes only when asked: firmware sends far more than the radio needs."""

    def __init__(self, pad_altitude_m: float) -> None:
        self.pad_altitude_m = pad_altitude_m
        self._decoder = mavlink.MAVLink(None)
        self._undecoded: dict[int, bytes] = {}
        self._latest: dict[int, Any] = {}

    def receive(self, datagram: bytes) -> None:
        for message_id, frame in _frames(datagram):
            if message_id in (_HIL, _SIMSTATE, _ESTIMATE):
                self._undecoded[message_id] = frame

    def position(self) -> tuple[LatLon, float] | None:
        """The newest true position, and the altitude above sea level."""
        while self._undecoded:
            message_id, frame = self._undecoded.popitem()
            try:
                self._latest[message_id] = self._decoder.decode(bytearray(frame))
            except mavlink.MAVError:
                continue
        if hil := self._latest.get(_HIL):
            return (hil.lat / 1e7, hil.lon / 1e7), hil.alt / 1e3
        if (estimate := self._latest.get(_ESTIMATE)) is None:
            return None
        # SIMSTATE has no altitude.
        state = self._latest.get(_SIMSTATE)
        lat, lon = (state.lat, state.lng) if state else (estimate.lat, estimate.lon)
        return (lat / 1e7, lon / 1e7), self.pad_altitude_m + estimate.relative_alt / 1e3


def _frames(datagram: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start + 8 <= len(datagram):
        if datagram[start] == mavlink.PROTOCOL_MARKER_V2:
            signature = 13 * (datagram[start + 2] & mavlink.MAVLINK_IFLAG_SIGNED)
            message_id = int.from_bytes(datagram[start + 7 : start + 10], "little")
            end = start + 12 + datagram[start + 1] + signature
        elif datagram[start] == mavlink.PROTOCOL_MARKER_V1:
            message_id, end = datagram[start + 5], start + 8 + datagram[start + 1]
        else:
            return
        if end <= len(datagram):
            yield message_id, datagram[start:end]
        start = end
