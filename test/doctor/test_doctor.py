import os
import shutil
import time
from dataclasses import replace
from functools import partial
from importlib import metadata
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
from support.fields import write_field
from support.firmware import started
from support.plans import plan_for_heads
from support.runs import UAVWSN, Started, flying, free_domain, uavwsn

from uavwsn.doctor import installation, machine
from uavwsn.doctor.board import Board
from uavwsn.doctor.examination import examine
from uavwsn.doctor.ground import check_ground
from uavwsn.doctor.request import InstalledHead, Request, as_installed
from uavwsn.errors import InputError
from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.status import ProbeResult, Status, UavStatus
from uavwsn.security.clocks import Clocks
from uavwsn.security.envelope import Sealer
from uavwsn.security.keys import new_key, write_key
from uavwsn.sim.launch import choose_simulator, simulation_of
from uavwsn.sim.pads import pads_of

pytestmark = pytest.mark.slow


def by_subject(checks):
    return {check.subject: check for check in checks}


def with_version(monkeypatch, name, version):
    real = metadata.version

    def pretended(asked):
        if asked == name and version is None:
            raise metadata.PackageNotFoundError(name)
        return version if asked == name else real(asked)

    monkeypatch.setattr(metadata, "version", pretended)


def test_ubuntus_old_pydantic_is_named_before_anything_needs_it(monkeypatch):
    with_version(monkeypatch, "pydantic", "1.10.14")
    (check,) = examine(Request())
    assert (check.level, check.text) == ("error", "pydantic is 1.10.14, older than 2.9")


def test_what_only_another_python_needs_is_not_missed(monkeypatch):
    lines = [
        "absent>=1; python_version < '3.10'",
        "rich>=999; python_version < '3.10' and extra == 'console'",
        "pytest>=999; python_version >= '3.10' and extra == 'console'",
    ]
    monkeypatch.setattr(metadata, "requires", lambda _: lines)
    monkeypatch.setattr(installation, "PARTS", {"console": ()})
    assert installation.check_core().level == "ok"
    check = installation.check_part("console", needed=True)
    assert check.text == f"pytest is {pytest.__version__}, older than 999"


@pytest.mark.parametrize(("needed", "level"), [(True, "error"), (False, "skipped")])
def test_a_missing_library_is_an_error_only_where_it_is_needed(monkeypatch, needed, level):
    with_version(monkeypatch, "shapely", None)
    monkeypatch.setattr(installation, "PARTS", {"plan": ()})
    check = installation.check_part("plan", needed=needed)
    assert (check.level, check.text) == (level, "shapely is missing")
    assert "uavwsn[plan]" in check.remedy


def test_a_clock_that_was_never_set_is_an_error_except_on_board():
    assert machine.check_clock(3600, on_board=True).level == "warning"
    assert machine.check_clock(3600).level == "error"
    assert machine.check_clock(time.time()).level != "error"


@pytest.mark.parametrize(("free_mb", "level"), [(10, "error"), (200, "warning"), (5000, "ok")])
def test_free_space_is_that_of_the_nearest_folder_that_exists(
    tmp_path, monkeypatch, free_mb, level
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_mb * 1e6))
    check = machine.check_disk(tmp_path / "not/yet", mounts=tmp_path / "none")
    assert (check.level, check.text) == (level, f"{free_mb:,} MB free in {tmp_path}")
    assert not (tmp_path / "not").exists()


def test_a_folder_in_memory_is_a_warning(tmp_path):
    (tmp_path / "mounts").write_text(f"/dev/sda / ext4 rw 0 0\ntmpfs {tmp_path} tmpfs rw 0 0\n")
    assert "power cut" in machine.check_disk(tmp_path, tmp_path / "mounts").text


def test_a_file_in_place_of_the_folder_is_an_error(tmp_path):
    (tmp_path / "run").touch()
    assert machine.check_disk(tmp_path / "run/today").level == "error"


def test_a_key_that_others_can_read_is_an_error(tmp_path):
    write_key(tmp_path / "fleet.key", new_key())
    assert machine.check_key(tmp_path / "fleet.key", needed=True).level == "ok"
    (tmp_path / "fleet.key").chmod(0o644)
    assert "chmod 600" in machine.check_key(tmp_path / "fleet.key", needed=True).text


def heard(key=None, **fields):
    uavs = (UavStatus(id="uav1", state="idle", airborne=False),)
    status = Status(flight="f", revision=1, phase="waiting", threshold_dbm=0, uavs=uavs, heads=())
    orders = '{"serial":1}'
    orders = Sealer(Clocks(key), topics.ORDERS.of("uav1").name).seal(orders) if key else orders
    return ProbeResult(status, orders=orders, uav_id="uav1", **fields)


@pytest.mark.parametrize(("offset_s", "level"), [(0.1, "ok"), (-5, "warning"), (7200, "warning")])
def test_the_two_clocks_are_compared(offset_s, level):
    checks = by_subject(check_ground(heard(offset_s=offset_s), "uav1", None))
    assert checks["ground clock"].level == level


def test_the_two_keys_are_compared():
    one, other = new_key(), new_key()
    pairs = [(one, one), (one, other), (one, None), (None, one), (None, None)]
    levels = [by_subject(check_ground(heard(a), "uav1", b))["ground key"].level for a, b in pairs]
    assert levels == ["ok", "error", "error", "error", "warning"]


