"""A flight pack: how many cells it has, and what their voltage says of its charge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from typing_extensions import Self

from uavwsn.model.scenario import BatterySettings

# A half-empty pack of one of these counts has the voltage of a full one with a cell less.
_USUAL_CELLS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 24)
# A voltmeter's error and the load of the avionics, for each cell.
_TOLERANCE_V = 0.03
# How far above the voltage of a full cell a reading may be.
_OVERCHARGE_V = 0.07
_CHARGES = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)


class _Chemistry(NamedTuple):
    # Of one cell at rest, at each of _CHARGES.
    resting_v: tuple[float, ...]
    # Of one cell under load, at which a failsafe should return and land.
    low_v: float
    critical_v: float


_CHEMISTRIES = {
    "lipo": _Chemistry(
        resting_v=(3.3, 3.6, 3.69, 3.73, 3.77, 3.8, 3.84, 3.87, 3.95, 4.02, 4.11, 4.2),
        low_v=3.5,
        critical_v=3.3,
    ),
    "lihv": _Chemistry(
        resting_v=(3.3, 3.6, 3.69, 3.74, 3.78, 3.82, 3.87, 3.94, 4.04, 4.13, 4.24, 4.35),
        low_v=3.5,
        critical_v=3.3,
    ),
    "liion": _Chemistry(
        resting_v=(2.9, 3.15, 3.3, 3.45, 3.55, 3.64, 3.73, 3.83, 3.92, 4.01, 4.08, 4.18),
        low_v=3.1,
        critical_v=2.9,
    ),
}


@dataclass(frozen=True)
class Pack:
    cells: int
    chemistry: str

    @classmethod
    def of(cls, settings: BatterySettings, resting_v: float | None) -> Self | None:
        """None without a voltage. Cells that were not given are the fewest that can have it."""
        if not resting_v:
            return None
        if settings.cells:
            return cls(settings.cells, settings.chemistry)
        for cells in _USUAL_CELLS:
            pack = cls(cells, settings.chemistry)
            if pack.can_have(resting_v):
                return pack
        return cls(_USUAL_CELLS[-1], settings.chemistry)

    def can_have(self, voltage_v: float) -> bool:
        """Whether this is no more than the pack has when it is full."""
        full_v = _CHEMISTRIES[self.chemistry].resting_v[-1]
        return voltage_v / self.cells <= full_v + _OVERCHARGE_V

    def charge(self, resting_v: float) -> float:
        """The share of a full pack."""
        cell_v = resting_v / self.cells + _TOLERANCE_V
        return float(np.interp(cell_v, _CHEMISTRIES[self.chemistry].resting_v, _CHARGES))

    @property
    def low_v(self) -> float:
        return round(self.cells * _CHEMISTRIES[self.chemistry].low_v, 1)

    @property
    def critical_v(self) -> float:
        return round(self.cells * _CHEMISTRIES[self.chemistry].critical_v, 1)

    def __str__(self) -> str:
        return f"{self.cells}S {self.chemistry}"
