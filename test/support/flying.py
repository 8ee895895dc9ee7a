"""One executor and one vehicle, built-in or firmware, with stand-ins for everything else."""

import heapq
import itertools
import math
import random
import re
import struct
import time
import warnings
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import mkdtemp

import pytest
from support.card import Card
from support.firmware import FIRMWARES, PAD, one_vehicle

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
from uavwsn.model.wind import CALM
from uavwsn.sim.field.truth import TruePosition
from uavwsn.sim.firmware.px4 import Px4Build
from uavwsn.sim.vehicle import SimulatedVehicle

FLAVOURS = ["px4", "ardupilot"]
KINDS = [*(pytest.param(f, id=f"builtin-{f}") for f in FLAVOURS), *FIRMWARES]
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


def sortie_of(id, *points, start=None, open_sky=True, hold_s=3, approach=(), uav=UAV, ground=None):
    """Each point is (east, north) for a corner or (east, north, head) for a stop."""
    above_pad, ground = at(0, 0, uav.altitude_m), ground or (lambda *_: 0)
    corners = (at(*point[:2], uav.altitude_m + ground(*point[:2])) for point in points)
    path = [start or above_pad, *corners, above_pad]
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
        self.vehicle, self.flavour = SimulatedVehicle(flavour, 1, PAD, **options), flavour
        self.now_s, self._step_s, self._sent = 0.0, step_s, b""
        self.speedup = 1
        # The vehicle's time, and its true place east, north and up.
        self.truth = []

    @property
    def armed(self):
        return self.vehicle.armed

    def advance(self):
        self.now_s += self._step_s / self.speedup
        self._sent += self.vehicle.step(self._step_s)
        self.truth.append((self.vehicle.time_s, *self.vehicle.body.position))

    def read(self):
        sent, self._sent = self._sent, b""
        return sent

    def write(self, data):
        self.vehicle.receive(data)

    def from_radio(self, data):
        """As over a second link, from which the autopilot forwards to the companion's."""
        self.vehicle.receive(data)
        self._sent += data

    def reboot(self):
        self.vehicle.reboot()

    def close(self):
        pass


class Real:
    """Firmware in its own process, on the wall clock."""

    vehicle = None

    def __init__(self, firmware, folder, speedup=None, second_port=False, wind=CALM, ground_m=0.0):
        """ArduCopter takes its first port for USB, where it needs no signatures."""
        self.flavour, self.firmware = firmware.flavour, firmware
        self.speedup = speedup or (20 if firmware.flavour == "ardupilot" else 10)
        options = {"speedup": self.speedup, "wind": wind, "ground_m": ground_m}
        self._start = lambda: one_vehicle(firmware, Path(mkdtemp(dir=folder)), **options)
        self._stack = ExitStack()
        self.running = running = self._stack.enter_context(self._start())
        ports = [running.port, running.truth_port][:: -1 if second_port else 1]
        self._transport, self._witness = (
            open_transport(f"udpin:{running.host}:{port}", 1) for port in ports
        )
        self.read, self.write = self._transport.read, self._transport.write
        self.now_s, self.truth, self.armed = time.monotonic(), [], False
        self._position, self._decoder = TruePosition(0), decoder()
        # The second link stands for a telemetry radio. These are the texts that came over it.
        self.from_radio, self.radio_texts = self._witness.write, []

    def advance(self):
        time.sleep(0.005)
        self.now_s = time.monotonic()
        data = self._witness.read()
        self._position.receive(data)
        for message in (self._decoder.parse_buffer(data) if data else None) or ():
            kind = message.get_type()
            if kind == "HEARTBEAT" and message.get_srcComponent() == 1:
                self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
                self._ask_for_time()
            elif kind == "STATUSTEXT":
                self.radio_texts.append(message.text)
            elif kind == "ATTITUDE" and (found := self._position.position()):
                self.truth.append((message.time_boot_ms / 1e3, *offset_m(PAD, found[0]), found[1]))

    def _ask_for_time(self):
        """The messages with the true position have none."""
        if not self.truth:
            interval = mav.MAV_CMD_SET_MESSAGE_INTERVAL, 0, mav.MAVLINK_MSG_ID_ATTITUDE, 200_000
            request = mav.MAVLink_command_long_message(1, 1, *interval, *[0] * 5)
            self._witness.write(request.pack(mav.MAVLink(None, 254, 190)))

    def reboot(self):
        self._stack.close()
        self._stack.enter_context(self._start())

    def close(self):
        self._stack.close()
        self._transport.close()
        self._witness.close()


