"""`uavwsn.Fleet` against a real ground station under /north, which has a key and no aircraft."""

import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest
from support.fields import write_field
from support.ground import Ground
from support.ports import free_port
from support.runs import ON_LOOPBACK, Started, free_domain, wait_for
from support.sealing import KEY, sealed_by_hand

import uavwsn
from uavwsn.security.keys import new_key, write_key

rclpy = pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

from rcl_interfaces.srv import SetParametersAtomically  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.parameter import Parameter  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402
from std_msgs.msg import String  # noqa: E402

LONG_S = 120


class Station:
    def __init__(self, stack, root, env):
        self._stack, self.root, self.env = stack, root, env
        self.key_file = root / "fleet.key"
        write_key(self.key_file, KEY)
        # Nothing answers there, so only an executor that ignores it finds the simulator.
        uavs = [{"link": f"udpin:127.0.0.1:{free_port()}"}]
        scenario = write_field(root, heads=3, fleet={"uavs": uavs})
        scenario.write_text(scenario.read_text() + "heads: {address: 'coap://{id}.invalid'}\n")
        uavwsn.plan_mission(scenario, out=root / "run")
        self.ground = Ground(root / "run")
        self.ground.store.database.run("PRAGMA busy_timeout = 60000")
        self.ground.add(("s0-0", "-1"))
        self.manager = self.start("nodes", "fleet_manager", ready_timeout_s=3600)

    def start(self, package, node, **parameters):
        given = {"out": self.root / "run", "key_file": self.key_file} | parameters
        if package == "nodes":
            given["simulated"] = "true"
        command = [sys.executable, "-m", f"uavwsn.{package}", node, "--ros-args"]
        command += ["-r", "__ns:=/north"]
        for name, value in given.items():
            command += ["-p", f"{name}:={value}"]
        return self._stack.enter_context(Started(command, self.env, self.root / f"{node}.log"))

    def fleet(self, **changes):
        return uavwsn.Fleet(**{"key_file": self.key_file, "namespace": "/north"} | changes)

    def store(self, numbers):
        self.ground.add(*(("s0-0", str(number)) for number in numbers))


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with free_domain() as env, pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        for name in ("ROS_DOMAIN_ID", *ON_LOOPBACK):
            patch.setenv(name, env[name])
        patch.delenv("UAVWSN_KEY_FILE", raising=False)
        station = Station(stack, tmp_path_factory.mktemp("station"), env)
        yield station
        station.ground.store.database.close()


@pytest.fixture(scope="module")
def fleet(station):
    with station.fleet() as fleet:
        fleet.status(LONG_S)
        yield fleet


