"""One executor and one vehicle, built-in or firmware, with stand-ins for everything else."""

import heapq
import itertools
import math
import random
import re
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from tempfile import mkdtemp

from support.firmware import PAD, one_vehicle

from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.transport import open_transport
from uavwsn.fleet.executor import Executor
from uavwsn.model.flight import Assignment, Orders, UavState
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.pickup import HeadLink, HeadPickup, LinkReport, PickupReport
from uavwsn.model.plan import Sortie, Stop, Uav
from uavwsn.model.scenario import FleetSettings
from uavwsn.model.site import Head
from uavwsn.sim.vehicle import SimulatedVehicle

FLAVOURS = ["px4", "ardupilot"]
LAYER_M = 20.0
FLEET = FleetSettings(altitude_m=LAYER_M)
UAV = Uav(id="uav1", pad=PAD, altitude_m=LAYER_M, radius_m=30, speed_mps=8, endurance_s=1800)
_HARMLESS = (
    mav.MAV_CMD_SET_MESSAGE_INTERVAL,
    mav.MAV_CMD_REQUEST_MESSAGE,
    mav.MAV_CMD_RUN_PREARM_CHECKS,
)


def at(east_m, north_m, height_m=LAYER_M):
    return (*moved(PAD, east_m, north_m), height_m)


def sortie_of(id, *points, start=None, open_sky=True, hold_s=3, approach=(), uav=UAV):
    """Each point is (east, north) for a corner or (east, north, head) for a stop."""
    above_pad = at(0, 0, uav.altitude_m)
    path = [start or above_pad, *(at(*point[:2], uav.altitude_m) for point in points), above_pad]
    steps = {head: tuple(at(*step) for step in steps) for head, steps in dict(approach).items()}
    stops = [
        Stop(
            lat=path[i][0],
            lon=path[i][1],
            hold_s=hold_s,
            heads=point[2:],
            path_index=i,
            approach={head: steps[head] for head in point[2:] if head in steps},
            way_home=tuple(path[i - 1 :: -1] if start is None else path[i + 1 :]),
        )
        for i, point in enumerate(points, 1)
        if point[2:]
    ]
    flight_time = FlightTime(uav, FLEET)
    takeoff_s = 0 if start else flight_time.takeoff_s(uav.altitude_m)
    return Sortie(
        id=id,
        uav=uav.id,
        altitude_m=uav.altitude_m,
        length_m=sum(distance_m(a[:2], b[:2]) for a, b in pairwise(path)),
        duration_s=takeoff_s + flight_time.until_landed_s(path) + hold_s * len(stops),
        starts_airborne=start is not None,
        open_sky=open_sky,
        path=tuple(point[:2] for point in path),
        heights_m=tuple(point[2] for point in path),
        stops=tuple(stops),
    )


def decoder():
    codec = mav.MAVLink(None)
    codec.robust_parsing = True
    return codec


class BuiltIn:
    """A built-in vehicle as a transport, on a virtual clock."""

    def __init__(self, flavour, step_s=0.1, **options):
        self.vehicle = SimulatedVehicle(flavour, 1, PAD, **options)
        self.now_s, self._step_s, self._sent = 0.0, step_s, b""
        self.speedup = 1

    def advance(self):
        self.now_s += self._step_s / self.speedup
        self._sent += self.vehicle.step(self._step_s)

    def read(self):
        sent, self._sent = self._sent, b""
        return sent

    def write(self, data):
        self.vehicle.receive(data)

    def reboot(self):
        self.vehicle.reboot()

    def close(self):
        pass


class Real:
    """Firmware in its own process, on the wall clock."""

    vehicle = None

    def __init__(self, firmware, folder, speedup=None, second_port=False):
        """ArduCopter takes its first port for USB, where it needs no signatures."""
        speedup = speedup or (30 if firmware.flavour == "ardupilot" else 15)
        self._start = lambda: one_vehicle(firmware, Path(mkdtemp(dir=folder)), speedup=speedup)
        self._stack = ExitStack()
        running = self._stack.enter_context(self._start())
        port = running.truth_port if second_port else running.port
        self._transport = open_transport(f"udpin:{running.host}:{port}", 1)
        self.read, self.write = self._transport.read, self._transport.write
        self.now_s = time.monotonic()

    def advance(self):
        time.sleep(0.005)
        self.now_s = time.monotonic()

    def reboot(self):
        self._stack.close()
        self._stack.enter_context(self._start())

    def close(self):
        self._stack.close()
        self._transport.close()


