"""Any file of points as a header and numbered rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.features import read_layers
from uavwsn.formats.features.geojson import features_of
from uavwsn.formats.features.shape import Layer, own_kind
from uavwsn.formats.nested import flattened, record_lists
from uavwsn.formats.opening import MAX_POINTS, check_count, one_page, open_file
from uavwsn.formats.points.headers import HeaderFit, position_fit, same_name
from uavwsn.formats.points.json_tables import tables_in
from uavwsn.formats.points.ruled import without_rules
from uavwsn.formats.points.workbook import EXCEL_ROWS, Sheet, sheets_of
from uavwsn.formats.text import MAX_FILE_MB
from uavwsn.model.scenario import FieldSettings
from uavwsn.spreadsheet import from_text
from uavwsn.wording import count, numbered, one_line, quoted, some

MAX_COLUMNS = 500
# How far down a header is looked for.
MAX_TITLE_ROWS = 100
# The space stands for any run of blanks.
_DELIMITERS = "\t;,| "
# The characters in a cell of several lines.
_LONGEST_NOTE = 2**17
_SYSTEM_KEY = re.compile("crs|epsg|srid|srs|wkid|datum|projection|coord.*sys", re.IGNORECASE)

# Spreadsheets and JSON have true numbers, whose decimal mark is beyond doubt.
Cell = str | float
Row = tuple[int, list[Cell]]


@dataclass
class Table:
    path: Path
    headers: list[str]
    rows: list[Row]
    noun: str = "row"
    # Whether the first three columns are a geometry's x, y and height.
    from_geometry: bool = False
    crs: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    header_row: int = 1
    # The title, the comments, and what a JSON wrapper says of the coordinate system.
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, numbers: list[int], problem: str) -> InputError:
        return InputError(f"{self.path}, {numbered(self.noun, numbers)}: {problem}")


def read_table(
    path: Path, settings: FieldSettings, what: str, fit: HeaderFit | None = None
) -> Table:
    """`what` is sensor, head or site, and chooses among the points of a file that has several.

    `fit` finds the header of a table that holds something other than positions.
    """
    opened = open_file(path, settings.encoding)
    fit = fit or partial(position_fit, named=settings.columns.model_dump(exclude_none=True))
    if opened.kind == "text":
        table = _from_text(opened.content, path, fit)
    elif opened.kind in ("xlsx", "workbook"):
        with sheets_of(opened, path) as sheets:
            table = _from_sheets(sheets, path, fit, settings.sheet)
    elif opened.kind == "json" and features_of(opened.content) is None:
        table = _from_records(opened.content, path, fit, what)
    else:
        layers = read_layers(opened, path, settings.encoding)
        table = _from_layer(_chosen(layers, path, settings.sheet, what), path, what)
    if not table.rows:
        raise InputError(
            f"{path} has no points" + ("" if table.from_geometry else ", only a header")
        )
    table.warnings += opened.warnings
    if opened.unsent:
        table.warnings.append(f"{one_page(path, opened.unsent)}.")
    return table


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**53:
        return value
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")


def _fit_as_header(cells: list[Cell], fit: HeaderFit) -> int:
    """A row of figures is data, even if it has an N and an E. Whole ones may be dates."""
    texts = [str(cell) for cell in cells[:MAX_COLUMNS]]
    found = fit(texts)
    for figure, most in ((r"[-+]?\d+[.,]\d{3,}([eE].*)?", 1), (r"\d{5,}[.,]?\d*", 2)):
        if found and sum(bool(re.fullmatch(figure, text)) for text in texts) > 1:
            return min(found, most)
    return found


def _header_of(rows: list[Row], fit: HeaderFit) -> tuple[int, int]:
    """The best fit among the first rows, and that row's index."""
    fits = [_fit_as_header(cells, fit) for _, cells in rows]
    best = max(fits, default=0)
    index = fits.index(best) if fits else 0
    # A title just above the header may also speak of latitude and longitude.
    while best and fits[index + 1 : index + 2] == [best] and rows[index + 1][1] != rows[index][1]:
        if any(re.search("[0-9]", str(cell)) for cell in rows[index + 1][1]):
            break
        index += 1
    return best, index


