"""How PX4 takes a mission: into a spare buffer, checking feasibility only afterwards."""

from typing import ClassVar

from uavwsn.sim.vehicle import fence
from uavwsn.sim.vehicle.port import Message, mavlink, sender
from uavwsn.sim.vehicle.storage import StoredItem
from uavwsn.sim.vehicle.transfer import FENCE, MISSION, Transfer, Upload, item_in

POSITIONED = (
    mavlink.MAV_CMD_NAV_WAYPOINT,
    mavlink.MAV_CMD_NAV_LOITER_UNLIM,
    mavlink.MAV_CMD_NAV_LOITER_TIME,
    mavlink.MAV_CMD_NAV_LAND,
    mavlink.MAV_CMD_NAV_TAKEOFF,
)
UNPOSITIONED = (mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, mavlink.MAV_CMD_DO_CHANGE_SPEED)
GLOBAL_FRAMES = (0, 3, 5, 6)
ERROR = mavlink.MAV_MISSION_ERROR


def _verdict(item: StoredItem, kind: int) -> int:
    commands: tuple[int, ...]
    if item.frame in GLOBAL_FRAMES:
        commands = fence.COMMANDS if kind == FENCE else POSITIONED
    elif item.frame == mavlink.MAV_FRAME_MISSION:
        commands = UNPOSITIONED
    else:
        return int(mavlink.MAV_MISSION_UNSUPPORTED_FRAME)
    return 0 if item.command in commands else int(mavlink.MAV_MISSION_UNSUPPORTED)


class Px4Transfer(Transfer):
    # As on much hardware. Its simulator holds 10,000 items.
    CAPACITY: ClassVar = {MISSION: 500, FENCE: 64}
    ASK_AGAIN_S = 0.25
    GIVE_UP_S = 5.0
    _last_count = 0

    def on_count(self, message: Message) -> None:
        if self.upload is None:
            self.begin(message)
        elif self.upload.partner != sender(message) or self.upload.items:
            self.answer(message, ERROR)
            return
        if self.upload:
            self.proceed(self.upload)

    def on_item(self, message: Message) -> None:
        upload, item = self.upload, item_in(message)
        if upload is None:
            self.answer(message, 0 if message.seq + 1 == self._last_count else ERROR)
        elif upload.partner != sender(message) or upload.kind != message.mission_type:
            self.answer(message, ERROR)
        elif message.seq != len(upload.items):
            return
        elif verdict := _verdict(item, upload.kind):
            self.autopilot.say("IGN MISSION_ITEM: Invalid item", mavlink.MAV_SEVERITY_CRITICAL)
            self.refuse(message, verdict)
        else:
            if message.current:
                upload.current = message.seq
            self.take(upload, item)

    def on_ack(self, message: Message) -> None:
        if self.upload and self.upload.partner == sender(message) and message.type:
            self.upload = None

    def on_clear(self, message: Message) -> None:
        if self.upload is None:
            self.proceed(Upload(message.mission_type, sender(message), 0, 0))

    def on_list_request(self, message: Message) -> None:
        if self.upload is None:
            self.send_count(message)

    def request(self, upload: Upload) -> None:
        self.mav.mission_request_int_send(*upload.partner, len(upload.items), upload.kind)

    def store(self, upload: Upload) -> int:
        self._last_count = upload.count
        if upload.kind == FENCE:
            self.storage.fence = upload.items
            self.autopilot.fence = fence.Fence(upload.items, self.autopilot.body.pad)
        # The same mission again changes nothing, not even the index. `repr` makes NaNs equal.
        elif upload.kind == MISSION and repr(upload.items) != repr(self.storage.mission):
            index = self.storage.index if upload.current is None else upload.current
            self.storage.mission = upload.items
            self.storage.index = max(0, min(index, upload.count - 1))
            self.autopilot.mission_changed()
        return int(mavlink.MAV_MISSION_ACCEPTED)

    def give_up(self, upload: Upload) -> None:
        self.autopilot.say("Operation timeout", mavlink.MAV_SEVERITY_CRITICAL)
