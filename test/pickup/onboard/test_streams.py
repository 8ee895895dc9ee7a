"""What is large, from head to UAV and from UAV to ground."""

import shutil
from types import SimpleNamespace

import pytest
from support.audit import audit
from support.heads import noise

from uavwsn.pickup.head import store
from uavwsn.pickup.onboard.remarks import NO_CLOCK
from uavwsn.pickup.protocol.frames import Reading
from uavwsn.pickup.protocol.messages import HeadReport
from uavwsn.security.keys import new_key
from uavwsn.security.machine import wall_ms

FAST = {"heads": 1, "uavs": 1, "sensors": 20, "data_bytes": 300_000, "radio": {"rate_bps": 8e6}}


def received(uav):
    return uav.pickup("h1").received_bytes if uav.pickup("h1") else 0


def loaded(make_rig):
    rig = make_rig(new_key(), **FAST)
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    uav.go(None)
    uav.linked = True
    return rig, uav


@pytest.mark.parametrize("key", [None, new_key()], ids=["open", "oscore"])
def test_both_hops_use_large_blocks_and_dds_carries_none_of_it(make_rig, key):
    rig = make_rig(key, **FAST)
    uav = rig.uavs[0]
    uav.collect("h1")
    assert uav.pickup("h1").rate_bps == pytest.approx(8e6, rel=0.2)
    uav.deliver()
    rig.assert_all_arrived_once()
    assert rig.field.counts["uav1"].sent < 300
    assert not any(batch.data for batch in uav.batches)
    assert rig.receiver.holdings("f1").transfers["h1"].received_bytes == 6_000_000


def test_a_shut_gate_ends_the_stream_and_the_rest_comes_later(make_rig):
    rig = make_rig(new_key(), **FAST)
    uav = rig.uavs[0]
    uav.go("h1")
    rig.until(lambda: received(uav) > 1_000_000)
    uav.gate.airborne = False
    rig.step()
    before = received(uav), rig.field.counts["uav1"].sent
    assert before[0] + uav.pickup("h1").left_bytes == pytest.approx(6e6, rel=0.01)
    rig.run(10)
    assert (received(uav), rig.field.counts["uav1"].sent) == before
    uav.gate.airborne = True
    uav.collect("h1")
    assert received(uav) < 6_010_000
    uav.deliver()
    rig.assert_all_arrived_once()


@pytest.mark.parametrize("interruption", ["crashes", "head restarts", "head is silent"])
def test_a_cut_stream_is_resumed(make_rig, interruption):
    rig = make_rig(new_key(), **FAST)
    uav = rig.uavs[0]
    uav.go("h1")
    rig.until(lambda: received(uav) > 3_000_000)
    if interruption == "crashes":
        uav.crash()
    elif interruption == "head restarts":
        rig.field.restart_head("h1")
    else:
        rig.field.dead.add("h1")
        rig.run(2)
        rig.field.dead.clear()
    assert rig.until(lambda: uav.state_of("h1") == "done") < 9
    uav.deliver()
    rig.assert_all_arrived_once()


def test_another_uav_goes_on_where_the_ground_has_got_to(make_rig):
    rig = make_rig(**FAST | {"uavs": 2})
    first, second = rig.uavs
    first.go("h1")
    rig.until(lambda: received(first) > 4_000_000)
    first.go(None)
    rig.run(5)
    second.assign()
    second.collect("h1")
    assert received(first) + received(second) < 6_000_000 + 310_000
    second.deliver()
    rig.assert_all_arrived_once()


def test_a_head_whose_tcp_port_is_blocked_is_served_by_datagrams(rig_with_head, head):
    head.store.add([Reading("s", noise(200_000))])
    head.blocks_streams = True
    rig = rig_with_head()
    rig.uavs[0].collect("h1")
    assert 1 <= len(head.streams) <= 2


def test_an_upload_queues_little_on_a_slow_link(make_rig):
    rig, uav = loaded(make_rig)
    uav.uplink.rate_bps = 2e6
    assert rig.until(lambda: not uav.collector._outbox.undelivered) < 1.2 * 24 + 3
    # The rig's own step is 0.1 s.
    assert uav.uplink.longest_queue_s < 0.25


@pytest.mark.parametrize("fault", ["outage", "ground restarts", "uav crashes", "disk is full"])
def test_a_cut_upload_is_resumed(make_rig, monkeypatch, fault):
    rig, uav = loaded(make_rig)
    uav.uplink.rate_bps = 8e6
    rig.until(lambda: uav.uplink.sent_bytes > 3_000_000)
    with monkeypatch.context() as patch:
        if fault == "disk is full":
            free = {rig.folder.root: 0}
            patch.setattr(shutil, "disk_usage", lambda p: SimpleNamespace(free=free.get(p, 2**40)))
        uav.linked = fault != "outage"
        {"ground restarts": rig.reopen_depot, "uav crashes": uav.crash}.get(fault, int)()
        rig.run(30)
        assert audit(rig.folder).lost == []
    uav.linked = True
    uav.deliver()
    rig.assert_all_arrived_once()
    assert uav.uplink.sent_bytes < 8_500_000
    assert uav.collector.report().warning == ""


def test_behind_a_firewall_the_data_still_comes_and_the_operator_is_told(make_rig):
    rig, uav = loaded(make_rig)
    uav.uplink.blocked = True
    rig.until(lambda: "port 5685" in uav.collector.report().warning)
    rig.until(lambda: any(batch.data for batch in uav.batches))
    rig.run(3)
    uav.uplink.blocked = False
    uav.deliver()
    rig.assert_all_arrived_once()
    assert uav.uplink.sent_bytes > 4_000_000


def test_an_upload_without_the_fleet_key_stores_nothing(make_rig):
    rig, uav = loaded(make_rig)
    uav.key = new_key()
    uav.crash()
    uav.uplink.rate_bps = 1e9
    rig.run(3)
    assert uav.uplink.sent_bytes and rig.receiver.readings("f1") == 0


@pytest.mark.parametrize(
    ("clock_ms", "note"),
    [
        (lambda: wall_ms() + 3 * 3_600_000, "its clock is 3 hours ahead of the ground's"),
        (lambda: wall_ms() - 40 * 86_400_000, "its clock is 40 days behind the ground's"),
        (lambda: 0, NO_CLOCK),
        (lambda: wall_ms() + 20_000, ""),
    ],
)
def test_a_wrong_clock_is_known_on_the_ground(visit, monkeypatch, clock_ms, note):
    monkeypatch.setattr(store, "wall_ms", clock_ms)
    visit()
    assert visit.note == note


@pytest.mark.parametrize(
    ("time_ms", "note"),
    [(86_400_000, "not set"), (wall_ms() + 9 * 86_400_000, "at least 9 days ahead")],
    ids=["1970", "future"],
)
def test_that_of_a_version_1_head_shows_in_its_readings(head, visit, monkeypatch, time_ms, note):
    monkeypatch.setattr(HeadReport, "add_to", lambda *_: None)
    head.store.add([Reading("s", b"1", time_ms)])
    visit()
    assert note in visit.note
