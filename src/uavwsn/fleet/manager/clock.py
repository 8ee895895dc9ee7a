"""The fleet manager's time, and how long the flight has lasted."""

# A day. A flight that seems to have been interrupted for longer has met a wrong clock.
_LONGEST_BREAK_S = 86400


class FlightClock:
    """Holds real times. `since_s` and `elapsed_s` give the vehicles' time, which may be sped up."""

    def __init__(self, now_s: float, speedup: float, started_s: float | None) -> None:
        self._now_s = now_s
        self._speedup = speedup
        self._started_s = started_s

    @property
    def now_s(self) -> float:
        return self._now_s

    @property
    def speedup(self) -> float:
        return self._speedup

    @property
    def started_s(self) -> float | None:
        """When the first UAV was let go, or was first seen in the air."""
        return self._started_s

    @property
    def elapsed_s(self) -> float:
        if self._started_s is None:
            return 0.0
        return self.since_s(self._started_s)

    def since_s(self, then_s: float) -> float:
        return (self._now_s - then_s) * self._speedup

    def advance_to(self, now_s: float) -> None:
        self._now_s = now_s

    def start_flight(self) -> None:
        """Only the first call counts."""
        if self._started_s is None:
            self._started_s = self._now_s

    def resume_flight(self, recorded_s: float) -> float:
        """Carry on a flight that had lasted `recorded_s`, though the clock may have been set since.

        Returns what must be added to every other stored time.
        """
        if self._started_s is None:
            return 0.0
        break_s = (self.elapsed_s - recorded_s) / self._speedup
        if 0 <= break_s <= _LONGEST_BREAK_S:
            return 0.0
        self._started_s += break_s
        return break_s
