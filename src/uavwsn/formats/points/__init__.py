"""The one path by which sensors, installed heads and head sites are read."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from uavwsn.formats.points.columns import ColumnMap, is_empty
from uavwsn.formats.points.headers import same_name
from uavwsn.formats.points.positions import each_row, read_positions
from uavwsn.formats.points.sources import fill_from_other_sources
from uavwsn.formats.points.table import Row, Table, read_table, text_in, text_of
from uavwsn.model.document import LatLon
from uavwsn.model.scenario import FieldSettings
from uavwsn.wording import numbered, quoted, some

MAX_ID_CHARACTERS = 200
MAX_DATA_BYTES = 10**12
_DESCRIBED = (
    *("id", "elevation", "height", "mast", "range", "data", "address", "sensors"),
    *("kind", "windows", "wake_address"),
)
# With the column widths that the USGS writes there, such as 16s.
_UNIT = re.compile(r"(deg|°|decimal|grad|met[er])\D*|dd|m|-|\d+[sdn]")


@dataclass(frozen=True)
class PointFile:
    columns: ColumnMap
    positions: list[LatLon]
    # How the positions were read, in words.
    source: str

    @property
    def table(self) -> Table:
        return self.columns.table

    @property
    def numbers(self) -> list[int]:
        return [number for number, _ in self.table.rows]

    def describe(self) -> str:
        """The file and the columns used."""
        table, columns = self.table, self.columns
        roles = [role for role in _DESCRIBED if role in columns.index]
        used = [self.source, *(f"{role} from {quoted(columns.header(role))}" for role in roles)]
        used += [f"header in row {table.header_row}"] if table.header_row > 1 else []
        sheet = (
            f", {'layer' if table.from_geometry else 'sheet'} {quoted(table.sheet)}"
            if table.sheet
            else ""
        )
        return f"{table.path.name}{sheet}: {', '.join(filter(None, used))}".removesuffix(": ")

    def texts(self, role: str) -> list[str]:
        return [text_in(self.columns.cell(row, role)) for row in self.table.rows]

    def aliases(self) -> list[tuple[str, ...]]:
        """What each point is called beside its id."""
        indices = self.columns.alias_indices()
        cells = ([row[1][i] for i in indices if i < len(row[1])] for row in self.table.rows)
        names = ((text_in(cell) for cell in row if not is_empty(cell)) for row in cells)
        return [tuple(name for name in row if len(name) <= MAX_ID_CHARACTERS) for row in names]

    def amounts(self, role: str) -> list[float | None]:
        """An optional column in metres or bytes."""
        columns = self.columns

        def read(row: Row) -> float | None:
            cell = columns.cell(row, role)
            if is_empty(cell):
                return None
            try:
                return _checked(columns.number(cell, role), role)
            except ValueError as error:
                if role == "elevation":  # It serves only for checks.
                    return None
                raise ValueError(
                    f"{quoted(cell)} under {quoted(columns.header(role))} {error}"
                ) from None

        return each_row(columns, read)

    def data_bytes(self) -> list[int | None]:
        return [None if size is None else math.ceil(size) for size in self.amounts("data")]

    def ids(self, prefix: str, rename_repeats: bool) -> list[str]:
        """A distinct id for each point. What had to be made up goes into the warnings."""
        given, table = self.texts("id"), self.table
        long = [
            n for n, name in zip(self.numbers, given, strict=True) if len(name) > MAX_ID_CHARACTERS
        ]
        if long:
            raise table.error(long, f"an id is over the limit of {MAX_ID_CHARACTERS} characters")
        ids = _distinct(given, prefix)
        changed = [row for row in zip(self.numbers, given, ids, strict=True) if row[1] != row[2]]
        missing = [(number, new) for number, old, new in changed if not old]
        repeated = [(number, old, new) for number, old, new in changed if old]
        if repeated and not rename_repeats:
            names = some(dict.fromkeys(quoted(old) for _, old, _ in repeated))
            raise table.error([row[0] for row in repeated], f"{names} again: give each its own id")
        if repeated:
            table.warnings.append(
                f"{table.path.name}, {numbered(table.noun, [row[0] for row in repeated])}: "
                f"repeated ids were renamed {some((quoted(row[2]) for row in repeated), 3)}."
            )
        if missing:
            where = numbered(table.noun, [number for number, _ in missing])
            names = some((new for _, new in missing), 3)
            table.warnings.append(
                f"{table.path.name}, {where}: no id, so named {names}."
                + ("" if "id" in self.columns.index else " Name a column with --id-column.")
            )
        return ids


def read_points(
    path: Path, settings: FieldSettings, what: str, optional: tuple[str, ...] = ()
) -> PointFile:
    """Read one file of points. Column names and sheet in `settings` apply only to sensors."""
    is_sensor_file = path == settings.sensors
    table = read_table(
        path, settings if is_sensor_file else settings.model_copy(update={"sheet": None}), what
    )
    named = {
        role: name
        for role, name in settings.columns.model_dump(exclude_none=True).items()
        if role in ("id", "lat", "lon", "x", "y", "crs", *optional)
        and (
            is_sensor_file
            or name == "none"
            or any(same_name(header, name) for header in table.headers)
        )
    }
    columns = ColumnMap(table, named, optional)
    _drop_remarks(columns)
    fill_from_other_sources(columns)
    return PointFile(columns, *read_positions(columns, settings))


def _drop_remarks(columns: ColumnMap) -> None:
    """Remove comment lines, and a row of units under the header."""
    table = columns.table
    roles = columns.index.keys() & {"lat", "lon", "x", "y", "position"}

    def position(row: Row) -> list[str]:
        return [str(columns.cell(row, role)).lower().strip("()[]") for role in roles]

    if table.noun != "row":
        return
    marked = [row for row in table.rows if str(row[1][0]).startswith(("#", "//"))]
    placed = [row[0] for row in marked if all(re.search("[0-9]", c) for c in position(row))]
    remarks = set()
    # Where most rows with a position start with #, that is how the ids are written.
    if len(placed) <= len(table.rows) - len(marked):
        remarks = {row[0] for row in marked} - set(placed)
        if placed:
            where = f"{table.path.name}, {numbered('row', placed)}"
            table.warnings.append(f"{where}: marked like a comment, but kept for its position.")
    if all(map(_UNIT.fullmatch, position(table.rows[0]))):
        remarks.add(table.rows[0][0])
    table.remarks += (text_of(row) for row in table.rows if row[0] in remarks)
    table.rows = [row for row in table.rows if row[0] not in remarks] or table.rows


def _checked(amount: float, role: str) -> float:
    if role in ("range", "mast") and amount <= 0:
        raise ValueError("must be above 0, or empty for the default")
    if role == "data" and not 0 <= amount <= MAX_DATA_BYTES:
        raise ValueError("must be from 0 to 1 TB, or empty for the default")
    return amount


def _distinct(given: list[str], prefix: str) -> list[str]:
    taken, seen, copies, ids = set(given), {""}, Counter[str](), []
    for place, name in enumerate(given, 1):
        stem = new = name or f"{prefix}{place}"
        if name in seen:
            while new in taken:
                copies[stem] = max(copies[stem], 1) + 1
                new = f"{stem}-{copies[stem]}"
            taken.add(new)
        seen.add(name)
        ids.append(new)
    return ids
