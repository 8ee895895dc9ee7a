"""The folder of a head that runs MicroPython, and its example with stand-ins for the ESP32."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from support.fields import DOCK
from support.microcontroller import (
    Asker,
    as_esp32,
    board_on_serial_port,
    exchange_on,
    micropython,
    readings_in,
)
from support.ports import free_port
from support.runs import wait_for

from uavwsn.deploy import deployment
from uavwsn.deploy.wifi import passphrase_of
from uavwsn.errors import InputError
from uavwsn.model.geo import moved
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.security.keys import load_key, new_key

pytestmark = pytest.mark.slow

KEY = new_key()
PING = b"\x40\x00\x00\x01"
SMALL = {"name": "small", "board": "micropython", "sleep_s": 45, "look_s": 2, "flat_v": 3.3}


@pytest.fixture
def deploy(tmp_path, monkeypatch):
    """Each head is given as its address and its kind. Gives the notes."""
    monkeypatch.setattr(deployment, "wheel_bytes", lambda: b"")

    def run(heads, **settings):
        rows = ["id,lat,lon,address,kind"]
        for number, (head, rest) in enumerate(heads.items()):
            rows.append("{},{},{},{}".format(head, *moved(DOCK, 200, 300 * number), rest))
        (tmp_path / "heads.csv").write_text("\n".join(rows))
        usual = {"installed": "heads.csv", "kinds": [SMALL], "access_point": {}}
        scenario = {"field": {"dock": list(DOCK)}, "planning": {"method": "nearest"}}
        scenario["heads"] = {name: v for name, v in (usual | settings).items() if v is not None}
        (tmp_path / "field.yaml").write_text(yaml.safe_dump(scenario))
        field = deployment.read_field(tmp_path / "field.yaml", {}, tmp_path / "out", lambda _: None)
        return "\n".join(deployment.deploy(field, deployment.Choices(KEY), tmp_path / "out"))

    return run


def settings_in(folder):
    return json.loads((folder / "head_settings.json").read_text())


def test_each_kind_of_head_gets_its_folder_with_only_its_own_key(deploy, tmp_path):
    notes = deploy({"h1": "10.77.0.5:5700,small", "h2": ",small", "h3": ","})
    out = tmp_path / "out"
    assert "MicroPython runs on h1 and h2" in notes.replace(",", " and")
    assert settings_in(out / "h1") == {
        "id": "h1",
        "port": 5700,
        "ssid": "uavwsn",
        "passphrase": passphrase_of(KEY),
        "address": "10.77.0.5",
        "netmask": "255.255.240.0",
        "access_point": "10.77.0.1",
        "host_name": "",
        "sleep_s": 45,
        "look_s": 2,
        "flat_v": 3.3,
    }
    assert [settings_in(out / "h2")[name] for name in ("address", "host_name")] == ["", "h2"]
    assert (out / "h3/computer.env").exists() and not (out / "h3/main.py").exists()
    assert load_key(out / "h1/head.key") == head_key(KEY, "h1")
    assert not (out / "h1/head_settings.json").stat().st_mode & 0o077
    held = b"".join(path.read_bytes() for path in (out / "h1").rglob("*") if path.is_file())
    assert all(key.secret.hex().encode() not in held for key in (KEY, head_key(KEY, "h2")))


def test_deploying_again_keeps_the_users_code_and_follows_the_scenario(deploy, tmp_path):
    deploy({"h1": ",small", "h2": ",", "h3": ",small"})
    folder = tmp_path / "out/h1"
    for name in ("sensors.py", "config.py", "esp32_board.py", "uavwsn_head/retired.py"):
        (folder / name).write_text("# mine")
    notes = deploy({"h1": ",", "h2": ","}, board="micropython", access_point=None)
    for name in ("sensors.py", "config.py", "former-1-esp32_board.py"):
        assert (folder / name).read_text() == "# mine"
    assert not (folder / "uavwsn_head/retired.py").exists()
    assert settings_in(folder)["sleep_s"] == 30
    assert not (tmp_path / "out/h2/computer.env").exists()
    assert "the folders h3 are of an earlier" in notes and "set heads.access_point" in notes


def test_a_host_name_that_micropython_would_refuse_is_refused(deploy):
    with pytest.raises(InputError, match="over 32 characters"):
        deploy({"h" * 33: ",small"})


def start_wake(board):
    with (board / "log").open("wb") as log:
        command = [*micropython(), "main.py"]
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        return subprocess.Popen(command, cwd=board, env=as_esp32(), **streams)


def wake(board):
    assert start_wake(board).wait(60) == 0
    return (board / "log").read_text()


def test_the_example_reads_its_sensor_serves_a_uav_and_sleeps(deploy, tmp_path):
    port = free_port()
    deploy({"h1": f"10.77.0.5:{port},small"})
    board = tmp_path / "out/h1"
    (board / "config.py").write_text("READ_S = 600\nBATTERY_PIN = 35\nBATTERY_DIVIDER = 2")
    assert wake(board) == "deep sleep for 30000\n"
    (board / "uav").touch()

    def exchange(datagram):
        def answers_ping():
            assert process.poll() is None, (board / "log").read_text()
            with suppress(TimeoutError):
                return exchange_on(port, PING, timeout_s=0.1)

        wait_for(answers_ping)
        return exchange_on(port, datagram)

    asker = Asker(head_key(KEY, "h1"), exchange)
    with start_wake(board) as process:
        try:
            frames = asker.take_all()
        finally:
            (board / "uav").unlink()
    assert readings_in(frames) == [(b"soil1", b'{"probe_mv": 1700}')]
    assert asker.offers[0].health.battery_v == 3.5
    *said, last = (board / "log").read_text().splitlines()
    address = "address 10.77.0.5 255.255.240.0 10.77.0.1 10.77.0.1"
    assert said == ["radio on", address, "joining uavwsn", "radio off"]
    assert 30_000 < int(last.removeprefix("deep sleep for ")) <= 45_000


@pytest.mark.parametrize("name", ["sensors.py", "config.py", "head_settings.json"])
def test_the_example_sleeps_although_a_file_is_broken(deploy, tmp_path, name):
    deploy({"h1": ","}, board="micropython", look_s=0.05)
    board = tmp_path / "out/h1"
    wake(board)
    (board / name).write_text("def (")
    said = wake(board)
    assert "Traceback" in said and said.splitlines()[-1].startswith("deep sleep for")
    assert ("joining" in said) == (name == "sensors.py")


def test_mpremote_installs_it_and_leaves_the_readings_and_the_users_code(deploy, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if not shutil.which("mpremote", path=path):
        pytest.skip("mpremote is not installed")
    deploy({"h1": ",small", "h2": ",small"})
    folder, board = tmp_path / "out/h1", tmp_path / "board"
    board.mkdir()

    def install(head):
        with board_on_serial_port(board) as port:
            command = ["bash", tmp_path / "out" / head / "install.sh", port]
            env = os.environ | {"PATH": path}
            return subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)

    (folder / "lib/probe").mkdir(parents=True)
    (folder / "lib/probe/driver.py").write_text("# a driver")
    installed = install("h1")
    assert installed.returncode == 0, installed
    assert wake(board) == "deep sleep for 30000\n"
    assert (board / "lib/probe/driver.py").exists()
    state = (board / "store/state").read_bytes()

    for name in ("sensors.py", "config.py"):
        (board / name).write_text("# edited on the board")
    (folder / "config.py").write_text("# edited in the folder")
    assert install("h1").returncode == 0
    assert (board / "sensors.py").read_text() == "# edited on the board"
    assert (board / "config.py").read_text() == "# edited in the folder"
    assert (folder / "former-1-config.py").read_text() == "# edited on the board"
    assert (board / "store/state").read_bytes() == state

    refused = install("h2")
    assert refused.returncode == 2 and "store belongs to head h1" in refused.stderr
    assert settings_in(board)["id"] == "h1"
