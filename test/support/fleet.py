"""A whole fleet in one process on a virtual clock: the real logic, with no ROS and no sockets."""

import itertools
import math
import random
from collections import deque
from functools import partial

from support.audit import audit
from support.radio import DirectTransport

from uavwsn.autopilot.link import Link
from uavwsn.files import write_atomically
from uavwsn.fleet.executor import Executor
from uavwsn.fleet.manager import FleetManager, FleetState, ManagerSettings
from uavwsn.fleet.planning_service import answer_layout_request, answer_plan_request
from uavwsn.model.commands import Command
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.onboard.collector import Collector
from uavwsn.pickup.onboard.gate import Gate
from uavwsn.sim.field.field import SimulatedField
from uavwsn.sim.vehicle import SimulatedVehicle

STEP_S = 0.25
# Each flight of a test starts later than the one before it, as on a real clock.
_START_TIMES = itertools.count(1_000_000, 100_000)


class Cable:
    """The executor's end of the wire to its autopilot."""

    def __init__(self, vehicle):
        self.vehicle, self.incoming, self.cut = vehicle, bytearray(), False

    def read(self):
        data, self.incoming = bytes(self.incoming), bytearray()
        return b"" if self.cut else data

    def write(self, data):
        if not self.cut:
            self.vehicle.receive(data)

    def close(self):
        pass


class Aircraft:
    """A vehicle, its companion's three nodes (None while killed) and its link to the ground."""

    def __init__(self, fleet, uav, index):
        self.fleet, self.uav, self.system_id = fleet, uav, index + 1
        flavour = fleet.plan.scenario.simulation.flavour
        flavour = ("px4", "ardupilot")[index % 2] if flavour == "mixed" else flavour
        self.vehicle = SimulatedVehicle(
            flavour, self.system_id, uav.pad, endurance_s=uav.endurance_s, ground_m=uav.ground_m
        )
        self.cable = Cable(self.vehicle)
        self.online, self.loss = True, 0.0
        self.report = self.assignment = None
        self._positions, self._reported_s = 0, 0.0
        self.executor = self.gate = self.collector = None
        for node in ("executor", "gate", "collector"):
            self.start(node)

    def start(self, node):
        fleet, scenario = self.fleet, self.fleet.plan.scenario
        state = fleet.folder.state(self.uav.id)
        if node == "executor":
            self.cable.incoming.clear()
            link = Link(self.cable, self.system_id)
            self.executor = Executor(self.uav.id, scenario.fleet, link, state, simulated=True)
        elif node == "gate":
            self.gate = Gate(scenario.radio, state)
        else:
            self.collector = Collector(
                state,
                scenario.radio,
                DirectTransport(fleet.field, self.uav.id),
                send_batch=lambda batch: self.send(lambda: fleet.take_batch(self, batch)),
                send_report=self._on_pickup,
                send_power=lambda power: self.gate and self.gate.on_measured(fleet.now_s, power),
            )
        # The assignment topic is latched.
        if self.assignment and self.online:
            getattr(self, node).on_assignment(self.assignment)

    def kill(self, node):
        setattr(self, node, None)

    def vanish(self):
        self.vehicle.vanish()
        self.executor = self.gate = self.collector = None

    def send(self, deliver):
        """One message over the radio, in either direction. It arrives a step later, or never."""
        if self.online and self.fleet.random.random() >= self.loss:
            self.fleet.in_transit.append(deliver)

    def tell_manager(self, tell):
        self.send(lambda: self.fleet.manager and tell(self.fleet.manager))

    def on_assignment(self, assignment):
        self.assignment = assignment
        for node in filter(None, (self.executor, self.gate, self.collector)):
            node.on_assignment(assignment)

    def on_orders(self, orders):
        if self.executor:
            self.executor.on_orders(orders)

    def _on_pickup(self, pickup):
        for node in filter(None, (self.executor, self.gate)):
            node.on_pickup(pickup)
        self.tell_manager(lambda manager: manager.on_pickup(self.uav.id, pickup))

    def step(self):
        fleet, now_s = self.fleet, self.fleet.now_s
        self.cable.incoming += self.vehicle.step(STEP_S)
        lat, lon, height_m = self.vehicle.position
        fleet.field.move(self.uav.id, (lat, lon), self.uav.ground_m + height_m)
        if self.executor:
            self._step_executor(now_s)
        if self.gate:
            link = self.gate.report(now_s)
            if self.executor:
                self.executor.on_link(link)
            if self.collector:
                self.collector.on_link(now_s, link)
            self.tell_manager(lambda manager: manager.on_link(self.uav.id, link))
        if self.collector:
            self.collector.tick(now_s)

    def _step_executor(self, now_s):
        self.executor.tick(now_s)
        telemetry = self.executor.telemetry
        if self.gate and telemetry.position and telemetry.positions != self._positions:
            self._positions = telemetry.positions
            lat, lon, height_m = telemetry.position
            self.gate.on_position(now_s, (lat, lon), self.uav.ground_m + height_m)
        changed = self.report is None or self.report.state != self.executor.state
        if changed or now_s - self._reported_s >= 0.5:
            report = self.report = self.executor.report()
            self._reported_s = now_s
            if self.gate:
                self.gate.airborne = report.airborne
            self.tell_manager(lambda manager: manager.on_report(self.fleet.ground_s, report))


