import subprocess
import sys

import pytest


def test_a_coordinate_system_that_would_not_be_used_is_refused():
    options = ["add_head", "h1", "--at", "45,7", "--crs", "EPSG:4230"]
    command = [sys.executable, "-m", "uavwsn", "command", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "--crs is for the file of set_sensors" in done.stderr


@pytest.mark.slow
def test_a_sensor_list_that_no_command_holds_is_refused_before_it_is_sent(tmp_path):
    pytest.importorskip("rclpy")
    rows = (f"{n:0190},45.{n:07},7.5\n" for n in range(40_000))
    (tmp_path / "sensors.csv").write_text("id,lat,lon\n" + "".join(rows))
    command = [sys.executable, "-m", "uavwsn", "command", "set_sensors", tmp_path / "sensors.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "holds 8,000,000: shorten" in done.stderr