@contextmanager
def users_node():
    context = rclpy.Context()
    context.init(initialize_logging=False)
    node = rclpy.create_node("users", namespace="/north", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin_until(condition):
        wait_for(lambda: [executor.spin_once(0.01) for _ in range(10)] and condition())

    try:
        yield node, spin_until
    finally:
        node.destroy_node()
        context.shutdown()


def error_of(call):
    try:
        call()
    except TimeoutError as error:
        return error
    return None


def test_the_status_after_a_command_shows_its_effect(fleet):
    for command, is_dropped in (("drop_head", True), ("prioritise_head", False)):
        assert fleet.command(command, head="h1", timeout_s=LONG_S).accepted
        assert (fleet.status(LONG_S).head("h1").state == "dropped") == is_dropped
    assert len(fleet.plan(LONG_S).heads) == 3
    refusal = fleet.command("recall", uav="uav9", timeout_s=LONG_S)
    assert not refusal.accepted and "there is no UAV 'uav9'" in refusal.reason


def test_bad_input_is_refused_before_anything_is_sent(fleet):
    for call, why in [
        (lambda: fleet.command("recal"), "no command 'recal'"),
        # Sent without that key, it would recall every UAV.
        (lambda: fleet.command("recall", uva="uav1"), "uva"),
        (lambda: fleet.status(-1), "timeout_s"),
        (lambda: fleet.on_reading(print, since="today"), "since must be"),
        (lambda: uavwsn.Fleet(namespace="north farm"), "not a ROS namespace"),
        (lambda: uavwsn.Fleet("no.key"), "cannot read the key file"),
    ]:
        with pytest.raises(uavwsn.InputError, match=why):
            call()


def test_a_condition_that_is_not_met_is_told_from_a_silence(fleet):
    wait_for(lambda: type(error_of(lambda: fleet.wait_for(lambda _: False, 0.1))) is TimeoutError)


def test_another_namespace_is_pointed_out_and_a_closed_fleet_says_so(station, fleet):
    with station.fleet(namespace="") as lost:
        wait_for(lambda: "one under /north" in str(error_of(lambda: lost.status(0.1))))
        never_sent = lost.command_async("replan", timeout_s=LONG_S)
    assert not never_sent.exception(LONG_S).was_sent
    with pytest.raises(RuntimeError, match="closed"):
        lost.status()


def test_another_key_gets_the_status_but_no_command_and_no_reading(station, fleet, caplog):
    write_key(station.root / "other.key", new_key())
    got = []
    with (
        pytest.raises(KeyboardInterrupt),
        station.fleet(key_file=station.root / "other.key") as other,
    ):
        other.on_reading(got.append, since="start")
        assert "another key" in other.command("drop_head", head="h2", timeout_s=LONG_S).reason
        assert other.status(LONG_S).head("h2").state != "dropped"
        wait_for(lambda: "has another fleet key" in caplog.text)
        log = station.root / "run/logs/reading_store.log"
        wait_for(lambda: log.exists() and "ignored a message on /uavwsn/feed" in log.read_text())
        raise KeyboardInterrupt
    assert not got
    # Nobody has been listening, so the store has started nothing.
    assert not station.manager.child("reading_store").children()


def test_with_a_key_the_only_service_for_commands_needs_a_seal(fleet):
    with users_node() as (node, spin_until):
        client = node.create_client(SetParametersAtomically, "/north/uavwsn/send_command")
        spin_until(client.service_is_ready)

        def result_of(value):
            given = [Parameter("command", value=value).to_parameter_msg()]
            future = client.call_async(SetParametersAtomically.Request(parameters=given))
            spin_until(future.done)
            return future.result().result

        text = '{"command": "prioritise_head", "head": "h3"}'
        sealed = sealed_by_hand(text, time.time_ns(), "/uavwsn/command")
        assert "give the key file" in result_of(text).reason
        assert "type 4" in result_of(7).reason
        assert result_of(sealed).successful
        assert "replay" in result_of(sealed).reason
        kinds = [kinds for _, kinds in node.get_service_names_and_types()]
        assert ["std_srvs/srv/Trigger"] not in kinds


def test_each_reading_comes_once_through_a_slow_callback_and_the_stores_death(station, fleet):
    got, may_go_on = [], threading.Event()

    def take(reading):
        got.append(reading)
        may_go_on.wait()
        assert reading.values["value"] != 5, "a callback that fails"

    with station.fleet() as listener:
        listener.on_reading(take)
        station.store(range(2500))
        wait_for(lambda: got)
        store = station.manager.child("reading_store")
        (printer,) = store.children()
        store.kill()
        station.store(range(2500, 2600))
        may_go_on.set()
        wait_for(lambda: len(got) >= 2600)
    assert [reading.values["value"] for reading in got] == list(range(2600))
    assert (got[0].head, got[0].payload, round(got[0].lat)) == ("h1", b"0", 47)
    wait_for(lambda: not printer.is_running() or printer.status() == "zombie")

    with users_node() as (node, spin_until), station.fleet(namespace=None, node=node) as inside:
        answers = []

        def react(reading):
            reply = inside.command("prioritise_head", head="h3", timeout_s=LONG_S)
            answers.append((reading, reply.accepted, inside.status(LONG_S).simulated))
            assert threading.current_thread() is threading.main_thread()

        inside.on_reading(react, since=got[-3].bookmark)
        spin_until(lambda: len(answers) == 2)
    assert answers == [(reading, True, True) for reading in got[-2:]]


AFTER_CTRL_C = """
import os, signal, sys, time, rclpy, uavwsn

# A shell's background job starts with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
fleet = uavwsn.Fleet(sys.argv[1], "/north")
assert not rclpy.ok() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
rclpy.init(args=["--ros-args", "--disable-external-lib-logs", "-r", "__ns:=/elsewhere"])
fleet.status(120)
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(120)
except KeyboardInterrupt:
    while rclpy.ok():
        time.sleep(0.01)
    print(fleet.command("prioritise_head", head="h3", timeout_s=120).accepted)
"""


def test_it_leaves_rclpy_to_the_user_and_still_commands_after_ctrl_c(station, fleet):
    command = [sys.executable, "-c", AFTER_CTRL_C, station.key_file]
    with Started(command, station.env, station.root / "ctrl_c.log") as program:
        assert program.wait() == 0, program.output
    assert program.output.splitlines()[-1] == "True"


def test_the_simulators_nodes_simulate_only_what_the_fleet_manager_takes_for_simulated(
    station, fleet
):
    with (
        station.start("sim_nodes", "simulated_heads") as heads,
        station.start("sim_nodes", "simulated_vehicles", speedup=10) as vehicles,
        station.start("nodes", "mission_executor", speedup=10) as executor,
    ):
        assert heads.wait() == 2 and "takes its heads for real" in heads.output
        fleet.wait_for(lambda status: status.uav("uav1").autopilot == "PX4", LONG_S)
        assert "does not use the scenario's link" in executor.output
        vehicles.interrupt()
        assert vehicles.wait() == 0
    assert not (station.root / "run/state/field").exists()


def test_a_silent_ground_station_gives_no_status_and_gets_only_what_makes_safe(station, fleet):
    os.kill(station.manager.process.pid, signal.SIGSTOP)
    try:
        wait_for(lambda: "fell silent" in str(error_of(lambda: fleet.status(0))))
        assert not error_of(lambda: fleet.command("drop_head", head="h2", timeout_s=0.3)).was_sent
        held = fleet.command_async("resume", timeout_s=LONG_S)
        paused = fleet.command_async("pause", timeout_s=LONG_S)
        assert "a later `pause` had to go first" in str(held.exception(LONG_S))
    finally:
        os.kill(station.manager.process.pid, signal.SIGCONT)
    assert paused.result(LONG_S).accepted
    status = fleet.status(LONG_S)
    assert status.uav("uav1").waiting_for == "resume" and status.head("h2").state != "dropped"


HUNG = """
from uavwsn.model import topics
from uavwsn.model.status import Status
from uavwsn.nodes.base import BaseNode, run

def make():
    node = BaseNode("hung")
    send = node.sender(topics.STATUS)
    status = Status(flight="old", revision=1, phase="flying", threshold_dbm=0, uavs=(), heads=())
    send(status)
    print("sent")
    new = status.model_copy(update={"flight": "new"})
    node.subscribe("/wake", "latched", lambda _: send(new), sealed=False)
    return node

run(make)
"""


def test_the_status_that_a_hung_ground_station_still_holds_is_not_taken(station):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    with Started([sys.executable, "-c", HUNG], station.env, station.root / "hung.log") as hung:
        hung.until_said("sent")
        with station.fleet(namespace="") as fleet, users_node() as (node, spin_until):
            heard, kept = [], []
            fleet.on_status(heard.append)
            wait_for(lambda: "sends no status" in str(error_of(lambda: fleet.status(0.1))))
            # By the time that a later subscriber has been sent it, so would the fleet have been.
            node.create_subscription(String, "/uavwsn/status", kept.append, latched)
            spin_until(lambda: kept)
            wake = node.create_publisher(String, "/wake", latched)
            wait_for(lambda: wake.publish(String()) or heard)
    assert {status.flight for status in heard} == {"new"}


def test_a_stop_ends_a_wait(station, fleet):
    seen = []

    def never(status):
        seen.append(status)
        if len(seen) == 1:
            station.manager.interrupt()

    with pytest.raises(uavwsn.NoAnswer, match="was stopped"):
        fleet.wait_for(never, LONG_S)
    assert seen[-1].stopped and station.manager.wait() == 0
