"""A whole fleet in one process on a virtual clock: the real logic, with no ROS and no sockets."""

import itertools
import math
import random
import shutil
from collections import deque

from support.audit import audit
from support.card import Card
from support.fleet_seals import Seals
from support.ground_station import GroundStation
from support.radio import DirectTransport, Uplink

from uavwsn.autopilot.link import Link
from uavwsn.files import write_atomically
from uavwsn.fleet import timing
from uavwsn.fleet.executor import Executor
from uavwsn.fleet.manager import ManagerSettings
from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m, moved
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.onboard.collector import Collector
from uavwsn.pickup.onboard.gate import Gate
from uavwsn.pickup.onboard.wake_radio import SimulatedWakeRadio
from uavwsn.pickup.protocol.frames import Reading
from uavwsn.security.machine import wall_ms
from uavwsn.sim.field import ledger
from uavwsn.sim.field.field import SimulatedField
from uavwsn.sim.surroundings import set_up_body
from uavwsn.sim.vehicle import SimulatedVehicle

STEP_S = 0.25
# With the autopilot. On a cable each takes about 10 ms, and on a telemetry radio 100 ms.
EXCHANGES_IN_A_STEP = 10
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

    NODES = ("executor", "gate", "collector")

    def __init__(self, fleet, uav, index):
        self.fleet, self.uav, self.system_id = fleet, uav, index + 1
        flavour = fleet.plan.scenario.simulation.flavour
        self.flavour = ("px4", "ardupilot")[index % 2] if flavour == "mixed" else flavour
        self.cable, self.card = Cable(None), Card()
        self._cards = {"gate": Card(), "collector": Card()}
        self._power_up(uav.pad, uav.ground_m)
        self.online, self.loss, self.hears_heads = True, 0.0, True
        # Without a clock chip, it is in 1970.
        self.seals = fleet.key and Seals(fleet, uav.id)
        self.report = self.assignment = self.adopted = None
        self._positions, self._reported_s = 0, 0.0
        self.executor = self.gate = self.collector = None
        self.uplink = Uplink(self._upload, lambda: self.online)
        for node in self.NODES:
            self.start(node)

    def _power_up(self, place, ground_m):
        plan, uav = self.fleet.plan, self.uav
        wind = plan.scenario.simulation.wind or plan.scenario.fleet.wind
        self.vehicle = self.cable.vehicle = SimulatedVehicle(
            self.flavour, self.system_id, place, uav.endurance_s, ground_m, wind=wind
        )
        set_up_body(self.vehicle.body, plan, uav.id)

    def set_down(self, east_m, north_m):
        """Switch it off, and on again at this offset from where it first stood."""
        body = self.vehicle.body
        self._power_up(
            moved(body.pad, east_m, north_m), body.ground_m + body.ground(east_m, north_m)
        )

    def take_spare(self):
        """Another airframe with its own companion takes this one's name and place."""
        for node in filter(None, (self.executor, self.collector)):
            node.close()
        shutil.rmtree(self.fleet.folder.state(self.uav.id))
        self.adopted = None
        self.set_down(0, 0)
        for node in self.NODES:
            self.start(node)

    def pilot_selects_mission(self):
        self.vehicle.pilot_takes_over("MISSION" if self.flavour == "px4" else "AUTO")

    def start(self, node):
        fleet, scenario = self.fleet, self.fleet.plan.scenario
        state = fleet.folder.state(self.uav.id)
        if node == "executor":
            self.cable.incoming.clear()
            link = Link(self.cable, self.system_id)
            self.executor = Executor(
                self.uav.id, scenario.fleet, link, state, self.card.new_writer(), simulated=True
            )
        elif node == "gate":
            self.gate = Gate(scenario.radio, state, self._cards[node].new_writer())
        else:
            transport = DirectTransport(fleet.field, self.uav.id, lambda: self.hears_heads)
            self.collector = Collector(
                state,
                self._cards[node].new_writer(),
                scenario.radio,
                transport,
                wake_radio=SimulatedWakeRadio(transport),
                send_batch=self._send_batch,
                connect_to_ground=self.uplink.connect,
                key=fleet.key,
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
        """One message over the radio, in either direction. It arrives late, or never."""
        fleet = self.fleet
        if self.online and fleet.random.random() >= self.loss:
            fleet.in_transit.append((fleet.now_s + fleet.latency_steps * fleet.step_s, deliver))

    def carry(self, topic, document, deliver, *, to_ground=False):
        """Send a document, sealed if the fleet has a key."""
        if not self.fleet.key:
            return self.send(lambda: deliver(document))
        sender, receiver = (self.seals, self.fleet.seals)[:: 1 if to_ground else -1]
        topic = topic.of(self.uav.id)
        sealed = sender.seal(topic, document)

        def arrive():
            if opened := receiver.open(topic, sealed, sender, self.send):
                deliver(opened)

        self.send(arrive)

    def tell_ground(self, tell):
        self.send(lambda: [tell(station) for station in self.fleet.stations if station.online])

    def _tell_stations(self, topic, document, tell):
        def deliver(document):
            for station in self.fleet.stations:
                if station.online:
                    tell(station, document)

        self.carry(topic, document, deliver, to_ground=True)

    def _tell_manager(self, topic, document, tell):
        self._tell_stations(topic, document, lambda to, it: to.manager and tell(to, it))

    def _upload(self, request):
        return self.fleet.stations[0].uploads.respond(request)

    def _send_batch(self, batch):
        self._tell_stations(topics.BATCH, batch, lambda to, it: to.take_batch(self, it))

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

    def on_receipt(self, receipt):
        if self.collector:
            self.collector.on_receipt(self.fleet.now_s, receipt)

    def _on_pickup(self, pickup):
        for node in filter(None, (self.executor, self.gate)):
            node.on_pickup(pickup)

    def step(self):
        fleet, now_s = self.fleet, self.fleet.now_s
        for _ in range(round(fleet.step_s / STEP_S)):
            self.cable.incoming += self.vehicle.step(STEP_S)
        lat, lon, height_m = self.vehicle.position
        fleet.field.move(self.uav.id, (lat, lon), self.vehicle.body.ground_m + height_m)
        if self.executor:
            self._step_executor(now_s)
        for node, card in self._cards.items():
            if getattr(self, node):
                card.write_s = self.card.write_s
                card.step(now_s)
        if self.gate:
            link = self.gate.report(now_s)
            if self.executor:
                self.executor.on_link(link)
            if self.collector:
                self.collector.on_link(now_s, link)
        if self.collector:
            self.collector.tick(now_s)

    def _step_executor(self, now_s):
        self.executor.tick(now_s)
        for _ in range(EXCHANGES_IN_A_STEP - 1):
            if not (self.executor.busy and (answers := self.vehicle.answers())):
                break
            self.cable.incoming += answers
            self.executor.tick(now_s)
        self.card.step(now_s)
        telemetry = self.executor.telemetry
        if self.gate and telemetry.position and telemetry.positions != self._positions:
            self._positions = telemetry.positions
            lat, lon, height_m = telemetry.position
            ground_m = self.adopted.uav.ground_m if self.adopted else 0
            self.gate.on_position(now_s, (lat, lon), ground_m + height_m)
        changed = self.report is None or self.report.state != self.executor.state
        if changed or now_s - self._reported_s >= timing.REPORT_PERIOD_S:
            report = self.report = self.executor.report()
            self._reported_s = now_s
            if self.gate:
                self.gate.airborne = report.airborne
            if self.collector:
                self.collector.on_uav_report(now_s, report)
            self._tell_manager(
                topics.BRIEF,
                self.executor.brief(report),
                lambda to, it: to.manager.on_brief(to.now_s, it),
            )


class Fleet:
    # How often the nodes run. A multiple of STEP_S, by which the vehicles move.
    step_s = STEP_S
    # What the fleet manager is told.
    simulated = False
    simulated_heads = True

    def __init__(
        self, plan, root, *, flight="flight-1", autostart=True, seed=0, key=None, **settings
    ):
        self.folder, self.plan, self.flight = Folder(root), plan, flight
        self.autostart, self.settings = autostart, ManagerSettings(**settings)
        self.random = random.Random(seed)
        self.now_s = self.began_s = float(next(_START_TIMES))
        self.in_transit, self.latency_steps = deque(), 1
        self.key = key
        self.seals = key and Seals(self, "ground", wall_s=1.8e9)
        self.each_step = []
        # How long the planner takes, on the virtual clock; None while it is dead.
        self.planning_s = 1.0
        self.requests = []
        # Between true positions, while both are off the ground.
        self.least_separation_m, self.closest = math.inf, ""
        write_atomically(self.folder.plan, plan.model_dump_json())
        self.field = SimulatedField(self.folder, plan, flight=flight, key=key)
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

    def give(self, head_id, size_bytes, readings, sensor="logger"):
        """Readings that no plan knows of."""
        store = HeadStore(self.field._heads._db, head_id)
        with store.database.writing():
            for _ in range(readings):
                payload = self.random.randbytes(size_bytes // readings)
                ledger.give(store, "before", Reading(sensor, payload, wall_ms()))
        self.field.restart_head(head_id)

    def events(self, words):
        return [event.text for event in self.manager.events if words in event.text]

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
        self.now_s += self.step_s
        while self.in_transit and self.in_transit[0][0] <= self.now_s:
            self.in_transit.popleft()[1]()
        for craft in self.aircraft.values():
            craft.step()
        for station in self.stations:
            if station.manager:
                station.step()
        if self.field.began_s is None and self.manager and self.manager.phase == "flying":
            self.field.began_s = self.now_s
        flying = [
            c for c in self.aircraft.values() if c.vehicle.airborne and not c.vehicle.vanished
        ]
        for one, other in itertools.combinations(flying, 2):
            a, b = one.vehicle.body, other.vehicle.body
            up_m = a.position[2] + a.ground_m - b.position[2] - b.ground_m
            if abs(up_m) < self.least_separation_m:
                apart_m = math.hypot(distance_m(a.latlon, b.latlon), up_m)
                if apart_m < self.least_separation_m:
                    self.least_separation_m = apart_m
                    self.closest = f"{one.uav.id} and {other.uav.id}"
        for act in self.each_step:
            act()

    def follow_plan(self):
        if self.manager and (self.manager.plan is not self.plan or not self.aircraft):
            self.plan = self.manager.plan
            self.field.follow(self.plan)
            for index, uav in enumerate(self.plan.uavs):
                if uav.id not in self.aircraft:
                    self.aircraft[uav.id] = Aircraft(self, uav, index)

    def run_for(self, seconds):
        for _ in range(math.ceil(seconds / self.step_s)):
            self.step()

    def run_until(self, condition, within_s=3600):
        deadline_s = self.now_s + within_s
        while not condition():
            assert self.now_s < deadline_s, f"not within {within_s} s:\n{self.story()}"
            self.step()

    def until_state(self, uav_id, *states):
        self.run_until(lambda: self[uav_id].report and self[uav_id].report.state in states)

    def until_far_out(self, uav_id, beyond_m=100):
        craft = self[uav_id]
        self.run_until(lambda: distance_m(craft.vehicle.position[:2], craft.uav.pad) > beyond_m)
        return craft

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
            assert distance_m(craft.vehicle.position[:2], craft.vehicle.body.pad) < 3
        assert self.least_separation_m >= self.plan.scenario.fleet.separation_m, self.story()
