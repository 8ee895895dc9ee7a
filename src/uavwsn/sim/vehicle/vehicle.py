"""A whole vehicle, with no input or output of its own: bytes and time go in, bytes come out."""

from collections.abc import Mapping

from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.scenario import FlavourName
from uavwsn.model.wind import CALM, Wind
from uavwsn.sim.vehicle.arducopter.autopilot import SimulatedArduCopter
from uavwsn.sim.vehicle.autopilot import SimulatedAutopilot
from uavwsn.sim.vehicle.battery import Battery
from uavwsn.sim.vehicle.body import Body
from uavwsn.sim.vehicle.port import Port
from uavwsn.sim.vehicle.px4.autopilot import SimulatedPx4
from uavwsn.sim.vehicle.storage import Storage
from uavwsn.sim.vehicle.telemetry import degrees_e7

FIRMWARE: dict[FlavourName, type[SimulatedAutopilot]] = {
    "px4": SimulatedPx4,
    "ardupilot": SimulatedArduCopter,
}
MAX_STEP_S = 0.25
REBOOT_S = 2.0


class SimulatedVehicle:
    """`boot_s` passes before it has a position. `speedup` only thins telemetry and timeouts."""

    def __init__(
        self,
        flavour: FlavourName,
        system_id: int,
        pad: LatLon,
        endurance_s: float = 1800,
        ground_m: float = 0,
        *,
        boot_s: float = 3,
        parameters: Mapping[str, float] | None = None,
        speedup: float = 1,
        wind: Wind = CALM,
    ) -> None:
        self.flavour, self.system_id = flavour, system_id
        self.time_s = 0.0
        self.vanished = False
        # A reason for the autopilot to refuse arming.
        self.arming_fault: str | None = None
        self.parameters = {**FIRMWARE[flavour].TUNING.DEFAULTS, **(parameters or {})}
        self.body = Body(pad, ground_m, Battery(endurance_s, FIRMWARE[flavour].TUNING.CELLS))
        self.body.wind = wind
        self.storage = Storage(self.parameters)
        self._boot_s, self._speedup = boot_s, speedup
        self._silent_until_s = 0.0
        self._truth = Port(system_id)
        self._autopilot = self._boot()

    def _boot(self) -> SimulatedAutopilot:
        firmware = FIRMWARE[self.flavour]
        thinning = max(1, self._speedup / 5)
        autopilot = firmware(self.system_id, self.body, self.storage, self._boot_s, thinning)
        autopilot.stretch = max(1, self._speedup / 20)
        return autopilot

    def receive(self, data: bytes) -> None:
        if not self.vanished and self.time_s >= self._silent_until_s:
            self._autopilot.arming_fault = self.arming_fault
            self._autopilot.receive(data)

    def step(self, dt_s: float) -> bytes:
        """Let time pass, and give what the vehicle has sent since the last step."""
        if not 0 < dt_s <= MAX_STEP_S + 1e-9:
            raise ValueError(f"a step must be above 0 and at most {MAX_STEP_S} s, not {dt_s}")
        self.time_s += dt_s
        if self.vanished or self.time_s < self._silent_until_s:
            return b""
        autopilot = self._autopilot
        autopilot.arming_fault = self.arming_fault
        autopilot.step(dt_s)
        if autopilot.reboot_requested:
            self.reboot()
        return autopilot.port.take_sent()

    def answers(self) -> bytes:
        """What the vehicle has sent since the last step, without any time passing."""
        return self._autopilot.port.take_sent()

    def truth(self) -> bytes:
        """The true position, in the message that PX4's own simulator uses for it."""
        body = self.body
        place = (*degrees_e7(body.latlon), round((body.ground_m + body.position[2]) * 1000))
        east, north, up = (round(speed * 100) for speed in body.velocity)
        self._truth.mav.hil_state_quaternion_send(
            round(self.time_s * 1e6), [1, 0, 0, 0], 0, 0, 0, *place, north, east, -up, *[0] * 5
        )
        return self._truth.take_sent()

    def pilot_takes_over(self, mode: str | None = None) -> None:
        self.body.throttle = 0.5
        self._autopilot.set_mode(mode or self._autopilot.PILOT_MODE)

    def reboot(self) -> None:
        self._silent_until_s = self.time_s + REBOOT_S
        if self.flavour == "ardupilot":
            self.storage.index = 0
        self._autopilot = self._boot()

    def misread_battery(self, percent: int) -> None:
        """Send one bad sample."""
        self._autopilot.bad_percent = percent

    def vanish(self) -> None:
        self.vanished = True

    @property
    def position(self) -> Waypoint:
        return (*self.body.latlon, self.body.position[2])

    @property
    def armed(self) -> bool:
        return self._autopilot.armed

    @property
    def airborne(self) -> bool:
        return self.body.airborne

    @property
    def mode(self) -> str:
        return self._autopilot.mode

    @property
    def mission_index(self) -> int:
        return self._autopilot.mission_progress()[0]
