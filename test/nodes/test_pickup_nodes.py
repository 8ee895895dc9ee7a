"""The link budget, the data collector and the simulated field as processes on DDS, with a key."""

import json
import os
import socket
import sys
from contextlib import ExitStack, closing
from unittest.mock import patch

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.audit import audit
from support.custody import DOCK, assignment, line_of_heads
from support.runs import Started, free_domain, wait_for
from support.wifi import access_point

from uavwsn.files import write_atomically
from uavwsn.model import topics
from uavwsn.model.flight import UavReport
from uavwsn.model.folder import Folder
from uavwsn.model.pickup import MeasuredPower
from uavwsn.model.roster import member, simulation_host
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.security.keys import new_key, write_key

rclpy = pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight


class Bench:
    """Plays the executor, the vehicle and the ground station."""

    def __init__(self, root, env, stack):
        from rclpy.qos import qos_profile_sensor_data
        from sensor_msgs.msg import NavSatFix

        from uavwsn.nodes.base import BaseNode

        self.folder, self.env, self.stack = Folder(root), env, stack
        self.plan, self.key = line_of_heads(uavs=1, data_bytes=100_000), new_key()
        write_key(root / "fleet.key", self.key)
        write_atomically(self.folder.plan, self.plan.model_dump_json())
        write_atomically(root / "scenario.json", self.plan.scenario.model_dump_json())
        self.node = BaseNode("bench", self.key)
        stack.callback(self.node.destroy_node)
        self.receiver = stack.enter_context(closing(Receiver(self.folder.readings)))
        self.udp = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self.position, self.links, self.pickups = DOCK, [], []
        self.node.listen(topics.LINK.of("uav1"), self.links.append)
        self.node.listen(topics.PICKUP.of("uav1"), self.pickups.append)
        self._report = self.node.sender(topics.REPORT.of("uav1"))
        self._fix = self.node.create_publisher(NavSatFix, "/uav1/fix", qos_profile_sensor_data)
        self.node.every(0.05, self._fly)
        self.adopt = self.node.sender(topics.ADOPTED.of("uav1"))
        self.adopt(assignment(self.plan))

    def _fly(self):
        from sensor_msgs.msg import NavSatFix, NavSatStatus

        self._report(UavReport(uav="uav1", state="flying", airborne=True, position=(*DOCK, 60)))
        if self.position:
            lat, lon = self.position
            sender = mavlink.MAVLink(None)
            at = round(lat * 1e7), round(lon * 1e7), 0, 60_000
            truth = sender.global_position_int_encode(0, *at, 0, 0, 0, 0).pack(sender)
            port = member(self.plan.scenario.fleet, "uav1").truth_port
            self.udp.sendto(truth, (simulation_host(), port))
            status = NavSatStatus(status=NavSatStatus.STATUS_FIX)
            # Above the ellipsoid, which the gate must not take for the height above a head.
            self._fix.publish(NavSatFix(status=status, latitude=lat, longitude=lon, altitude=9e4))

    def start(self, name, simulated="true"):
        root = self.folder.root
        if name == "field":
            command = ["uavwsn.sim.field", "--out", root, "--flight", "f1", "--speedup", 5]
        else:
            values = {"out": root, "scenario": root / "scenario.json", "speedup": 5.0}
            command = ["uavwsn.nodes", name, "--ros-args", "-r", "__ns:=/uav1"]
            for parameter, value in (values | {"simulated_heads": simulated}).items():
                command += ["-p", f"{parameter}:={value}"]
        env = self.env | {"UAVWSN_KEY_FILE": str(root / "fleet.key")}
        started = Started([sys.executable, "-m", *command], env, root / f"{name}.log")
        return self.stack.enter_context(started)

    def until(self, condition):
        def spun():
            for _ in range(50):
                self.node.spin_once(0)
            return condition()

        wait_for(spun, explain=lambda: f"{self.links[-1:]}\n{self.pickups[-1:]}")

    def pickup(self, head_id):
        return self.pickups[-1].heads.get(head_id) if self.pickups else None


