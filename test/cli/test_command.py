import subprocess
import sys


def test_a_coordinate_system_that_would_not_be_used_is_refused():
    options = ["add_head", "h1", "--at", "45,7", "--crs", "EPSG:4230"]
    command = [sys.executable, "-m", "uavwsn", "command", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "--crs is for the file of set_sensors" in done.stderr
