import pytest

from uavwsn.model.pickup import Receipt
from uavwsn.pickup.onboard.ground_topic import IDLE_S, MAX_BATCH_BYTES, MIN_BATCH_BYTES


def loaded(make_rig, data_bytes):
    """With a ground station that takes no streams."""
    rig = make_rig(heads=1, uavs=1, sensors=1, data_bytes=data_bytes, radio={"rate_bps": 1e8})
    uav = rig.uavs[0]
    uav.uplink.WHERE = {}
    uav.linked = False
    uav.collect("h1")
    uav.linked = True
    return rig, uav


def test_a_long_reading_crosses_in_bounded_batches_and_once(make_rig):
    rig, uav = loaded(make_rig, 400_000)
    uav.deliver()
    sizes = [len(batch.data) for batch in uav.batches]
    assert max(sizes) == MAX_BATCH_BYTES
    assert sum(sizes) < 401_000
    rig.assert_all_arrived_once()


def test_an_outage_carries_only_small_questions(make_rig):
    rig, uav = loaded(make_rig, 400_000)
    rig.until(lambda: any(batch.data for batch in uav.batches))
    uav.linked = False
    rig.run(30)
    uav.batches.clear()
    rig.run(60)
    assert len(uav.batches) == pytest.approx(60 / IDLE_S, abs=2)
    assert not any(batch.data for batch in uav.batches)
    uav.linked = True
    uav.deliver()
    rig.assert_all_arrived_once()


def test_batches_shrink_to_one_packet_under_heavy_loss(make_rig):
    rig, uav = loaded(make_rig, 30_000)
    uav.loss = 0.6
    uav.deliver()
    sizes = [len(batch.data) for batch in uav.batches if batch.data]
    assert sizes.count(MIN_BATCH_BYTES) > len(sizes) / 3
    rig.assert_all_arrived_once()


def test_a_ground_that_restarts_in_the_middle_of_a_parcel_gets_it_whole(make_rig):
    rig, uav = loaded(make_rig, 200_000)
    rig.until(lambda: uav.batches[-1].offset > 50_000)
    rig.reopen_depot()
    uav.deliver()
    rig.assert_all_arrived_once()


def test_a_receipt_for_another_batch_releases_nothing(make_rig):
    rig, uav = loaded(make_rig, 100)
    uav.linked = False
    last = uav.collector._sessions["h1"].progress.last
    stray = Receipt(number=uav.batches[-1].number + 1000, store="x", heads={"h1": (last,)})
    uav.collector.on_receipt(rig.now_s, stray)
    rig.run(5)
    assert rig.kept("h1") == 1


def test_an_idle_uav_sends_little(make_rig):
    rig = make_rig(heads=100, uavs=1, sensors=1, data_bytes=1)
    uav = rig.uavs[0]
    rig.run(5)
    uav.batches.clear()
    rig.run(20)
    assert sum(len(batch.model_dump_json()) for batch in uav.batches) / 20 < 100
