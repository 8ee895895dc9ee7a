"""How ArduCopter takes a mission: item by item, over the one that it is flying."""

import math
from typing import ClassVar

from uavwsn.model.geo import moved
from uavwsn.sim.vehicle import fence
from uavwsn.sim.vehicle.port import Message, mavlink, sender
from uavwsn.sim.vehicle.storage import StoredItem
from uavwsn.sim.vehicle.telemetry import degrees_e7
from uavwsn.sim.vehicle.transfer import FENCE, MISSION, Transfer, Upload, item_in

WAYPOINT = mavlink.MAV_CMD_NAV_WAYPOINT
MAY_HAVE_NAN_YAW = (
    WAYPOINT,
    mavlink.MAV_CMD_NAV_LOITER_UNLIM,
    mavlink.MAV_CMD_NAV_LAND,
    mavlink.MAV_CMD_NAV_TAKEOFF,
)
POSITIONED = (*MAY_HAVE_NAN_YAW, mavlink.MAV_CMD_NAV_LOITER_TIME)
SPEED, JUMP, RETURN_PATH_START = mavlink.MAV_CMD_DO_CHANGE_SPEED, mavlink.MAV_CMD_DO_JUMP, 188
UNPOSITIONED = (mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, SPEED, JUMP, RETURN_PATH_START)
STORED_FRAMES = {0: 0, 2: 0, 3: 3, 5: 0, 6: 3, 10: 10, 11: 10}
NO_PARAMS = (0.0, 0.0, 0.0, 0.0)


def _verdict(item: StoredItem, kind: int) -> int:
    if item.command not in (fence.COMMANDS if kind == FENCE else POSITIONED + UNPOSITIONED):
        return int(mavlink.MAV_MISSION_UNSUPPORTED)
    checked = item.params[:3] if item.command in MAY_HAVE_NAN_YAW else item.params
    for number, value in enumerate(checked):
        if not math.isfinite(value):
            return int(mavlink.MAV_MISSION_INVALID_PARAM1 + number)
    if item.command in POSITIONED and item.frame not in STORED_FRAMES:
        return int(mavlink.MAV_MISSION_UNSUPPORTED_FRAME)
    if item.command in POSITIONED and not math.isfinite(item.z):
        return int(mavlink.MAV_MISSION_INVALID_PARAM7)
    return int(mavlink.MAV_MISSION_ACCEPTED)


def _packed(item: StoredItem) -> StoredItem:
    """What is left of an item in 15 bytes."""
    if item.command in UNPOSITIONED:
        kept = item.params[:3] if item.command in (SPEED, JUMP) else NO_PARAMS
        return StoredItem(item.command, 0, (kept[0], kept[1], kept[2], 0.0), 0, 0, 0.0)
    whole_s = float(int(item.params[0]) % 2**16)
    params = {
        WAYPOINT: (whole_s, 0.0, 0.0, 0.0),
        mavlink.MAV_CMD_NAV_LOITER_TIME: (whole_s, 0.0, 1.0, 0.0),
        mavlink.MAV_CMD_NAV_LAND: (whole_s, 0.0, 0.0, 1.0),
    }.get(item.command, NO_PARAMS)
    return item._replace(frame=STORED_FRAMES[item.frame], params=params, z=int(item.z * 100) / 100)


class ArduCopterTransfer(Transfer):
    CAPACITY: ClassVar = {MISSION: 650, FENCE: 70}
    ASK_AGAIN_S = 1.0
    GIVE_UP_S = 8.0

    def _home(self) -> StoredItem:
        body = self.autopilot.body
        place = degrees_e7(moved(body.pad, *self.autopilot.home[:2]))
        return StoredItem(WAYPOINT, 0, NO_PARAMS, *place, body.ground_m)

    def stored(self, kind: int) -> list[StoredItem]:
        if kind == MISSION:
            self.storage.mission[:1] = [self._home()]
        return super().stored(kind)

    def on_count(self, message: Message) -> None:
        if self.upload and self.upload.partner != sender(message):
            self.answer(message, mavlink.MAV_MISSION_DENIED)
        elif self.begin(message) and self.upload:
            if message.mission_type == MISSION:
                del self.storage.mission[message.count :]
            self.proceed(self.upload)

    def on_item(self, message: Message) -> None:
        upload, item = self.upload, item_in(message)
        if upload is None or upload.kind != message.mission_type:
            self.answer(message, mavlink.MAV_MISSION_ERROR)
        elif message.seq != len(upload.items):
            self.answer(message, mavlink.MAV_MISSION_INVALID_SEQUENCE)
        elif upload.partner != sender(message):
            self.answer(message, mavlink.MAV_MISSION_DENIED)
        elif verdict := _verdict(item, upload.kind):
            self.refuse(message, verdict)
        elif upload.kind == FENCE:
            self.take(upload, item._replace(frame=0, z=0.0))
        else:
            self._overwrite(message.seq, _packed(item) if message.seq else self._home())
            self.take(upload, item)

    def _overwrite(self, index: int, item: StoredItem) -> None:
        changed = self.storage.mission[index : index + 1] != [item]
        self.storage.mission[index : index + 1] = [item]
        if changed and 0 <= index - self.storage.index < 3:
            self.autopilot.mission_changed()

    def on_ack(self, message: Message) -> None:
        """An upload cannot be cancelled."""

    def on_clear(self, message: Message) -> None:
        flying_it = self.autopilot.armed and self.autopilot.mode == "AUTO"
        if message.mission_type == MISSION and flying_it:
            self.answer(message, mavlink.MAV_MISSION_ERROR)
            return
        if message.mission_type == MISSION:
            self.storage.mission.clear()
            self.storage.index = 0
        self.proceed(Upload(message.mission_type, sender(message), 0, 0))

    def on_list_request(self, message: Message) -> None:
        if self.upload and self.upload.kind == message.mission_type:
            self.answer(message, mavlink.MAV_MISSION_DENIED)
        else:
            self.send_count(message)

    def request(self, upload: Upload) -> None:
        self.mav.mission_request_send(*upload.partner, len(upload.items), upload.kind)

    def store(self, upload: Upload) -> int:
        if upload.kind == MISSION:
            self.autopilot.say("Flight plan received")
        elif upload.kind == FENCE:
            if not fence.well_formed(upload.items):
                return int(mavlink.MAV_MISSION_ERROR)
            self.storage.fence = upload.items
            self.autopilot.fence = fence.Fence(upload.items, self.autopilot.body.pad)
        return int(mavlink.MAV_MISSION_ACCEPTED)

    def give_up(self, upload: Upload) -> None:
        cancelled = mavlink.MAV_MISSION_OPERATION_CANCELLED
        self.mav.mission_ack_send(*upload.partner, cancelled, upload.kind)
        self.autopilot.say("Mission upload timeout", mavlink.MAV_SEVERITY_WARNING)
