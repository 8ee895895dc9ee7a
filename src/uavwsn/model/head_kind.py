"""What a head is built from, how it sleeps, and what it draws from its battery."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from uavwsn.model.document import Settings
from uavwsn.model.windows import Window, WrittenWindow, window_of

MAX_WINDOWS = 48
# How often a microcontroller looks for a UAV, unless the scenario says.
_MICROCONTROLLER_SLEEP_S = 30


class HeadKind(Settings):
    """Without any of these settings, a head is a Linux computer that is always on."""

    board: Literal["linux", "micropython"] = "linux"
    # It sleeps so long between two looks for a UAV, each of which keeps it awake for `look_s`.
    sleep_s: float | None = Field(None, ge=0, le=3600)
    look_s: float = Field(3, gt=0, le=600)
    # Or it is off, and a UAV's second radio wakes it from so far.
    wake_range_m: float | None = Field(None, gt=0, le=100_000)
    # Or it is on only at these times.
    windows: tuple[WrittenWindow, ...] = Field((), max_length=MAX_WINDOWS)
    # From being switched on until it answers.
    boot_s: float = Field(0, ge=0, le=600)
    # The currents are those that the battery gives.
    battery_mah: PositiveFloat | None = None
    awake_ma: PositiveFloat | None = None
    asleep_ma: NonNegativeFloat | None = None
    # The battery's voltage at which it stops working.
    flat_v: PositiveFloat | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("board") == "micropython":
            return {"sleep_s": _MICROCONTROLLER_SLEEP_S} | given
        return given

    @property
    def open_windows(self) -> list[Window]:
        return [window_of(text) for text in self.windows]

    def off_for_s(self, time_s: float) -> float:
        """How long it is from this time of day until a window is open."""
        return min((window.shut_for_s(time_s) for window in self.open_windows), default=0)

    @property
    def switches_off(self) -> bool:
        """Whether it is a computer that boots for each visit."""
        return bool(self.wake_range_m or self.windows)


class NamedKind(HeadKind):
    """The `kind` column of the file of heads names one of these."""

    name: str = Field(min_length=1, max_length=64)
