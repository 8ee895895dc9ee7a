import shutil
from types import SimpleNamespace

import pytest
from support.audit import audit

from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.model.geo import moved
from uavwsn.model.pickup import HeadLink, LinkReport, StoreReport
from uavwsn.pickup.onboard.pickup_buffer import COMMIT_BYTES
from uavwsn.security.keys import new_key


@pytest.mark.parametrize("key", [None, new_key()], ids=["open", "oscore"])
def test_readings_reach_the_ground_once(make_rig, key):
    rig = make_rig(key)
    uav = rig.uavs[0]
    uav.collect("h1")
    rig.until(lambda: uav.pickup("h1").settled)
    uav.collect("h2")
    uav.deliver()
    rig.assert_all_arrived_once()
    assert rig.receiver.readings("f1") == 6
    collected = rig.receiver.collected("f1")["h2"]
    assert (collected.uav, collected.readings) == ("uav1", 3)
    assert collected.rx_dbm == pytest.approx(rig.field.rx_dbm("h2", uav.position, 60), abs=0.01)
    assert rig.field.counts["uav1"].out_of_range == 0


def test_a_small_head_takes_one_offer_and_its_blocks(make_rig):
    rig = make_rig()
    rig.uavs[0].collect("h1")
    assert rig.field.counts["uav1"].sent == 1 + 4


def test_nothing_is_sent_while_the_gate_is_shut(make_rig):
    rig = make_rig()
    rig.uavs[0].gate.airborne = False
    rig.uavs[0].go("h1")
    rig.run(10)
    assert rig.field.counts["uav1"].sent == 0


def test_a_stale_link_report_stops_a_transfer(make_rig):
    rig = make_rig(data_bytes=200_000)
    uav = rig.uavs[0]
    uav.go("h1")
    rig.until(lambda: uav.state_of("h1") == "transferring")

    def tick_alone(seconds):
        for _ in range(seconds * 10):
            rig.now_s += 0.1
            uav.collector.tick(rig.now_s)
        return rig.field.counts["uav1"].sent, uav.pickup("h1").received_bytes

    assert tick_alone(4) == tick_alone(10)
    assert uav.state_of("h1") == "transferring"


def test_a_wrong_gate_moves_nothing_and_is_counted(make_rig):
    rig = make_rig()
    collector = rig.uavs[0].collector
    rig.run(1)
    collector.on_link(rig.now_s, LinkReport(heads={"h1": HeadLink(rx_dbm=-60, open=True)}))
    collector.tick(rig.now_s)
    assert rig.field.counts["uav1"].out_of_range == 1
    assert collector.report().heads == {}


def test_heads_of_other_uavs_are_left_alone(make_rig):
    rig = make_rig(spacing_m=10)
    uav = rig.uavs[0]
    uav.assign(rig.plan.heads[:1])
    uav.collect("h1")
    rig.run(3)
    assert set(rig.receiver.collected("f1")) == {"h1"}


