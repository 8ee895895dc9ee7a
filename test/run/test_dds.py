import os
import subprocess
import sys

import pytest
from support.runs import free_domain

from uavwsn.run.dds import default_profile, field_environment, loopback_environment

VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
LISTENS_ON = """
import psutil, rclpy
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("probe")
print(*{socket.laddr.ip for socket in psutil.Process().net_connections("udp")})
"""


@pytest.fixture(autouse=True)
def nothing_set(monkeypatch):
    for name in (*VARIABLES, "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("library", "variable", "tag"),
    [
        (b"libfastrtps.so.2.14", VARIABLES[0], "<heartbeatPeriod>"),
        (b"libfastdds.so.3.2", VARIABLES[1], "<heartbeat_period>"),
    ],
)
def test_the_profile_is_written_for_the_version_that_ros_is_linked_with(
    library, variable, tag, tmp_path, monkeypatch
):
    (tmp_path / "librmw_fastrtps_shared_cpp.so").write_bytes(b"\0" + library + b"\0")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    env = field_environment(tmp_path / "profile.xml", ["192.0.2.7"])
    assert [name for name in VARIABLES if env[name]] == [variable]
    assert tag in (tmp_path / "profile.xml").read_text()


@pytest.mark.slow
def test_the_installed_version_takes_the_profile_and_keeps_to_loopback(tmp_path):
    with free_domain() as env:
        env |= loopback_environment(tmp_path / "profile.xml", 3)
        command = [sys.executable, "-c", LISTENS_ON]
        probe = subprocess.run(command, env=env, capture_output=True, text=True)
    # The group is joined on the listed interface only.
    assert (set(probe.stdout.split()) - {"239.255.0.1"}, probe.stderr) == ({"127.0.0.1"}, "")


def test_a_node_by_itself_gets_the_profile_unless_the_user_has_set_dds_up(monkeypatch):
    with default_profile():
        assert any(map(os.environ.get, VARIABLES))
    assert not any(map(os.environ.get, VARIABLES))
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1:11811")
    with default_profile():
        assert not any(map(os.environ.get, VARIABLES))
