"""Short phrases for messages, the summary and the pages."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from difflib import get_close_matches
from functools import lru_cache

# Control characters, broken surrogates, and those that reverse the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_UNIX_ZERO = date(1970, 1, 1)
_MINUTES_A_DAY = 1440


def one_line(text: str) -> str:
    """A user's text with nothing in it that a terminal would obey or XML refuse."""
    return " ".join(_UNSAFE.sub(" ", text).split())


def sentence(text: str) -> str:
    """On one line, and with a full stop."""
    text = one_line(text)
    return f"{text}." if text and text[-1] not in ".!?" else text


def gist(text: str) -> str:
    """A message without its figures, to tell news from a value that wanders."""
    return re.sub(r"-?\b\d[\d.,]*", "", text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """Such as `row 4` or `rows 2-40, 57`."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = (str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"{noun}{'' if len(numbers) == 1 else 's'} {some(spans)}"


def quoted(value: object) -> str:
    """A user's value in a message: short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def closest(word: str, choices: Iterable[str]) -> str | None:
    """What a misspelt word was probably meant to be."""
    known = {choice.casefold(): choice for choice in choices}
    word = word.casefold().replace("-", "_")
    longer = [choice for choice in known if choice.startswith(word + "_")]
    found = longer or get_close_matches(word, known, n=1, cutoff=0.7)
    return known[found[0]] if found else None


def misspelt(word: str, choices: Iterable[str]) -> str | None:
    """Stricter than `closest`, for a word that may rightly be none of the choices."""
    word = word.casefold().replace("-", "_")
    known = sorted(choices)
    # difflib rates swapped letters as a great difference.
    swapped = [choice for choice in known if sorted(choice) == sorted(word)]
    found = swapped or get_close_matches(word, known, n=1, cutoff=0.8)
    return found[0] if found else None


def length(metres: float) -> str:
    if metres < 999.5:
        return f"{metres:.0f} m"
    return f"{metres / 1000:,.{1 if metres < 19_950 else 0}f} km"


def percent(share: float) -> str:
    """A little never shows as nothing."""
    return "under 1 %" if 0 < share < 0.0095 else f"{100 * share:.0f} %"


def clock(seconds: float) -> str:
    """Such as 7:05 or 1:07:05."""
    minutes, second = divmod(round(max(seconds, 0)), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def iso_time(time_ms: int | None) -> str:
    """Empty for none, and for one that no date can hold."""
    if time_ms is None:
        return ""
    minutes, rest_ms = divmod(time_ms, 60_000)
    minute = _iso_minute(minutes)
    return minute and f"{minute}{rest_ms // 1000:02}.{rest_ms % 1000:03}Z"


@lru_cache(4096)
def _iso_minute(minutes: int) -> str:
    days, minute = divmod(minutes, _MINUTES_A_DAY)
    try:
        return f"{_UNIX_ZERO + timedelta(days)}T{minute // 60:02}:{minute % 60:02}:"
    except OverflowError:
        return ""


def distance(metres: float) -> str:
    """Like `length`, but to the metre up to 10 km."""
    return f"{metres / 1000:.1f} km" if metres >= 10_000 else f"{metres:.0f} m"


def _scaled(amount: float, unit: str) -> str:
    prefix = ""
    for larger in ("k", "M", "G", "T"):
        if amount < 999.5:
            break
        amount /= 1000
        prefix = larger
    decimals = 1 if prefix and amount < 9.95 else 0
    return f"{amount:,.{decimals}f} {prefix}{unit}"


def size(size_bytes: float) -> str:
    """Such as 512 B, 1.2 MB or 340 GB."""
    return _scaled(size_bytes, "B")


def rate(rate_bps: float) -> str:
    return _scaled(rate_bps, "bit/s")
