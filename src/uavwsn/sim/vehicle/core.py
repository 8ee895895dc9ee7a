"""The state of a simulated autopilot, which its protocols, failsafes and manoeuvres share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from uavwsn.model.geo import offset_m
from uavwsn.sim.vehicle.body import Body, Limits, Vector
from uavwsn.sim.vehicle.fence import Fence
from uavwsn.sim.vehicle.port import Port, mavlink
from uavwsn.sim.vehicle.storage import Storage, StoredItem
from uavwsn.sim.vehicle.tuning import Tuning

Manoeuvre = Iterator[None]
ABOVE_SEA = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)


class AutopilotCore(ABC):
    AUTOPILOT: ClassVar[int]
    VERSION: ClassVar[int]
    CAPABILITIES: ClassVar[int]
    BASE_MODE: ClassVar[int]
    MODES: ClassVar[dict[str, int]]
    BOOT_MODE: ClassVar[str]
    TUNING: ClassVar[type[Tuning]]
    INTEGERS_AS_BYTES: ClassVar[bool]
    LISTS_SENSORS: ClassVar[bool]
    STREAMS_S: ClassVar[dict[int, float]]
    # Where its pilot keeps the stick between flights.
    THROTTLE_ON_GROUND: ClassVar[float]
    # Messages whose interval cannot be changed.
    FIXED_STREAMS: ClassVar[tuple[int, ...]] = ()

    def __init__(self, system_id: int, body: Body, storage: Storage, boot_s: float) -> None:
        self.body, self.storage, self.boot_s = body, storage, boot_s
        self.values = storage.parameters
        self.tuning = self.TUNING(self.values)
        self.time_s = 0.0
        self.dt_s = 0.1
        self.armed = False
        self.mode = self.BOOT_MODE
        self.landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND
        self.home: Vector = (*body.position[:2], 0.0)
        self.speed_mps: float | None = None
        self.body.throttle = self.THROTTLE_ON_GROUND
        self.arming_fault: str | None = None
        self.reboot_requested = False
        # When a ground station's heartbeat was last heard, and a setpoint.
        self.ground_station_s = self.setpoint_s = -math.inf
        # How many times longer it waits for either, so that a fast simulation has the time.
        self.stretch = 1.0
        # A reading that replaces the next true one.
        self.bad_percent: int | None = None
        self.fence = Fence(storage.fence, body.pad)
        self.port = Port(system_id)
        self.port.mav.signing = storage.signing

    @property
    @abstractmethod
    def in_failsafe(self) -> bool: ...

    @abstractmethod
    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None: ...

    @abstractmethod
    def set_mode(self, mode: str) -> bool: ...

    @abstractmethod
    def prearm_failure(self) -> str | None: ...

    @abstractmethod
    def mission_progress(self) -> tuple[int, int, int, int]:
        """The fields of MISSION_CURRENT."""

    @abstractmethod
    def mission_changed(self) -> None: ...

    @abstractmethod
    def after_landing(self) -> Manoeuvre: ...

    @property
    def located(self) -> bool:
        return self.time_s >= self.boot_s and self.body.has_gps

    @property
    def landed(self) -> bool:
        return bool(self.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND)

    @property
    def voltage_v(self) -> float:
        return self.body.battery.voltage_v(loaded=self.body.airborne)

    @property
    def charge_shown(self) -> float:
        return self.body.battery.charge

    def limits(self) -> Limits:
        return self.tuning.limits(self.speed_mps, self.body.position[2])

    def place_of(self, item: StoredItem) -> Vector:
        height_m = item.z - self.body.ground_m if item.frame in ABOVE_SEA else item.z
        return (*offset_m(self.body.pad, item.latlon), height_m)
