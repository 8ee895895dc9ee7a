"""One field of one sensor over time, in as much detail as a chart can show."""

from dataclasses import dataclass, field

_MOST_BINS = 400


@dataclass(slots=True)
class Bin:
    first_ms: int
    last_ms: int
    low: float
    high: float


@dataclass(slots=True)
class Series:
    """Its bins grow wider as they become too many. Only those that have values count."""

    unit: str = ""
    values: int = 0
    width_ms: int = 1000
    bins: dict[int, Bin] = field(default_factory=dict)

    def add(self, time_ms: int, value: float) -> None:
        self.values += 1
        known = self.bins.get(time_ms // self.width_ms)
        if known is None:
            self.bins[time_ms // self.width_ms] = Bin(time_ms, time_ms, value, value)
            while len(self.bins) > _MOST_BINS:
                self._widen()
            return
        if time_ms > known.last_ms:
            known.last_ms = time_ms
        elif time_ms < known.first_ms:
            known.first_ms = time_ms
        if value > known.high:
            known.high = value
        elif value < known.low:
            known.low = value

    def _widen(self) -> None:
        self.width_ms *= 2
        wider: dict[int, Bin] = {}
        for index, later in sorted(self.bins.items()):
            joined = wider.setdefault(index // 2, later)
            joined.last_ms = later.last_ms
            joined.low = min(joined.low, later.low)
            joined.high = max(joined.high, later.high)
        self.bins = wider
