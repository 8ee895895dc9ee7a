import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.firmware import FIRMWARES, listening, one_vehicle
from support.network import network
from support.plans import plan_for_heads
from support.runs import is_alive, wait_for

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m
from uavwsn.sim.firmware.gazebo_server import starves
from uavwsn.sim.firmware.instance import claim, with_instance
from uavwsn.sim.launch import choose_simulator, simulation_of


@pytest.fixture(scope="module")
def plan():
    return plan_for_heads([(300, 0), (-300, 0)], fleet={"uavs": 2}, planning={"method": "nearest"})


@pytest.fixture
def path(tmp_path, monkeypatch):
    """The only folder on PATH, on a machine with no firmware."""
    for variable in ("PX4_DIR", "ARDUPILOT_DIR"):
        monkeypatch.delenv(variable, raising=False)
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return tmp_path / "bin"


def make(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch(0o755)
    return root


def make_gz(path, script="echo 8.9.0"):
    (make(path, "gz") / "gz").write_text(f"#!/bin/sh\n{script}\n")
    return path


def px4_tree(root, *modules):
    build = ["bin/px4", "etc/init.d-posix/rcS", *(f"bin/px4-{module}" for module in modules)]
    make(root / "build/px4_sitl_default", *build)
    return make(root, "Tools/simulation/gz/models/x500/model.sdf")


def test_without_gazebo_the_default_is_built_in_and_says_why(path):
    simulator = choose_simulator(None)
    assert simulator.name == "builtin"
    assert "Gazebo is not installed" in simulator.note


def test_with_px4s_gazebo_package_the_default_is_gazebo(path, tmp_path):
    files = ["bin/px4", "bin/px4-gazebo", "bin/px4-gz_bridge", "etc/init.d-posix/rcS"]
    package = make(tmp_path / "px4-gazebo", *files, "share/gz/models/x500/model.sdf")
    (make_gz(path) / "px4-gazebo").symlink_to(package / "bin/px4-gazebo")
    simulator = choose_simulator(None)
    assert (simulator.name, simulator.program) == ("px4_gz", package / "bin/px4")


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("px4_gz", "Gazebo Harmonic"), ("px4_sih", "PX4_DIR"), ("ardupilot", "ARDUPILOT_DIR")],
)
def test_a_missing_simulator_says_how_to_install_it(path, name, remedy):
    with pytest.raises(InputError, match=remedy):
        choose_simulator(name)


def test_px4_built_without_gazebo_is_refused_for_gazebo(path, tmp_path):
    make_gz(path)
    with pytest.raises(InputError, match="built without Gazebo"):
        choose_simulator("px4_gz", px4_tree(tmp_path / "px4"))


@pytest.mark.parametrize(
    ("script", "why"),
    [("echo Usage: gz help; exit 255", "has no `gz sim`"), ("echo 7.9.0", "older than Harmonic")],
)
def test_gz_without_a_fit_simulator_is_not_gazebo(path, tmp_path, monkeypatch, script, why):
    make_gz(path, script)
    monkeypatch.setenv("PX4_DIR", str(px4_tree(tmp_path / "px4", "gz_bridge")))
    assert choose_simulator(None).name == "builtin"
    with pytest.raises(InputError, match=why):
        choose_simulator("px4_gz")


def in_gazebo(path, plan, tmp_path, speedup=1):
    make_gz(path)
    simulator = choose_simulator("px4_gz", px4_tree(tmp_path / "px4", "gz_bridge"))
    return simulation_of(simulator, plan, Folder(tmp_path), speedup=speedup, headless=True)


def test_gazebo_gets_px4s_plugins_and_an_engine_that_has_only_a_versioned_name(
    path, plan, tmp_path
):
    engine = "lib/x86_64-linux-gnu/gz-physics-7/engine-plugins/libgz-physics7-dartsim-plugin.so.7"
    plugins = "px4/build/px4_sitl_default/src/modules/simulation/gz_plugins"
    make(tmp_path, engine, f"{plugins}/libMotorFailurePlugin.so")
    env = in_gazebo(path, plan, tmp_path).processes[0].env
    link = tmp_path / env["GZ_SIM_PHYSICS_ENGINE_PATH"].split(":")[0]
    assert (link / "libgz-physics-dartsim-plugin.so").resolve() == tmp_path / engine
    assert env["GZ_SIM_SYSTEM_PLUGIN_PATH"].split(":")[0] == str(tmp_path / plugins)


