import subprocess
import sys

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.firmware import FIRMWARES, listening, one_vehicle
from support.plans import plan_for_heads

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m
from uavwsn.sim.firmware.instance import claim, with_instance
from uavwsn.sim.launch import choose_simulator, simulator_processes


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
    (make(path, "gz") / "px4-gazebo").symlink_to(package / "bin/px4-gazebo")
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
    make(path, "gz")
    with pytest.raises(InputError, match="built without Gazebo"):
        choose_simulator("px4_gz", px4_tree(tmp_path / "px4"))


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
        return simulator_processes(simulator, plan, Folder(tmp_path), speedup=1, headless=True)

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
    (process,) = simulator_processes(
        choose_simulator("ardupilot"), plan, Folder(tmp_path), speedup=1, headless=True
    )
    lines = (process.cwd / "defaults.parm").read_text().splitlines()
    assert float(dict(map(str.split, lines))["SIM_WIND_SPD"]) == speed_mps


def test_a_simulator_without_wind_says_so(path, tmp_path):
    make(path, "gz")
    tree = px4_tree(tmp_path / "px4", "gz_bridge")
    assert "no wind" in choose_simulator("px4_gz", tree).note
    assert "no wind" in choose_simulator("px4_sih", tree).note
    (tree / "build/px4_sitl_default/bin/px4").write_bytes(b"SIH_WIND_E\0SIH_WIND_N\0")
    assert "no wind" not in choose_simulator("px4_sih", tree).note


@pytest.mark.parametrize("headless", [True, False])
def test_each_px4_attaches_to_a_model_of_the_one_world(path, plan, tmp_path, headless):
    make(path, "gz")
    simulator = choose_simulator("px4_gz", px4_tree(tmp_path / "px4", "gz_bridge"))
    server, *others = simulator_processes(
        simulator, plan, Folder(tmp_path), speedup=2, headless=headless
    )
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
