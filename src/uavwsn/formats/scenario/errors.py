"""Turning what pydantic finds wrong with a scenario into one sentence with a remedy."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from uavwsn.errors import InputError
from uavwsn.formats.scenario.yaml_file import KeyPath
from uavwsn.model.scenario import MAX_UAVS, Scenario
from uavwsn.wording import closest, one_line, quoted

# With no space after its colon, YAML takes a key and its value for one word.
_KEY_AND_VALUE = re.compile(r"\w+:\S")

_HOST = "an IPv4 address or a host name, such as 10.0.0.1, without a port"
# In words, for each key that has a pattern.
_PATTERNS = {
    "address": _HOST,
    "country": "a country's two letters, such as CH",
    "ground_address": _HOST,
    "id": "a letter and then up to 31 letters, digits or underscores",
    "interface": "a name that `iw dev` lists, such as wlan1",
    "site": "up to 64 letters, digits, hyphens or underscores",
    "ssid": "up to 32 letters, digits, spaces, dots, hyphens or underscores",
}


class SettingError(InputError):
    """A mistake in one setting."""

    def __init__(self, key: KeyPath, problem: str, place: str = "") -> None:
        super().__init__(f"{place}{one_line(dotted(key))} {problem}")
        self.key = key
        self.problem = problem
        self.place = place


def dotted(key: KeyPath) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


def _types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from _types_in(argument)


def settings_of(model: type[BaseModel] = Scenario) -> dict[tuple[str, ...], Any]:
    """Every key of a scenario, sections included, with its type."""
    found: dict[tuple[str, ...], Any] = {}
    for name, field in model.model_fields.items():
        found[(name,)] = field.annotation
        for inner in _types_in(field.annotation):
            if isinstance(inner, type) and not get_origin(inner) and issubclass(inner, BaseModel):
                found |= {(name, *key): kind for key, kind in settings_of(inner).items()}
    return found


def validated(data: dict[str, Any]) -> Scenario:
    """The scenario, or a SettingError for its first mistake."""
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        raise _explain(error, data) from None


def _explain(error: ValidationError, data: dict[str, Any]) -> SettingError:
    # A union fails once for each of its types. The one that got furthest is what was meant.
    found = [(_key_of(details, data), details) for details in error.errors()]
    section = found[0][0][:2]
    key, details = max(
        (pair for pair in found if pair[0][:2] == section),
        key=lambda pair: (len(pair[0]), pair[1]["type"] == "extra_forbidden"),
    )
    return SettingError(key, _problem(key, details))


def _key_of(details: ErrorDetails, data: Any) -> KeyPath:
    """The error's location without the names of union members."""
    key: list[str | int] = []
    for part in details["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            key.append(part)
            data = data[part]
    return (*key, details["loc"][-1]) if details["type"] == "missing" else tuple(key)


def _problem(key: KeyPath, details: ErrorDetails) -> str:
    names = tuple(part for part in key if isinstance(part, str))
    kind = details["type"]
    value = details["input"]
    given = "a list" if isinstance(value, list) else quoted(value)
    if value is None and _KEY_AND_VALUE.match(str(key[-1])):
        return f"is not a setting: {_add_space(str(key[-1]))}"
    if kind == "extra_forbidden" and value is None and names[-1][:1].isdecimal():
        return "is not a setting: in braces a comma ends a value, so write a decimal point"
    if kind == "extra_forbidden":
        return f"is not a setting: {_suggestion(names)}"
    if value is None:
        return "has no value"
    if kind == "model_type" and _KEY_AND_VALUE.match(str(value)):
        return f"holds text, and no settings: {_add_space(str(value))}"
    if kind == "missing":
        return "is missing"
    if key == ("fleet", "uavs"):
        return f"must be a number from 1 to {MAX_UAVS}, auto, or a list of UAVs, not {given}"
    if kind == "string_pattern_mismatch":
        return f"must be {_PATTERNS[names[-1]]}, not {given}"
    if kind == "model_type":
        keys = ", ".join(_children(names))
        return f"must have indented `key: value` lines under it ({keys}), not {given}"
    if kind == "literal_error":
        literals = [t for t in _types_in(settings_of()[names]) if get_origin(t) is Literal]
        choices = [str(choice) for literal in literals for choice in get_args(literal)]
        meant = closest(str(value), choices)
        hint = f": did you mean {meant}?" if meant else ""
        return f"must be one of {', '.join(choices)}, not {given}{hint}"
    if kind.startswith("date_"):
        return f"must be a date such as 2027-05-31, not {given}"
    if kind == "tuple_type":
        return "must be a list, with a hyphen before each item"
    if kind == "value_error":
        said = details["msg"].removeprefix("Value error, ")
        return said if isinstance(value, dict) else f"{said}, not {given}"
    problem = f"{details['msg'].replace('Input should', 'must').split(',')[0]}, not {given}"
    if kind.endswith("_parsing") and re.match(r"[-+]?[0-9]", str(value)):
        problem += ": write digits and a decimal point only, in the unit that ends the key's name"
    return problem


def _add_space(text: str) -> str:
    name, _, value = one_line(text).partition(":")
    return f"put a space after the colon: {name}: {value}"


def _children(parent: tuple[str, ...]) -> list[str]:
    return [key[-1] for key in settings_of() if key[:-1] == parent]


def _suggestion(names: tuple[str, ...]) -> str:
    siblings = _children(names[:-1])
    # Shallow keys first, so that `range` means field.range_m and not field.columns.range.
    keys = sorted(settings_of(), key=len)
    exact = [key for key in keys if key[-1] == names[-1] or key[-1].startswith(f"{names[-1]}_")]
    meant = closest(names[-1], siblings)
    if meant and (names[:-1] or not exact):
        return f"did you mean {meant}?"
    far = closest(names[-1], [key[-1] for key in keys])
    elsewhere = exact or [key for key in keys if key[-1] == far]
    if elsewhere:
        *section, name = elsewhere[0]
        place = f"indented under {'.'.join(section)}" if section else "not indented"
        return f"did you mean {name}, {place}?"
    return f"use one of {', '.join(siblings)}"