@pytest.mark.parametrize("rate_bps", [9600, 250_000])
def test_a_transfer_runs_close_to_the_rate_of_the_link(make_rig, rate_bps):
    rig = make_rig(sensors=1, data_bytes=rate_bps * 20 // 8, radio={"rate_bps": rate_bps})
    rig.run(1)
    start_s = rig.now_s
    rig.uavs[0].collect("h1")
    assert 20 < rig.now_s - start_s < 25


def test_silent_heads_do_not_starve_one_that_answers(make_rig):
    rig = make_rig(heads=40, spacing_m=1)
    rig.field.dead = {f"h{i}" for i in range(1, 41)} - {"h9"}
    rig.uavs[0].go("h9")
    assert rig.until(lambda: rig.uavs[0].state_of("h9") == "done") < 5
    assert set(rig.uavs[0].collector.report().heads) == {"h9"}


def test_open_heads_share_the_link(make_rig):
    rig = make_rig(heads=3, spacing_m=1, data_bytes=500_000)
    rig.uavs[0].go("h1")
    rig.run(5)
    received = [rig.uavs[0].pickup(f"h{i}").received_bytes for i in (1, 2, 3)]
    assert min(received) > max(received) / 2


@pytest.mark.parametrize("key", [None, new_key()], ids=["open", "oscore"])
def test_heavy_packet_loss_only_slows_it(make_rig, key):
    rig = make_rig(key, heads=1, data_bytes=20_000, simulation={"packet_loss": 0.5})
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    rig.assert_all_arrived_once()


@pytest.mark.parametrize("interruption", ["leaves", "crashes", "head restarts"])
def test_a_long_reading_is_resumed_where_it_was_cut(make_rig, interruption):
    radio = {"rate_bps": 150_000}
    rig = make_rig(new_key(), heads=1, sensors=1, data_bytes=250 * 1024, radio=radio)
    uav = rig.uavs[0]
    uav.go("h1")
    rig.until(lambda: uav.pickup("h1") and uav.pickup("h1").received_bytes > 180_000)
    if interruption == "leaves":
        uav.go(None)
        rig.run(10)
    elif interruption == "crashes":
        uav.crash()
    else:
        rig.field.restart_head("h1")
    uav.collect("h1")
    uav.deliver()
    rig.assert_all_arrived_once()
    assert rig.field.counts["uav1"].sent < 250 + COMMIT_BYTES / 1024 + 20


def test_done_is_reported_at_once_and_survives_a_crash_without_the_ground(make_rig):
    rig = make_rig()
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    assert uav.reports[-1].heads["h1"].state == "done"
    uav.crash()
    assert (uav.state_of("h1"), uav.collector.report().undelivered) == ("done", 3)
    uav.collect("h2")
    uav.linked = True
    uav.deliver()
    rig.assert_all_arrived_once()


def test_an_older_assignment_is_ignored(make_rig):
    rig = make_rig()
    uav = rig.uavs[0]
    uav._serial = -5
    uav.assign(heads=())
    uav.collect("h1")


def test_a_head_that_has_moved_is_asked_again(make_rig):
    rig = make_rig(heads=1)
    uav = rig.uavs[0]
    uav.collect("h1")
    uav.assign()
    assert uav.state_of("h1") == "done"
    lat, lon = moved(uav.position, 0, 4000)
    heads = (rig.plan.heads[0].model_copy(update={"lat": lat, "lon": lon}),)
    rig.plan = rig.plan.model_copy(update={"heads": heads})
    rig.field.follow(rig.plan)
    uav.assign()
    assert uav.state_of("h1") is None
    uav.collect("h1")
    uav.deliver()
    rig.assert_all_arrived_once()
    assert rig.receiver.collected("f1")["h1"].readings == 3


def test_a_failed_head_is_tried_again_with_the_next_assignment(make_rig):
    rig = make_rig()
    uav = rig.uavs[0]
    rig.field._heads._fleet_key = new_key()
    uav.go("h1")
    rig.until(lambda: uav.state_of("h1") == "failed")
    rig.field._heads._fleet_key = None
    rig.field.restart_head("h1")
    rig.run(5)
    assert uav.state_of("h1") == "failed"
    uav.assign()
    uav.collect("h1")


def test_a_full_disk_on_board_is_reported_and_loses_nothing(make_rig, monkeypatch):
    rig = make_rig()
    uav = rig.uavs[0]
    uav.collect("h1")
    free = {uav.state: 0}
    monkeypatch.setattr(shutil, "disk_usage", lambda p: SimpleNamespace(free=free.get(p, 2**40)))
    uav.go("h2")
    rig.until(lambda: uav.state_of("h2") == "failed")
    assert "is full" in uav.reports[-1].problem
    uav.deliver()
    assert set(rig.receiver.collected("f1")) == {"h1"}
    assert audit(rig.folder).lost == []
    free.clear()
    uav.collect("h2")
    uav.deliver()
    assert uav.collector.report().problem == ""
    rig.assert_all_arrived_once()


def test_a_disk_that_fills_as_the_uav_leaves_does_not_stop_its_next_visit(make_rig, monkeypatch):
    rig = make_rig(heads=1, data_bytes=15_000)
    uav = rig.uavs[0]
    uav.go("h1")
    rig.until(lambda: uav.pickup("h1") and uav.pickup("h1").received_bytes)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        uav.gate.airborne = False
        rig.until(lambda: uav.collector.report().problem)
    uav.gate.airborne = True
    uav.collect("h1")


def test_measured_power_is_compared_with_the_model(make_rig):
    rig = make_rig(simulation={"extra_loss_db": {"h1": 7, "h2": -3}})
    rig.uavs[0].collect("h1")
    rig.uavs[0].collect("h2")
    rig.uavs[0].deliver()
    rig.reopen_depot()
    assert rig.receiver.offsets_db(rig.plan.heads) == pytest.approx({"h1": -7, "h2": 3}, abs=0.05)
    elsewhere = rig.plan.heads[0].model_copy(update={"lat": -37.7})
    assert rig.receiver.offsets_db([elsewhere]) == {}
    # The fleet manager finds the same in what the store tells it.
    view = StoreView(0)
    query = view.issue_query(0, "ground", "f1", "site", ())
    report = StoreReport(number=query.number, holdings=rig.receiver.holdings("f1"))
    view.hear(StoreReport.model_validate_json(report.model_dump_json()))
    told = [view.offset_db(head) for head in (*rig.plan.heads, elsewhere)]
    assert told == pytest.approx([-7, 3, 0], abs=0.05)
