"""A function of the user's own that takes the place of one of our methods."""

import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from uavwsn.errors import InputError
from uavwsn.wording import closest, one_line, quoted


@dataclass(frozen=True)
class OwnFunction:
    function: Callable[..., Any]
    # For messages and the plan's record. It lacks the module, so nothing can be run from it.
    name: str

    def __str__(self) -> str:
        return f"your function {self.name}"

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.function(*arguments)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self} failed: {_cause(error)}") from error


@dataclass(frozen=True)
class OwnCode:
    """The functions that one planning uses. They travel beside the scenario, never in it."""

    solver: OwnFunction | None = None
    placer: OwnFunction | None = None
    # Only for the record: the scenario has its table, which is off by at most `table_error_db`.
    propagation: OwnFunction | None = None
    table_error_db: float = 0

    @property
    def names(self) -> dict[str, str]:
        functions = {"routes": self.solver, "heads": self.placer, "propagation": self.propagation}
        return {stage: function.name for stage, function in functions.items() if function}


NO_CODE = OwnCode()


def names_code(value: object) -> bool:
    if isinstance(value, str):
        return ":" in value or value.endswith(".py")
    return callable(value)


def own_function(given: Callable[..., Any] | str) -> OwnFunction:
    """From a function, `module:function` or `file.py:function`, but never from a file's text."""
    if isinstance(given, OwnFunction):
        return given
    if callable(given):
        return OwnFunction(given, getattr(given, "__name__", type(given).__name__))
    where, _, name = given.strip().rpartition(":")
    if not (where and name.isidentifier()):
        raise InputError(f"{quoted(given)} names no function: write module:function")
    module = _module(where)
    function = getattr(module, name, None)
    if not callable(function):
        meant = closest(name, (key for key, value in vars(module).items() if callable(value)))
        hint = f": did you mean {meant}?" if meant else ""
        raise InputError(f"{getattr(module, '__file__', where)} has no function {name}{hint}")
    return OwnFunction(function, name)


def _module(where: str) -> ModuleType:
    if where.endswith(".py"):
        file = Path(where).expanduser().absolute()
        name = file.stem
        if not file.is_file():
            raise InputError(f"{where} does not exist: check the name and the folder")
    else:
        file = Path(f"{where}.py").absolute()
        name = where
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(
            f"{quoted(name)} cannot be a module's name: use letters, digits and underscores, and"
            " end a file's path in .py"
        )
    # Last, so that no file in that folder takes the place of a library that we import later.
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    _refuse_namesake(name, file)
    try:
        return import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(
                f"there is no module {name} in {file.parent} or among the installed ones"
            ) from None
        raise InputError(f"importing {name} failed: {_cause(error)}") from error


def _refuse_namesake(name: str, file: Path) -> None:
    if "." in name or not file.is_file():
        return
    spec = find_spec(name)
    if spec and Path(spec.origin or "").resolve() != file.resolve():
        raise InputError(f"{file} has the name of another module ({spec.origin}): rename it")


def _cause(error: BaseException) -> str:
    """The exception, and the last line of the user's own file that led to it."""
    said = one_line(f"{type(error).__name__}: {error}")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    if not frames:
        return said
    last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    return f"{said} ({last.filename}, line {last.lineno})"
