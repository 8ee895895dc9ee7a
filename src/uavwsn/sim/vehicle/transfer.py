"""The vehicle's side of the mission protocol. Each firmware fills in its own answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from uavwsn.sim.vehicle.core import AutopilotCore
from uavwsn.sim.vehicle.port import Message, mavlink, sender
from uavwsn.sim.vehicle.storage import StoredItem

MISSION = mavlink.MAV_MISSION_TYPE_MISSION
FENCE = mavlink.MAV_MISSION_TYPE_FENCE
RALLY = mavlink.MAV_MISSION_TYPE_RALLY


@dataclass
class Upload:
    kind: int
    partner: tuple[int, int]
    count: int
    heard_s: float
    asked_s: float = 0
    items: list[StoredItem] = field(default_factory=list)
    current: int | None = None


class Transfer(ABC):
    CAPACITY: ClassVar[dict[int, int]]
    ASK_AGAIN_S: ClassVar[float]
    GIVE_UP_S: ClassVar[float]

    def __init__(self, autopilot: AutopilotCore) -> None:
        self.autopilot = autopilot
        self.storage = autopilot.storage
        self.mav = autopilot.port.mav
        self.upload: Upload | None = None

    @abstractmethod
    def on_count(self, message: Message) -> None: ...

    @abstractmethod
    def on_item(self, message: Message) -> None: ...

    @abstractmethod
    def on_clear(self, message: Message) -> None: ...

    @abstractmethod
    def on_list_request(self, message: Message) -> None: ...

    @abstractmethod
    def on_ack(self, message: Message) -> None: ...

    @abstractmethod
    def request(self, upload: Upload) -> None:
        """Send the request for the next item."""

    @abstractmethod
    def store(self, upload: Upload) -> int:
        """Put a complete upload in force, and give the result to acknowledge."""

    @abstractmethod
    def give_up(self, upload: Upload) -> None: ...

    def stored(self, kind: int) -> list[StoredItem]:
        storage = self.storage
        return {MISSION: storage.mission, FENCE: storage.fence, RALLY: storage.rally}.get(kind, [])

    def answer(self, message: Message, result: int) -> None:
        self.mav.mission_ack_send(*sender(message), result, message.mission_type)

    def send_count(self, message: Message) -> None:
        count = len(self.stored(message.mission_type))
        self.mav.mission_count_send(*sender(message), count, message.mission_type)

    def on_item_request(self, message: Message) -> None:
        kind, seq = message.mission_type, message.seq
        if seq >= len(self.stored(kind)):
            self.answer(message, mavlink.MAV_MISSION_INVALID_SEQUENCE)
            return
        command, frame, params, x, y, z = self.stored(kind)[seq]
        current = kind == MISSION and seq == self.storage.index
        self.mav.mission_item_int_send(
            *sender(message), seq, frame, command, current, 1, *params, x, y, z, kind
        )

    def begin(self, message: Message) -> bool:
        kind = message.mission_type
        if message.count > self.CAPACITY.get(kind, 0):
            self.answer(message, mavlink.MAV_MISSION_NO_SPACE)
            return False
        self.upload = Upload(kind, sender(message), message.count, self.autopilot.time_s)
        return True

    def proceed(self, upload: Upload) -> None:
        """Ask for the next item, or finish."""
        if len(upload.items) < upload.count:
            upload.asked_s = self.autopilot.time_s
            self.request(upload)
        else:
            self.upload = None
            self.mav.mission_ack_send(*upload.partner, self.store(upload), upload.kind)

    def take(self, upload: Upload, item: StoredItem) -> None:
        upload.items.append(item)
        upload.heard_s = self.autopilot.time_s
        self.proceed(upload)

    def refuse(self, message: Message, result: int) -> None:
        self.upload = None
        self.answer(message, result)

    def step(self) -> None:
        upload = self.upload
        if upload is None:
            return
        if self.autopilot.time_s - upload.heard_s > self.GIVE_UP_S:
            self.upload = None
            self.give_up(upload)
        elif self.autopilot.time_s - upload.asked_s > self.ASK_AGAIN_S:
            self.proceed(upload)


def item_in(message: Message) -> StoredItem:
    params = (message.param1, message.param2, message.param3, message.param4)
    return StoredItem(message.command, message.frame, params, message.x, message.y, message.z)
