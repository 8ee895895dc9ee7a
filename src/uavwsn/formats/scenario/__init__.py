"""Reading a scenario, from a YAML file or a bare sensor file, with options laid over it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.scenario.contradictions import refuse_contradictions
from uavwsn.formats.scenario.errors import SettingError, settings_of, validated
from uavwsn.formats.scenario.head_kinds import refuse_unfit_kinds
from uavwsn.formats.scenario.overrides import apply_override, tell_of_own_figures
from uavwsn.formats.scenario.pads import with_pads_at_dock
from uavwsn.formats.scenario.reserved_names import refuse_reserved_names
from uavwsn.formats.scenario.shorthand import expanded, key_name
from uavwsn.formats.scenario.unused import unused_settings
from uavwsn.formats.scenario.yaml_file import KeyPath, read_yaml
from uavwsn.model.document import LatLon
from uavwsn.model.own_function import names_code
from uavwsn.model.scenario import Scenario
from uavwsn.wording import quoted

# The keys whose options take a function of the user's own.
_CODE_OPTIONS = {
    ("planning", "method"): "--method",
    ("heads", "method"): "--head-method",
    ("radio", "propagation"): "--propagation",
}


def load_scenario(
    path: Path | str,
    overrides: Mapping[str, Any] | None = None,
    *,
    tell: Callable[[str], None] = lambda _: None,
) -> Scenario:
    """Overrides have dotted keys, such as {"fleet.uavs": 3}. No other file is opened.

    `tell` hears of what an override changes beside its own key, of a setting in the file that has
    no effect, and of a guessed code page.
    """
    path = Path(path).expanduser()
    given = {key: value for key, value in (overrides or {}).items() if value is not None}
    lines: dict[KeyPath, int] = {}
    if path.suffix.lower() in (".yaml", ".yml"):
        data, lines = read_yaml(path, {key[-1] for key in settings_of()}, tell)
        _check_version(data, path)
    else:
        data = {"field": {"sensors": path.absolute()}}
    try:
        data = expanded(data, (), path.absolute().parent)
        written_dock = _written_dock(data)
        for key in given:
            apply_override(data, key, given, tell)
            lines = _without(lines, key)
        _refuse_code(data, given)
        scenario = validated(data)
        if "field.dock" in given:
            scenario = with_pads_at_dock(scenario, written_dock, tell)
        refuse_contradictions(scenario)
        refuse_unfit_kinds(scenario)
        refuse_reserved_names(scenario.fleet)
        for unused in unused_settings(scenario):
            if key_name(unused.key) in given:
                raise unused
            # Not refused: a companion reads the same file, without the ground station's options.
            if unused.key in lines and _differs_from_default(scenario, unused.key):
                tell(f"Warning: {_with_line(unused, path, lines)}.")
    except SettingError as error:
        raise _with_line(error, path, lines) from None
    tell_of_own_figures(scenario, given, tell)
    return scenario


def _refuse_code(data: dict[str, Any], given: Mapping[str, Any]) -> None:
    for key, flag in _CODE_OPTIONS.items():
        section = data.get(key[0])
        value = section.get(key[1]) if isinstance(section, dict) else None
        if names_code(value) and key_name(key) in given:
            remedy = "run `uavwsn plan` with it, and give this command the plan.json"
            raise SettingError(key, f"names code, which this command does not run: {remedy}")
        if names_code(value):
            raise SettingError(key, f"names code, and a scenario never runs any: use {flag}")
    if isinstance(given.get("radio.propagation"), str):
        raise SettingError(("radio", "propagation"), "must name a function, as module:function")


def _written_dock(data: dict[str, Any]) -> LatLon | None:
    return data["field"].get("dock") if isinstance(data.get("field"), dict) else None


def _check_version(data: Any, path: Path) -> None:
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a scenario: `uavwsn init` writes one to start from")
    version = data.pop("format_version", None)
    if version not in (None, "1"):
        raise InputError(
            f"{path} has format_version {quoted(version)}, and this uavwsn reads 1: upgrade uavwsn"
        )


def _without(lines: dict[KeyPath, int], overridden: str) -> dict[KeyPath, int]:
    """The lines of the keys whose values still come from the file."""
    return {
        key: line
        for key, line in lines.items()
        if not f"{key_name(key)}.".startswith(f"{overridden}.")
    }


def _with_line(error: SettingError, path: Path, lines: dict[KeyPath, int]) -> SettingError:
    line = lines.get(error.key)
    if line is None and len(error.key) > 2:
        # A key that is missing has only the line of what should hold it.
        line = lines.get(error.key[:-1])
    if line is None:
        return error
    return SettingError(error.key, error.problem, f"{path}, line {line}: ")


def _differs_from_default(scenario: Scenario, key: KeyPath) -> bool:
    section, name = key
    return name in scenario.model_dump(exclude_defaults=True).get(str(section), {})
