"""Finding the autopilot, on pseudo-terminals under a root that is laid out like a board's."""

import os
import subprocess
import termios
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest

from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.transport import SerialPort
from uavwsn.doctor import serial_search
from uavwsn.doctor.board import Board
from uavwsn.doctor.cable import check_cable

PI_4 = "Raspberry Pi 4 Model B Rev 1.4\0"
PI_5 = "Raspberry Pi 5 Model B Rev 1.0\0"
JETSON = "NVIDIA Jetson Orin Nano Developer Kit\0"


def board_with(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return Board(root)


@contextmanager
def port(path, baud=None, *, system=1, kind=mav.MAV_AUTOPILOT_ARDUPILOTMEGA, noise=b""):
    """Its heartbeats arrive only while it is set to `baud`, and `noise` at any other rate."""
    far, near = os.openpty()
    os.set_blocking(far, False)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(os.ttyname(near))
    heartbeat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_QUADROTOR, kind, 0, 0, 0, 3)
    frame = heartbeat.pack(mav.MAVLink(None, system, 1))
    stop = threading.Event()

    def send():
        while not stop.wait(0.005):
            is_right = baud and termios.tcgetattr(near)[4] == getattr(termios, f"B{baud}")
            with suppress(BlockingIOError):
                os.write(far, frame if is_right else noise)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield path
    finally:
        stop.set()
        thread.join()
        os.close(far)
        os.close(near)


@pytest.fixture(autouse=True)
def two_rates(monkeypatch):
    monkeypatch.setattr(serial_search, "RATES", (921600, 57600))


@pytest.fixture
def brief(monkeypatch):
    """For where nothing will be heard."""
    monkeypatch.setattr(serial_search, "LISTEN_S", 0.02)


def said(root, given="dev/ttyAMA0", board=None):
    link = SerialPort(str(root / given), 921600) if given else None
    return "\n".join(map(str, check_cable(link, 1, board or Board(root))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "remedy"),
    [
        (mav.MAV_AUTOPILOT_ARDUPILOTMEGA, "SERIAL2_BAUD to 921 "),
        (mav.MAV_AUTOPILOT_PX4, "SER_TEL2_BAUD to 921600 "),
    ],
)
def test_an_autopilot_at_its_factory_rate_is_found_with_its_parameter(tmp_path, kind, remedy):
    with port(tmp_path / "dev/ttyAMA0", 57600, kind=kind, noise=b"\xfd\xff\0"):
        text = said(tmp_path)
    assert "at 57600 baud, not 921600" in text
    assert remedy in text


def test_an_autopilot_on_another_port_is_given_by_its_lasting_name(tmp_path):
    lasting = tmp_path / "dev/serial/by-id/usb-Holybro"
    lasting.parent.mkdir(parents=True)
    lasting.symlink_to("../../ttyACM0")
    with port(tmp_path / "dev/ttyACM0", 921600):
        assert said(tmp_path).endswith(f"use the link serial:{lasting}:921600")
        assert said(tmp_path, None).endswith(f"use the link serial:{lasting}:921600")


def test_another_system_id_is_named_with_its_parameter(tmp_path):
    with port(tmp_path / "dev/ttyAMA0", 921600, system=7, kind=mav.MAV_AUTOPILOT_PX4):
        assert said(tmp_path).startswith("it is system 7, not 1: set MAV_SYS_ID to 1")


@pytest.mark.slow
def test_bytes_that_are_not_mavlink_are_told_from_silence(tmp_path):
    with port(tmp_path / "dev/ttyAMA0", noise=b"~XRCE~"):
        text = said(tmp_path)
    assert "bytes come on" in text
    assert "UXRCE_DDS_CFG 0" in text


@pytest.mark.parametrize(
    ("model", "config", "wanted"),
    [
        (PI_4, "#dtoverlay=disable-bt\n", ["dtoverlay=disable-bt", "enable_uart=1"]),
        (PI_4, "enable_uart=1\r\ndtoverlay=disable-bt\r\n", []),
        (PI_5, "", ["dtparam=uart0=on"]),
    ],
)
def test_a_silent_pi_is_told_which_lines_its_boot_file_lacks(tmp_path, model, config, wanted):
    files = {"proc/device-tree/model": model, "boot/firmware/config.txt": config}
    faults = board_with(tmp_path, files).boot_faults(tmp_path / "dev/ttyAMA0")
    lines = [f"end /boot/firmware/config.txt with {line}, and reboot" for line in wanted]
    assert [fault.remedy for fault in faults] == lines


def test_a_usb_port_needs_no_boot_setting(tmp_path):
    board = board_with(tmp_path, {"proc/device-tree/model": PI_4})
    assert list(board.boot_faults(tmp_path / "dev/ttyACM0")) == []


def test_a_jetson_is_told_the_name_of_its_uart(tmp_path, brief):
    board = board_with(tmp_path, {"proc/device-tree/model": JETSON})
    with port(tmp_path / "dev/ttyTHS1"):
        text = said(tmp_path, board=board)
    assert "nothing comes on" in text
    assert "/dev/ttyTHS1 under JetPack 6" in text


def test_the_kernels_console_is_named_and_never_opened(tmp_path):
    files = {
        "proc/device-tree/model": PI_4,
        "proc/consoles": "tty1 -WU (EC p  )    4:1\nttyS0  -W- (E  p a)    4:64\n",
        "boot/cmdline.txt": "console=serial0,115200 console=tty1 rootwait",
        "dev/ttyS0": "",
        "dev/ttyS1": "",
        "sys/class/tty/ttyS1/type": "0\n",
    }
    text = said(tmp_path, board=board_with(tmp_path, files))
    assert "no serial port can be tried" in text
    assert "remove console=serial0,115200 from /boot/cmdline.txt" in text


def test_the_program_that_holds_a_port_is_named(tmp_path):
    (tmp_path / "ttyUSB0").touch()
    assert Board().fault_of(tmp_path / "ttyUSB0") is None
    with ExitStack() as stack:
        held = stack.enter_context((tmp_path / "ttyUSB0").open("w"))
        holder = stack.enter_context(subprocess.Popen("cat", stdin=subprocess.PIPE, stdout=held))
        fault = Board().fault_of(tmp_path / "ttyUSB0")
    assert fault.text == f"cat (process {holder.pid}) has {tmp_path}/ttyUSB0 open"
