"""Writing a plan's files. Readings, logs, flight records and state are never touched."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.formats import exports
from uavwsn.formats.missions import remove_missions, write_missions
from uavwsn.formats.report import render_report, render_sheets
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.season import Season
from uavwsn.model.site import Layout

_SHEETS = "heads.html"
_HEAD_WRITERS: dict[str, Callable[[Plan | Layout], str]] = {
    "heads.csv": exports.heads_csv,
    "heads.gpx": exports.heads_gpx,
    "heads.kml": exports.heads_kml,
}
_WRITERS: dict[str, Callable[[Plan], str]] = {
    "plan.geojson": exports.plan_geojson,
    "plan.kml": exports.plan_kml,
}
_NAMES = (*_HEAD_WRITERS, _SHEETS, *_WRITERS)


def head_files(layout: Plan | Layout, scenario: Scenario) -> dict[str, str]:
    """What the installer gets, by the files' names."""
    contents = {name: write(layout) for name, write in _HEAD_WRITERS.items()}
    return contents | {_SHEETS: render_sheets(layout, scenario)}


def write_outputs(plan: Plan, folder: Folder, season: Season | None = None) -> None:
    refuse_overwriting_inputs(plan.scenario, folder)
    named = head_files(plan, plan.scenario)
    named |= {name: write(plan) for name, write in _WRITERS.items()}
    contents = {folder.root / name: content for name, content in named.items()}
    contents[folder.report] = render_report(plan, season=season)
    # Last, so that a new plan.json means that all the rest is new too.
    contents[folder.plan] = plan.model_dump_json(indent=1) + "\n"
    write_missions(plan, folder.missions)
    for path, content in contents.items():
        write_atomically(path, content)


def remove_plan(folder: Folder) -> None:
    """Remove what `write_outputs` wrote, and the folders if nothing else is in them."""
    if not folder.plan.exists():
        return
    remove_missions(folder.missions)
    for name in (*_NAMES, folder.report.name, folder.plan.name):
        (folder.root / name).unlink(missing_ok=True)
    for emptied in (folder.missions, folder.root):
        with suppress(OSError):
            emptied.rmdir()


def refuse_overwriting_inputs(scenario: Scenario, folder: Folder) -> None:
    if folder.root.exists() and not folder.root.is_dir():
        raise InputError(f"{folder.root} is a file: give --out a folder")
    root, heads = folder.root.resolve(), scenario.heads
    outputs = {root / name for name in (*_NAMES, folder.plan.name)}
    lists = {root / "sites.csv", root / "sites.gpx"} if scenario.field.launch_sites else set()
    inputs = (scenario.field.sensors, heads.installed, heads.sites, *scenario.airspace.fences)
    for path in (*inputs, scenario.field.launch_sites, scenario.planning.routes):
        if isinstance(path, Path) and (
            path in outputs | lists or path.parent == root / folder.missions.name
        ):
            raise InputError(
                f"{path} is an input, and the new plan would overwrite it: give --out another "
                "folder, or move the file"
            )


def refuse_collected_data(folder: Folder) -> None:
    if folder.readings.exists():
        raise InputError(
            f"{folder.root} holds collected readings, so its plan is left as it is: give --out "
            "another folder. (`uavwsn fly` into this one adds another flight to its readings.)"
        )
