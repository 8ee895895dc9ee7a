"""The topic filters that a head subscribes to."""

import re
from collections.abc import Sequence
from itertools import combinations, zip_longest

from uavwsn.errors import InputError
from uavwsn.wording import quoted

_MOST_BYTES = 65535
_LEVEL = r"(\+|[^/+#\0]*)"
_FILTER = re.compile(rf"({_LEVEL}/)*({_LEVEL}|#)")


def distinct_filters(given: Sequence[str]) -> list[str]:
    """Without those that another includes, since a broker may send a message once for each."""
    for topic in given:
        if not (topic.isprintable() and 0 < len(topic.encode()) <= _MOST_BYTES):
            raise InputError(f"--topic {quoted(topic)} must be printable text")
        if not _FILTER.fullmatch(topic):
            raise InputError(
                f"--topic {quoted(topic)} is no filter: + stands for a whole level, "
                "and # for all the rest, as in application/+/device/#"
            )
    unique = list(dict.fromkeys(given))
    kept = [
        topic
        for topic in unique
        if not any(_includes(other, topic) for other in unique if other != topic)
    ]
    for first, second in combinations(kept, 2):
        if _overlap(first, second):
            raise InputError(
                f"--topic {quoted(first)} and {quoted(second)} overlap, so a message could come "
                "twice: give one filter for both"
            )
    return kept


def _is_hidden_from(wide: str, topic: str) -> bool:
    """A wildcard at the start does not stand for the broker's own topics, such as $SYS."""
    return wide[0] in "+#" and topic.startswith("$")


def _includes(wide: str, narrow: str) -> bool:
    if _is_hidden_from(wide, narrow):
        return False
    for outer, inner in zip_longest(wide.split("/"), narrow.split("/")):
        if outer == "#":
            return True
        if inner in (None, "#") or outer not in ("+", inner):
            return False
    return True


def _overlap(first: str, second: str) -> bool:
    if _is_hidden_from(first, second) or _is_hidden_from(second, first):
        return False
    for levels in zip_longest(first.split("/"), second.split("/")):
        if "#" in levels:
            return True
        if None in levels or ("+" not in levels and levels[0] != levels[1]):
            return False
    return True
