"""When a head may switch off, and what it makes of its battery's gauge."""

import pytest
from support.heads import noise

from uavwsn.model.windows import DAY_S, window_of
from uavwsn.pickup.head.battery import BatteryWatch, battery_state, from_command, from_file
from uavwsn.pickup.head.switch_off import SwitchOff
from uavwsn.pickup.protocol.frames import Reading

WAIT_S = 300


def ending_after(head, silent_s):
    head.now_s += silent_s
    ending = head.server.visit.ending(WAIT_S)
    head.now_s -= silent_s
    return ending


@pytest.fixture
def uav(rig_with_head, head):
    head.store.add([Reading("soil", noise(20_000, n)) for n in range(2)])
    return rig_with_head().uavs[0]


def test_a_head_waits_for_a_uav_and_for_the_rest_of_a_pickup(head, uav):
    assert [ending_after(head, s) for s in (299, 300)] == [None, "nobody"]
    head.now_s += 200
    uav.go("h1")
    uav.rig.until(lambda: uav.pickup("h1") and uav.pickup("h1").received_bytes)
    assert [ending_after(head, s) for s in (299, 300)] == [None, "gone"]


def test_a_head_waits_a_while_for_its_receipt_and_no_longer_once_it_has_come(head, uav):
    uav.linked = False
    uav.collect("h1")
    assert [ending_after(head, s) for s in (29, 30)] == [None, "gone"]
    head.store.add([Reading("soil", b"for the next visit")])
    uav.linked = True
    uav.rig.until(lambda: uav.pickup("h1").settled)
    assert [ending_after(head, s) for s in (2, 3)] == [None, "finished"]
    assert head.readings() == [("soil", b"for the next visit")]


def test_an_empty_head_is_finished_at_once(head, rig_with_head):
    rig_with_head().uavs[0].collect("h1")
    assert ending_after(head, 3) == "finished"


@pytest.mark.parametrize(
    ("started", "ends", "wakes"),
    [(600, 620, 720), (597, 620, 720), (300, 305, 600), (725, 730, 1440 + 600)],
    ids=["in a window", "just before one", "long before one", "in the last one"],
)
def test_a_head_with_a_timetable_stays_for_its_window_and_names_the_next(
    head, tmp_path, started, ends, wakes
):
    """Times are in minutes of the day."""
    windows = [window_of("10:00-10:20"), window_of("12:00-12:10")]
    midnight_s = 20_000 * DAY_S
    command = f"echo $UAVWSN_DONE $UAVWSN_WAKE_AT > {tmp_path}/told"
    switch_off = SwitchOff(command, WAIT_S, windows, lambda: midnight_s + 60 * started + head.now_s)
    while not (ending := switch_off.ending(head.server.visit)):
        head.now_s += 1
    assert head.now_s == 60 * (ends - started)
    assert switch_off.run(ending) == 0
    assert (tmp_path / "told").read_text() == f"nobody {midnight_s + 60 * wakes}\n"


@pytest.mark.parametrize(
    ("text", "voltage_v", "charge_percent"),
    [
        ("12.4\n", 12.4, None),
        ("3712", 3.712, None),
        ("12400000", 12.4, None),
        ("12,4 V\r\n", 12.4, None),
        ("87%", None, 87),
        ("Battery 0: 3712mV, 87 %", 3.712, 87),
        ("EXT5V_V volt(24)=5.09V", 5.09, None),
    ],
)
def test_what_gauges_print(text, voltage_v, charge_percent):
    assert battery_state(text)[:2] == (pytest.approx(voltage_v), charge_percent)


@pytest.mark.parametrize("text", ["", "full", "-3.7 V", "12.4 V 5.1 V", "140 %", "3.7 4.1", "nan"])
def test_what_is_no_state_of_a_battery(text):
    with pytest.raises(ValueError, match="not a figure"):
        battery_state(text)


def test_linuxs_file_of_the_charge(tmp_path):
    (tmp_path / "capacity").write_text("87\n")
    assert from_file(tmp_path / "capacity")[:2] == (None, 87)


def test_a_gauge_that_fails_is_told_of():
    watch = BatteryWatch(lambda: from_command("echo no such bus >&2; exit 3"))
    watch.close()
    assert watch.state == (None, None, "its battery's gauge ended with status 3: no such bus")
