"""Authenticating a JSON object with HMAC-SHA256, while it stays readable JSON.

The seal is a first member, "auth":"<Unix nanoseconds>:<hex>", over topic, time and the rest of the
text. Our own messages go on with "sent":"<machine>:<steady nanoseconds>". Their age is told by
that, so no wall clock matters to them.
"""

import hmac
import re
from bisect import insort
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from uavwsn.model.topics import Delivery
from uavwsn.security.clocks import Clocks
from uavwsn.security.keys import Key

MAX_AGE_S = 60
_MAX_AGE_NS = MAX_AGE_S * 10**9
# Two steady clocks that have drifted this far apart are compared again.
_DRIFT_NS = 2 * 10**9
_QUEUE_REMEMBERED = 2000
_SEAL = re.compile(r'\{"auth":"([0-9]{1,20}):([0-9a-f]{64})",')
_SENT = re.compile(r'\{"sent":"(\w{1,40}):([0-9]{1,20})",')
_WALL = ""


class Unauthenticated(Exception):
    """A message that the fleet key does not vouch for."""


class UnknownClock(Exception):
    """An authentic message whose age cannot be told until its machine has answered."""

    def __init__(self, machine: str) -> None:
        super().__init__(machine)
        self.machine = machine


class Unsealed(NamedTuple):
    text: str
    # Whose steady clock `sent_ns` is on; empty for Unix time.
    machine: str
    sent_ns: int


def _mac(key: Key, topic: str, time_ns: int, text: str) -> str:
    message = f"{topic}\n{time_ns}\n{text}".encode()
    return hmac.digest(key.derive("topics").secret, message, "sha256").hex()


def is_sealed(text: str) -> bool:
    return _SEAL.match(text) is not None


def unseal(key: Key, topic: str, sealed: str) -> Unsealed:
    """Check who made a message, but not when."""
    seal = _SEAL.match(sealed)
    if not seal:
        raise Unauthenticated("it is not authenticated with the fleet key")
    wall_ns, text = int(seal[1]), "{" + sealed[seal.end() :]
    if not hmac.compare_digest(seal[2], _mac(key, topic, wall_ns, text)):
        raise Unauthenticated("it was altered, or sealed with another key")
    if sent := _SENT.match(text):
        return Unsealed("{" + text[sent.end() :], sent[1], int(sent[2]))
    return Unsealed(text, _WALL, wall_ns)


class Sealer:
    def __init__(self, clocks: Clocks, topic: str) -> None:
        self._key, self._machine, self._topic = clocks.key, clocks.machine, topic
        self._last_ns = 0

    def seal(self, text: str) -> str:
        self._last_ns = max(self._last_ns + 1, self._machine.steady_ns())
        text = f'{{"sent":"{self._machine.name}:{self._last_ns}",{text[1:]}'
        wall_ns = max(self._machine.wall_ns(), 0)
        return f'{{"auth":"{wall_ns}:{_mac(self._key, self._topic, wall_ns, text)}",{text[1:]}'


class Verifier:
    """Accepts each sealed message once. `seen` is the `wall_times` of the one before a restart."""

    def __init__(
        self, clocks: Clocks, topic: str, delivery: Delivery, seen: Iterable[int] = ()
    ) -> None:
        self._clocks, self._topic, self._delivery = clocks, topic, delivery
        self._began_ns = clocks.machine.steady_ns()
        # The newest times on each clock. None is dropped for age: a wall clock may go back.
        self._seen: defaultdict[str, list[int]] = defaultdict(list, {_WALL: sorted(seen)})
        self._most = _QUEUE_REMEMBERED if delivery == "queue" else 1

    @property
    def wall_times(self) -> tuple[int, ...]:
        return tuple(self._seen[_WALL])

    def open(self, sealed: str) -> str:
        return self.admit(sealed).text

    def admit(self, sealed: str) -> Unsealed:
        message = unseal(self._clocks.key, self._topic, sealed)
        if message.machine == _WALL:
            self._check_wall_time(message)
        else:
            self._check_steady_time(message)
        self._remember(message)
        return message

    def predates_us(self, message: Unsealed) -> bool:
        """Whether a verifier before this one may have accepted it."""
        return self._age_ns(message) > self._clocks.machine.steady_ns() - self._began_ns

    def _age_ns(self, message: Unsealed) -> int:
        if message.machine == _WALL:
            return self._clocks.machine.wall_ns() - message.sent_ns
        age_ns = self._clocks.age_ns(message.machine, message.sent_ns)
        if age_ns is None:
            raise UnknownClock(message.machine)
        return age_ns

    def _check_wall_time(self, message: Unsealed) -> None:
        age_ns = self._age_ns(message)
        # A latched state may be old by the time a late subscriber gets it.
        if age_ns < -_MAX_AGE_NS or (age_ns > _MAX_AGE_NS and self._delivery != "latched"):
            if self._delivery == "queue":
                # Or it could be replayed once our clock reads its time.
                self._remember(message)
            raise Unauthenticated(
                f"its time is {abs(age_ns) / 1e9:.0f} s off: a replay, or the clocks differ"
            )

    def _check_steady_time(self, message: Unsealed) -> None:
        age_ns = self._age_ns(message)
        fresh = -_DRIFT_NS <= age_ns <= _MAX_AGE_NS
        if not fresh and not self._clocks.just_read(message.machine):
            raise UnknownClock(message.machine)
        if self._delivery != "latched" and (not fresh or self.predates_us(message)):
            raise Unauthenticated(f"it was sealed {age_ns / 1e9:.0f} s ago: a replay")

    def _remember(self, message: Unsealed) -> None:
        seen, sent_ns = self._seen[message.machine], message.sent_ns
        if sent_ns in seen or (len(seen) >= self._most and sent_ns < seen[0]):
            raise Unauthenticated("it is a replay")
        insort(seen, sent_ns)
        del seen[: -self._most]