@pytest.mark.parametrize(
    ("here", "there", "level"),
    [
        ("humble", "humble", "ok"),
        ("kilted", None, "ok"),
        ("humble", None, "warning"),
        ("jazzy", "humble", "warning"),
    ],
)
def test_humble_is_said_not_to_mix_with_later_ros(here, there, level, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", here)
    ground = heard()
    ground.status = ground.status.model_copy(update={"ros_distro": there})
    assert by_subject(check_ground(ground, "uav1", None))["ground ROS"].level == level


def test_a_ground_station_with_another_fleet_is_an_error():
    check = by_subject(check_ground(heard(), "heron", None))["ground station"]
    assert (check.level, check.text) == ("error", "its fleet is uav1, without heron")


def test_with_nothing_named_it_reaches_out_to_nothing(tmp_path):
    checks = by_subject(examine(Request(out=tmp_path)))
    assert (checks["autopilot"].level, checks["ground station"].level) == ("skipped", "skipped")
    assert all(check.remedy for check in checks.values() if check.level != "ok")


def test_a_missing_serial_port_is_named(tmp_path):
    request = Request(link=f"serial:{tmp_path}/ttyUSB0:57600", board=Board(tmp_path))
    checks = by_subject(examine(request))
    assert checks["uav1 link"].text == f"there is no {tmp_path}/ttyUSB0"


def test_it_says_whether_uavs_are_published_on_tf(tmp_path):
    checks = by_subject(examine(Request(out=tmp_path)))
    assert checks["tf"].level == ("ok" if find_spec("tf2_msgs") else "warning")


def test_on_an_installed_companion_it_checks_that_uav_unless_told_otherwise():
    installed = {
        "UAVWSN_COMPUTER": "companion",
        "UAVWSN_NAME": "kite",
        "UAVWSN_LINK": "serial:/dev/ttyTHS1:57600",
        "UAVWSN_ARGUMENTS": "peers:='a b' signing:=True",
    }
    with pytest.raises(InputError, match="use sudo"):
        as_installed(Request(), installed, is_root=False)
    as_root = partial(as_installed, environment=installed, is_root=True)
    request = as_root(Request())
    assert (request.uav, request.link, request.signing) == ("kite", installed["UAVWSN_LINK"], True)
    assert as_root(Request(link="tcp:localhost:5760")).link == "tcp:localhost:5760"
    assert as_root(Request(uav="uav2")) == Request(uav="uav2")


def test_an_installed_head_is_asked_whether_it_answers(tmp_path):
    write_key(tmp_path / "head.key", new_key())
    head = InstalledHead("h7", 5679, "192.0.2.77")
    request = Request(out=tmp_path, key_file=tmp_path / "head.key", head=head, timeout_s=0.1)
    stopped = by_subject(examine(request))
    assert (stopped["head"].level, stopped["address"].level) == ("error", "warning")
    assert "ROS 2" not in stopped
    options = ["--store", tmp_path / "store", "--port", head.port, "--key-file", request.key_file]
    with Started([*UAVWSN, "head", "h7", *options], os.environ, tmp_path / "log"):
        running = by_subject(examine(replace(request, timeout_s=60)))
    assert running["head"].text == "h7 answers on port 5679"


def test_one_link_for_several_uavs_is_refused(tmp_path):
    with pytest.raises(InputError, match="--uav"):
        list(examine(Request(write_field(tmp_path), link=f"serial:{tmp_path}/tty")))


def test_an_autopilot_as_delivered_gets_its_parameters_listed(tmp_path, monkeypatch):
    plan, folder = plan_for_heads([(300, 0)], planning={"method": "nearest"}), Folder(tmp_path)
    folder.plan.write_text(plan.model_dump_json())
    with free_domain() as env:
        monkeypatch.setenv("ROS_DOMAIN_ID", env["ROS_DOMAIN_ID"])
        builtin, (pad,) = choose_simulator("builtin"), pads_of(plan)
        (vehicle,) = simulation_of(builtin, plan, folder, speedup=5, headless=True).processes
        link = f"udpin:{pad.host}:{pad.member.vehicle_port}"
        with started(vehicle, tmp_path / "log"):
            arguments = [folder.plan, "--link", link, "--timeout", 60]
            result = uavwsn("doctor", *arguments, env=os.environ | {"COLUMNS": "200"})
    assert result.returncode == 1, result.stderr
    assert "PX4 answers as system 1" in result.stdout
    assert "RTL_RETURN_ALT is 30, so" in result.stdout
    assert "set it to 60" in result.stdout


@pytest.mark.flight
def test_beside_running_nodes_it_hears_the_ground_station_and_borrows_the_autopilot(tmp_path):
    key_file = tmp_path / "fleet.key"
    write_key(key_file, new_key())
    source = write_field(tmp_path, heads=2, fleet={"uavs": 1}, planning={"method": "nearest"})
    with flying(source, tmp_path / "run", "--manual", "--key-file", key_file) as flight:
        flight.until_ready("uav1")
        link = f"udpin:127.0.{flight.env['ROS_DOMAIN_ID']}.1:6900"
        arguments = ["--ground", "--link", link, "--key-file", key_file, "--timeout", 60]
        result = uavwsn(
            "doctor", flight.out / "plan.json", *arguments, env=flight.env | {"COLUMNS": "200"}
        )
        flight.until(lambda: flight.command("start", "--key-file", key_file).returncode == 0)
        flight.until_said("uav1 taking off")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "PX4 answers as system 1" in result.stdout
    assert "is waiting" in result.stdout
    assert "ground clock" in result.stdout
    assert "it uses the same key" in result.stdout
