import os
import subprocess
import sys

import pytest
from support.network import network
from support.runs import Started, free_domain
from support.split import clean_environment

from uavwsn.run.dds import default_profile, field_environment, loopback_environment

VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
LISTENS_ON = """
import psutil, rclpy
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("probe")
print(*{socket.laddr.ip for socket in psutil.Process().net_connections("udp")})
"""
# It tells which nodes it knows, once it has heard two seconds of another's messages.
NEIGHBOUR = """
import sys, rclpy
from std_msgs.msg import String
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node, heard = rclpy.create_node(sys.argv[1]), []
node.create_subscription(String, sys.argv[2], heard.append, 1)
publisher = node.create_publisher(String, sys.argv[1], 1)
node.create_timer(0.1, lambda: publisher.publish(String()))
while True:
    rclpy.spin_once(node)
    if len(heard) > 20:
        print("knows", sorted(node.get_node_names()))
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


@pytest.mark.slow
def test_humbles_profile_takes_messages_but_no_lists_of_nodes(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        (tmp_path / "librmw_fastrtps_shared_cpp.so").write_bytes(b"libfastrtps.so.2.6")
        patch.setenv("LD_LIBRARY_PATH", str(tmp_path))
        humbles = field_environment(tmp_path / "humble.xml", ())
    env = clean_environment() | humbles
    with network(1) as (host,):
        run = [*host.prefix, sys.executable, "-c", NEIGHBOUR]
        with (
            Started([*run, "ours", "other"], env, tmp_path / "ours") as ours,
            Started([*run, "other", "ours"], clean_environment(), tmp_path / "other") as other,
        ):
            other.until(lambda: "knows ['other', 'ours']" in other.output, 60)
            ours.until(lambda: "knows ['ours']" in ours.output, 60)
            assert "'other'" not in ours.output
