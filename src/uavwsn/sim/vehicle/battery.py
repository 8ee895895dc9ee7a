"""The flight pack: its true charge, and its voltage."""

import numpy as np

# One lithium polymer cell at rest: charge, and volts.
_CURVE = (
    (0, 0.04, 0.1, 0.25, 0.5, 0.65, 0.85, 1),
    (3.25, 3.58, 3.68, 3.75, 3.83, 3.91, 4.07, 4.19),
)
_SAG_V = 0.15


class Battery:
    def __init__(self, endurance_s: float, cells: int) -> None:
        self.endurance_s, self.cells = endurance_s, cells
        # How many times faster than its endurance says it empties.
        self.drain = 1.0
        # The charge at each landing.
        self.landed_with: list[float] = []
        self.fit()

    def fit(self, charge: float = 1.0) -> None:
        """Put in another pack, and so power up."""
        self.charge = self.fitted = charge

    def use(self, dt_s: float) -> None:
        self.charge = max(0.0, self.charge - self.drain * dt_s / self.endurance_s)

    def voltage_v(self, loaded: bool) -> float:
        return self.cells * (float(np.interp(self.charge, *_CURVE)) - _SAG_V * loaded)