def test_gazebo_is_held_to_a_speed_that_px4_can_follow_and_says_so(path, plan, tmp_path):
    held = in_gazebo(path, plan, tmp_path, speedup=50)
    assert held.speedup <= 4 and f"held to {held.speedup:g}" in held.notes[0]
    world = (tmp_path / held.processes[0].command[-1]).read_text()
    assert f"<real_time_factor>{held.speedup}<" in world
    assert not in_gazebo(path, plan, tmp_path, speedup=0.1).notes


def test_a_gazebo_without_physics_is_ended_and_not_left_to_run(path, plan, tmp_path):
    server = in_gazebo(path, plan, tmp_path).processes[0]
    said = "[Err] [Physics.cc:854] Failed to find plugin [gz-physics-dartsim-plugin]. Have you"
    make_gz(path, f"echo '{said}'; exec /bin/sleep 1000")
    ended = subprocess.run(server.command, capture_output=True, text=True, timeout=100)
    assert ended.returncode == 2
    assert "cannot load gz-physics-dartsim-plugin" in ended.stdout.splitlines()[-1]


def test_a_world_that_waits_for_a_processor_is_told_from_one_that_rests():
    if not Path("/proc/self/schedstat").exists():
        pytest.skip("this kernel does not say how long a thread has waited")
    spinning = [
        "taskset",
        "-c",
        str(min(os.sched_getaffinity(0))),
        "sh",
        "-c",
        "while :; do :; done",
    ]
    with subprocess.Popen(spinning) as other, subprocess.Popen(["nice", "-19", *spinning]) as world:
        try:
            assert starves(world.pid, window_s=0.2)
        finally:
            other.kill()
            world.kill()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as resting:
        verdicts = []
        watch = threading.Thread(target=lambda: verdicts.append(starves(resting.pid, 0.5)))
        watch.start()
    watch.join()
    assert verdicts == [False]


def test_gazebo_ends_cleanly_with_the_run(path, plan, tmp_path):
    server = in_gazebo(path, plan, tmp_path).processes[0]
    make_gz(path, "echo $$; exec /bin/sleep 1000")
    with subprocess.Popen(server.command, stdout=subprocess.PIPE) as wrapper:
        gz = psutil.Process(int(wrapper.stdout.readline()))
        wrapper.send_signal(signal.SIGINT)
    assert wrapper.returncode == 0
    wait_for(lambda: not is_alive(gz))


def test_the_option_comes_before_the_variable_and_that_before_path(path, tmp_path, monkeypatch):
    on_path = make(path, "arducopter") / "arducopter"
    assert choose_simulator("ardupilot").program == on_path
    tree = make(tmp_path / "tree", "build/sitl/bin/arducopter")
    monkeypatch.setenv("ARDUPILOT_DIR", str(tree))
    assert choose_simulator("ardupilot").program.is_relative_to(tree)
    assert choose_simulator("ardupilot", on_path).program == on_path


def test_a_tree_that_is_not_built_is_named_instead_of_passed_over(path, tmp_path, monkeypatch):
    make(path, "arducopter")
    monkeypatch.setenv("ARDUPILOT_DIR", str(make(tmp_path / "tree", "waf")))
    with pytest.raises(InputError, match=r"ARDUPILOT_DIR is .* no build/sitl/bin/arducopter"):
        choose_simulator("ardupilot")


def test_firmware_is_not_silently_ignored(path, tmp_path):
    with pytest.raises(InputError, match="starts no firmware"):
        choose_simulator("builtin", tmp_path)


def test_each_run_begins_with_fresh_directories(path, plan, tmp_path):
    simulator = choose_simulator("px4_sih", px4_tree(tmp_path / "px4"))

    def start():
        return simulation_of(simulator, plan, Folder(tmp_path), speedup=1, headless=True).processes

    make(start()[0].cwd, "dataman")
    one, two = start()
    assert one.cwd != two.cwd
    assert not (one.cwd / "dataman").exists()
    assert (simulator.program.parents[1] / "etc/init.d-posix/rcS").exists()


