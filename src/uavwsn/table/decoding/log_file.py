"""Reads a logger's file as it arrives: CSV and its kin, Campbell's TOA5, and JSON."""

import codecs
import re
from collections.abc import Iterator
from pathlib import PurePosixPath

from uavwsn.pickup.ground.names import sensor_of
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES
from uavwsn.table.decoding import cells
from uavwsn.table.decoding.columns import ColumnRoles, names_sensor
from uavwsn.table.decoding.decoded import Decoded
from uavwsn.table.decoding.formats import ActiveFormat, Formats
from uavwsn.table.decoding.json_messages import decode_document
from uavwsn.table.decoding.times import LOOKS_LIKE_DATE

NO_TABLE = "Files that are no tables, which --files restores"
_NO_HEADER = "Files without a header, whose values are numbered until readings.formats has columns"
_NOT_UTF8 = "Files with characters that are not UTF-8, until readings.formats gives their encoding"
_NOT_JSON = "Left out, since they are not whole JSON"
# With what a rotation adds, as in log.csv.1 and Table1.dat.backup, or with no ending at all.
_TEXT_NAME = re.compile(
    r".*\.(csv|tsv|dat|txt|log|json|jsonl|ndjson)([.-][\w.-]*)?|[^.]*", re.IGNORECASE | re.DOTALL
)
_COMPRESSED = (".gz", ".zip", ".xz", ".bz2", ".zst")
_LINE_END = re.compile(r"\r\n?|\n")
# A file that has no row of data among so many lines is no table.
_MOST_LINES_BEFORE_DATA = 100
_MOST_DOCUMENT_LINES = 1_000_000
_TOA5_LINES = 4
# A power cut may leave some in a text. With more at its start, a file is binary.
_MOST_STRAY_ZEROS = 2


def names_of_path(path: str) -> tuple[str, ...]:
    """Those that a file's sensor may go by."""
    file = PurePosixPath(path)
    folders = [str(folder) for folder in file.parents][:-1]
    stem = file.name.split(".")[0]
    starts = (stem[: mark.start()] for mark in reversed(list(re.finditer("[ _-]", stem))))
    others = (path, *folders, *reversed(file.parts), file.stem, stem, *starts)
    return tuple(dict.fromkeys((sensor_of(path), *filter(None, others))))


