"""Where firmware is looked for: an option, then a variable, then PATH."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from uavwsn.errors import InputError


def find_program(
    given: Path | None, variable: str, on_path: Sequence[str], inside: Sequence[str]
) -> Path | None:
    """`given` and the variable may name the program, or a folder that has it at one of `inside`.

    A place that was named and holds no program is an error, not a reason to look elsewhere.
    """
    named = given or os.environ.get(variable)
    if not named:
        return next((Path(found).resolve() for found in map(shutil.which, on_path) if found), None)
    place = Path(named).expanduser()
    for candidate in (place, *(place / path for path in inside)):
        if candidate.is_file() and os.access(candidate, os.X_OK):
            return candidate.resolve()
    source = "the firmware option" if given else variable
    raise InputError(f"{source} is {place}, which is not a program and has no {inside[0]}")
