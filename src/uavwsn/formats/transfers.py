"""A head's transfer in words."""

import math

from uavwsn.model.scenario import RadioSettings
from uavwsn.model.status import HeadStatus
from uavwsn.wording import rate, size


def rates_in_words(radio: RadioSettings) -> str:
    least_bps, best_bps = radio.rate_at_bps(-math.inf), radio.best_rate_bps
    return rate(best_bps) if least_bps == best_bps else f"{rate(least_bps)} to {rate(best_bps)}"


def left_in_words(head: HeadStatus) -> str:
    """Empty if the head has said nothing yet."""
    left = []
    if head.left_bytes:
        left.append(size(head.left_bytes))
    if head.unsent:
        left.append("data that it cannot send")
    return " and ".join(left) or ("nothing" if head.state in ("on_board", "collected") else "")


def transfer_in_words(head: HeadStatus) -> str:
    speed = f" at {rate(head.rate_bps)}" if head.rate_bps else ""
    left = left_in_words(head)
    return f"{size(head.received_bytes)} received{speed}" + (f", {left} left" if left else "")