class Wire:
    """A link that can lose, repeat, delay and cut. `drops` sees each message either way."""

    def __init__(self, far_end, seed=0):
        self._far_end, self.random = far_end, random.Random(seed)
        self.loss = self.repeats = self.delay_s = self.jitter_s = 0
        self.drops = None
        self.sent = []
        self._queues, self._decoders = {"up": [], "down": []}, {"up": decoder(), "down": decoder()}
        self._order = itertools.count()

    def count(self, kind):
        return sum(message.get_type() == kind for message in self.sent)

    def write(self, data):
        messages = self._decoders["up"].parse_buffer(data) or []
        self.sent += messages
        self._carry("up", messages)
        self.deliver()

    def deliver(self):
        for frame in self._arrived("up"):
            self._far_end.write(frame)

    def read(self):
        data = self._far_end.read()
        if not (self.loss or self.repeats or self.delay_s or self.jitter_s or self.drops):
            return b"".join(self._arrived("down")) + data
        self._carry("down", (self._decoders["down"].parse_buffer(data) if data else None) or [])
        return b"".join(self._arrived("down"))

    def close(self):
        pass

    def _carry(self, way, messages):
        chance = self.random.random
        for message in messages:
            if (self.drops and self.drops(message)) or chance() < self.loss:
                continue
            for _ in range(1 + (chance() < self.repeats)):
                due_s = self._far_end.now_s + self.delay_s + self.jitter_s * chance()
                frame = bytes(message.get_msgbuf())
                heapq.heappush(self._queues[way], (due_s, next(self._order), frame))

    def _arrived(self, way):
        queue = self._queues[way]
        while queue and queue[0][0] <= self._far_end.now_s:
            yield heapq.heappop(queue)[2]


class Heads:
    """Stands in for gate and collector: a head is heard within `range_m` of its place."""

    def __init__(self):
        self.places, self.range_m, self.needs_s = {}, {}, {}
        self.failed, self.mute = set(), set()
        self.heard_s = {}
        self.problem = ""
        self.silent = False

    def is_done(self, head):
        return self.heard_s.get(head, 0) >= self.needs_s.get(head, 2)

    def reports(self, flight, position, passed_s):
        gates = {}
        for head, place in self.places.items():
            near = position[2] > LAYER_M / 2 and distance_m(position[:2], place[:2])
            is_open = near is not False and near < self.range_m.get(head, 6)
            gates[head] = HeadLink(rx_dbm=-90 if is_open else -104, open=is_open)
            if is_open and head not in self.mute and not self.is_done(head):
                self.heard_s[head] = self.heard_s.get(head, 0) + passed_s
        pickups = {
            head: HeadPickup(
                state="done" if self.is_done(head) else "transferring",
                received_bytes=round(1000 * heard_s),
            )
            for head, heard_s in self.heard_s.items()
        } | {head: HeadPickup(state="failed", reason="wrong key") for head in self.failed}
        pickup = PickupReport(flight=flight, heads=pickups, problem=self.problem)
        return LinkReport(heads=gates), pickup


