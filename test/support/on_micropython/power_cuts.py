"""Cuts the power in every write and erase of some work, and checks the store after each.

It reads JSON: the flash's `blocks`, and `steps`, each "add SIZE", "release COUNT" or "start".
"""

import io
import json
import random
import sys

from flash import MOUNT, Flash
from uavwsn_head.board import Board
from uavwsn_head.clock import Clock
from uavwsn_head.head import Head
from uavwsn_head.offer import Offer
from uavwsn_head.state import DAMAGED


class StoppedBoard(Board):
    def time_ms(self):
        return 1

    def awake_ms(self):
        return 1


def start(flash):
    flash.mount()
    return Head("h1", MOUNT + "/store", Clock(StoppedBoard(), b"clock"))


def offered(head):
    """The bytes of all offers."""
    parts = []
    offer = Offer(head, None)
    while offer.last:
        parts.append(
            bytes(head.queue.segments.read(offer.last.segment)[offer.first.start : offer.last.end])
        )
        offer = Offer(head, offer.last)
    return b"".join(parts)


def take_step(flash, number, step):
    head = start(flash)
    action, _, amount = step.partition(" ")
    if action == "add":
        return head.add(f"s{number}", bytes([number % 256]) * int(amount))
    if action == "start":
        head.count_starts(1)
        return True
    frames = list(head.queue.frames_after(None))
    head.queue.release(frames[min(int(amount), len(frames)) - 1])
    head.queue.delete_released()
    return True


def summary(flash):
    head = start(flash)
    return offered(head), head.state.starts


def check_after_cut(flash, before, after):
    assert summary(flash) in (before, after), "it has neither the old queue nor the new"
    head = start(flash)
    head.queue.delete_released()
    held = offered(head)
    if head.add("next", b"reading"):
        now_held = offered(start(flash))
        assert now_held.startswith(held) and now_held[-11:-4] == b"reading", "it lost the next"
    else:
        assert head.queue.free_bytes() < 64, "it refuses readings although it has room"
    assert not start(flash).state.lost[DAMAGED], "it found damage"


def main(blocks, steps):
    random.seed(1)
    flash = Flash(io.BytesIO(), blocks)
    flash.format()
    counts = {"cuts": 0, "refused": 0}
    before = b"", 0
    for number, step in enumerate(steps):
        image = flash.stream.getvalue()
        flash.writes = 0
        counts["refused"] += not take_step(flash, number, step)
        writes = flash.writes
        after = summary(flash)
        finished = flash.stream
        for cut_at in range(1, writes + 1):
            flash.stream = io.BytesIO(image)
            flash.writes = 0
            flash.cut_at = cut_at
            try:
                take_step(flash, number, step)
            except OSError:
                pass
            flash.cut_at = None
            counts["cuts"] += flash.has_lost_power
            check_after_cut(flash, before, after)
        flash.stream = finished
        before = after
    print("@" + json.dumps(counts))


main(**json.loads(sys.stdin.readline()))
