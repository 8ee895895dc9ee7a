"""The cells of a delimited line, and the values in them."""

import csv
import math
import re
from functools import lru_cache

from uavwsn.table.measurement import Value

SEPARATORS = "\t;,"
_NUMBER = re.compile(
    r"[+-]?(?:([0-9]{1,18})|(?:[0-9]+\.[0-9]*|\.?[0-9]{1,18})(?:[eE][+-]?[0-9]+)?)"
)
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
# Between commas, it could as well be a thousand and more.
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null"}
_FLAGS = {"true": True, "false": False}
_QUOTED = re.compile(r'"[^"]*"')


def separator_of(line: str) -> str:
    """The first of tab, semicolon and comma that it has outside quotes. Else a space."""
    bare = _QUOTED.sub("", line) if '"' in line else line
    for separator in SEPARATORS:
        if separator in bare:
            return separator
    return " "


def split(line: str, separator: str) -> list[str]:
    """A line is never joined to the next, so a stray quote spoils only its own."""
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except (csv.Error, ValueError):
            cells = line.split(separator)
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def value_of(cell: str, separator: str) -> Value | None:
    """None for one that is missing."""
    if number := _NUMBER.fullmatch(cell):
        if number[1]:
            return int(cell)
        value = float(cell)
        return value if math.isfinite(value) else cell
    if _DECIMAL_COMMA.fullmatch(cell):
        is_ambiguous = separator == "," and _MAY_BE_THOUSANDS.fullmatch(cell)
        return cell if is_ambiguous else value_of(cell.replace(",", "."), separator)
    word = cell.lower()
    return None if word in _MISSING else _FLAGS.get(word, cell)


def grouped_numbers(row: list[str]) -> set[str]:
    """Those like 1.200 in a row with decimal commas, which are left as text."""
    if not any(map(_DECIMAL_COMMA.fullmatch, row)):
        return set()
    return {
        cell for cell in row if "." in cell and _MAY_BE_THOUSANDS.fullmatch(cell.replace(".", ","))
    }


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _DECIMAL_COMMA.fullmatch(cell))


@lru_cache(64)
def numbered_fields(count: int) -> list[str]:
    return ["value"] if count == 1 else [f"value{number + 1}" for number in range(count)]
