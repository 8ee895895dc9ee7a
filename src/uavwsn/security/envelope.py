"""Authenticating a JSON object with HMAC-SHA256, while it stays readable JSON.

The seal is a first member, "auth":"<nanoseconds>:<hex>", over topic, time and the rest of the text.
"""

import hmac
import json
import re
import time
from collections.abc import Callable
from pathlib import Path

from uavwsn.files import write_atomically
from uavwsn.model.topics import Delivery
from uavwsn.security.keys import Key

MAX_AGE_S = 60
_SEAL = re.compile(r'\{"auth":"([0-9]{1,20}):([0-9a-f]{64})",')


class Unauthenticated(Exception):
    """A message that the fleet key does not vouch for."""


def _mac(key: Key, topic: str, time_ns: int, text: str) -> str:
    return hmac.digest(key.secret, f"{topic}\n{time_ns}\n{text}".encode(), "sha256").hex()


class Sealer:
    def __init__(self, key: Key, topic: str, clock_ns: Callable[[], int] = time.time_ns) -> None:
        self._key, self._topic, self._clock_ns = key.derive("topics"), topic, clock_ns
        self._last_ns = 0

    def seal(self, text: str) -> str:
        self._last_ns = max(self._last_ns + 1, self._clock_ns())
        mac = _mac(self._key, self._topic, self._last_ns, text)
        return f'{{"auth":"{self._last_ns}:{mac}",{text[1:]}'


class Verifier:
    """Accepts each sealed message once. With a `memory` file that holds across restarts."""

    def __init__(
        self,
        key: Key,
        topic: str,
        delivery: Delivery,
        memory: Path | None = None,
        clock_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self._key, self._topic, self._clock_ns = key.derive("topics"), topic, clock_ns
        self._delivery, self._memory = delivery, memory
        self._seen: set[int] = set()
        if memory and memory.exists():
            self._seen = set(json.loads(memory.read_text()))

    def open(self, sealed: str) -> str:
        seal = _SEAL.match(sealed)
        if not seal:
            raise Unauthenticated("it is not authenticated with the fleet key")
        sent_ns, text = int(seal[1]), "{" + sealed[seal.end() :]
        if not hmac.compare_digest(seal[2], _mac(self._key, self._topic, sent_ns, text)):
            raise Unauthenticated("it was altered, or sealed with another key")
        age_s = (self._clock_ns() - sent_ns) / 1e9
        # A latched state may be old by the time a late subscriber gets it.
        if age_s < -MAX_AGE_S or (age_s > MAX_AGE_S and self._delivery != "latched"):
            raise Unauthenticated(
                f"its time is {abs(age_s):.0f} s off: a replay, or the clocks differ"
            )
        self._remember(sent_ns)
        return text

    def _remember(self, sent_ns: int) -> None:
        if self._delivery == "queue":
            replayed = sent_ns in self._seen
            oldest_ns = self._clock_ns() - 2 * MAX_AGE_S * 10**9
        else:
            replayed = sent_ns <= max(self._seen, default=0)
            oldest_ns = sent_ns
        if replayed:
            raise Unauthenticated("it is a replay")
        self._seen = {seen for seen in self._seen if seen >= oldest_ns} | {sent_ns}
        if self._memory:
            write_atomically(self._memory, json.dumps(sorted(self._seen)))
