"""Running a short program that the user has named, without waiting for it for ever."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from tempfile import TemporaryFile

_MOST_OUTPUT_BYTES = 4096


class ProgramFailed(Exception):
    """It says how, in words that follow the program's name."""


def output_of(arguments: Sequence[str], timeout_s: float) -> str:
    """What it prints. One that overruns is killed, with all that it has started."""
    try:
        # Unlike a pipe, a file cannot be held open by what the program leaves running.
        with TemporaryFile() as output, TemporaryFile() as errors:
            status = _run(arguments, output.fileno(), errors.fileno(), timeout_s)
            printed = _end_of(output.fileno())
            complaint = _end_of(errors.fileno()) or printed
    except (OSError, ValueError) as error:
        raise ProgramFailed(f"cannot be run: {error}") from None
    if status:
        last_line = complaint.rpartition("\n")[2]
        raise ProgramFailed(f"ended with status {status}: {last_line}".removesuffix(": "))
    return printed


def _run(arguments: Sequence[str], output: int, errors: int, timeout_s: float) -> int:
    process = subprocess.Popen(
        arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
    )
    try:
        return process.wait(timeout_s)
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        raise ProgramFailed(f"did not end within {timeout_s:g} s") from None


def _end_of(file: int) -> str:
    start = max(os.fstat(file).st_size - _MOST_OUTPUT_BYTES, 0)
    return os.pread(file, _MOST_OUTPUT_BYTES, start).decode(errors="replace").strip()
