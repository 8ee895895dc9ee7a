"""A backlog whose newest data is wanted first."""

import random

import pytest
from support.custody import on_the_ground

from uavwsn.pickup.head import store as head_store
from uavwsn.pickup.protocol import frames


@pytest.mark.parametrize("seed", range(5))
def test_frames_are_found_from_the_end_whatever_they_hold(seed):
    rng = random.Random(seed)
    inner = frames.make_frame(bytes(8), 1, b"a frame in a payload")
    bodies = [
        rng.choice([bytes, rng.randbytes])(rng.choice([9, 236, 255, 70_000])) for _ in range(9)
    ]
    made = [
        frames.make_frame(rng.randbytes(8), n, body + inner * (n % 2))
        for n, body in enumerate(bodies)
    ]
    stream, rest, found = b"".join(made), bytearray(), []
    while stream:
        size = rng.choice([1, 64, 1024, 50_000])
        stream, block = stream[:-size], stream[-size:]
        rest[:0] = block
        while frame := frames.last_frame(rest, len(block)):
            found.insert(0, frame)
            del rest[-len(frame) :]
    assert found == made


@pytest.mark.parametrize("rate_bps", [20_000, 250_000])
@pytest.mark.parametrize("trouble", [None, "loss", "crash", "small offers"])
def test_the_newest_come_first_and_then_all_the_rest(make_rig, monkeypatch, rate_bps, trouble):
    if trouble == "small offers":
        monkeypatch.setattr(head_store, "MAX_OFFER_BYTES", rate_bps)
    rig = make_rig(
        heads=1,
        uavs=1,
        sensors=1,
        data_bytes=rate_bps // 10,
        radio={"rate_bps": rate_bps},
        simulation={"readings_per_sensor": 120, "packet_loss": 0.1 * (trouble == "loss")},
    )
    (uav,) = rig.uavs
    uav.assign(newest_first=True)
    uav.go("h1")
    rig.until(lambda: len(on_the_ground(rig.folder)) >= 10)
    assert min(rig.stored_seqs()) > 70 and 119 in rig.stored_seqs()
    if trouble == "crash":
        uav.crash()
    # They are a copy, for which the head lets nothing go.
    rig.run(3)
    assert rig.receiver._store.receipts("h1") == () or 0 in rig.stored_seqs()
    rig.until(lambda: uav.state_of("h1") == "done" and uav.pickup("h1").settled, limit_s=600)
    rig.assert_all_arrived_once()
    assert rig.kept("h1") == 0 and "h1" in rig.receiver.collected(rig.flight)


def test_a_head_without_a_backlog_is_fetched_once(make_rig):
    rig = make_rig(heads=1, uavs=1)
    rig.uavs[0].assign(newest_first=True)
    rig.uavs[0].collect("h1")
    assert rig.uavs[0].pickup("h1").received_bytes < 3 * 1100