class LogFile:
    def __init__(self, path: str, formats: Formats, names: tuple[str, ...] = ()) -> None:
        """`names` are given for one that came as a message, and has a topic for its path."""
        self.path = path
        self._formats = formats
        self._notes = formats.notes
        self._matches = formats.matching(path)
        self._given = [matched.format.given for matched in self._matches]
        in_pattern = tuple(name for matched in self._matches for name in matched.names)
        self.names = in_pattern + (names or names_of_path(path))
        self._has_name_in_pattern = bool(in_pattern)
        name = path.rpartition("/")[2]
        is_described = any(given.match != "*" for given in self._given)
        is_text = bool(_TEXT_NAME.fullmatch(name)) and not name.endswith(_COMPRESSED)
        self.may_be_table = bool(names) or is_described or is_text
        encoding = next((given.encoding for given in self._given if given.encoding), "utf-8-sig")
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._is_at_start = True
        # The start of a line that has not ended.
        self._tail = ""
        self._skips_tail = False
        # The lines before the first row, or those of a JSON document.
        self._held: list[str] = []
        self._columns: ColumnRoles | None = None
        self._is_json = False

    @property
    def has_rows(self) -> bool:
        return self._columns is not None or self._is_json

    @property
    def has_tail(self) -> bool:
        return bool(self._tail.strip())

    def begin_within_line(self) -> None:
        self._skips_tail = True

    def add(self, data: bytes, *, wants_rows: bool = True) -> Iterator[Decoded]:
        """The rows that these bytes complete."""
        try:
            text = self._decoder.decode(data)
        except UnicodeError:
            # UTF-16 without its mark.
            self.may_be_table = False
            return
        if self._is_at_start and text.rstrip("\0")[:4096].count("\0") > _MOST_STRAY_ZEROS:
            self.may_be_table = False
            return
        self._is_at_start = False
        *lines, self._tail = _LINE_END.split(
            self._tail + text.replace("\0", "").replace("\x1a", "")
        )
        if len(self._tail) > MAX_PAYLOAD_BYTES:
            self.may_be_table = False
        if lines and self._skips_tail:
            self._skips_tail = False
            del lines[0]
        for line in lines:
            if not self.may_be_table or (self.has_rows and not wants_rows):
                break
            yield from self._add_line(line)
        if wants_rows and self.has_rows and "\ufffd" in text:
            self._notes.add(_NOT_UTF8, self.path)

    def end_reading(self, *, ends_file: bool) -> Iterator[Decoded]:
        """What is left when all that a head had of the file has come."""
        if self._is_json or self._tail.lstrip().startswith(("{", "[")):
            yield from self._end_json()
        elif ends_file and self.may_be_table and not self._skips_tail:
            line = self._tail
            self._tail = ""
            yield from self._add_line(line)

    def _add_line(self, line: str) -> Iterator[Decoded]:
        if not line.strip(" \t;,"):
            return
        if self._columns:
            row = cells.split(line, self._columns.separator)
            # A logger may write its header again at each start.
            if not (line in self._held or row == self._columns.headers or line.startswith("# ")):
                yield self._columns.decode(row, self.path, self.names)
        elif self._is_json or (not self._held and self._begins_json(line)):
            self._is_json = True
            yield from self._add_json(line)
        elif self._is_first_row(line):
            self._columns = self._columns_before(line)
            yield self._columns.decode(
                cells.split(line, self._columns.separator), self.path, self.names
            )
        else:
            self._held.append(line)
            self.may_be_table = len(self._held) < _MOST_LINES_BEFORE_DATA

    @staticmethod
    def _begins_json(line: str) -> bool:
        return bool(re.match(r"\s*(\{|\[\s*($|[{\[]))", line))

    def _add_json(self, line: str) -> Iterator[Decoded]:
        """A line that is whole JSON is a message. Others may be those of one document."""
        opening = self._held[0].strip() if self._held else ""
        is_in_document = opening == "{" or opening.startswith("[")
        is_alone = not self._held or (line.startswith("{") and not is_in_document)
        found = decode_document(line, self.path, self.names, self._formats) if is_alone else None
        if found is None:
            self._held.append(line)
            self.may_be_table = len(self._held) < _MOST_DOCUMENT_LINES
        else:
            yield from found

    def _end_json(self) -> Iterator[Decoded]:
        for lines in ([*self._held, self._tail], [self._tail]):
            found = decode_document("\n".join(lines), self.path, self.names, self._formats)
            if found is not None:
                self._is_json = True
                self._held = self._held[: len(self._held) + 1 - len(lines)]
                self._tail = ""
                yield from found
                break
        if self._held and self._is_json:
            self._notes.add(_NOT_JSON, self.path)

    def _separator(self, line: str) -> str:
        """The header's if the line has that too, since a text in it may have another."""
        for given in self._given:
            if given.separator and given.separator in line:
                return given.separator
        of_header = cells.separator_of(self._held[-1]) if self._held else " "
        if of_header == " " or line.count(of_header) < self._held[-1].count(of_header):
            return cells.separator_of(line)
        return of_header

    @property
    def _is_toa5(self) -> bool:
        return bool(self._held) and self._held[0].lstrip('"').startswith("TOA5")

    def _is_first_row(self, line: str) -> bool:
        if self._is_toa5:
            return len(self._held) == _TOA5_LINES
        if line.lstrip('"').startswith(("#", "TOA5")):
            return False
        separator = self._separator(line)
        row = cells.split(line, separator)
        filled = [cell for cell in row if cell]
        dates = sum(bool(LOOKS_LIKE_DATE.match(cell)) for cell in filled)
        figures = dates + sum(map(cells.is_number, filled))
        # A title may have a date, or a figure beside its words.
        if 2 * figures > len(filled):
            return len(filled) > 1 or not dates
        if not (figures and self._held) or separator == " ":
            return False
        header = self._header_cells(self._held[-1], separator)
        is_setting = len(filled) == 2 and not (row[0][:1].isdecimal() or names_sensor(header[0]))
        return len(header) == len(row) and all(header) and not is_setting

    @staticmethod
    def _header_cells(line: str, separator: str) -> list[str]:
        """A header may be marked as a comment, but a column may also be called #."""
        is_column = line.startswith(f"#{separator}") and separator != " "
        return cells.split(line if is_column else line.lstrip("# "), separator) or [""]

    def _columns_before(self, line: str) -> ColumnRoles:
        separator = self._separator(line)
        sample = cells.split(line, separator)
        headers, units = self._headers(separator, len(sample))
        if self._is_toa5:
            _, station, _, serial, *_ = [*cells.split(self._held[0], separator), "", "", ""]
            first = self.names[:1] if self._has_name_in_pattern else ()
            self.names = tuple(filter(None, (*first, station, *self.names, serial)))
        format_ = self._format_for(headers, len(sample))
        format_.was_used = True
        headers = list(format_.given.columns) or headers
        if not headers and len(sample) > 1:
            self._notes.add(_NO_HEADER, self.path)
        columns = ColumnRoles(headers or [""] * len(sample), separator, format_, sample)
        columns.take_units(units)
        return columns

    def _format_for(self, headers: list[str], width: int) -> ActiveFormat:
        """The first that fits. One that is for everything does not replace a file's header."""
        for matched in self._matches:
            given = matched.format.given
            if given.columns:
                fits = len(given.columns) == width and (given.match != "*" or not headers)
            else:
                fits = set(given.named_keys) <= set(headers)
            if fits:
                return matched.format
        return self._formats.usual.format

    def _headers(self, separator: str, width: int) -> tuple[list[str], list[str]]:
        """The names of the columns, and their units, as far as the file has them."""
        rows = [self._header_cells(line, separator) for line in self._held]
        if self._is_toa5:
            return rows[1], rows[2]
        # A spreadsheet pads a title with empty cells.
        wide = [row for row in rows if len(row) >= width - 1 and 2 * sum(map(bool, row)) > width]
        if not wide:
            return [], []
        return (wide[-2], wide[-1]) if len(wide) > 1 and _are_units(wide[-1]) else (wide[-1], [])


def _are_units(row: list[str]) -> bool:
    """Under a time, a row of units has nothing, a pattern or a zone."""
    return bool(re.fullmatch(r"\W*(|ts|utc|s|yyyy.*|dd.mm.*|mm.dd.*)\W*", row[0].lower()))
