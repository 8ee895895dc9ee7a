"""Times of day, and the windows in which a head that wakes by a timetable is on."""

import re
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

DAY_S = 86400
# A plan has a sortie wait on its pad for no longer than this, for a window to open.
LONGEST_PLANNED_WAIT_S = 3600
# A shorter period is a head that looks for the UAV, which `sleep_s` describes.
_LEAST_PERIOD_S = 600

_TIME = r"(\d\d?):([0-5]\d)(?::00)?"
_OFFSET = r"(?:\s*(?:UTC|Z))?(?:\s*([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?"
_EVERY = r"(?:\s+every\s+(\d{1,4})?\s*(min|h|hour|minute)s?)?"
_TIME_OF_DAY = re.compile(_TIME + _OFFSET, re.IGNORECASE)
_WINDOW = re.compile(rf"{_TIME}\s*(?:[-\u2013]|to)\s*{_TIME}{_OFFSET}{_EVERY}", re.IGNORECASE)


class Window(NamedTuple):
    # After midnight in UTC. It comes again after each period.
    opens_s: int
    length_s: int
    period_s: int

    def open_for_s(self, time_s: float) -> float | None:
        """How long it has been open at this time of day, or None if it is shut."""
        since_s = (time_s - self.opens_s) % self.period_s
        return since_s if since_s < self.length_s else None

    def shut_for_s(self, time_s: float) -> float:
        """How long it is until it is open."""
        if self.open_for_s(time_s) is not None:
            return 0
        return (self.opens_s - time_s) % self.period_s


def time_of_day_s(text: str) -> int:
    """After midnight in UTC, of a time such as 10:30 or 12:30 +02:00."""
    match = _TIME_OF_DAY.fullmatch(text.strip())
    if match is None or int(match[1]) > 23:
        raise ValueError("must be a time of day such as 10:30, in UTC, or 12:30 +02:00")
    return (_seconds(match[1], match[2]) - _offset_s(*match.groups()[2:])) % DAY_S


@lru_cache(maxsize=4096)
def window_of(text: str) -> Window:
    match = _WINDOW.fullmatch(text.strip())
    if match is None or max(_seconds(match[1], match[2]), _seconds(match[3], match[4])) > DAY_S:
        raise ValueError(
            "must be a window such as 10:00-10:20, in UTC, or 12:00-12:20 +02:00, or 00:00-00:10 "
            "every 2 h"
        )
    opens_s = _seconds(match[1], match[2])
    shuts_s = _seconds(match[3], match[4])
    length_s = shuts_s - opens_s if shuts_s >= opens_s else shuts_s + DAY_S - opens_s
    period_s = _period_s(match[8], match[9])
    if not 0 < length_s < period_s:
        raise ValueError("must end after it begins, and before it comes again")
    return Window((opens_s - _offset_s(*match.groups()[4:7])) % period_s, length_s, period_s)


def _seconds(hours: str | None, minutes: str | None) -> int:
    return 3600 * int(hours or 0) + 60 * int(minutes or 0)


def _offset_s(sign: str | None, hours: str | None, minutes: str | None) -> int:
    return -_seconds(hours, minutes) if sign == "-" else _seconds(hours, minutes)


def _period_s(number: str | None, unit: str | None) -> int:
    if unit is None:
        return DAY_S
    period_s = int(number or 1) * (3600 if unit.lower().startswith("h") else 60)
    if period_s < _LEAST_PERIOD_S or DAY_S % period_s:
        raise ValueError("must come again after 10 min or more, and at the same times each day")
    return period_s


def hour_and_minute(time_s: float) -> str:
    """Such as 09:58, of a time of day or a Unix time."""
    hour, minute = divmod(int(time_s % DAY_S // 60), 60)
    return f"{hour:02}:{minute:02}"


def _checked_time(text: str) -> str:
    time_of_day_s(text)
    return text


def _checked_window(text: str) -> str:
    window_of(text)
    return text


WrittenTime = Annotated[str, AfterValidator(_checked_time)]
WrittenWindow = Annotated[str, AfterValidator(_checked_window)]
