"""The entry point: finds the subcommand and turns errors into one message."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from uavwsn import __version__
from uavwsn.errors import InputError

# Each module has a function `run`, imports its libraries inside it, and needs this extra.
SUBCOMMANDS = {
    "init": "plan",
    "plan": "plan",
    "fly": "all",
    "export": "table",
    "health": "all",
    "status": "ros",
    "command": "ros",
    "deploy": "all",
    "doctor": "onboard",
    "head": "head",
    "key": "head",
    "compare": "plan",
    "reproduce": "plan",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"uavwsn {__version__}")
        raise typer.Exit


_Version = Annotated[
    bool, typer.Option("--version", callback=_print_version, help="Print the version.")
]


def _app(names: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def uavwsn(_version: _Version = False) -> None:
        """Collect data from wireless sensor networks with a fleet of drones."""

    for name in names:
        app.command(name)(import_module(f"uavwsn.cli.{name}").run)
    return app


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A path that is not UTF-8 is printed as the file system has it.
        sys.stdout.reconfigure(errors="surrogateescape")
    chosen = [name for name in sys.argv[1:2] if name in SUBCOMMANDS]
    try:
        _app(chosen or list(SUBCOMMANDS))(prog_name="uavwsn")
    except InputError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        extra = SUBCOMMANDS[chosen[0]] if chosen else "all"
        _fail(f"{error.name} is not installed: pip install 'uavwsn[{extra}]'")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
