"""What `export --to` needs of the place that it sends to."""

from typing import Protocol

from uavwsn.table.measurement import Measurement


class CannotSend(Exception):
    """It may take the same later."""


class PartlyRefused(Exception):
    """It has taken all but some, which it would refuse again."""


class Destination(Protocol):
    # With all that tells it from another, and no password.
    name: str

    def encode(self, measurement: Measurement) -> list[str]:
        """It is called for every measurement in order, also for those that were sent before."""

    def send(self, items: list[str]) -> None:
        """Return once it has all of them. Raises CannotSend, PartlyRefused or InputError."""

    def close(self) -> None: ...
