"""Messages of many packets, with the receive buffer that a stock kernel allows."""

import sys

import pytest
from support.network import network
from support.runs import Started
from support.split import clean_environment

from uavwsn.run.dds import field_environment

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

LISTENER = """
import sys
from uavwsn.nodes.base import BaseNode, run

def make():
    node = BaseNode("listener")
    node.subscribe("/t/text", sys.argv[1], lambda text: print(f"got {len(text)}."), sealed=False)
    return node

run(make)
"""
PLAIN_PUBLISHER = """
import rclpy
from std_msgs.msg import String

rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("plain")
publisher = node.create_publisher(String, "/t/text", 10)
while not publisher.get_subscription_count():
    rclpy.spin_once(node, timeout_sec=0.1)
for size in (2_000, 100_000, 8_000_000, 6):
    publisher.publish(String(data="x" * size))
rclpy.spin(node)
"""
# As the fleet manager repeats an assignment until it is answered.
REPEATER = """
from pydantic import BaseModel
from uavwsn.model.topics import Topic
from uavwsn.nodes.base import BaseNode, run

class Text(BaseModel):
    t: str

def make():
    node = BaseNode("repeater")
    send = node.sender(Topic("/t/text", Text, "latched"))
    node.every(0.5, lambda: send(Text(t="x" * 999_992)))
    return node

run(make)
"""


def started(host, script, env, log, *arguments):
    command = [*host.prefix, sys.executable, "-c", script, *arguments]
    return Started(command, clean_environment() | env, log)


def test_what_a_publisher_with_ros_defaults_sends_arrives_and_holds_nothing_up(tmp_path):
    with (
        network(1) as (host,),
        started(host, LISTENER, {}, tmp_path / "listener", "queue") as listener,
        started(host, PLAIN_PUBLISHER, {}, tmp_path / "publisher"),
    ):
        listener.until(lambda: "got 6." in listener.output, 120)
        assert listener.output.split()[1::2] == ["2000.", "100000.", "8000000.", "6."]


def test_a_message_that_is_repeated_faster_than_a_radio_carries_it_arrives(tmp_path):
    with network(2) as (ground, uav):
        ground.run("tc qdisc add dev radio root tbf rate 3mbit burst 8kb limit 1500kb")
        below = field_environment(tmp_path / "below.xml", [uav.address])
        above = field_environment(tmp_path / "above.xml", [ground.address])
        with (
            started(uav, LISTENER, above, tmp_path / "listener", "latched") as listener,
            started(ground, REPEATER, below, tmp_path / "repeater"),
        ):
            listener.until(lambda: "got 1000000." in listener.output, 60)
            assert ground.sent_bytes() < 4_000_000
