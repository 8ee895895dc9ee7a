"""The public topics and services, through plain rclpy as a user's own program would use them."""

import json
import re
from functools import partial
from importlib.util import find_spec

import pytest
import yaml
from support.fields import ONE_CRAWLS, write_field
from support.launching import ROOT
from support.runs import ON_LOOPBACK, flying

from uavwsn.model.geo import offset_m

rclpy = pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from geometry_msgs.msg import PoseStamped  # noqa: E402
from nav_msgs.msg import Path  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data  # noqa: E402
from rclpy.serialization import serialize_message  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402
from sensor_msgs.msg import NavSatFix  # noqa: E402
from std_msgs.msg import String  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402
from visualization_msgs.msg import MarkerArray  # noqa: E402

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Observer:
    def __init__(self, flight):
        self.flight, self.context = flight, rclpy.Context()
        self.context.init(domain_id=int(flight.env["ROS_DOMAIN_ID"]), initialize_logging=False)
        self.node = rclpy.create_node("observer", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def collect(self, kind, topic, qos):
        received = []
        read = (lambda message: json.loads(message.data)) if kind is String else (lambda m: m)
        self.node.create_subscription(kind, topic, lambda m: received.append(read(m)), qos)
        return received

    def until(self, condition):
        self.flight.until(
            lambda: [self.executor.spin_once(0.01) for _ in range(20)] and condition()
        )


@pytest.fixture
def observer(tmp_path, monkeypatch):
    for name, value in ON_LOOPBACK.items():
        monkeypatch.setenv(name, value)
    scenario = write_field(tmp_path / "field", fleet=ONE_CRAWLS)
    with flying(scenario, tmp_path / "run", "--speedup", 15, "--manual") as flight:
        flight.until_ready("uav1", "uav2")
        observer = Observer(flight)
        yield observer
        observer.node.destroy_node()
        observer.context.shutdown()


def assert_rviz_would_show_it(observer):
    """Each topic of our configuration comes, also to a display that was added by hand."""
    manager = yaml.safe_load((ROOT / "config/uavwsn.rviz").read_text())["Visualization Manager"]
    topics = [display["Topic"]["Value"] for display in manager["Displays"] if "Topic" in display]
    shown = [observer.collect(MarkerArray, topic, 5) for topic in topics]
    paths = observer.collect(Path, "/uav2/path", 5)
    observer.until(lambda: paths and all(shown))
    drawn = [[m for m in each[-1].markers if m.action == m.ADD] for each in shown]
    assert len(drawn) == 4 and all(drawn)
    frames = {marker.header.frame_id for markers in drawn for marker in markers}
    assert frames == {manager["Global Options"]["Fixed Frame"]}


def documented_topics():
    """Each with its type, and whether it is reliable and whether transient local."""
    page = (ROOT / "docs/topics.md").read_text().partition("\n## Topics\n")[2]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.splitlines()]
    rows = [row for row in rows if row]
    meanings = {row[0]: (row[1] == "Reliable", row[2] == "Transient local") for row in rows}
    return {
        name.replace("<uav>", "uav1"): (row[1].strip("`"), *meanings[row[2]])
        for row in rows
        for name in re.findall(r"`(/\S+)`", row[0])
    }