class Fleet:
    def __init__(self, plan, root, *, flight="flight-1", autostart=True, seed=0, **settings):
        self.folder, self.plan, self.flight = Folder(root), plan, flight
        self.autostart, self.settings = autostart, ManagerSettings(**settings)
        self.random = random.Random(seed)
        self.now_s = self.began_s = float(next(_START_TIMES))
        self.in_transit = deque()
        # How long the planner takes, on the virtual clock; None while it is dead.
        self.planning_s = 1.0
        self.requests = []
        self._answer = None
        # Between true positions, while both are off the ground.
        self.least_separation_m = math.inf
        write_atomically(self.folder.plan, plan.model_dump_json())
        self.field = SimulatedField(self.folder, plan, flight=flight)
        self.aircraft = {}
        self.start_manager()
        self._follow_plan()

    def __getitem__(self, uav_id):
        return self.aircraft[uav_id]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for craft in self.aircraft.values():
            for node in filter(None, (craft.executor, craft.collector)):
                node.close()
        if self.manager:
            self.receiver.close()
        self.field.close()

    @property
    def ground_s(self):
        return self.now_s - self._clock_behind_s

    def start_manager(self, clock_behind_s=0):
        self._clock_behind_s = clock_behind_s
        self.receiver = Receiver(self.folder.readings)
        state = FleetState(
            self.folder,
            self.flight,
            self.receiver,
            self.ground_s,
            settings=self.settings,
            speedup=1,
            autostart=self.autostart,
        )
        self.manager = FleetManager(state)

    def kill_manager(self):
        self.manager = self.receiver = None

    def command(self, command, **fields):
        parsed = Command.model_validate({"command": command, **fields}).root
        return self.manager.on_command(self.ground_s, parsed)

    def take_batch(self, craft, batch):
        if self.receiver:
            receipt = self.receiver.receive(craft.uav.id, batch)
            craft.send(lambda: craft.collector and craft.collector.on_receipt(self.now_s, receipt))

    @property
    def elapsed_s(self):
        return self.now_s - self.began_s

    @property
    def status(self):
        return self.manager.status()

    def uav(self, uav_id):
        return next(uav for uav in self.status.uavs if uav.id == uav_id)

    def head(self, head_id):
        return next(head for head in self.status.heads if head.id == head_id)

    def audit(self):
        return audit(self.folder)

    def story(self):
        """For a failed assertion."""
        if not self.manager:
            return "the fleet manager is not running"
        status = self.status
        lines = [f"{event.time_s:7.1f} {event.text}" for event in status.events]
        lines += [f"{uav.id}: {uav.state} {uav.reason} at {uav.position}" for uav in status.uavs]
        lines += [f"{h.id}: {h.state} {h.reason}" for h in status.heads if h.state != "collected"]
        return "\n".join(lines)

    def step(self):
        self.now_s += STEP_S
        for _ in range(len(self.in_transit)):
            self.in_transit.popleft()()
        for craft in self.aircraft.values():
            craft.step()
        if self.manager:
            self._step_ground()
        flying = [
            c for c in self.aircraft.values() if c.vehicle.airborne and not c.vehicle.vanished
        ]
        spots = [(craft.vehicle.position, craft.uav.ground_m) for craft in flying]
        for (a, a_ground_m), (b, b_ground_m) in itertools.combinations(spots, 2):
            up_m = a[2] + a_ground_m - b[2] - b_ground_m
            if abs(up_m) < self.least_separation_m:
                apart_m = math.hypot(distance_m(a[:2], b[:2]), up_m)
                self.least_separation_m = min(self.least_separation_m, apart_m)

    def _step_ground(self):
        if self._answer and self.planning_s is not None:
            asked_s, request = self._answer
            if self.now_s - asked_s >= self.planning_s:
                self._answer = None
                self.manager.on_plan_result(answer_plan_request(request))
        outgoing = self.manager.tick(self.ground_s)
        self._follow_plan()
        if outgoing.plan_request:
            self._answer = self.now_s, outgoing.plan_request
            self.requests.append(outgoing.plan_request)
        if outgoing.layout_request:
            self.manager.on_layout_result(answer_layout_request(outgoing.layout_request))
        for uav_id, assignment in outgoing.assignments.items():
            self[uav_id].send(partial(self[uav_id].on_assignment, assignment))
        for uav_id, orders in outgoing.orders.items():
            self[uav_id].send(partial(self[uav_id].on_orders, orders))

    def _follow_plan(self):
        if self.manager.plan is not self.plan or not self.aircraft:
            self.plan = self.manager.plan
            self.field.follow(self.plan)
            for index, uav in enumerate(self.plan.uavs):
                if uav.id not in self.aircraft:
                    self.aircraft[uav.id] = Aircraft(self, uav, index)

    def run_for(self, seconds):
        for _ in range(math.ceil(seconds / STEP_S)):
            self.step()

    def run_until(self, condition, within_s=3600):
        deadline_s = self.now_s + within_s
        while not condition():
            assert self.now_s < deadline_s, f"not within {within_s} s:\n{self.story()}"
            self.step()

    def until_state(self, uav_id, *states):
        self.run_until(lambda: self[uav_id].report and self[uav_id].report.state in states)

    def finish(self, within_s=7200):
        """Run to the end of the flight, and give its last status."""
        self.step()
        over = ("complete", "incomplete")
        self.run_until(lambda: self.manager and self.manager.phase in over, within_s)
        return self.status

    def assert_all_home(self):
        """Finish, with every reading on the ground once and every UAV disarmed on its pad."""
        assert self.finish().phase == "complete", self.story()
        found = self.audit()
        assert found.given
        assert not (found.missing or found.lost or found.doubled or found.foreign), found
        for craft in self.aircraft.values():
            assert not craft.vehicle.armed and not craft.vehicle.body.crashed
            assert distance_m(craft.vehicle.position[:2], craft.uav.pad) < 3
        assert self.least_separation_m >= self.plan.scenario.fleet.separation_m, self.story()
