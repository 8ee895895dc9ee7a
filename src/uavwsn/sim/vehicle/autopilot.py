"""What PX4 and ArduCopter have in common, from one boot to the next."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from uavwsn.sim.vehicle import manoeuvres
from uavwsn.sim.vehicle.body import Body
from uavwsn.sim.vehicle.core import AutopilotCore, Manoeuvre
from uavwsn.sim.vehicle.failsafes import Failsafes
from uavwsn.sim.vehicle.parameters import ParameterServer
from uavwsn.sim.vehicle.port import Message, mavlink, sender
from uavwsn.sim.vehicle.storage import Storage, StoredItem
from uavwsn.sim.vehicle.telemetry import TelemetrySender
from uavwsn.sim.vehicle.transfer import Transfer, item_in

ACCEPTED = mavlink.MAV_RESULT_ACCEPTED
CRITICAL = mavlink.MAV_SEVERITY_CRITICAL
FORCE_DISARM = 21196
IDLE_DISARM_S = 10.0
FAILSAFE_PERIOD_S = 0.5


class SimulatedAutopilot(AutopilotCore):
    PILOT_MODE: ClassVar[str]
    PREARM_PREFIX: ClassVar[str]
    FAILSAFES: ClassVar[type[Failsafes]]
    CAN_SIGN: ClassVar[bool]
    TRANSFER: ClassVar[type[Transfer]]

    def __init__(
        self, system_id: int, body: Body, storage: Storage, boot_s: float, thinning: float
    ) -> None:
        super().__init__(system_id, body, storage, boot_s)
        self.telemetry = TelemetrySender(self, thinning)
        self.transfer = self.TRANSFER(self)
        self.task: Manoeuvre = iter(())
        self.failsafes = self.FAILSAFES(self)
        self._checked_s = self._busy_s = 0.0
        parameters = ParameterServer(self)
        self._handlers: dict[str, Callable[[Message], None]] = {
            "HEARTBEAT": self._on_heartbeat,
            "COMMAND_LONG": self._on_command,
            "COMMAND_INT": self._on_command,
            "MISSION_SET_CURRENT": self.on_set_current,
            "MISSION_COUNT": self.transfer.on_count,
            "MISSION_ITEM_INT": self.transfer.on_item,
            "MISSION_ACK": self.transfer.on_ack,
            "MISSION_CLEAR_ALL": self.transfer.on_clear,
            "MISSION_REQUEST_LIST": self.transfer.on_list_request,
            "MISSION_REQUEST_INT": self.transfer.on_item_request,
            "PARAM_REQUEST_LIST": parameters.on_list_request,
            "PARAM_REQUEST_READ": parameters.on_read,
            "PARAM_SET": parameters.on_set,
            "SETUP_SIGNING": self._on_signing_key,
            "SET_POSITION_TARGET_GLOBAL_INT": self.on_setpoint,
        }

    @property
    def in_failsafe(self) -> bool:
        return self.failsafes.active

    @abstractmethod
    def is_ground_station(self, heartbeat: Message) -> bool: ...

    @abstractmethod
    def command(self, command: int, params: tuple[float, ...]) -> int:
        """Carry out a command on which the firmwares differ, and give its result."""

    @abstractmethod
    def reposition(self, request: StoredItem) -> int:
        """Fly to a point outside the mission, and give the command's result."""

    @abstractmethod
    def on_set_current(self, message: Message) -> None: ...

    def on_setpoint(self, message: Message) -> None:
        """Only PX4 follows them."""

    def receive(self, data: bytes) -> None:
        for message in self.port.parse(data):
            if handler := self._handlers.get(message.get_type()):
                handler(message)

    def step(self, dt_s: float) -> None:
        self.time_s += dt_s
        self.dt_s = dt_s
        self.transfer.step()
        if self.armed:
            self._fly()
        elif self.body.airborne:
            self.body.fall(dt_s)
        self.telemetry.step()

    def _fly(self) -> None:
        self.body.battery.use(self.dt_s)
        if self.body.battery.charge <= 0:
            self.disarm()
            return
        if self.time_s - self._checked_s >= FAILSAFE_PERIOD_S and self.body.airborne:
            self._checked_s = self.time_s
            self.failsafes.check()
        next(self.task, None)
        if not self.landed:
            self._busy_s = self.time_s
        elif self.armed and self.time_s - self._busy_s > IDLE_DISARM_S:
            self.disarm()

    def begin(self, task: Manoeuvre) -> None:
        self.task, self._busy_s = task, self.time_s
        if self.body.airborne:
            self.landed_state = mavlink.MAV_LANDED_STATE_IN_AIR
        else:
            self.landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND

    def return_and_disarm(self) -> Manoeuvre:
        yield from manoeuvres.return_home(self)
        yield from self.after_landing()

    def arm(self) -> None:
        self.armed, self._busy_s = True, self.time_s
        self.home = (*self.body.position[:2], 0.0)
        self.telemetry.send(mavlink.MAVLINK_MSG_ID_HOME_POSITION)

    def disarm(self) -> None:
        self.armed = False
        self.body.throttle = self.THROTTLE_ON_GROUND
        self.begin(iter(()))
        self.failsafes = self.FAILSAFES(self)
        if not self.body.airborne:
            # This stands for the swap.
            self.body.battery.fit()

    def may_disarm(self, force: float) -> bool:
        return self.landed or force == FORCE_DISARM

    def _on_heartbeat(self, message: Message) -> None:
        if self.is_ground_station(message):
            self.ground_station_s = self.time_s

    def _on_signing_key(self, message: Message) -> None:
        if self.CAN_SIGN and not self.armed:
            signing, key = self.storage.signing, bytes(message.secret_key)
            signing.sign_outgoing = any(key)
            signing.secret_key = key if any(key) else None
            signing.timestamp = message.initial_timestamp

    def _on_command(self, message: Message) -> None:
        params = (message.param1, message.param2, message.param3, message.param4)
        if message.command == mavlink.MAV_CMD_DO_REPOSITION and hasattr(message, "frame"):
            result = self.reposition(item_in(message))
        else:
            numbers = tuple(value if math.isfinite(value) else 0 for value in params)
            result = self._result(message.command, numbers)
        self.port.mav.command_ack_send(message.command, result, 0, 0, *sender(message))

    def _result(self, command: int, params: tuple[float, ...]) -> int:
        match command:
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
                done = self.telemetry.set_interval(int(params[0]), params[1])
            case mavlink.MAV_CMD_REQUEST_MESSAGE:
                done = self.telemetry.send(int(params[0]))
            case mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
                done = self.telemetry.send(mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
            case mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN:
                done = self.reboot_requested = params[0] == 1 and not self.armed
            case mavlink.MAV_CMD_RUN_PREARM_CHECKS:
                if failure := self.prearm_failure():
                    self.say(f"{self.PREARM_PREFIX}: {failure}", CRITICAL)
                done = not self.armed
            case mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
                done = self.set_mode("RTL")
            case mavlink.MAV_CMD_NAV_LAND:
                done = self.set_mode("LAND")
            case _:
                return self.command(command, params)
        return int(ACCEPTED if done else mavlink.MAV_RESULT_FAILED)
