"""The options beside an offer: the head's report, its clocks and its health."""

import struct

from uavwsn_head.board import Board
from uavwsn_head.frames import MAX_PAYLOAD_BYTES
from uavwsn_head.head import Head
from uavwsn_head.offer import Offer
from uavwsn_head.queue import CLOCK_ID_BYTES

_REPORT_OPTION = 65004
_CLOCKS_OPTION = 65008
_HEALTH_OPTION = 65012
# 2020. A clock that is behind this has never been set.
_EARLIEST_MS = 1_577_836_800_000
# In the order of `State.lost`.
_REMARKS = (
    "it had no room for {}",
    "it refused {} of more than " + str(MAX_PAYLOAD_BYTES) + " bytes",
    "it skipped {} that its flash had damaged",
    "it missed {} because its sensor code failed",
)


def options(head: Head, board: Board, offer: Offer) -> list[tuple[int, bytes]]:
    health = _health(head, board)
    # Last, so that the time is as fresh as it can be.
    clock_id, now_ms = head.read_clock()
    return [
        (_REPORT_OPTION, _report(head, offer, now_ms)),
        (_CLOCKS_OPTION, _clocks(offer, clock_id, now_ms, board.clock_drift_ppm)),
        (_HEALTH_OPTION, health),
    ]


def _report(head: Head, offer: Offer, now_ms: int) -> bytes:
    time_ms = now_ms if now_ms >= _EARLIEST_MS else 0
    behind_bytes = head.queue.bytes_from(offer.following) if offer.following else 0
    remarks = []
    for cause, count in enumerate(head.state.lost):
        if count:
            readings = "1 reading" if count == 1 else f"{count} readings"
            remarks.append(_REMARKS[cause].format(readings))
    fixed = struct.pack("!BQQQI", 0, time_ms, behind_bytes, 0, sum(head.state.lost))
    return fixed + "; ".join(remarks).encode()


def _clocks(offer: Offer, clock_id: bytes, now_ms: int, drift_ppm: int) -> bytes:
    """`8s` pads a clock's id with zeros."""
    epochs = [struct.pack("!8s8sq", boot, boot[:CLOCK_ID_BYTES], 0) for boot in offer.boots]
    return struct.pack("!8sqI", clock_id, now_ms, drift_ppm) + b"".join(epochs)


def _health(head: Head, board: Board) -> bytes:
    charge_percent = board.charge_percent()
    try:
        free_bytes = head.queue.free_bytes()
    except OSError:
        free_bytes = None
    return (
        _field(board.battery_mv(), 4)
        + _field(None if charge_percent is None else round(charge_percent * 100), 2)
        + _field(free_bytes, 8)
        + _field(head.clock.uptime_s(), 4)
        + _field(max(head.state.starts - 1, 0), 4)
    )


def _field(value: int | None, size_bytes: int) -> bytes:
    if value is None or not 0 <= value < 1 << 8 * size_bytes:
        return b"\xff" * size_bytes
    return value.to_bytes(size_bytes, "big")