class Rig:
    def __init__(self, far_end, folder, uav=UAV, signing_key=None, **options):
        self.far_end, self.vehicle, self.folder, self.uav = far_end, far_end.vehicle, folder, uav
        self.wire, self.heads = Wire(far_end), Heads()
        self._options, self._signing_key = {"simulated": True, **options}, signing_key
        self._serials = itertools.count(1)
        self.flight, self.assignment, self.orders = "f1", None, None
        # East, north and up, whenever the executor heard a position.
        self.track, self.states = [], []
        self._time_s, self._positions = 0.0, 0
        # PX4's simulated sensors time out when a busy machine keeps their threads waiting.
        self.is_starved = False
        self.start()

    def start(self):
        link = Link(self.wire, 1, tlog=self.folder / "uav1.tlog", signing_key=self._signing_key)
        self.executor = Executor("uav1", FLEET, link, self.folder / "state", **self._options)
        self._link = link

    def restart(self, down_s=0.5):
        """As after SIGKILL: nothing is saved, and what arrives meanwhile is lost."""
        self._link.close()
        until_s = self.far_end.now_s + down_s
        while self.far_end.now_s < until_s:
            self.far_end.advance()
            self.wire.read()
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executor.close()
        self.far_end.close()

    @property
    def report(self):
        return self.executor.report()

    @property
    def state(self):
        return self.executor.state

    @property
    def telemetry(self):
        return self.executor.telemetry

    @property
    def place(self):
        return self.track[-1]

    @property
    def speed_mps(self):
        return math.hypot(*self.telemetry.velocity_mps)

    def step(self):
        self.far_end.advance()
        self.wire.deliver()
        if self.orders:
            self.executor.on_orders(self.orders)
        self.executor.tick(self.far_end.now_s)
        for message in self._link.received("STATUSTEXT"):
            self.is_starved |= "TIMEOUT" in message.text or "No valid data" in message.text
        if self.states[-1:] != [self.state]:
            self.states.append(self.state)
        position, time_s = self.telemetry.position, self.telemetry.time_s
        if position and self._positions != self.telemetry.positions:
            self.track.append((*offset_m(PAD, position[:2]), position[2]))
            passed_s = min(max(time_s - self._time_s, 0), 1)
            self._time_s, self._positions = time_s, self.telemetry.positions
            link, pickup = self.heads.reports(self.flight, position, passed_s)
            if not self.heads.silent:
                self.executor.on_link(link)
                self.executor.on_pickup(pickup)

    def until(self, condition, limit_s=400):
        """Wait for a state, or for a function to be true. The limit is on the link's clock."""
        reached = (lambda: self.state == condition) if isinstance(condition, str) else condition
        deadline_s = self.far_end.now_s + (limit_s if self.vehicle else min(limit_s, 150))
        self.step()
        while not reached():
            assert self.far_end.now_s < deadline_s, f"after {self.states}: {self.report!r}"
            failsafe = re.search("failsafe took|Termination", self.executor.reason)
            assert not (self.is_starved and failsafe), self.report
            self.step()

    def wait(self, vehicle_s):
        if self.vehicle:
            end_s = self.vehicle.time_s + vehicle_s
            self.until(lambda: self.vehicle.time_s >= end_s, vehicle_s + 1)
        else:
            end_s = self.telemetry.time_s + vehicle_s
            self.until(lambda: self.telemetry.time_s >= end_s)

    def assign(self, sortie, zones=(), without=()):
        heads = []
        for stop in sortie.stops if sortie else ():
            for head in stop.heads:
                place = self.heads.places.setdefault(head, stop.position)
                heads.append(Head(id=head, lat=place[0], lon=place[1]))
        self.assignment = Assignment(
            flight=self.flight,
            serial=next(self._serials),
            uav=self.uav,
            sortie=sortie,
            heads=tuple(head for head in heads if head.id not in without),
            zones=zones,
        )
        self.executor.on_assignment(self.assignment)

    def replan(self, id, *points, **options):
        self.assign(sortie_of(id, *points, start=self.report.position, **options))

    def cut_uploads(self):
        """Lose every mission item from the third on, until `wire.drops` is cleared."""
        self.wire.drops = lambda m: m.get_type() == "MISSION_ITEM_INT" and m.seq >= 2

    @property
    def commands(self):
        """Those sent that could move the aircraft."""
        sent = (m.command for m in self.wire.sent if m.get_type().startswith("COMMAND"))
        return [command for command in sent if command not in _HARMLESS]

    def order(self, action="fly", launch=None):
        serial = next(self._serials)
        self.orders = Orders(flight=self.flight, serial=serial, action=action, launch=launch)

    def prepare(self, sortie, zones=()):
        self.assign(sortie, zones)
        self.until(UavState.READY)

    def launch(self, sortie=None, zones=()):
        if sortie:
            self.assign(sortie, zones)
        self.track.clear()

        def airborne():
            token = self.report.ready_token
            if token and not (self.orders and self.orders.launch == token):
                self.order(launch=token)
            assert not self.report.flown or self.report.flown[-1].outcome != "refused", self.report
            return self.report.airborne

        self.until(airborne)

    def land(self, limit_s=600):
        """Wait for the landing, and give the record of the sortie."""
        self.until(UavState.LANDED, limit_s)
        return self.report.flown[-1]

    def fly(self, sortie, zones=()):
        self.launch(sortie, zones)
        return self.land()

    def nearest_m(self, east_m, north_m):
        return min(math.dist(place[:2], (east_m, north_m)) for place in self.track)

    def command_as_station(self, command, *params):
        padded = (*params, *[0] * (7 - len(params)))
        self.as_station(mav.MAVLink_command_long_message(1, 1, command, 0, *padded))

    def as_station(self, message):
        """Send to the vehicle as another ground station would."""
        self.far_end.write(message.pack(mav.MAVLink(None, 255, 190)))
