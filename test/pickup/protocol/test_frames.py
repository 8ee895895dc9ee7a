import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uavwsn.pickup.onboard.fetch_order import NewestFirst, OldestFirst
from uavwsn.pickup.onboard.transfer import ResumableTransfer
from uavwsn.pickup.protocol.frames import (
    Damaged,
    body_of,
    make_frame,
    mark_of,
    reading_body,
    whole_frames,
)
from uavwsn.pickup.protocol.joiner import FrameJoiner
from uavwsn.pickup.protocol.messages import Offer, from_datagram

payloads = st.lists(st.binary(max_size=80), min_size=1, max_size=6)


def frames_of(bodies):
    return [make_frame(b"boot id!", i, reading_body(0, b"s", b)) for i, b in enumerate(bodies)]


@settings(deadline=None)
@given(payloads, st.data())
def test_a_flipped_bit_never_passes(bodies, data):
    frames = frames_of(bodies)
    stream = bytearray(b"".join(frames))
    stream[data.draw(st.integers(0, len(stream) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    try:
        found = whole_frames(stream)
    except Damaged:
        return
    assert len(found) < len(frames) and found == frames[: len(found)]


@settings(deadline=None)
@given(payloads, st.randoms(), st.data())
def test_blocks_in_any_order_with_repeats_and_a_resumed_start_give_the_readings(
    bodies, chance, data
):
    frames = frames_of(bodies)
    stream = b"".join(frames)
    offer = Offer("h1", len(stream), mark_of(frames[0]), mark_of(frames[-1]), block_exponent=0)
    tail = stream[: data.draw(st.integers(0, len(frames[0]) - 1))]
    download = ResumableTransfer(offer, OldestFirst(FrameJoiner(tail)))
    blocks = list(iter(lambda: download.next_block(16), None)) * 2
    chance.shuffle(blocks)
    found = [f for at in blocks for f in download.add(at, stream[at.start : at.stop]) or ()]
    assert not download.left_bytes
    assert list(map(body_of, found)) == list(map(body_of, frames))


@settings(deadline=None)
@given(payloads, st.randoms(), st.booleans())
def test_the_same_transfer_gives_the_newest_first_if_that_is_its_order(bodies, chance, streamed):
    frames = frames_of(bodies)
    stream = b"".join(frames)
    offer = Offer("h1", len(stream), mark_of(frames[0]), mark_of(frames[-1]), block_exponent=0)
    transfer = ResumableTransfer(offer, NewestFirst(len(stream)), streamed=streamed)
    blocks = list(iter(lambda: transfer.next_block(16), None)) * 2
    assert blocks[0].stop == len(stream)
    assert streamed or all(block.start % 16 == 0 for block in blocks)
    chance.shuffle(blocks)
    found = [f for at in blocks for f in transfer.add(at, stream[at.start : at.stop]) or ()]
    assert not transfer.left_bytes
    assert found == frames[::-1]


@settings(deadline=None)
@given(st.binary(max_size=40))
def test_noise_on_the_air_raises_nothing(noise):
    message = from_datagram(b"\x50\x45\0\0" + noise)
    assert message is None or message.code.is_response()


@pytest.mark.parametrize("payload", [b"", b"\x02" + bytes(40), b"\x01\0\x07" + bytes(40)])
def test_an_offer_of_another_version_or_shape_is_refused(payload):
    with pytest.raises(ValueError, match=r"version 1|blocks"):
        Offer.decode(payload)