@pytest.fixture
def bench(tmp_path):
    with free_domain() as env, patch.dict(os.environ, env), ExitStack() as stack:
        rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        yield Bench(tmp_path, env, stack)


def test_the_gate_follows_position_and_measured_power(bench):
    node = bench.start("link_budget")
    measure = bench.node.sender(topics.MEASURED_POWER.of("uav1"))

    def latest():
        return bench.links[-1].heads.get("h1") if bench.links else None

    bench.until(lambda: latest() and not latest().open)
    bench.position = bench.plan.heads[0].position
    bench.until(lambda: latest() and latest().open)
    weak = MeasuredPower(head="h1", rx_dbm=-110)
    bench.until(lambda: measure(weak) or (latest() and latest().measured and not latest().open))
    bench.until(lambda: latest() and latest().open)
    bench.position = None
    bench.until(lambda: not bench.links[-1].heads)
    node.process.terminate()
    assert node.wait() == 0


def test_on_wifi_the_signal_that_linux_gives_opens_the_gate(bench):
    root = bench.folder.root
    settings, bench.env["PATH"] = access_point(root, ("02:00:00:00:01:00", 4, -61))
    scenario = {"format_version": 1, "heads": {"access_point": settings}}
    write_atomically(root / "scenario.json", json.dumps(scenario, default=str))
    head = bench.plan.heads[0].model_copy(update={"address": "coap://h1"})
    bench.adopt(assignment(bench.plan, serial=2, heads=(head,)))
    node = bench.start("link_budget", simulated="false")
    bench.until(lambda: bench.links and any(link.open for link in bench.links[-1].heads.values()))
    link = bench.links[-1].heads["h1"]
    assert (link.rx_dbm, link.measured, link.modelled_dbm < -100) == (-61, True, True)
    node.process.terminate()
    assert node.wait() == 0


def test_custody_holds_through_sigkill_and_needs_authentic_receipts(bench):
    from std_msgs.msg import String

    from uavwsn.nodes.base import QOS

    running = {name: bench.start(name) for name in ("field", "link_budget", "data_collector")}
    # At first the ground's answers are right in all but their seal.
    unsealed = bench.node.create_publisher(String, topics.RECEIPT.of("uav1").name, QOS["stream"])

    def answer(batch):
        bench.send_receipt(bench.receiver.receive("uav1", batch))

    bench.send_receipt = lambda receipt: unsealed.publish(String(data=receipt.model_dump_json()))
    bench.node.listen(topics.BATCH.of("uav1"), answer)
    for head, victim in zip(bench.plan.heads, ("data_collector", "field"), strict=True):
        bench.position = head.position
        bench.until(lambda id_=head.id: bench.pickup(id_) and bench.pickup(id_).received_bytes)
        running[victim].process.kill()
        running[victim].process.wait()
        running[victim] = bench.start(victim)
        bench.until(lambda id_=head.id: bench.pickup(id_) and bench.pickup(id_).state == "done")
    bench.until(lambda: "not authenticated" in running["data_collector"].output)
    assert (bench.pickups[-1].undelivered, audit(bench.folder).lost) == (6, [])

    bench.send_receipt = bench.node.sender(topics.RECEIPT.of("uav1"))
    bench.until(lambda: bench.pickup("h2").settled and len(bench.receiver.collected("f1")) == 2)
    for process in running.values():
        process.interrupt()
    assert [process.wait() for process in running.values()] == [0, 0, 0]
    found = audit(bench.folder)
    assert (found.given, found.missing, found.doubled, found.foreign) == (6, [], [], [])
    counts = json.loads((bench.folder.state("field") / "radio.json").read_text())["uavs"]["uav1"]
    assert counts["sent"] > 0
