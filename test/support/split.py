"""A simulated flight with the ground station and the UAVs on separate hosts."""

import json
import os
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.network import network
from support.runs import UAVWSN, Started

from uavwsn.formats.outputs import write_outputs
from uavwsn.model.folder import Folder
from uavwsn.model.status import Status
from uavwsn.run.dds import field_environment
from uavwsn.run.processes import Nodes, field_process, settled
from uavwsn.sim.launch import choose_simulator, simulation_of

PROBE = (sys.executable, Path(__file__).with_name("probe.py"))


def clean_environment():
    ours = ("ROS_DOMAIN_ID", "ROS_AUTOMATIC", "ROS_STATIC", "FASTRTPS", "FASTDDS", "UAVWSN_KEY")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)}


def newest_status(probe):
    lines = [line for line in probe.output.split("\n")[:-1] if line.startswith("{")]
    return Status.model_validate_json(lines[-1]) if lines else None


class Split:
    def __init__(self, stack, plan, root, speedup, *, autostart=True, key=None, envs=({}, {})):
        """`envs` is added to the environment on the ground and in the air."""
        self._stack, self.folder = stack, Folder(root)
        # The laptop knows the UAVs' address, and not the ground station's.
        self.ground, self.air, self.laptop = stack.enter_context(network(3))
        write_outputs(plan, self.folder)
        common = clean_environment() | ({"UAVWSN_KEY_FILE": str(key)} if key else {})
        self._env = {
            host: common | env | field_environment(root / f"{name}.xml", [peer.address])
            for name, host, peer, env in (
                ("ground", self.ground, self.air, envs[0]),
                ("air", self.air, self.ground, envs[1]),
                ("laptop", self.laptop, self.air, {}),
            )
        }
        # However long a test keeps the radio down, the UAV is not given up for lost.
        timeouts = {"overdue_after_s": 3600.0, "ready_timeout_s": 3600.0}
        params = root / "patient.yaml"
        params.write_text(json.dumps({"/**/fleet_manager": {"ros__parameters": timeouts}}))
        nodes = Nodes(self.folder, settled(plan), key, params, speedup, simulated=True)
        simulator = choose_simulator("builtin", None)
        in_the_air = [
            *(p for uav in plan.uavs for p in nodes.onboard(uav.id, simulated_heads=True)),
            *simulation_of(simulator, plan, self.folder, speedup=speedup, headless=True).processes,
            field_process(self.folder, "split", speedup, key),
        ]
        on_the_ground = nodes.ground(
            "split", autostart=autostart, console=None, upload_host="0.0.0.0"
        )
        self.started = {
            process.name: self.start(host, process.name, process.command, process.env)
            for host, processes in ((self.ground, on_the_ground), (self.air, in_the_air))
            for process in processes
        }
        self._probe = self.start(self.ground, "probe", PROBE)

    def start(self, host, name, command, env=None):
        log = self.folder.root / f"{name}.log"
        started = Started([*host.prefix, *command], self._env[host] | (env or {}), log)
        return self._stack.enter_context(started)

    def command(self, *arguments, status=0):
        sender = self.start(
            self.ground, "command", [*UAVWSN, "command", *arguments, "--timeout", 60]
        )
        assert sender.wait() == status, sender.output

    def until(self, condition):
        """Wait for a status that meets the condition, and give it."""

        def met():
            status = newest_status(self._probe)
            return status if status and condition(status) else None

        return self.started["fleet_manager"].until(met, 240)

    @contextmanager
    def outage(self, at_least_s):
        """The UAVs' radio goes down, as WiFi does out of range."""
        until_s = time.monotonic() + at_least_s
        self.air.run("ip link set radio down")
        yield
        self.until(lambda _: time.monotonic() > until_s)
        self.air.run("ip link set radio up")


@contextmanager
def split_flight(plan, root, speedup, **options):
    with ExitStack() as stack:
        yield Split(stack, plan, root, speedup, **options)
