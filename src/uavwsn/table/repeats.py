"""Tells a reading that came by a second way: through another head, or in a renamed file."""

from uavwsn.table.measurement import Value

# Two heads get one message within this time of each other.
HEADS_APART_MS = 3000
# Two gateways date one LoRaWAN uplink so alike, and its counter tells it from the next.
GATEWAYS_APART_MS = 60_000
# Each receiver adds its own.
_OF_THE_RECEIVER = frozenset({"rssi", "snr", "RSSI", "SNR", "linkquality"})
_WAY_BITS = 32


def identity(sensor: str, counter: int | None, values: dict[str, Value]) -> int:
    if not _OF_THE_RECEIVER.isdisjoint(values):
        values = {name: value for name, value in values.items() if name not in _OF_THE_RECEIVER}
    # Of the text, since -1 and -2 have the same hash.
    return hash((sensor, counter, repr(values)))


class Repeats:
    """Equal readings are kept as often as the one way that brought the most of them.

    It holds one number for each reading, and more only for those that have an equal.
    """

    def __init__(self) -> None:
        # By identity and span of time: when the first came, and by which way.
        self._first: dict[int, int] = {}
        # The same keys, where more than one was kept.
        self._kept: dict[int, int] = {}
        # By that key and way: how many it has brought, unless that is only the first.
        self._brought: dict[int, int] = {}

    def is_repeat(
        self, reading: int, time_ms: int, within_ms: int, way: int, *, is_unique: bool
    ) -> bool:
        """`reading` is its identity. A unique one may be a repeat even by the same way."""
        span, into_ms = divmod(time_ms, 2 * within_ms or 1)
        own = hash((reading, span))
        if own in self._first and self._takes(own, time_ms, way, is_unique):
            return True
        if within_ms:
            nearest = hash((reading, span + 1 if into_ms >= within_ms else span - 1))
            first = self._first.get(nearest)
            is_near = first is not None and abs((first >> _WAY_BITS) - time_ms) <= within_ms
            if is_near and self._takes(nearest, time_ms, way, is_unique):
                return True
        if own in self._first:
            self._kept[own] = self._kept.get(own, 1) + 1
            self._brought[hash((own, way))] = self._kept[own]
        else:
            self._first[own] = time_ms << _WAY_BITS | way
        return False

    def _takes(self, key: int, time_ms: int, way: int, is_unique: bool) -> bool:
        """Whether one that was kept under this key has not come this way yet. Now it has."""
        first_ms, first_way = divmod(self._first[key], 1 << _WAY_BITS)
        brought = self._brought.get(hash((key, way)), int(way == first_way))
        if brought >= self._kept.get(key, 1):
            return is_unique and (time_ms == first_ms or way != first_way)
        self._brought[hash((key, way))] = brought + 1
        return True
