import signal
import subprocess

import pytest
from pymavlink.dialects.v20 import common as mavlink
from support.firmware import listening, started
from support.plans import plan_for_heads
from support.runs import free_domain

from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m
from uavwsn.sim.fleet import DATAGRAM_BYTES, datagrams
from uavwsn.sim.launch import choose_simulator, simulation_of
from uavwsn.sim.pads import pads_of


@pytest.fixture(scope="module")
def plan():
    uavs = [{}, {"system_id": 42}, {"standby": True}]
    return plan_for_heads(
        [(300, 0), (-300, 0)], fleet={"uavs": uavs}, planning={"method": "nearest"}
    )


@pytest.fixture
def simulator(plan, tmp_path, monkeypatch):
    folder = Folder(tmp_path)
    folder.plan.write_text(plan.model_dump_json())
    with free_domain() as env:
        monkeypatch.setenv("ROS_DOMAIN_ID", env["ROS_DOMAIN_ID"])
        builtin = choose_simulator("builtin")
        yield simulation_of(builtin, plan, folder, speedup=20, headless=True).processes[0]


def first(kind, host, port):
    with listening(host, port) as receiver:
        while True:
            for message in mavlink.MAVLink(None).parse_buffer(receiver.recv(65535)):
                if message.get_type() == kind:
                    return message


def test_every_uav_stands_on_its_pad_and_the_flavours_alternate(plan, simulator, tmp_path):
    with started(simulator, tmp_path / "log"):
        pads = pads_of(plan)
        beats = [first("HEARTBEAT", pad.host, pad.member.vehicle_port) for pad in pads]
        truths = [first("HIL_STATE_QUATERNION", pad.host, pad.member.truth_port) for pad in pads]
    assert [(beat.get_srcSystem(), beat.autopilot) for beat in beats] == [(1, 12), (42, 3), (3, 12)]
    for truth, uav in zip(truths, plan.uavs, strict=True):
        assert distance_m((truth.lat / 1e7, truth.lon / 1e7), uav.pad) < 0.05


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_quietly(plan, simulator, tmp_path, number):
    pad = pads_of(plan)[0]
    with started(simulator, tmp_path / "log") as process:
        first("HEARTBEAT", pad.host, pad.member.vehicle_port)
        process.send_signal(number)
        assert process.wait(60) == 0
    assert (tmp_path / "log").read_text() == ""


def test_a_second_simulator_in_the_same_domain_is_one_clear_error(plan, simulator, tmp_path):
    pad = pads_of(plan)[0]
    with started(simulator, tmp_path / "log"):
        first("HEARTBEAT", pad.host, pad.member.vehicle_port)
        second = subprocess.run(simulator.command, capture_output=True, text=True, timeout=60)
    assert second.returncode == 2
    (line,) = second.stderr.splitlines()
    assert line.startswith("error: cannot simulate uav1") and "ROS_DOMAIN_ID" in line


@pytest.mark.parametrize("signed", [False, True])
def test_a_burst_is_split_between_packets(signed):
    codec = mavlink.MAVLink(None)
    codec.signing.secret_key, codec.signing.sign_outgoing = bytes(32), signed
    texts = [codec.statustext_encode(6, b"x" * (n % 50)).pack(codec) for n in range(200)]
    parts = list(datagrams(b"".join(texts)))
    assert max(map(len, parts)) <= DATAGRAM_BYTES
    assert sum(len(mavlink.MAVLink(None).parse_buffer(part)) for part in parts) == 200
