"""Notices when this computer has an address that a node has not announced."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from uavwsn.run.interfaces import Address, running_addresses

_LOOK_EVERY_S = 0.5


class AddressWatch:
    """A link that is lost, and comes back as it was, is no news: its peers stay matched."""

    def __init__(self) -> None:
        self._announced: set[Address] = set()
        self._steady: set[Address] = set()
        self._is_closed = False

    def start(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        before: set[Address] = set()
        while not self._is_closed:
            now = set(running_addresses())
            # An interface often gets its addresses one after the other.
            self._steady = now if now == before else set()
            before = now
            time.sleep(_LOOK_EVERY_S)

    @property
    def unannounced(self) -> list[str]:
        return sorted(address.ip for address in self._steady - self._announced)

    @contextmanager
    def announcing(self) -> Iterator[None]:
        """DDS reads the addresses within this. It may have missed one that came or went."""
        before = set(running_addresses())
        yield
        self._announced = before & set(running_addresses())
        self._steady = set()

    def close(self) -> None:
        self._is_closed = True
