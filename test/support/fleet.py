"""A whole fleet in one process on a virtual clock: the real logic, with no ROS and no sockets."""

import itertools
import math
import random
from collections import deque

from support.audit import audit
from support.ground_station import GroundStation
from support.radio import DirectTransport

from uavwsn.autopilot.link import Link
from uavwsn.files import write_atomically
from uavwsn.fleet.executor import Executor
from uavwsn.fleet.manager import ManagerSettings
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m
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
        self.report = self.assignment = self.adopted = None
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
                send_batch=lambda batch: self.tell_ground(lambda to: to.take_batch(self, batch)),
                send_report=self._on_pickup,
                send_power=lambda power: self.gate and self.gate.on_measured(fleet.now_s, power),
            )
        # Both assignment topics are latched.
        if node == "executor" and self.assignment and self.online:
            self.on_assignment(self.assignment)
        elif node != "executor" and self.adopted and self.executor:
            getattr(self, node).on_assignment(self.adopted)

    def kill(self, node):
        setattr(self, node, None)

    def vanish(self):
        self.vehicle.vanish()
        self.executor = self.gate = self.collector = None

    def send(self, deliver):
        """One message over the radio, in either direction. It arrives a step later, or never."""
        if self.online and self.fleet.random.random() >= self.loss:
            self.fleet.in_transit.append(deliver)

    def tell_ground(self, tell):
        self.send(lambda: [tell(station) for station in self.fleet.stations if station.online])

    def tell_manager(self, tell):
        self.tell_ground(lambda station: station.manager and tell(station.manager, station.now_s))

    def on_assignment(self, assignment):
        self.assignment = assignment
        if self.executor:
            self.executor.on_assignment(assignment)
            self.adopted = self.executor.assignment
            for node in filter(None, (self.gate, self.collector)) if self.adopted else ():
                node.on_assignment(self.adopted)

    def on_orders(self, orders):
        if self.executor:
            self.executor.on_orders(orders)

    def _on_pickup(self, pickup):
        for node in filter(None, (self.executor, self.gate)):
            node.on_pickup(pickup)
        self.tell_manager(lambda manager, _: manager.on_pickup(self.uav.id, pickup))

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
            self.tell_manager(lambda manager, _: manager.on_link(self.uav.id, link))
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
            self.tell_manager(lambda manager, ground_s: manager.on_report(ground_s, report))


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
        # Between true positions, while both are off the ground.
        self.least_separation_m = math.inf
        write_atomically(self.folder.plan, plan.model_dump_json())
        self.field = SimulatedField(self.folder, plan, flight=flight)
        self.aircraft = {}
        # The one that `manager`, `status` and `command` mean.
        self.ground = GroundStation(self, "first", self.folder, flight)
        self.stations = [self.ground]
        self.follow_plan()

    def __getitem__(self, uav_id):
        return self.aircraft[uav_id]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for craft in self.aircraft.values():
            for node in filter(None, (craft.executor, craft.collector)):
                node.close()
        for station in self.stations:
            station.kill_store()
        self.field.close()

    @property
    def manager(self):
        return self.ground.manager

    def start_manager(self, clock_behind_s=0):
        self.ground.start_manager(clock_behind_s)

    def kill_manager(self):
        self.ground.kill_manager()

    def add_station(self, name, root, flight):
        """A ground station on another machine."""
        write_atomically(Folder(root).plan, self.folder.plan.read_bytes())
        self.stations.append(GroundStation(self, name, Folder(root), flight))
        return self.stations[-1]

    def command(self, command, **fields):
        return self.ground.command(command, **fields)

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
        for station in self.stations:
            if station.manager:
                station.step()
        flying = [
            c for c in self.aircraft.values() if c.vehicle.airborne and not c.vehicle.vanished
        ]
        spots = [(craft.vehicle.position, craft.uav.ground_m) for craft in flying]
        for (a, a_ground_m), (b, b_ground_m) in itertools.combinations(spots, 2):
            up_m = a[2] + a_ground_m - b[2] - b_ground_m
            if abs(up_m) < self.least_separation_m:
                apart_m = math.hypot(distance_m(a[:2], b[:2]), up_m)
                self.least_separation_m = min(self.least_separation_m, apart_m)

    def follow_plan(self):
        if self.manager and (self.manager.plan is not self.plan or not self.aircraft):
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