def _tabulate(rows: Iterator[Row], path: Path, fit: HeaderFit) -> Table:
    first = list(islice(rows, MAX_TITLE_ROWS))
    found, index = _header_of(first, fit)
    if not found:
        widest = max((len(cells) for _, cells in first), default=0)
        index = next((i for i, (_, cells) in enumerate(first) if len(cells) == widest), 0)
    header = first[index][1] if first else []
    body = first[index + 1 :]
    if not found and sum(bool(re.match(r"[-+]?[0-9]", str(cell))) for cell in header) >= 2:
        header, body = [""] * len(header), first[index:]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path} has more than the limit of {MAX_COLUMNS} columns")
    # Files that were joined repeat their header.
    kept = list(islice((row for row in chain(body, rows) if row[1] != header), MAX_POINTS + 1))
    check_count(len(kept), path)
    header_row = first[index][0] if any(header) else 1
    title = [text_of(row) for row in first[:index]]
    return Table(path, [str(cell) for cell in header], kept, header_row=header_row, remarks=title)


def cell_at(row: Row, index: int) -> Cell:
    return row[1][index] if index < len(row[1]) else ""


def text_in(cell: Cell) -> str:
    if not isinstance(cell, str):
        return str(int(cell)) if cell == int(cell) else str(cell)
    return from_text(one_line(cell))


def text_of(row: Row) -> str:
    return " ".join(map(str, row[1]))


def _filled(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for number, values in rows:
        cells = [_cell(value) for value in islice(values, MAX_COLUMNS + 1)]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _from_text(text: str, path: Path, fit: HeaderFit) -> Table:
    # Spreadsheets can save every empty row they have.
    if (lines := text.count("\n")) > EXCEL_ROWS:
        check_count(lines, path)
    text = without_rules(text)
    start = "\n".join(text[:200_000].split("\n")[: 2 * MAX_TITLE_ROWS])

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(islice(_split(start, delimiter, path, strict=False), MAX_TITLE_ROWS))
        except InputError:
            return 0, 0
        found, index = _header_of(rows, fit)
        width = len(rows[index][1]) if rows else 0
        alike = sum(len(cells) == width for _, cells in rows[index:])
        # Blanks split any title or header into words, so they count for little unless rows agree.
        if delimiter == " " and alike <= len(rows[index:]) / 2:
            return min(found, 1), min(found, 1)
        return min(found, 2), alike if width > 1 and (delimiter != " " or found < 2) else 0

    delimiter = max(_DELIMITERS, key=merit)
    table = _tabulate(_split(text, delimiter, path), path, fit)
    table.delimiter = delimiter
    if table.headers:
        table.headers[0] = table.headers[0].lstrip("# ")
    return table


def _split(text: str, delimiter: str, path: Path, strict: bool = True) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (" ".join(re.sub(r"^#\s+", "#", line).split()) for line in lines)
    # A head's list of sensors can be longer than the module's own limit of 128 kB for a cell.
    csv.field_size_limit(MAX_FILE_MB * 2**20)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def numbered_rows() -> Iterator[tuple[int, list[str]]]:
        number = 1
        try:
            for cells in reader:
                # An unclosed quote swallows the rows after it.
                if strict and reader.line_num > number and _holds_rows(cells, delimiter):
                    raise csv.Error
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f'{path}, row {number}: a " is not closed: remove or close it'
            ) from None

    return _filled(numbered_rows())


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    position = re.compile(rf"[0-9][.,][0-9]+ ?{re.escape(delimiter)} ?-?[0-9]+[.,][0-9]")
    later_lines = (cell.partition("\n")[2] for cell in cells)
    return any(len(text) > _LONGEST_NOTE or position.search(text) for text in later_lines)


def _from_sheets(sheets: list[Sheet], path: Path, fit: HeaderFit, wanted: str | None) -> Table:
    def rows_of(sheet: Sheet) -> Iterator[Row]:
        return _filled(enumerate(sheet.rows(), 1))

    if wanted:
        chosen = [sheet for sheet in sheets if same_name(sheet.title, wanted)]
        if not chosen:
            titles = some(quoted(sheet.title) for sheet in sheets)
            raise InputError(f"{path} has no sheet {quoted(wanted)}: it has {titles}")
    else:
        shown = [sheet for sheet in sheets if sheet.visible] or sheets
        chosen = [s for s in shown if _header_of(list(islice(rows_of(s), MAX_TITLE_ROWS)), fit)[0]]
        chosen = chosen or shown[:1]
    table = _tabulate(rows_of(chosen[0]), path, fit)
    table.sheet = chosen[0].title if len(sheets) > 1 else None
    if len(chosen) > 1:
        table.warnings.append(
            f"{path.name}: only the sheet {quoted(table.sheet)} was read, not "
            f"{some(quoted(sheet.title) for sheet in chosen[1:])}. Choose one with --sheet."
        )
    return table


