"""What machines say about themselves: that a ground station runs, and what a clock reads."""

from pydantic import Field

from uavwsn.enums import StrEnum
from uavwsn.model.document import Document


class Standing(StrEnum):
    # It has not yet ruled out that another ground station has the fleet.
    LISTENING = "listening"
    COMMANDING = "commanding"
    REFUSED = "refused"


class Presence(Document):
    station: str
    # Tells two fleet managers on one machine apart.
    process: str
    standing: Standing
    # Whether some UAV last said that it obeys this station.
    obeyed: bool
    running_s: float


class ClockCheck(Document):
    """A question to one machine, or with `steady_ns` its answer."""

    machine: str = Field(max_length=40)
    nonce: str = Field(pattern=r"^[0-9a-f]{24}$")
    steady_ns: int | None = None
    mac: str = Field("", pattern=r"^[0-9a-f]{0,64}$")