def on_every_autopilot(flight=None, *, only=None, wind=CALM, uav=UAV, fleet=FLEET, **options):
    """Firmware that failed while it was starved of processor time flies once more, slowly."""
    if flight is None:
        return partial(on_every_autopilot, only=only, wind=wind, uav=uav, fleet=fleet, **options)

    def flavour_of(kind):
        return getattr(kind.values[0], "flavour", kind.values[0])

    @pytest.mark.parametrize("kind", [kind for kind in KINDS if only in (None, flavour_of(kind))])
    @pytest.mark.timeout(900)
    def test(kind, tmp_path):
        if kind in FLAVOURS:
            far_end = BuiltIn(kind, 0.2, wind=wind, endurance_s=uav.endurance_s)
        elif wind.speed_mps and kind.flavour == "px4" and not Px4Build(kind.program).makes_wind:
            pytest.skip("this PX4 has no wind in its own physics")
        else:
            far_end = Real(kind, tmp_path, wind=wind)
        with Rig(far_end, tmp_path, uav, fleet=fleet, **options) as rig:
            try:
                return flight(rig)
            except AssertionError as error:
                if not rig.is_starved:
                    raise
                warnings.warn(f"starved firmware flies again: {error}"[:200], stacklevel=1)
        far_end = Real(kind, tmp_path, speedup=4, wind=wind)
        with Rig(far_end, tmp_path / "again", uav, fleet=fleet, **options) as rig:
            flight(rig)

    return test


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
    def __init__(self, far_end, folder, uav=UAV, signing_key=None, fleet=FLEET, **options):
        # On the wall clock, the state is written by a thread as in flight.
        self.card, self._real_writer = Card(), far_end.vehicle is None
        self.far_end, self.vehicle, self.folder, self.uav = far_end, far_end.vehicle, folder, uav
        self.wire, self.heads = Wire(far_end), Heads()
        self._options, self._signing_key = {"simulated": True, **options}, signing_key
        self._serials, self._fleet = itertools.count(1), fleet
        # Called at each step, also while the executor is dead.
        self.each_step = []
        self.flight, self.assignment, self.orders = "f1", None, None
        # East, north and up, whenever the executor heard a position.
        self.track, self.states = [], []
        self._time_s, self._positions = 0.0, 0
        # PX4's simulated sensors time out when a busy machine keeps their threads waiting.
        self.is_starved = False
        self.start()

    def start(self):
        link = Link(self.wire, 1, tlog=self.folder / "uav1.tlog", signing_key=self._signing_key)
        writer, state = self.card.new_writer(), self.folder / "state"
        if self._real_writer:
            writer.start()
        self.executor = Executor("uav1", self._fleet, link, state, writer, **self._options)
        self._link = link

    def kill(self):
        self._link.close()
        if self._real_writer:
            self.card.writer.close()

    def restart(self, down_s=0.5):
        """As after SIGKILL: nothing is saved, and what arrives meanwhile is lost."""
        self.kill()
        until_s = self.far_end.now_s + down_s
        while self.far_end.now_s < until_s:
            self.far_end.advance()
            self.wire.read()
        self.start()

    def leave_alone(self, until=None, limit_s=900):
        """With the companion dead, wait until the autopilot has disarmed. The limit is its own."""
        deadline_s, real_deadline_s = self.true_time_s + limit_s, time.monotonic() + 120
        while not (until() if until else not self.far_end.armed):
            self._advance()
            self.far_end.read()
            in_time = self.true_time_s < deadline_s and time.monotonic() < real_deadline_s
            assert in_time, f"it is still at {self.true_place}"

    @property
    def true_time_s(self):
        return self.far_end.truth[-1][0]

    @property
    def true_place(self):
        return self.far_end.truth[-1][1:]

    @property
    def true_track(self):
        """Where it has been in the air."""
        return [fix[1:] for fix in self.far_end.truth if fix[3] > 1 and abs(fix[1]) < 1e5]

    def set_parameter(self, name, value):
        """As another ground station would. PX4 takes an integer as its bytes."""
        kind = mav.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int) and self.far_end.flavour == "px4":
            kind, (value,) = mav.MAV_PARAM_TYPE_INT32, struct.unpack("f", struct.pack("i", value))
        self.as_station(mav.MAVLink_param_set_message(1, 1, name.encode(), value, kind))

    def _advance(self):
        self.far_end.advance()
        for act in self.each_step:
            act()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executor.close()
        if self._real_writer:
            self.card.writer.close()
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
        self._advance()
        self.wire.deliver()
        if self.orders:
            self.executor.on_orders(self.orders)
        self.executor.tick(self.far_end.now_s)
        if not self._real_writer:
            self.card.step(self.far_end.now_s)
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
        was_up = self.far_end.armed
        self.step()
        while not reached():
            assert self.far_end.now_s < deadline_s, f"after {self.states}: {self.report!r}"
            failsafe = re.search("failsafe took|Termination", self.executor.reason)
            assert not (self.is_starved and failsafe), self.report
            assert self.vehicle or self.states[-1] != UavState.LANDED or not was_up, self.report
            self.step()

    def wait(self, vehicle_s):
        if self.vehicle:
            end_s = self.vehicle.time_s + vehicle_s
            self.until(lambda: self.vehicle.time_s >= end_s, vehicle_s + 1)
        else:
            end_s = self.telemetry.time_s + vehicle_s
            self.until(lambda: self.telemetry.time_s >= end_s)

    def assign(self, sortie, zones=(), without=(), premises=None):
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
            premises=premises,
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
