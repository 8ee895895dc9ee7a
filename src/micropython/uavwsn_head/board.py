"""What a head needs of its board. The ESP32's is in the example."""

# How a board came to start.
POWER_ON = 0
# By a watchdog or a crash, through which its clock runs on.
RESET = 1
WAKE = 2


class Board:
    """A head that stays on needs only the clocks. One that sleeps needs all."""

    start_cause = POWER_ON
    # How far the rate of `time_ms` may be off, or change, in millionths. 0 for a crystal.
    clock_drift_ppm = 0

    def time_ms(self) -> int:
        """Since 1970, right or wrong. It runs on through sleep."""
        raise NotImplementedError

    def awake_ms(self) -> int:
        """Since this start, by a clock that is never set."""
        raise NotImplementedError

    def battery_mv(self) -> int | None:
        return None

    def charge_percent(self) -> float | None:
        return None

    def load_memory(self) -> bytes:
        """What was last saved, or anything at all after a power cut."""
        raise NotImplementedError

    def save_memory(self, data: bytes) -> None:
        """Keep a few bytes through sleep, without wearing the flash."""
        raise NotImplementedError

    def feed_watchdog(self) -> None:
        raise NotImplementedError

    def join(self, look_ms: int) -> bool:
        """Switch the radio on, and look so long for a UAV's network."""
        raise NotImplementedError

    def is_joined(self) -> bool:
        raise NotImplementedError

    def receive(self, timeout_ms: int) -> bytes | None:
        raise NotImplementedError

    def reply(self, datagram: bytes) -> None:
        """Send this to where the last datagram came from."""
        raise NotImplementedError

    def leave(self) -> None:
        """Switch the radio off."""
        raise NotImplementedError
