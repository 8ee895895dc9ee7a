"""The queue on flash that loses power, fills up and rots."""

import random
import statistics

import pytest
from aiocoap import Code
from support.microcontroller import (
    as_stored,
    cut_power_everywhere,
    numbered,
    readings_in,
    run_script,
)

from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import mark_of

HOUR_S = 3600
ADD = """
import json, sys
from main import Computer
from uavwsn_head.clock import Clock
from uavwsn_head.head import Head
head = Head("h1", sys.argv[1], Clock(Computer()))
values = ["0,27", b"\\xff", bytearray(b"ab"), 0.25, {"t": [1]}, "x" * 2049]
print("@" + json.dumps([head.add("s", value) for value in values] + [head.add("n" * 256, 1)]))
"""


def visit(head, *receipts):
    """Take all and leave. Gives the frames, and the last offer."""
    head.in_range = True
    asker = head.asker()
    frames = asker.take_all(*receipts)
    head.in_range = False
    head.run(1)
    return frames, asker.offers[-1]


def test_one_function_adds_text_bytes_and_values(command):
    assert run_script("-c", ADD, command.store) == [[True] * 5 + [False] * 2]
    payloads = [payload for _, payload in readings_in(command.start().asker().take_all())]
    assert payloads == [b"0,27", b"\xff", b"ab", b"0.25", b'{"t": [1]}']


@pytest.mark.slow
def test_a_power_cut_in_any_write_leaves_the_old_queue_or_the_new():
    steps = ["start", *["add 10"] * 5, "release 2", *["add 2000"] * 20, "release 9", "start"]
    steps += ["add 10", "release 99", "add 10"]
    counts = cut_power_everywhere(24, steps)
    assert counts["cuts"] > 400 and counts["refused"] > 0


def test_every_reading_that_was_stored_arrives_through_many_power_cuts(make_head):
    chance = random.Random(1)
    head = make_head(read_s=30, payload_bytes=200)
    taken = []
    for _ in range(6):
        for _ in range(10):
            head.run(300, cut_in_writes=chance.randint(1, 80))
        head.run(0, cut_in_writes=10**9)
        frames, last = visit(head, *[mark_of(frame) for frame in taken[-1:]])
        taken += frames
    assert last.health.restarts > 40 and last.report.remark == ""
    assert len(set(as_stored(taken))) == len(taken)
    # A reading whose last write was cut may be there too.
    assert [reading for reading in as_stored(taken) if reading in head.stored] == head.stored


def test_a_full_flash_keeps_the_oldest_counts_the_rest_and_is_freed_by_a_receipt(make_head):
    head = make_head(read_s=60, payload_bytes=1000, blocks=32)
    head.run(3 * HOUR_S)
    frames, full = visit(head)
    assert as_stored(frames) == head.stored and len(frames) > 50
    lost = full.report.unsent
    assert lost + len(frames) == pytest.approx(head.now_s / 60, abs=1)
    assert full.offer.full and full.health.free_bytes < len(frames[0])
    assert full.report.remark == f"it had no room for {lost} readings"

    # That UAV never came home.
    head.run(600)
    again, still = visit(head)
    assert again == frames and still.report.unsent > lost
    _, freed = visit(head, mark_of(frames[-1]))
    assert not freed.offer.full and freed.health.free_bytes > 50_000
    assert 0 < freed.report.unsent < 5
    head.run(600)
    later, _ = visit(head)
    assert as_stored(frames + later) == head.stored[: len(frames + later)] and len(later) >= 10
    assert visit(head, mark_of(later[-1]))[1].report.remark == ""


def test_wear_is_spread_over_the_flash(make_head):
    head = make_head(read_s=30)
    receipts = []
    for _ in range(4):
        head.run(2.5 * HOUR_S)
        receipts = [mark_of(visit(head, *receipts)[0][-1])]
    head.run(0, details=True)
    assert sum(head.erases) < 1.1 * len(head.stored)
    # littlefs moves a folder's blocks only after 100 erases.
    assert max(head.erases) < 200 and statistics.median(head.erases) > 10


@pytest.mark.slow
def test_neither_the_heap_nor_the_reading_for_a_request_grows_with_the_queue(make_head):
    head = make_head(read_s=60, payload_bytes=2000, sensors=[*"abcdefghij"], blocks=512)
    costs = []
    for hours in (0.05, 1.4):
        head.run(hours * HOUR_S)
        head.in_range = True
        asker = head.asker()
        frames = asker.take_all()
        before_bytes = head.read_bytes
        asker.frames(asker.offer(mark_of(frames[len(frames) // 2])).offer)
        head.run(0, details=True)
        costs.append((head.heap_bytes, head.read_bytes - before_bytes))
        head.in_range = False
    assert as_stored(frames) == head.stored and sum(map(len, frames)) > 1_700_000
    (short_heap, _), (long_heap, long_read) = costs
    assert long_heap < short_heap + 4096
    assert long_read < sum(map(len, frames)) / 8


def flip(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 0x40
    path.write_bytes(data)


DAMAGE = {
    "a payload": lambda files: flip(files[1], 4000),
    "the first length": lambda files: flip(files[0], 3),
    "the last checksum": lambda files: flip(files[-1], -1),
    "the end of a segment": lambda files: files[0].write_bytes(files[0].read_bytes()[:5000]),
    "the end of the queue": lambda files: files[-1].write_bytes(files[-1].read_bytes()[:-9]),
    "a segment of zeros": lambda files: files[1].write_bytes(bytes(8000)),
    "a missing segment": lambda files: files[0].unlink(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_skipped_and_reported_until_the_ground_has_heard(command, damage):
    frames = command.start(numbered(500)).asker().take_all()
    command.kill()
    files = sorted(command.store.glob("*.frames"))
    DAMAGE[damage](files)
    left = b"".join(path.read_bytes() for path in files if path.exists())
    intact = [frame for frame in frames if frame in left]
    assert 0 < len(intact) < len(frames)
    for lines in (b"soil3,new\n", b""):
        asker = command.start(lines).asker()
        *old, new = asker.take_all()
        assert old == intact and readings_in([new]) == [(b"soil3", b"new")]
        assert asker.offers[-1].report.unsent == len(frames) - len(intact)
        assert "its flash had damaged" in asker.offers[-1].report.remark
    emptied = command.start().asker().offer(None, mark_of(new))
    assert (emptied.offer.size_bytes, emptied.report.unsent) == (0, 0)


def test_a_frame_that_rots_after_its_offer_is_not_served(command):
    asker = command.start(numbered(500)).asker()
    asker.take_all()
    flip(min(command.store.glob("*.frames")), 30)
    assert asker.ask(messages.block_request(asker.offers[0].offer, 0)).code == Code.NOT_FOUND
    assert len(asker.take_all()) == 499


def test_with_its_state_damaged_it_offers_all_that_is_left(command):
    asker = command.start(numbered(500)).asker()
    frames = asker.take_all()
    asker.offer(None, mark_of(frames[300]))
    command.kill()
    flip(command.store / "state", 12)
    asker = command.start(numbered(1)).asker()
    *old, _ = asker.take_all()
    assert old == frames[-len(old) :] and len(old) >= 199
    assert asker.offers[-1].report.unsent == 0
