"""The public topics and services, through plain rclpy as a user's own program would use them."""

import json

import pytest
from support.fields import ONE_CRAWLS, write_field
from support.runs import flying

rclpy = pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from geometry_msgs.msg import PoseStamped  # noqa: E402
from nav_msgs.msg import Path  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data  # noqa: E402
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
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    scenario = write_field(tmp_path / "field", fleet=ONE_CRAWLS)
    with flying(scenario, tmp_path / "run", "--speedup", 15, "--manual") as flight:
        flight.until_ready("uav1", "uav2")
        observer = Observer(flight)
        yield observer
        observer.node.destroy_node()
        observer.context.shutdown()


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
    # The others' whole reports stay on board: only the link budget there listens.
    assert observer.node.count_subscribers("/uav1/report") == 1
