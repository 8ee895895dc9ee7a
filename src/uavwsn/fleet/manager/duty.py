"""Three independent facts about a UAV: where it is, who controls it, and what it was ordered."""

from enum import auto

from uavwsn.enums import StrEnum
from uavwsn.model.document import Record
from uavwsn.model.flight import Action

TAKEN_OVER = "taken over by its pilot or a failsafe"
RECALLED = "recalled"
TOLD_TO_LAND = "told to land"


class Location(StrEnum):
    ON_GROUND = auto()
    # It came down away from its pad.
    STRANDED = auto()
    # Seen or cleared to be in the air, and not seen to land since.
    IN_AIR = auto()
    # In the air and on its way home. It takes no heads until it has landed.
    HOMEBOUND = auto()
    # Last known to be in the air, and silent for longer than its sortie can take.
    OVERDUE = auto()


class Controller(StrEnum):
    FLEET_MANAGER = auto()
    # Or one of the autopilot's failsafes.
    PILOT = auto()


class StandingOrder(StrEnum):
    WORK = auto()
    # Come home if in the air, and stay down until `add_uav`.
    RETURN = auto()
    # Land on the spot, and stay down until `add_uav`.
    LAND = auto()
    # It did not get ready. Stay down until `add_uav` or `set_pad`.
    AWAIT_PAD = auto()


class Duty(Record):
    """A value. `UavRecord` says how each event changes it."""

    location: Location = Location.ON_GROUND
    controller: Controller = Controller.FLEET_MANAGER
    order: StandingOrder = StandingOrder.WORK
    # Why it has an order other than to work, in words.
    order_reason: str = ""
    # The operator's pause suspends the order, on the ground and in the air.
    paused: bool = False

    @property
    def is_aloft(self) -> bool:
        """Whether it may be in the air."""
        return self.location not in (Location.ON_GROUND, Location.STRANDED)

    @property
    def is_overdue(self) -> bool:
        return self.location == Location.OVERDUE

    @property
    def is_flying(self) -> bool:
        """Whether it is in the air, and still expected back."""
        return self.is_aloft and not self.is_overdue

    @property
    def is_stranded(self) -> bool:
        return self.location == Location.STRANDED

    @property
    def is_piloted(self) -> bool:
        return self.controller == Controller.PILOT

    @property
    def must_land(self) -> bool:
        return self.is_aloft and self.order == StandingOrder.LAND

    @property
    def is_set_aside(self) -> bool:
        """Whether it gets no heads until the operator brings it in, or its pilot hands it back."""
        return self.is_piloted or self.order != StandingOrder.WORK

    @property
    def is_in_service(self) -> bool:
        """Whether it can be counted on to visit heads, now or after a landing."""
        return not (self.is_set_aside or self.is_overdue)

    @property
    def reason(self) -> str:
        """Why it is set aside. Empty if it is not."""
        return TAKEN_OVER if self.is_piloted else self.order_reason

    @property
    def action(self) -> Action:
        """What its executor is to be told, unless traffic control has it give way."""
        if self.must_land:
            return "land"
        if self.paused:
            return "pause"
        if self.is_aloft and self.order == StandingOrder.RETURN:
            return "return"
        return "fly"
