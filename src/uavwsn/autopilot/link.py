"""The one reader and writer of a MAVLink connection, with its log, forwarding and signing."""

import math
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from uavwsn.autopilot.mavlink import Message, mav
from uavwsn.autopilot.tlog import Tlog
from uavwsn.autopilot.transport import Transport
from uavwsn.security.keys import Key

AUTOPILOT = mav.MAV_COMP_ID_AUTOPILOT1
# MAVROS and MAVSDK take the first of the four ids for onboard computers. With the same id, each
# would take the autopilot's answers to the other for its own.
COMPANION = mav.MAV_COMP_ID_ONBOARD_COMPUTER4
# Signatures count time in 10 µs from the start of 2015.
_SIGNING_EPOCH_S = 1420070400


class _Codec(mav.MAVLink):
    def __init__(self, system_id: int) -> None:
        super().__init__(None, system_id, COMPANION)
        self.robust_parsing = True

    def check_signature(self, msgbuf: bytearray, srcSystem: int, srcComponent: int) -> bool:
        # pymavlink keeps the time of a wrong signature, and then refuses the right ones.
        before = dict(self.signing.stream_timestamps)
        if super().check_signature(msgbuf, srcSystem, srcComponent):
            return True
        self.signing.stream_timestamps = before
        return False

    def frames(self, data: bytes) -> list[Message]:
        if not data:
            return []
        parsed = self.parse_buffer(data) or []
        return [message for message in parsed if not isinstance(message, mav.MAVLink_bad_data)]


class Link:
    def __init__(
        self,
        transport: Transport,
        system_id: int,
        *,
        tlog: Path | None = None,
        forwards: Sequence[Transport] = (),
        signing_key: Key | None = None,
    ) -> None:
        """`signing_key` is the fleet key; each vehicle's own is derived from it."""
        self.system_id = system_id
        self.now_s = 0.0
        # What our autopilot said to us or to everybody since the poll before.
        self.inbox: list[Message] = []
        # Other autopilots on this link, which may explain why ours is not heard.
        self.strangers: set[int] = set()
        # When an operator's ground station was last heard, through the autopilot or a forward.
        self.operator_heard_s = -math.inf
        self.heard_unsigned = False
        self._heard_signed = False
        self._transport = transport
        self._codec = _Codec(system_id)
        self._forwards = [(forward, _Codec(system_id)) for forward in forwards]
        self._tlog = Tlog(tlog) if tlog else None
        self._round_trips_s: deque[float] = deque(maxlen=8)
        if signing_key:
            signing = self._codec.signing
            signing.secret_key = signing_key.derive(f"mavlink {system_id}").secret
            signing.timestamp = _signing_time()
            signing.sign_outgoing = True
            # Decoded to be forwarded and to explain the silence, but never acted on.
            signing.allow_unsigned_callback = lambda *_: True

    @property
    def target(self) -> tuple[int, int]:
        return self.system_id, AUTOPILOT

    @property
    def forwarding(self) -> bool:
        return bool(self._forwards)

    @property
    def patience_s(self) -> float:
        """How long to wait for an answer, from the shortest recent round trip."""
        return min(1.5 * min(self._round_trips_s, default=1.0) + 0.25, 4.0)

    def note_round_trip(self, since_s: float) -> None:
        self._round_trips_s.append(self.now_s - since_s)

    def poll(self, now_s: float) -> None:
        self.now_s = now_s
        self.inbox = []
        for message in self._codec.frames(self._transport.read()):
            self._receive(message)
        for forward, codec in self._forwards:
            for message in codec.frames(forward.read()):
                self._note_operator(message)
                self._write(bytes(message.get_msgbuf()), message.get_msgId())

    def received(self, *kinds: str) -> list[Message]:
        return [message for message in self.inbox if message.get_type() in kinds]

    def send(self, message: Message, *, as_system: int | None = None) -> None:
        self._write(self._pack(message, as_system or self.system_id), message.id)

    def tell_stations(self, text: str) -> None:
        """Warn the ground stations on our forwards, and those that the autopilot forwards to."""
        message = mav.MAVLink_statustext_message(mav.MAV_SEVERITY_CRITICAL, text.encode())
        frame = self._pack(message, self.system_id)
        self._write(frame, message.id)
        for forward, _ in self._forwards:
            forward.write(frame)

    def install_key(self) -> None:
        """Give the autopilot the key, in the clear, unless it has already shown that it has it."""
        key = self._codec.signing.secret_key
        if key and not self._heard_signed:
            self.send(mav.MAVLink_setup_signing_message(*self.target, key, _signing_time()))

    def close(self) -> None:
        self._transport.close()
        for forward, _ in self._forwards:
            forward.close()
        if self._tlog:
            self._tlog.close()

    def _pack(self, message: Message, system_id: int) -> bytes:
        signing = self._codec.signing
        if signing.sign_outgoing:
            signing.timestamp = max(signing.timestamp, _signing_time())
        self._codec.srcSystem = system_id
        frame: bytes = message.pack(self._codec)
        if system_id == self.system_id:
            self._codec.seq = (self._codec.seq + 1) % 256
        return frame

    def _write(self, frame: bytes, message_id: int) -> None:
        self._transport.write(frame)
        if self._tlog and message_id != mav.MAVLINK_MSG_ID_SETUP_SIGNING:
            self._tlog.add(frame)

    def _receive(self, message: Message) -> None:
        frame = bytes(message.get_msgbuf())
        # From the frame, since pymavlink gives no sender for messages outside the dialect.
        system, component = frame[3:5] if frame[0] == mav.PROTOCOL_MARKER_V1 else frame[5:7]
        self._note_operator(message)
        if system != self.system_id:
            if message.get_type() == "HEARTBEAT" and component == AUTOPILOT:
                self.strangers.add(system)
            return
        for forward, _ in self._forwards:
            forward.write(frame)
        if self._tlog:
            self._tlog.add(frame)
        if component == AUTOPILOT and self._is_trusted(message) and self._is_for_us(message):
            self.inbox.append(message)

    def _note_operator(self, message: Message) -> None:
        if message.get_type() != "HEARTBEAT" or message.type != mav.MAV_TYPE_GCS:
            return
        # Another UAV's companion poses as a ground station too.
        if message.get_srcComponent() != COMPANION:
            self.operator_heard_s = self.now_s

    def _is_trusted(self, message: Message) -> bool:
        if not self._codec.signing.secret_key:
            return True
        if message.get_type() == "HEARTBEAT":
            self.heard_unsigned = not message.get_signed()
            if message.get_signed():
                self._heard_signed = True
        return bool(message.get_signed())

    def _is_for_us(self, message: Message) -> bool:
        system = getattr(message, "target_system", 0)
        component = getattr(message, "target_component", 0)
        return system in (0, self.system_id) and component in (0, COMPANION)


def _signing_time() -> int:
    return max(0, int((time.time() - _SIGNING_EPOCH_S) * 100_000))
