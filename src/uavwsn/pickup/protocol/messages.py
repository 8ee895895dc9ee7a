"""What a collector and a head say to each other in CoAP. See docs/head-protocol.md."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from aiocoap import GET, NON, POST, Message
from aiocoap.error import UnparsableMessage
from aiocoap.numbers.optionnumbers import OptionNumber
from aiocoap.optiontypes import OpaqueOption
from typing_extensions import Self

from uavwsn.pickup.protocol.frames import MARK_BYTES
from uavwsn.wording import one_line

VERSION = 1
OFFER_PATH = "offer"
READINGS_PATH = "readings"
# Only the simulated field has this.
WAKE_PATH = "wake"
NO_MARK = bytes(MARK_BYTES)
# Blocks of 2 ** (4 + exponent) bytes. 1024 is the most that CoAP allows.
MAX_BLOCK_EXPONENT = 6
# A block's number has 20 bits.
MAX_BLOCKS = 2**20
# Elective, from CoAP's experimental range: received power in hundredths of a dBm.
_POWER_OPTION = OptionNumber(65000)
_REPORT_OPTION = OptionNumber(65004)
# Flags, clock, bytes behind the offer, bytes not yet queued and unsent files. The remark follows.
_REPORT = struct.Struct("!BQQQI")
_STREAMS_FLAG = 1
# Sums of a head's sizes must fit the signed 64 bits of SQLite.
_MOST_REPORTED_BYTES = 2**60
MAX_REMARK_BYTES = 400

# Version, flags, block exponent, size, first and last mark. The head's id follows.
_OFFER = struct.Struct("!BBBI16s16s")
_CONTINUES_FLAG = 1
_MORE_FLAG = 2
_FULL_FLAG = 4


def block_size_bytes(exponent: int) -> int:
    return 16 << exponent


@dataclass(frozen=True)
class Offer:
    """A run of readings, which is the same bytes for as long as the head has both its ends."""

    head: str
    size_bytes: int = 0
    first: bytes = NO_MARK
    last: bytes = NO_MARK
    block_exponent: int = MAX_BLOCK_EXPONENT
    # It starts behind the reading that the collector has on board, not at the head's oldest.
    continues: bool = False
    # The head has more behind it.
    more: bool = False
    # The head is refusing new readings.
    full: bool = False

    @property
    def block_bytes(self) -> int:
        return block_size_bytes(self.block_exponent)

    def encode(self) -> bytes:
        flags = 0
        if self.continues:
            flags |= _CONTINUES_FLAG
        if self.more:
            flags |= _MORE_FLAG
        if self.full:
            flags |= _FULL_FLAG
        fixed = _OFFER.pack(
            VERSION, flags, self.block_exponent, self.size_bytes, self.first, self.last
        )
        return fixed + self.head.encode()

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        if payload[:1] != bytes([VERSION]) or len(payload) < _OFFER.size:
            raise ValueError(f"it does not speak version {VERSION} of the head protocol")
        _, flags, exponent, size_bytes, first, last = _OFFER.unpack_from(payload)
        if exponent > MAX_BLOCK_EXPONENT or size_bytes > MAX_BLOCKS * block_size_bytes(exponent):
            raise ValueError("its offer does not fit CoAP's blocks")
        return cls(
            head=payload[_OFFER.size :].decode(errors="replace"),
            size_bytes=size_bytes,
            first=first,
            last=last,
            block_exponent=exponent,
            continues=bool(flags & _CONTINUES_FLAG),
            more=bool(flags & _MORE_FLAG),
            full=bool(flags & _FULL_FLAG),
        )


class HeadReport(NamedTuple):
    """What a head says of itself beside an offer. One of version 1 says nothing."""

    # Whether it also serves ranges over TCP, on the same port.
    streams: bool = False
    # Since 1970, or 0 without a clock.
    time_ms: int = 0
    # In the queue behind this offer.
    behind_bytes: int = 0
    # In files that are not in the queue yet.
    waiting_bytes: int = 0
    # Files that it cannot send.
    unsent: int = 0
    remark: str = ""

    def add_to(self, response: Message) -> None:
        flags = _STREAMS_FLAG if self.streams else 0
        fixed = _REPORT.pack(
            flags, self.time_ms, self.behind_bytes, self.waiting_bytes, self.unsent
        )
        remark = self.remark.encode()[:MAX_REMARK_BYTES]
        response.opt.add_option(OpaqueOption(_REPORT_OPTION, fixed + remark))

    @classmethod
    def of(cls, response: Message) -> Self | None:
        for option in response.opt.get_option(_REPORT_OPTION):
            if len(option.value) < _REPORT.size:
                continue
            flags, time_ms, behind_bytes, waiting_bytes, unsent = _REPORT.unpack_from(option.value)
            remark = option.value[_REPORT.size :][:MAX_REMARK_BYTES]
            return cls(
                streams=bool(flags & _STREAMS_FLAG),
                time_ms=time_ms,
                behind_bytes=min(behind_bytes, _MOST_REPORTED_BYTES),
                waiting_bytes=min(waiting_bytes, _MOST_REPORTED_BYTES),
                unsent=unsent,
                remark=one_line(remark.decode(errors="ignore")),
            )
        return None


def offer_request(on_board: bytes | None, receipts: Sequence[bytes]) -> Message:
    payload = b"".join([on_board or NO_MARK, *receipts])
    return Message(code=POST, uri_path=(OFFER_PATH,), payload=payload)


def block_request(offer: Offer, start: int) -> Message:
    path = READINGS_PATH, offer.first.hex(), offer.last.hex()
    block = start // offer.block_bytes, False, offer.block_exponent
    return Message(code=GET, uri_path=path, block2=block)


def range_request(offer: Offer, start: int, size: int) -> Message:
    path = READINGS_PATH, offer.first.hex(), offer.last.hex(), str(start), str(size)
    return Message(code=GET, uri_path=path)


def simulated_wake_call(head_id: str) -> bytes:
    return to_datagram(Message(code=POST, uri_host=head_id, uri_path=(WAKE_PATH,)), 0, b"")


def to_datagram(message: Message, message_id: int, token: bytes) -> bytes:
    """Encode as non-confirmable, so that the collector can stop resending when the gate shuts."""
    message.mtype = NON
    message.mid = message_id & 0xFFFF
    message.token = token
    return bytes(message.encode())


def from_datagram(datagram: bytes) -> Message | None:
    try:
        return Message.decode(datagram)
    except (UnparsableMessage, ValueError):
        return None


def add_power(response: Message, rx_dbm: float) -> None:
    # It is a signed 16-bit number.
    hundredths = max(-(2**15), min(round(rx_dbm * 100), 2**15 - 1))
    response.opt.add_option(OpaqueOption(_POWER_OPTION, struct.pack("!h", hundredths)))


def power_dbm(response: Message) -> float | None:
    for option in response.opt.get_option(_POWER_OPTION):
        if len(option.value) == 2:
            return int.from_bytes(option.value, "big", signed=True) / 100
    return None
