"""The options that lay settings over a scenario, declared once for every subcommand."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from uavwsn.errors import InputError

# Dotted scenario keys, with the values as typed. The scenario's model checks them.
Overrides = dict[str, Any]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]


@dataclass(frozen=True)
class Option:
    flag: str
    key: str
    metavar: str
    help: str
    repeats: bool = False

    @property
    def name(self) -> str:
        return self.key.replace(".", "_")


def _column(role: str, holds: str) -> Option:
    return Option(f"--{role}-column", f"field.columns.{role}", "NAME", f"The column of {holds}.")


PANELS = {
    "Field": [
        Option("--range", "field.range_m", "M", "How far a sensor's radio reaches, such as 250."),
        Option("--dock", "field.dock", "LAT,LON", "Where the UAVs start, such as -37.8,144.9."),
        Option(
            "--launch-sites", "field.launch_sites", "FILE|auto", "Plan from the fewest of these."
        ),
        Option("--heads", "heads.installed", "FILE", "Heads that are already installed."),
        Option("--head-sites", "heads.sites", "WHERE", "anywhere, sensors, or a file of sites."),
        Option("--head-goal", "heads.goal", "GOAL", "fewest, or flight: also a short one."),
        Option("--range-reserve", "heads.range_reserve", "SHARE", "Range left unused, as in 0.1."),
        Option("--head-budget", "heads.budget", "N", "The most heads that may be used."),
        Option("--max-sensors", "heads.max_sensors", "N", "The most sensors for one head."),
        Option("--backlog", "heads.backlog", "WHICH", "A full head gives first: oldest or newest."),
        Option("--radio", "radio.preset", "NAME", "wifi, halow, ieee802154 or lora."),
        Option("--environment", "radio.environment", "NAME", "Such as suburban or urban."),
    ],
    "Fleet and airspace": [
        Option("--uavs", "fleet.uavs", "N|auto", "How many UAVs; auto takes the fewest."),
        Option("--deadline", "fleet.deadline_s", "S", "The longest that the mission may take."),
        Option("--altitude", "fleet.altitude_m", "M", "The lowest layer, above the pads."),
        Option("--ceiling", "fleet.ceiling_m", "M", "The greatest height allowed."),
        Option("--speed", "fleet.speed_mps", "M/S", "Cruise speed."),
        Option(
            "--airspeed", "fleet.max_airspeed_mps", "M/S", "The greatest speed through the air."
        ),
        Option("--wind", "fleet.wind", "M/S@DEG", "Its speed and where it is from, as in 6@270."),
        Option("--endurance", "fleet.endurance_s", "S", "Flying time on a full battery."),
        Option("--max-distance", "airspace.max_distance_m", "M", "The furthest from the dock."),
        Option("--fence", "airspace.fences", "FILE", "Keep-out zones or a boundary.", True),
        Option("--permit", "airspace.permitted", "NAME", "A zone that you may fly in.", True),
        Option("--dock-elevation", "field.dock_elevation_m", "M", "Its height above the sea."),
        Option("--terrain", "airspace.terrain", "FILE", "An elevation model, or a tile.", True),
        Option("--terrain-unit", "airspace.terrain_unit", "m|ft|us-ft", "That of its heights."),
    ],
    "Search": [
        Option("--objective", "planning.objective", "NAME", "makespan or total."),
        Option("--method", "planning.method", "NAME", "Routes: memetic, ga, nearest or exact."),
        Option("--head-method", "heads.method", "NAME", "Heads: cover or kmeans."),
        Option("--hover", "planning.hover", "NAME", "optimal, edge, lemma2 or overhead."),
        Option("--fairness", "planning.fairness_m", "M", "The most that route lengths may spread."),
        Option("--seed", "planning.seed", "N", "Seed of the search."),
        Option("--time-limit", "planning.time_limit_s", "S", "How long to search."),
        Option("--iterations", "planning.iterations", "N", "Search this much, repeatably."),
    ],
    "Reading the sensor file": [
        Option("--crs", "field.crs", "EPSG:N", "The system of projected coordinates."),
        Option("--origin", "field.origin", "LAT,LON", "Where 0, 0 is, for local metres."),
        Option("--order", "field.order", "lat-lon|lon-lat", "Of two numbers in one cell."),
        Option("--sheet", "field.sheet", "NAME", "The sheet of a workbook, or a GIS layer."),
        Option("--encoding", "field.encoding", "NAME", "A legacy code page, such as cp1250."),
        _column("id", "sensor ids"),
        _column("lat", "latitudes"),
        _column("lon", "longitudes"),
        _column("x", "eastings"),
        _column("y", "northings"),
        _column("elevation", "ground elevations"),
        _column("range", "each sensor's range"),
        _column("data", "each sensor's bytes of data"),
        _column("crs", "EPSG codes, UTM zones or datums"),
    ],
}
OPTIONS = {option.key: option for options in PANELS.values() for option in options}


def flags_of(overrides: Overrides) -> list[str]:
    return [OPTIONS[key].flag for key in overrides]


def _parameter(option: Option, panel: str) -> inspect.Parameter:
    declared = typer.Option(
        option.flag, metavar=option.metavar, help=option.help, rich_help_panel=panel
    )
    kind = list[str] | None if option.repeats else str | None
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind, declared],
    )


def scenario_options(run: Callable[..., None]) -> Callable[..., None]:
    """Gives a subcommand every scenario option, gathered into its parameter `overrides`."""

    @functools.wraps(run)
    def with_overrides(**arguments: Any) -> None:
        from uavwsn.formats.scenario.errors import SettingError, dotted

        given = {key: arguments.pop(option.name) for key, option in OPTIONS.items()}
        overrides = {key: value for key, value in given.items() if value not in (None, [])}
        try:
            run(**arguments, overrides=overrides)
        except SettingError as error:
            if dotted(error.key) not in overrides:
                raise
            raise InputError(f"{OPTIONS[dotted(error.key)].flag} {error.problem}") from None

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in inspect.signature(run).parameters.values()
        if parameter.name != "overrides"
    ]
    parameters += [_parameter(option, panel) for panel in PANELS for option in PANELS[panel]]
    with_overrides.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_overrides.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_overrides