@pytest.mark.parametrize(("really", "speed_mps"), [(None, 6), ("8@90", 8), ("0", 0)])
def test_the_wind_that_really_blows_comes_before_the_forecast(path, tmp_path, really, speed_mps):
    make(path, "arducopter")
    settings = {"fleet": {"wind": "6@270"}, "simulation": {"wind": really}}
    plan = plan_for_heads([(300, 0)], planning={"method": "nearest"}, **settings)
    (process,) = simulation_of(
        choose_simulator("ardupilot"), plan, Folder(tmp_path), speedup=1, headless=True
    ).processes
    lines = (process.cwd / "defaults.parm").read_text().splitlines()
    assert float(dict(map(str.split, lines))["SIM_WIND_SPD"]) == speed_mps


def test_a_simulator_without_wind_says_so(path, tmp_path):
    make_gz(path)
    tree = px4_tree(tmp_path / "px4", "gz_bridge")
    assert "no wind" not in choose_simulator("px4_gz", tree).note
    assert "no wind" in choose_simulator("px4_sih", tree).note
    (tree / "build/px4_sitl_default/bin/px4").write_bytes(b"SIH_WIND_E\0SIH_WIND_N\0")
    assert "no wind" not in choose_simulator("px4_sih", tree).note


@pytest.mark.parametrize("headless", [True, False])
def test_each_px4_attaches_to_a_model_of_the_one_world(path, plan, tmp_path, headless):
    make_gz(path)
    simulator = choose_simulator("px4_gz", px4_tree(tmp_path / "px4", "gz_bridge"))
    server, *others = simulation_of(
        simulator, plan, Folder(tmp_path), speedup=2, headless=headless
    ).processes
    world = (tmp_path / server.command[-1]).read_text()
    assert len(others) == (2 if headless else 3)
    assert {process.env["GZ_PARTITION"] for process in others} == {server.env["GZ_PARTITION"]}
    for px4 in others[-2:]:
        assert f"<name>{px4.env['PX4_GZ_MODEL_NAME']}</name>" in world
        assert f'<world name="{px4.env["PX4_GZ_WORLD"]}">' in world
        assert not px4.env.get("PX4_SIM_SPEED_FACTOR")


@pytest.mark.parametrize("kind", ["px4", "ardupilot"])
def test_no_instance_number_is_given_twice(kind):
    (one, first), (two, second) = claim(kind), claim(kind)
    with first, second:
        assert one != two


def test_nor_to_another_network_namespace():
    number, holder = claim("px4")
    with holder, network(1) as (host,):
        command = [*host.prefix, *with_instance("px4", "/bin/echo", "{instance}")]
        assert int(subprocess.check_output(command)) != number


def test_firmware_does_not_outlive_a_killed_run():
    firmware = with_instance("ardupilot", "/bin/sh", "-c", "echo started; exec sleep 600")
    starter = [sys.executable, "-c", "import subprocess, sys; subprocess.run(sys.argv[1:])"]
    with subprocess.Popen([*starter, *firmware], stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"started\n"
        run.kill()
        # The pipe closes only once the firmware has ended too.
        assert run.communicate(timeout=60)[0] == b""


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_firmware_stands_on_its_pad_and_talks_to_both_ports(firmware, tmp_path):
    # Southern and western, high, and with a system id beyond PX4's ten stock ports.
    pad, folder = (-33.4489, -70.6693), tmp_path / "a folder"
    folder.mkdir()
    with one_vehicle(firmware, folder, pad=pad, ground_m=570, system_id=15) as vehicle:
        with listening(vehicle.host, vehicle.port) as link:
            beat = hear(link, lambda message: message.get_type() == "HEARTBEAT")
        with listening(vehicle.host, vehicle.truth_port) as field:
            truth = hear(field, lambda m: getattr(m, "lat", 0) and getattr(m, "alt", 0) > 100e3)
        vehicle.process.terminate()
        assert vehicle.process.wait(30) == 0
    assert beat.get_srcSystem() == 15
    assert distance_m((truth.lat / 1e7, truth.lon / 1e7), pad) < 2
    assert truth.alt / 1e3 == pytest.approx(570, abs=2)


def hear(receiver, wanted):
    codec = mavlink.MAVLink(None)
    codec.robust_parsing = True
    while True:
        for message in filter(wanted, codec.parse_buffer(receiver.recv(65535)) or ()):
            return message
