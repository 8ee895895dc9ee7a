"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.formats.opening import Opened, check_count

EXCEL_ROWS = 2**20
MAX_ODS_CELLS = 5_000_000
_ODS_ELEMENT = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)((?:[\s/][^<>]*)?)>")
_ODS_INDENT = re.compile(rb"(?<=>)\s+(?=</?table:|<text:p[\s/>])")
# Rows that may stand above a header.
_TITLE_ROWS = 100


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    rows: Callable[[], Iterable[Iterable[Any]]]


@contextmanager
def sheets_of(opened: Opened, path: Path) -> Iterator[list[Sheet]]:
    """Sheets are read as they are used, so damage may show anywhere in the block."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that do not matter here.
            warnings.simplefilter("ignore")
            yield (
                _xlsx(opened.content, path)
                if opened.kind == "xlsx"
                else _older(opened.content, path)
            )
    except (InputError, ModuleNotFoundError, KeyboardInterrupt, SystemExit):
        raise
    # Each raises whatever a damaged part happens to cause, and calamine's panic is no Exception.
    except BaseException as error:
        raise InputError(
            f"{path} is a damaged workbook, or has a password ({error}): save it again"
        ) from None


def _xlsx(content: bytes, path: Path) -> list[Sheet]:
    """openpyxl reads row by row, where calamine would fill memory up to one stray far cell."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            check_count(archive.read(name).count(b"</c></row>") - _TITLE_ROWS, path)

    def rows_of(sheet: Any) -> Iterable[Iterable[Any]]:
        sheet.reset_dimensions()
        return islice(sheet.iter_rows(values_only=True), EXCEL_ROWS)

    sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    return [Sheet(s.title, s.sheet_state == "visible", partial(rows_of, s)) for s in sheets]


def _ods_cells(content: bytes) -> int:
    """How many cells its sheets span. A few bytes can repeat a row a million times."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        text = archive.read("content.xml")
    spanned = row = column = height = width = 0
    for element, attributes in _ODS_ELEMENT.findall(text + b"<table:table >"):
        repeated = re.search(rb"-repeated=.(\d{1,9})", attributes)
        count = int(repeated[1]) if repeated else 1
        if element == b"table":
            spanned, row, height, width = spanned + height * width, 0, 0, 0
        elif element == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes:
                height, width = row, max(width, column)
    return spanned


def _without_indents(ods: bytes) -> bytes:
    """GDAL puts each cell on a line, which the last calamine for Python 3.10 takes for damage."""
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ods)) as given, zipfile.ZipFile(rewritten, "w") as archive:
        for name in given.namelist():
            part = given.read(name)
            archive.writestr(name, _ODS_INDENT.sub(b"", part) if name == "content.xml" else part)
    return rewritten.getvalue()


def _older(content: bytes, path: Path) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(b"PK"):
        if _ods_cells(content) > MAX_ODS_CELLS:
            limit = f"{MAX_ODS_CELLS:,} cells"
            raise InputError(f"{path} spans more than the limit of {limit}: trim it")
        content = _without_indents(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows_of(title: str) -> Iterable[Iterable[Any]]:
        sheet = book.get_sheet_by_name(title)
        return sheet.iter_rows() if sheet.height else ()

    return [
        Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(rows_of, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
