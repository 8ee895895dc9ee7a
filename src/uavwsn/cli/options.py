"""The table of options as parameters of a subcommand."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from uavwsn.run.options import OPTIONS, PANELS, FleetOptions, Option, blaming_options, flag_of

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]


def scenario_options(run: Callable[..., None]) -> Callable[..., None]:
    """Gives a subcommand each scenario option that it lacks, gathered into `overrides`."""
    own = inspect.signature(run).parameters
    lacked = {key: option for key, option in OPTIONS.items() if option.name not in own}

    @functools.wraps(run)
    def with_overrides(**arguments: Any) -> None:
        given = {key: arguments.pop(option.name) for key, option in lacked.items()}
        overrides = {key: value for key, value in given.items() if value not in (None, [])}
        with blaming_options(overrides, flag_of):
            run(**arguments, overrides=overrides)

    added = [
        _scenario_parameter(option, panel)
        for panel in PANELS
        for option in PANELS[panel]
        if option.key in lacked
    ]
    _replace_parameter(with_overrides, "overrides", added)
    return with_overrides


def fleet_options(**defaults: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a subcommand the fields of `FleetOptions` that it lacks, gathered into `options`.

    `defaults` take the place of the fields' own.
    """

    def decorate(run: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(run).parameters
        names = [name for name in FleetOptions.model_fields if name not in own]

        @functools.wraps(run)
        def with_options(**arguments: Any) -> None:
            options = FleetOptions(**{name: arguments[name] for name in FleetOptions.model_fields})
            run(**{name: arguments[name] for name in arguments if name in own}, options=options)

        added = [_fleet_parameter(name, defaults) for name in names]
        _replace_parameter(with_options, "options", added)
        return with_options

    return decorate


def _scenario_parameter(option: Option, panel: str) -> inspect.Parameter:
    declared = typer.Option(
        option.flag, metavar=option.metavar, help=option.help, rich_help_panel=panel
    )
    kind = list[str] | None if option.repeats else str | None
    return _keyword(option.name, Annotated[kind, declared], None)


def _fleet_parameter(name: str, defaults: dict[str, Any]) -> inspect.Parameter:
    field = FleetOptions.model_fields[name]
    declared = typer.Option(flag_of(name), help=field.description, rich_help_panel="Flight")
    return _keyword(name, Annotated[field.annotation, declared], defaults.get(name, field.default))


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _replace_parameter(command: Any, name: str, added: list[inspect.Parameter]) -> None:
    """Change the signature from which Typer makes the command."""
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in inspect.signature(command).parameters.values()
        if parameter.name != name
    ]
    parameters += added
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
