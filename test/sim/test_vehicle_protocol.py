import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.station import LAND, LOITER_TIME, RTL, TAKEOFF, WAYPOINT, Station, item, speed, stop

MISSION = [item(TAKEOFF), stop(200, 0, 2.7), stop(200, 200), stop(0, 0), item(LAND, up=0)]
OTHER = [item(TAKEOFF), stop(-200, 0), stop(-200, 200), stop(0, 0), item(LAND, up=0)]
POSITION = 33


@pytest.fixture(params=["px4", "ardupilot"])
def station(request):
    return Station(request.param)


def test_px4_reads_a_mission_back_unchanged():
    station = Station("px4")
    station.upload(MISSION)
    stored = station.download()
    assert [(m.frame, m.command, m.x) for m in stored] == [(i[0], i[1], i[3]) for i in MISSION]
    assert stored[1].param1 == pytest.approx(2.7)
    assert math.isnan(stored[1].param4)


def test_arducopter_puts_home_first_and_drops_what_does_not_fit():
    station = Station("ardupilot", ground_m=488)
    station.upload([*MISSION[:2], speed(8)])
    home, takeoff, hold, change = station.download()
    assert (home.command, home.frame, home.z) == (WAYPOINT, 0, 488)
    assert (takeoff.frame, change.frame, hold.param1, hold.param4) == (3, 0, 2, 0)


@pytest.mark.parametrize(
    ("flavour", "refused", "result"),
    [("px4", item(RTL), 3), ("ardupilot", item(LOITER_TIME), 9)],
)
def test_each_has_its_encoding_trap(flavour, refused, result):
    assert Station(flavour).upload([item(TAKEOFF), refused]) == result


def test_too_many_items_are_refused_at_once(station):
    assert station.upload([stop(1, 1)] * 651) == 4


def test_a_cut_upload_turns_arducopter_but_not_px4(station):
    station.fly(MISSION)
    station.until(lambda: station.place[0] > 20)
    station.upload(OTHER, cut_after=2)
    station.run(20)
    assert (station.vehicle.body.velocity[0] > 0) == station.px4
    cancelled = [m.type for m in station.all("MISSION_ACK")][1:]
    assert cancelled == ([] if station.px4 else [15])


def test_given_a_shorter_mission_px4_jumps_to_its_end_and_arducopter_flies_on(station):
    station.fly(MISSION)
    station.until(lambda: station.place[1] > 20)
    station.upload([item(TAKEOFF), stop(-50, 0)])
    station.run(120)
    assert station.place[:2] == pytest.approx((-50, 0) if station.px4 else (200, 200), abs=2)


def test_a_stray_item_does_not_end_the_upload(station):
    station.mav.mission_count_send(1, 1, 2)
    station.send_item(1, MISSION[1])
    complaint = station.reply("MISSION_ACK")
    assert complaint is None if station.px4 else complaint.type == 13
    station.send_item(0, MISSION[0])
    station.send_item(1, MISSION[1])
    assert station.reply("MISSION_ACK").type == 0


def test_the_last_item_sent_again_is_accepted_by_px4_only(station):
    station.upload(MISSION)
    station.send_item(station.first + 4, MISSION[4])
    assert station.reply("MISSION_ACK").type == (0 if station.px4 else 1)


def test_an_unanswered_request_is_repeated(station):
    station.mav.mission_count_send(1, 1, 2)
    requests = [m for m in station.run(3) if m.get_type().startswith("MISSION_REQUEST")]
    assert len(requests) >= 3
    assert {m.seq for m in requests} == {0}


def test_a_fence_is_kept_apart_from_the_mission(station):
    station.upload(MISSION)
    triangle = [item(5002, *xy, 0, (3, 0, 0, 0), frame=0) for xy in [(9, 9), (50, 9), (9, 50)]]
    assert station.upload(triangle, kind=1) == 0
    assert [m.x for m in station.download(kind=1)] == [corner[3] for corner in triangle]
    assert station.upload([], kind=1) == 0
    assert (len(station.download(kind=1)), len(station.download())) == (0, station.first + 5)


