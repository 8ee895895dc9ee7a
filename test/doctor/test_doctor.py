import os
import shutil
import time
from importlib import metadata
from types import SimpleNamespace

import pytest
from support.fields import write_field
from support.firmware import started
from support.plans import plan_for_heads
from support.runs import flying, free_domain, uavwsn

from uavwsn.doctor import installation, machine
from uavwsn.doctor.examination import Request, examine
from uavwsn.doctor.ground import check_ground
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
    (check,) = installation.check_parts(["console"])
    assert check.text == f"pytest is {pytest.__version__}, older than 999"


@pytest.mark.parametrize(("needed", "level"), [(["plan"], "error"), (["onboard"], "skipped")])
def test_a_missing_library_is_an_error_only_where_it_is_needed(monkeypatch, needed, level):
    with_version(monkeypatch, "shapely", None)
    monkeypatch.setattr(installation, "PARTS", {"plan": ()})
    (check,) = installation.check_parts(needed)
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


def test_a_ground_station_with_another_fleet_is_an_error():
    check = by_subject(check_ground(heard(), "heron", None))["ground station"]
    assert (check.level, check.text) == ("error", "its fleet is uav1, without heron")


def test_with_nothing_named_it_reaches_out_to_nothing(tmp_path):
    checks = by_subject(examine(Request(out=tmp_path)))
    assert (checks["autopilot"].level, checks["ground station"].level) == ("skipped", "skipped")
    assert all(check.remedy for check in checks.values() if check.level != "ok")


def test_a_missing_serial_port_is_named(tmp_path):
    checks = by_subject(examine(Request(link=f"serial:{tmp_path}/ttyUSB0:57600")))
    assert checks["uav1 link"].text == f"there is no {tmp_path}/ttyUSB0"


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
def test_a_running_ground_station_is_heard_with_its_clock_and_key(tmp_path):
    key_file = tmp_path / "fleet.key"
    write_key(key_file, new_key())
    source = write_field(tmp_path, heads=2, fleet={"uavs": 1}, planning={"method": "nearest"})
    with flying(source, tmp_path / "run", "--manual", "--key-file", key_file) as flight:
        flight.status()
        arguments = ["--ground", "--key-file", key_file, "--timeout", 60]
        result = uavwsn("doctor", *arguments, env=flight.env | {"COLUMNS": "200"})
    assert result.returncode == 0, result.stdout + result.stderr
    assert "is waiting" in result.stdout
    assert "ground clock" in result.stdout
    assert "it uses the same key" in result.stdout