def _names_in(records: Iterable[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))[:MAX_COLUMNS]


def _from_records(data: Any, path: Path, fit: HeaderFit, what: str) -> Table:
    # As in a plan.json, which has both sensors and heads.
    meant = data.get(f"{what}s") if isinstance(data, dict) else None

    def merit(records: list[dict[str, Any]]) -> tuple[bool, bool, int]:
        names = _names_in(map(flattened, records[:MAX_TITLE_ROWS]))
        return fit(names) > 0, records is meant, len(records)

    lists = [*record_lists(data), *tables_in(data, fit)]
    if isinstance(data, dict):
        lists.append([data])
    if not lists:
        raise InputError(
            f"{path} is JSON, but has no objects or named columns: save it as GeoJSON or CSV"
        )
    chosen = max(lists, key=merit)
    check_count(len(chosen), path)
    records = list(map(flattened, chosen))
    names = _names_in(records)
    rows = [(n, [_cell(record.get(name)) for name in names]) for n, record in enumerate(records, 1)]
    table = Table(path, names, rows, "record", remarks=list(_system_remarks(data)))
    others = [each for each in lists[:-1] if each is not chosen and merit(each) > (True, False, 1)]
    if others and chosen is not meant:
        left = count(sum(map(len, others)), "position")
        table.warnings.append(f"{path.name}: only its longest list was read, and not {left} more.")
    return table


def _system_remarks(data: Any) -> Iterator[str]:
    for key, value in flattened(data).items() if isinstance(data, dict) else ():
        if isinstance(value, str | int) and (found := _SYSTEM_KEY.search(key)):
            yield f"{'datum' if found[0].lower() == 'datum' else 'EPSG'} {value}"


def _chosen(layers: list[Layer], path: Path, wanted: str | None, what: str) -> Layer:
    """The layer that was asked for, the only one with points, or the one named for them."""
    if not layers[1:]:
        return layers[0]
    pointed = [layer for layer in layers if any(s.kind == "point" for s in layer.shapes)] or layers
    if wanted and what != "head":
        chosen = [layer for layer in layers if same_name(layer.name, wanted)]
    else:
        chosen = [layer for layer in pointed if what in layer.name.lower() or not pointed[1:]]
    if len(chosen) != 1:
        remedy = "choose one with --sheet" if what == "sensor" else f"name one of them {what}s"
        names = some((quoted(layer.name) for layer in pointed), 12)
        raise InputError(f"{path} has the layers {names}: {remedy}")
    return chosen[0]


def _from_layer(layer: Layer, path: Path, what: str) -> Table:
    shapes = layer.shapes
    # Only a plan has pads.
    if any(own_kind(shape) == "pad" for shape in shapes):
        shapes = [s for s in shapes if own_kind(s) == ("sensor" if what == "sensor" else "head")]
    for shape in shapes:
        if shape.kind == "broken":
            problem = "not valid GeoJSON, or a damaged geometry: export it again"
            raise InputError(f"{path}, {layer.noun} {shape.number}: {problem}")
    points = [shape for shape in shapes if shape.kind in ("point", "none")]
    check_count(len(points), path)
    records = [flattened(shape.properties) for shape in points]
    names = _names_in(records)
    headers = ["x", "y", "height", *names]
    table = Table(path, headers, [], layer.noun, True, layer.crs, layer.name or None)
    vertices = [shape.rings[0][0] if shape.rings else [] for shape in points]
    # GIS programs fill the third coordinate with zeros.
    width = 3 if any(vertex[2:] and vertex[2] != 0 for vertex in vertices) else 2
    for shape, vertex, record in zip(points, vertices, records, strict=True):
        if len(vertex) > 3 and isinstance(vertex[0], str):
            raise table.error(
                [shape.number], "write coordinates as 144.9,-37.8, with decimal points"
            )
        values = [*[*vertex[:width], None, None, None][:3], *map(record.get, names)]
        table.rows.append((shape.number, [_cell(value) for value in values]))
    if links := [shape.properties["href"] for shape in shapes if shape.kind == "link"]:
        table.warnings.append(
            f"{path.name}: its link to {some(map(quoted, links))} is not followed."
        )
    if others := len(shapes) - len(points) - len(links):
        table.warnings.append(
            f"{path.name}: left out {count(others, 'shape')} other than points. "
            "Give keep-out zones with --fence."
        )
    return table