def test_px4_carries_integer_parameters_as_bytes():
    station = Station("px4")
    station.mav.param_request_read_send(1, 1, b"RTL_CONE_ANG", -1)
    assert struct.pack("<f", station.reply("PARAM_VALUE").param_value) == struct.pack("<i", 45)
    station.mav.param_set_send(1, 1, b"RTL_CONE_ANG", 0, 9)
    assert station.vehicle.parameters["RTL_CONE_ANG"] == 45
    station.mav.param_set_send(1, 1, b"RTL_CONE_ANG", *struct.unpack("<f", b"\x19\0\0\0"), 6)
    assert station.vehicle.parameters["RTL_CONE_ANG"] == 25


def test_arducopter_carries_integer_parameters_as_floats():
    station = Station("ardupilot")
    station.mav.param_set_send(1, 1, b"RTL_ALT", 6000, 9)
    assert station.reply("PARAM_VALUE").param_value == station.vehicle.parameters["RTL_ALT"] == 6000


def test_arducopter_sends_only_heartbeats_until_asked():
    station = Station("ardupilot")
    assert {m.get_type() for m in station.run(5)} == {"HEARTBEAT"}


def test_a_message_comes_at_the_interval_asked_for(station):
    count = lambda: sum(m.get_msgId() == POSITION for m in station.run(20))  # noqa: E731
    station.command(511, POSITION, 500_000)
    assert count() == pytest.approx(40, abs=1)
    station.command(511, POSITION, -1)
    assert count() == 0


def test_px4_gives_status_text_only_to_a_ground_station():
    station = Station("px4")
    station.beating = False
    station.run(5)
    assert station.command(300, 0, 0) == 2
    assert station.texts == ""


def test_a_reboot_restarts_the_clock_and_forgets_intervals_but_not_the_mission(station):
    station.upload(MISSION)
    station.command(511, POSITION, 250_000)
    station.run(30)
    assert station.command(246, 1) == 0
    assert station.run(1.5) == []
    after = [m.time_boot_ms for m in station.run(3) if m.get_msgId() == POSITION]
    assert max(after) < 3000 if station.px4 else not after
    assert len(station.download()) == station.first + 5


def test_commands_for_another_vehicle_are_ignored(station):
    station.mav.command_long_send(2, 1, 400, 0, 1, *[0] * 6)
    assert station.reply("COMMAND_ACK") is None
    assert not station.vehicle.armed


def test_a_vanished_vehicle_is_silent(station):
    station.vehicle.vanish()
    assert station.run(5) == []


@given(st.binary(max_size=200))
def test_noise_on_the_line_does_not_stop_it(noise):
    station = Station("ardupilot")
    station.vehicle.receive(noise + bytes(300))
    assert station.command(400, 1) == 0


def test_arducopter_with_a_signing_key_obeys_only_signed_commands():
    station, key = Station("ardupilot"), bytes(range(32))
    station.mav.setup_signing_send(1, 1, key, 0)
    station.mav.command_long_send(1, 1, 400, 0, 1, *[0] * 6)
    assert station.reply("COMMAND_ACK") is None
    station.mav.signing.secret_key, station.mav.signing.sign_outgoing = key, True
    assert station.command(400, 1) == 0
    assert station.heard[-1].get_signed()


@pytest.mark.parametrize("message_id", [0, 42], ids=["HEARTBEAT", "MISSION_CURRENT"])
def test_px4_keeps_its_own_rate_for_two_messages(station, message_id):
    assert station.command(511, message_id, 250_000) == (4 if station.px4 else 0)
    count = sum(m.get_msgId() == message_id for m in station.run(10))
    assert count == pytest.approx(10 if station.px4 else 40, abs=1)
