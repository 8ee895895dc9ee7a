"""Reading an order of heads that the user gives: a row for each visit, with its UAV."""

import math
from collections.abc import Sequence
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.formats.points.table import Row, Table, cell_at, read_table, text_in
from uavwsn.model.roster import roster
from uavwsn.model.scenario import FieldSettings, Scenario
from uavwsn.wording import count, quoted, some

_HEAD = ("head", "head_id", "id")
_UAV = ("uav", "uav_id", "drone")
_ORDER = ("order", "seq", "sequence")


def read_routes(path: Path, scenario: Scenario) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """Each flying UAV's heads in order, and notes on how the file was read."""
    table = read_table(path, FieldSettings(encoding=scenario.field.encoding), "visit", _fit)
    uavs = [member.id for member in roster(scenario.fleet) if not member.settings.standby]
    head_column = _column(table, _HEAD)
    uav_column = _column(table, _UAV)
    order_column = _column(table, _ORDER)
    if head_column is None:
        raise InputError(f"{path} has no column `head`: begin it with the line uav,head")
    if uav_column is None and uavs[1:]:
        raise InputError(f"{path} has no column `uav`, and the fleet has {len(uavs)} UAVs")

    visits: dict[str, list[Row]] = {uav: [] for uav in uavs}
    row_of: dict[str, int] = {}
    for row in table.rows:
        head = text_in(cell_at(row, head_column))
        if not head:
            raise table.error([row[0]], "no head is named")
        if head in row_of:
            raise table.error([row_of[head], row[0]], f"{quoted(head)} is visited twice")
        row_of[head] = row[0]
        visits[uavs[0] if uav_column is None else _uav(table, row, uav_column, uavs)].append(row)

    by = "its rows"
    if order_column is not None:
        visits = {uav: _in_order(table, rows, order_column) for uav, rows in visits.items()}
        by = f"its column {quoted(table.headers[order_column])}"
    routes = {
        uav: tuple(text_in(cell_at(row, head_column)) for row in rows)
        for uav, rows in visits.items()
    }
    note = f"{count(len(row_of), 'visit')} in {path.name}, in the order of {by}."
    return routes, [note, *table.warnings]


def _plain(header: str) -> str:
    return "_".join(header.casefold().split())


def _fit(cells: list[str]) -> int:
    return sum(_plain(cell) in (*_HEAD, *_UAV, *_ORDER) for cell in cells)


def _column(table: Table, names: Sequence[str]) -> int | None:
    headers = [_plain(header) for header in table.headers]
    for name in names:
        if headers.count(name) > 1:
            raise InputError(f"{table.path} has the column `{name}` twice: keep one")
        if name in headers:
            return headers.index(name)
    return None


def _uav(table: Table, row: Row, column: int, uavs: Sequence[str]) -> str:
    named = text_in(cell_at(row, column))
    for uav in uavs:
        # No two ids of a fleet differ only in case.
        if uav.casefold() == named.casefold():
            return uav
    if not named:
        raise table.error([row[0]], "no UAV is named")
    raise table.error(
        [row[0]],
        f"{quoted(named)} is not among the UAVs that fly ({some(uavs)}): correct it, or raise"
        " --uavs",
    )


def _in_order(table: Table, rows: Sequence[Row], column: int) -> list[Row]:
    by_place: dict[float, Row] = {}
    for row in rows:
        text = text_in(cell_at(row, column))
        try:
            place = float(text)
        except ValueError:
            place = math.nan
        if not place.is_integer():
            raise table.error([row[0]], f"the order must be a whole number, not {quoted(text)}")
        if place in by_place:
            raise table.error([by_place[place][0], row[0]], f"one UAV has two visits number {text}")
        by_place[place] = row
    return [by_place[place] for place in sorted(by_place)]
