"""The duty cycle, on a simulated board with a virtual clock."""

import pytest
from support.custody import on_the_ground
from support.microcontroller import as_stored, run_script

import uavwsn
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import body_of, mark_of, reading_parts

HOUR_S = 3600
SET_THE_CLOCK = """
import json
from uavwsn_head.board import Board
from uavwsn_head.clock import Clock
class Settable(Board):
    time = awake = 0
    def time_ms(self): return self.time
    def awake_ms(self): return self.awake
board = Settable()
clock = Clock(board, b"first")
for board.time, board.awake in ((10_100, 10_000), (9_000_000, 20_000)):
    print("@" + json.dumps([clock.uptime_s(), clock.id.decode()]))
"""


def arrive(head):
    head.in_range = True
    return head.asker()


def until_asleep_s(head):
    return head.run_until(lambda: not head.is_awake)


def test_it_reads_on_time_and_a_wake_that_only_looks_leaves_the_flash_alone(make_head):
    head = make_head(read_s=600, sleep_s=30, look_s=3)
    head.run(60)
    before = head.writes, head.wakes
    head.run(10)
    read_bytes = head.read_bytes
    head.run(500)
    assert (head.writes, head.read_bytes) == (before[0], read_bytes)
    assert head.wakes - before[1] == pytest.approx(510 / 33.3, abs=1)
    head.run(6 * HOUR_S)
    late_s = [time_ms / 1000 - 600 * number for number, (_, time_ms) in enumerate(head.stored)]
    assert len(late_s) == 37 and max(map(abs, late_s[1:])) < 5
    assert head.total_radio_ms / 1000 == pytest.approx(head.now_s * 3 / 33.3, rel=0.02)


def test_wakes_share_one_clock_until_the_power_fails(make_head):
    head = make_head(read_s=60)
    head.run(HOUR_S)
    head.run(HOUR_S, cuts_power=True)
    asker = arrive(head)
    frames = asker.take_all()
    ((_, report, clocks, health),) = asker.offers
    assert (health.restarts, report.time_ms) == (1, 0)
    assert health.uptime_s == pytest.approx(head.now_s - HOUR_S, abs=1)
    assert [epoch.clock == clocks.clock for epoch in clocks.epochs] == [False, True]
    for frame in frames[-50:]:
        time_ms, _, true_ms = reading_parts(body_of(frame))
        age_ms = clocks.steady_ms - (time_ms - clocks.epochs[1].zero_ms)
        assert head.now_s * 1000 - age_ms == pytest.approx(int(true_ms), abs=100)


def test_a_clock_that_is_set_becomes_another_and_the_uptime_goes_on():
    assert run_script("-c", SET_THE_CLOCK) == [[10, "first"], [20, ""]]


def test_it_sleeps_soon_after_the_receipt_and_then_lets_the_uav_fly_off(make_head):
    head = make_head()
    asker = arrive(head)
    last = mark_of(asker.take_all()[-1])
    head.run(20)
    assert asker.offer(last, last).offer.size_bytes == 0
    assert until_asleep_s(head) == pytest.approx(3, abs=0.6)
    assert head.run_until(lambda: head.joins == 2, step_s=1) == pytest.approx(120, abs=2)
    # Nothing asks it now.
    assert until_asleep_s(head) < 8


def test_a_reading_that_comes_between_the_last_block_and_the_receipt_does_not_keep_it_up(make_head):
    head = make_head(read_s=10)
    asker = arrive(head)
    last = mark_of(asker.take_all()[-1])
    head.run(20)
    assert asker.offer(last, last).offer.size_bytes > 0
    assert until_asleep_s(head) == pytest.approx(3, abs=0.6)


def test_without_a_receipt_it_sleeps_after_30_s_and_gets_that_at_the_next_visit(make_head):
    head = make_head(read_s=HOUR_S)
    last = mark_of(arrive(head).take_all()[-1])
    assert until_asleep_s(head) == pytest.approx(30, abs=0.6)
    assert arrive(head).take_all(last) == []
    assert until_asleep_s(head) == pytest.approx(3, abs=0.6)


def test_it_waits_longer_while_a_block_is_unserved_unless_the_network_goes(make_head):
    head = make_head(payload_bytes=2000)
    for leaves_after_s, wanted_s in ((None, 120), (5, 5)):
        asker = arrive(head)
        asker.ask(messages.block_request(asker.offer().offer, 1024))
        asked_s = head.now_s
        if leaves_after_s:
            head.run(leaves_after_s)
            head.in_range = False
        until_asleep_s(head)
        assert head.now_s - asked_s == pytest.approx(wanted_s, abs=0.6)


@pytest.mark.parametrize("fault", ["raises", "hangs"])
def test_sensor_code_that_fails_is_reported_and_the_head_still_sleeps_and_serves(make_head, fault):
    head = make_head(read_s=20)
    head.run(100)
    head.sensor = fault
    head.run(2 * HOUR_S)
    assert head.total_awake_ms / 1000 < 0.2 * head.now_s
    asker = arrive(head)
    assert len(asker.take_all()) == len(head.stored) > 0
    _, report, clocks, health = asker.offers[-1]
    assert report.unsent > 10 and "its sensor code failed" in report.remark
    assert health.restarts == (report.unsent if fault == "hangs" else 0)
    # The clock runs on through a watchdog's reset.
    assert [epoch.clock for epoch in clocks.epochs] == [clocks.clock]


def test_with_a_flat_battery_it_only_sleeps_until_that_has_recovered(make_head):
    head = make_head(flat_v=3.3)
    head.run(100)
    head.battery_mv = 3200
    before = head.writes, head.total_radio_ms, head.wakes
    head.run(HOUR_S, cuts_power=True)
    assert (head.writes, head.total_radio_ms) == before[:2] and head.wakes - before[2] <= 7
    head.battery_mv = 3712
    health = arrive(head).offer().health
    assert (health.battery_v, health.restarts) == (3.712, 1)


def test_after_a_brownout_it_leaves_the_radio_off_for_longer_each_time(make_head):
    head = make_head()
    head.browns_out = True
    head.run(4 * HOUR_S)
    head.browns_out = False
    assert 5 < arrive(head).offer().health.restarts < 12
    assert len(head.stored) >= 24


def test_our_collector_empties_it_flight_after_flight(make_head, make_rig):
    head = make_head(read_s=60, sensors=["soil1", "soil2"], payload_bytes=100)
    rig = make_rig(head.fleet_key, heads=1, uavs=1, transport=lambda _: head)
    uav = rig.uavs[0]
    for flight in range(3):
        head.run(2 * HOUR_S, cuts_power=flight == 1)
        head.in_range = True
        uav.collect("h1")
        uav.deliver()
        rig.until(lambda: uav.pickup("h1").settled)
        head.in_range = False
        rig.next_flight()
    arrived = [(sensor, int(payload)) for sensor, payload in on_the_ground(rig.folder)]
    left = as_stored(arrive(head).take_all())
    assert arrived + left == head.stored
    assert len(arrived) > 700 and len(left) < 10
    # Its clock was never set, and each start's has been measured by a visit.
    assert set(uavwsn.readings(rig.folder.root).time_source) == {"corrected"}
    assert rig.receiver.database.value("SELECT min(drift_ppm) FROM clock_checks") == 50_000
    assert rig.receiver.holdings("f3").collected["h1"].note == ""
