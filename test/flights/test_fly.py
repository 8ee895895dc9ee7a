"""`uavwsn fly` as users run it: real nodes on DDS, the built-in vehicles and the radio field."""

import json
import re
import signal
import socket
from collections import Counter

import pytest
from pymavlink import mavutil
from support.audit import audit
from support.fields import write_field
from support.runs import exported, flying, free_domain, last_record, uavwsn, wait_for

from uavwsn.formats.plan_file import load_plan
from uavwsn.pickup.ground import export

pytestmark = pytest.mark.flight
FAST = ("--speedup", 15)
SMALL = {"heads": 2, "radius_m": 200}
UAV1 = "__ns:=/uav1"


def assert_each_sensor_once(out):
    sensors = [sensor.id for sensor in load_plan(out).sensors]
    assert Counter(row["sensor"] for row in exported(out)) == Counter(sensors)


def has_readings(folder):
    return folder.readings.exists() and any(export.rows(folder.readings, lambda _: None))


def test_a_mixed_fleet_collects_everything_while_another_run_shares_the_machine(tmp_path):
    scenario = write_field(tmp_path / "field", **SMALL)
    alone = write_field(tmp_path / "other", **SMALL, fleet={"uavs": 1})
    with (
        flying(scenario, tmp_path / "run", *FAST, "--manual") as flight,
        flying(alone, tmp_path / "beside", *FAST, "--manual") as beside,
    ):
        # The third run plans before it is refused, which can take longer than a whole flight.
        flight.until_ready("uav1", "uav2")
        clash = uavwsn("fly", alone, "--out", tmp_path / "third", env=flight.env)
        beside.start("uav1")
        assert flight.operate() == 0, flight.output
        assert beside.wait() == 0, beside.output
    assert clash.returncode == 2 and "ROS_DOMAIN_ID" in clash.stderr
    for out in (flight.out, beside.out):
        assert_each_sensor_once(out)
    assert {uav.autopilot for uav in last_record(flight.out).status.uavs} == {"PX4", "ArduCopter"}
    for uav_id in ("uav1", "uav2"):
        log = mavutil.mavlink_connection(str(flight.folder.logs / f"{uav_id}.tlog"))
        kinds = {message.get_type() for message in iter(log.recv_match, None)}
        log.close()
        assert {"HEARTBEAT", "MISSION_ITEM_INT", "GLOBAL_POSITION_INT"} <= kinds


def test_a_head_too_weak_to_hear_ends_with_status_1_and_its_name(tmp_path):
    weak = {"extra_loss_db": {"h2": 80}}
    scenario = write_field(tmp_path / "field", **SMALL, fleet={"uavs": 1}, simulation=weak)
    with flying(scenario, tmp_path / "run", *FAST) as flight:
        assert flight.wait() == 1, flight.output
    assert "Missing: head h2 is failed" in flight.output
    assert {row["head"] for row in exported(flight.out)} == {"h1"}


def test_a_saved_plan_is_flown_with_a_key_and_obeys_only_its_holders(tmp_path):
    key, other, out = tmp_path / "fleet.key", tmp_path / "other.key", tmp_path / "run"
    for path in (key, other):
        assert uavwsn("key", path).returncode == 0
    assert uavwsn("plan", write_field(tmp_path / "field", **SMALL), "--out", out).returncode == 0
    with flying(out / "plan.json", out, *FAST, "--manual", "--key-file", key) as flight:
        flight.until_ready("uav1", "uav2")
        for keys in ((), ("--key-file", other)):
            refusal = flight.command("start", *keys)
            assert (refusal.returncode, refusal.stdout[:7]) == (1, "refused")
        status = flight.status()
        assert status.phase == "waiting" and not any(uav.airborne for uav in status.uavs)
        arguments = " ".join(word for child in flight.children() for word in child.cmdline())
        assert flight.command("start", "--key-file", key).returncode == 0
        assert flight.wait() == 0, flight.output
    assert_each_sensor_once(out)
    secret = key.read_text().strip()
    assert secret not in arguments + flight.output
    for path in (path for path in out.rglob("*") if path.is_file()):
        assert secret.encode() not in path.read_bytes(), path
        assert bytes.fromhex(secret) not in path.read_bytes(), path


def test_every_kind_of_node_is_killed_in_one_flight_and_nothing_is_lost(tmp_path):
    scenario = write_field(tmp_path / "field", radius_m=700)
    with flying(scenario, tmp_path / "run", *FAST, "--manual") as flight:
        # uav2 waits on its pad, so the flight cannot end before the last kill.
        flight.start("uav1")
        flight.until(lambda: re.search("uav1 (flying|collecting|returning|land)", flight.output))
        for node in (("mission_executor", UAV1), ("route_planner",), ("head_placement",)):
            flight.child(*node).kill()
        flight.until(lambda: has_readings(flight.folder))
        for node in (
            ("data_collector", UAV1),
            ("link_budget", UAV1),
            ("uavwsn.sim.field",),
            ("reading_store",),
            ("fleet_manager",),
        ):
            flight.child(*node).kill()
        flight.until_said("fleet_manager ended")
        assert flight.operate() == 0, flight.output
    assert flight.output.count("is being started again") == 8
    assert_each_sensor_once(flight.out)


@pytest.mark.parametrize(
    ("number", "moment"),
    [(signal.SIGTERM, "starting"), (signal.SIGINT, "collecting")],
    ids=["SIGTERM while starting", "Ctrl-C with data"],
)
def test_a_signal_leaves_no_process_no_traceback_and_no_loss(tmp_path, number, moment):
    scenario = write_field(tmp_path / "field", heads=4)
    with flying(scenario, tmp_path / "run", *FAST, "--manual") as flight:
        flight.child("mission_executor")
        if moment == "collecting":
            # uav2 is never started, so some readings are always still missing.
            flight.start("uav1")
            flight.until(lambda: has_readings(flight.folder))
        flight.process.send_signal(number)
        assert flight.wait() == 1, flight.output
        with socket.socket(type=socket.SOCK_DGRAM) as port:
            port.bind((f"127.0.{flight.env['ROS_DOMAIN_ID']}.1", 6900))
    assert "Missing:" in flight.output
    if moment == "collecting":
        found = audit(flight.folder)
        assert 0 < len(found.missing) < found.given and not found.lost


def test_killing_fly_outright_still_ends_its_processes(tmp_path):
    with flying(write_field(tmp_path / "field", fleet={"uavs": 1}), tmp_path / "run") as flight:
        flight.child("uavwsn.sim.fleet")
        flight.process.kill()
        wait_for(lambda: not flight.children())


@pytest.mark.parametrize(
    ("options", "why"),
    [(("--speedup", "0"), "speed-up"), (("--uavs", "2"), "finished plan")],
)
def test_a_bad_request_is_one_message(tmp_path, options, why):
    source = tmp_path / "plan.json"
    source.write_text(json.dumps({"format_version": 1, "sorties": []}))
    with free_domain() as env:
        result = uavwsn("fly", source, *options, "--out", tmp_path / "run", env=env)
    assert result.returncode == 2
    assert why in result.stderr and len(result.stderr.splitlines()) == 1
