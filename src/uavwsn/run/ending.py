"""Why a process ended, from its exit status and its log."""

import re
import signal
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from uavwsn.model.process import REFUSED, Process
from uavwsn.wording import one_line

_READ_BYTES, _LONGEST_LINE = 100_000, 300
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# The first of these is the cause, and a stack trace follows it.
_FATAL = re.compile(
    r"INTERNAL ERROR|Assertion.*failed|assertion.*failed|what\(\):|PANIC|error while"
)
_ERROR = re.compile(r"\[Err\]|ERROR|^error:|^(?!INFO|WARN).*([Ff]ailed|not found)")
_SIGNALS = {
    signal.SIGKILL: "it was killed, perhaps for lack of memory",
    signal.SIGTERM: "it was told to stop",
    signal.SIGINT: "it was interrupted",
}


def log_size(log: Path) -> int:
    with suppress(OSError):
        return log.stat().st_size
    return 0


def cause_of_end(process: Process, code: int, log: Path, start: int = 0) -> str:
    """Only what the log holds after `start` counts."""
    lines = _lines(log, start)
    if -code in _SIGNALS:
        causes = [_SIGNALS[signal.Signals(-code)]]
    elif code < 0:
        causes = [f"it crashed ({signal.strsignal(-code)})", *filter(_FATAL.search, lines)][:2]
    elif lines and (process.restart or code == REFUSED):
        # Our own processes end with their error.
        causes = lines[-1:]
    else:
        said = [*filter(_FATAL.search, lines), *_last_errors(lines[-30:])]
        causes = [f"it ended with status {code}", *(said[:1] or (lines[-1:] if code else []))]
    return f"{': '.join(cause.removeprefix('error: ') for cause in causes)} (see {log})"


def _last_errors(lines: list[str]) -> list[str]:
    """The last unbroken run of them. Earlier ones were survived."""
    runs = groupby(lines, key=lambda line: bool(_ERROR.search(line)))
    return [[], *(list(run) for is_error, run in runs if is_error)][-1]


def _lines(log: Path, start: int) -> list[str]:
    text = ""
    with suppress(OSError), log.open("rb") as file:
        file.seek(max(log_size(log) - _READ_BYTES, start))
        text = file.read().decode(errors="replace")
    lines = (one_line(line).strip() for line in _COLOUR.sub("", text).splitlines())
    return [line if line.startswith("error: ") else line[:_LONGEST_LINE] for line in lines if line]