def assert_each_topic_has_its_documented_qos(observer):
    documented, node = documented_topics(), observer.node
    if not find_spec("tf2_msgs"):
        del documented["/tf"]
    observer.until(lambda: all(node.count_publishers(name) for name in documented))
    for name, promised in documented.items():
        assert {promised} == {
            (
                publisher.topic_type.rpartition("/")[2],
                publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE,
                publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for publisher in node.get_publishers_info_by_topic(name)
        }, name
    # Of the topics that it leaves out, ours are internal JSON.
    others = {name: kinds for name, kinds in node.get_topic_names_and_types() if "uav2" not in name}
    standard = {name for name, kinds in others.items() if kinds != ["std_msgs/msg/String"]}
    assert standard - set(documented) <= {"/parameter_events", "/rosout"}


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


class Bag:
    """Records as `ros2 bag record --use-sim-time` does, and reads back without ROS."""

    def __init__(self, observer):
        self.path, self.rows, self.now_s = observer.flight.out.with_name("bag"), [], None
        self.kinds = {"/clock": Clock, "/uav1/fix": NavSatFix, "/uav2/pose": PoseStamped}
        for topic, kind in self.kinds.items():
            observer.node.create_subscription(
                kind, topic, partial(self.take, topic), qos_profile_sensor_data
            )

    def take(self, topic, message):
        self.now_s = seconds(message.clock) if topic == "/clock" else self.now_s
        if self.now_s:
            self.rows.append((topic, round(self.now_s * 1e9), serialize_message(message)))

    def count(self, topic):
        return sum(row[0] == topic for row in self.rows)

    def assert_replays_in_order(self):
        rosbag2 = pytest.importorskip("rosbags.rosbag2")
        from rosbags.typesys import Stores, get_typestore

        types, stamps_s = get_typestore(Stores.ROS2_JAZZY), {topic: [] for topic in self.kinds}
        with rosbag2.Writer(self.path, version=9) as writer:
            names = {
                t: f"{k.__module__.split('.')[0]}/msg/{k.__name__}" for t, k in self.kinds.items()
            }
            connections = {
                t: writer.add_connection(t, n, typestore=types) for t, n in names.items()
            }
            for topic, time_ns, data in self.rows:
                writer.write(connections[topic], time_ns, data)
        with rosbag2.Reader(self.path) as reader:
            for connection, _, data in reader.messages():
                message = types.deserialize_cdr(data, connection.msgtype)
                stamp = message.clock if connection.topic == "/clock" else message.header.stamp
                stamps_s[connection.topic].append(seconds(stamp))
        for stamps in stamps_s.values():
            assert stamps == sorted(stamps) and stamps[0] < stamps[-1]
            # The vehicles' time since they were switched on, and not the wall's.
            assert stamps[-1] < stamps_s["/clock"][-1] + 3600 < 100_000


def test_a_late_subscriber_sees_everything_and_can_command_the_fleet(observer):
    statuses = observer.collect(String, "/uavwsn/status", LATCHED)
    replies = observer.collect(String, "/uavwsn/reply", 10)
    plans = observer.collect(String, "/uavwsn/plan", LATCHED)
    paths = observer.collect(Path, "/uav1/path", LATCHED)
    field = observer.collect(MarkerArray, "/uavwsn/field_markers", LATCHED)
    heads = observer.collect(MarkerArray, "/uavwsn/head_markers", LATCHED)
    poses = observer.collect(PoseStamped, "/uav1/pose", qos_profile_sensor_data)
    diagnostics = observer.collect(DiagnosticArray, "/diagnostics", 10)
    observer.until(lambda: all((statuses, plans, paths, field, heads, poses, diagnostics)))
    assert [(u["id"], u["airborne"]) for u in statuses[-1]["uavs"]] == [
        ("uav1", False),
        ("uav2", False),
    ]
    assert sum(len(marker.points) for marker in heads[-1].markers) == len(plans[-1]["heads"])
    pad, pose = paths[-1].poses[0].pose.position, poses[-1].pose.position
    assert (pose.x, pose.y) == pytest.approx((pad.x, pad.y), abs=1)

    assert_rviz_would_show_it(observer)
    assert_each_topic_has_its_documented_qos(observer)
    bag = Bag(observer)
    commands = observer.node.create_publisher(String, "/uavwsn/command", 10)

    def ask(text):
        replies.clear()
        observer.until(lambda: replies or commands.publish(String(data=text)))
        return replies[-1]

    assert not ask("not json")["accepted"]
    start = observer.node.create_client(Trigger, "/uavwsn/start")
    observer.until(start.service_is_ready)
    started = start.call_async(Trigger.Request())
    observer.until(started.done)
    assert started.result().success

    observer.until(lambda: statuses[-1]["uavs"][1]["airborne"])
    assert ask('{"command": "recall", "uav": "uav2", "id": "1"}')["accepted"]
    observer.until(lambda: statuses[-1]["revision"] > 1)
    observer.until(lambda: bag.count("/uav2/pose") > 20)
    bag.assert_replays_in_order()
    assert observer.flight.operate() == 0, observer.flight.output


def test_a_companion_of_the_first_release_is_heard_by_its_whole_report(observer):
    summaries = observer.collect(String, "/uavwsn/summary", qos_profile_sensor_data)
    commands = observer.node.create_publisher(String, "/uavwsn/command", 10)
    reports = observer.node.create_publisher(String, "/old/report", qos_profile_sensor_data)

    def is_heard():
        commands.publish(String(data='{"command": "add_uav", "uav": "old", "id": "1"}'))
        reports.publish(String(data='{"format_version": 1, "uav": "old", "state": "idle"}'))
        return summaries and summaries[-1]["uavs"][-1]["state"] == "idle"

    observer.until(is_heard)
    assert (summaries[-1]["uavs"][-1]["id"], summaries[-1]["heads"]) == ("old", [])
    # The others' whole reports stay on board: only the link budget and the collector listen.
    assert observer.node.count_subscribers("/uav1/report") == 2


def test_each_uav_has_a_base_link_in_the_map(request):
    tf = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    observer = request.getfixturevalue("observer")
    messages = observer.collect(tf.TFMessage, "/tf", 100)
    plans = observer.collect(String, "/uavwsn/plan", LATCHED)
    observer.until(lambda: plans and len(messages) > 40)
    for uav in plans[-1]["uavs"]:
        frame = f"{uav['id']}/base_link"
        links = [t for m in messages for t in m.transforms if t.child_frame_id == frame]
        stamps_s = [seconds(link.header.stamp) for link in links]
        assert stamps_s == sorted(set(stamps_s)) and links[-1].header.frame_id == "map"
        at = links[-1].transform.translation
        pad = offset_m(plans[-1]["dock"], uav["pad"])
        assert (at.x, at.y, at.z) == pytest.approx((*pad, 0), abs=1)
