"""Tables in JSON that name each column once, and not in every record."""

from collections.abc import Iterator
from typing import Any

from uavwsn.formats.points.headers import HeaderFit

Records = list[dict[str, Any]]

_DEEPEST = 8
# A wrapper's list, such as the results of a query, is no longer than this.
_MOST_WRAPPED = 4
# Where the description of a column has its name.
_NAME_KEYS = ("name", "fieldName", "id", "label")


def tables_in(data: Any, fit: HeaderFit, depth: int = 0) -> Iterator[Records]:
    """The records of each such table that the data is or wraps."""
    if depth == 0 and _is_rows(data):
        yield from _from_rows(data, None, fit)
    if depth >= _DEEPEST:
        return
    if isinstance(data, dict):
        yield from _from_columns(data)
        for value in data.values():
            if _is_rows(value):
                yield from _from_rows(value, data, fit)
            else:
                yield from tables_in(value, fit, depth + 1)
    elif isinstance(data, list) and len(data) <= _MOST_WRAPPED:
        for item in data:
            yield from tables_in(item, fit, depth + 1)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _from_rows(rows: list[list[Any]], holder: Any, fit: HeaderFit) -> Iterator[Records]:
    """Their names are in a list beside them, or else in their first row."""
    width = max(map(len, rows))
    headers = list(_name_lists(holder, width))
    if not headers and rows[1:] and all(isinstance(cell, str) for cell in rows[0]):
        headers = [rows[0]]
        rows = rows[1:]
    if headers:
        # A list of units, such as degrees_north, may stand there too.
        names = max(headers, key=fit)
        yield [dict(zip(names, row, strict=False)) for row in rows]


def _name_lists(value: Any, width: int, depth: int = 0) -> Iterator[list[str]]:
    if isinstance(value, dict) and depth < _DEEPEST:
        for inner in value.values():
            yield from _name_lists(inner, width, depth + 1)
    elif isinstance(value, list) and len(value) == width:
        names = [name for item in value if isinstance(name := _name_of(item), str)]
        if len(set(names)) == width:
            yield names


def _name_of(column: Any) -> Any:
    if isinstance(column, dict):
        return next((column[key] for key in _NAME_KEYS if key in column), None)
    return column


def _from_columns(data: dict[str, Any]) -> Iterator[Records]:
    """Each column is a list, or has its values under the rows' numbers, as pandas writes it."""
    columns = {}
    for name, value in data.items():
        if isinstance(value, list) and not any(isinstance(v, dict | list) for v in value):
            columns[name] = {str(number): cell for number, cell in enumerate(value)}
        elif isinstance(value, dict) and all(key.isdecimal() for key in value):
            columns[name] = value
    numbers = max(columns.values(), key=len, default={}).keys()
    # A shorter list is something else, or has lost a value and slipped.
    whole = {name: column for name, column in columns.items() if column.keys() == numbers}
    if numbers and len(whole) > 1:
        yield [{name: column[number] for name, column in whole.items()} for number in numbers]
