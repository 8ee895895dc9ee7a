"""A bare ground station, for talking to a built-in vehicle without the executor's code."""

import math

from pymavlink.dialects.v20 import common as mavlink

from uavwsn.model.geo import moved, offset_m
from uavwsn.sim.vehicle import SimulatedVehicle

PAD = (47.397742, 8.545594)
WAYPOINT, LOITER_TIME, RTL, LAND, TAKEOFF, SPEED = 16, 19, 20, 21, 22, 178


def item(command, east=0, north=0, up=20, params=(0, 0, 0, math.nan), frame=6):
    lat, lon = moved(PAD, east, north)
    return frame, command, params, round(lat * 1e7), round(lon * 1e7), up


def stop(east, north, hold_s=0, up=20):
    return item(WAYPOINT, east, north, up, (hold_s, 0, 0, math.nan))


def speed(mps):
    return 2, SPEED, (1, mps, -1, 0), 0, 0, 0


class Station:
    def __init__(self, flavour, dt_s=0.25, **options):
        self.vehicle = SimulatedVehicle(flavour, 1, PAD, **options)
        self.px4 = flavour == "px4"
        # The index of the first real item.
        self.first = 0 if self.px4 else 1
        self.dt_s = dt_s
        self.mav = mavlink.MAVLink(self, 255, 190)
        self.heard = []
        self.beating = True
        self.run(4)

    def write(self, data):
        self.vehicle.receive(data)

    def step(self):
        if self.beating:
            self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, 8, 0, 0, 0)
        messages = self.mav.parse_buffer(self.vehicle.step(self.dt_s)) or []
        self.heard += messages
        return messages

    def run(self, seconds):
        return [message for _ in range(round(seconds / self.dt_s)) for message in self.step()]

    def until(self, condition, limit_s=600):
        """The seconds that it took."""
        start_s = self.vehicle.time_s
        while not condition():
            assert self.vehicle.time_s - start_s < limit_s, self.texts
            self.step()
        return self.vehicle.time_s - start_s

    def reply(self, *types):
        return next((m for m in self.step() if m.get_type() in types), None)

    def all(self, kind):
        return [message for message in self.heard if message.get_type() == kind]

    @property
    def texts(self):
        return "".join(message.text for message in self.all("STATUSTEXT"))

    @property
    def place(self):
        lat, lon, height_m = self.vehicle.position
        return (*offset_m(PAD, (lat, lon)), height_m)

    @property
    def speed_mps(self):
        return math.hypot(*self.vehicle.body.velocity[:2])

    def command(self, command, *params):
        self.mav.command_long_send(1, 1, command, 0, *params, *[0] * (7 - len(params)))
        return self.reply("COMMAND_ACK").result

    def hold(self):
        return self.command(176, 1, *((4, 3) if self.px4 else (17,)))

    def resume(self):
        return self.command(176, 1, *((4, 4) if self.px4 else (3,)))

    def send_item(self, seq, entry, kind=0, current=0):
        frame, command, params, *position = entry
        self.mav.mission_item_int_send(
            1, 1, seq, frame, command, current, 1, *params, *position, kind
        )

    def upload(self, items, kind=0, cut_after=None):
        """The result, or None if cut short. ArduCopter's home item is added here."""
        items = items if self.px4 or kind else [item(WAYPOINT), *items]
        self.mav.mission_count_send(1, 1, len(items), kind)
        while True:
            message = self.reply("MISSION_ACK", "MISSION_REQUEST", "MISSION_REQUEST_INT")
            if message.get_type() == "MISSION_ACK":
                return message.type
            if cut_after is not None and message.seq >= self.first + cut_after:
                return None
            self.send_item(message.seq, items[message.seq], kind)

    def download(self, kind=0):
        self.mav.mission_request_list_send(1, 1, kind)
        items = []
        for seq in range(self.reply("MISSION_COUNT").count):
            self.mav.mission_request_int_send(1, 1, seq, kind)
            items.append(self.reply("MISSION_ITEM_INT"))
        return items

    def start(self):
        if not self.px4:
            self.command(176, 1, 4)
            self.command(400, 1)
        return self.command(300, 0, 0)

    def fly(self, items):
        assert self.upload(items) == 0
        assert self.start() == 0
        self.until(lambda: self.vehicle.airborne)
