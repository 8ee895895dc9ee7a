"""Telling a file's format from its content, and opening it safely."""

import io
import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from uavwsn.errors import InputError
from uavwsn.formats.text import MAX_FILE_MB, decode, read_bytes

MAX_POINTS = 200_000
MAX_XML_ELEMENTS = 2_000_000

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
_JSON_SUFFIXES = (".json", ".geojson", ".plan")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as .xlsx or CSV",
    b"\x00\x00\x27\x0a": "a shapefile: export it as GeoJSON",
    b"SQLite format 3": "a GeoPackage or database: export it as GeoJSON",
    b"\x1f\x8b": "compressed: unpack it first",
    b"%PDF": "a PDF: save the table as CSV",
}


@dataclass(frozen=True)
class Opened:
    kind: Literal["text", "json", "kml", "gpx", "xlsx"]
    # Text, parsed JSON, the root element without namespaces, or a workbook's bytes.
    content: Any
    warnings: tuple[str, ...] = ()


def check_count(points: int, path: Path) -> None:
    if points > MAX_POINTS:
        raise InputError(f"{path} has more than the limit of {MAX_POINTS:,} points: split it")


def open_file(path: Path, encoding: str | None = None) -> Opened:
    content = read_bytes(path)
    for start, what in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{path} is {what}")
    if content.startswith(b"PK\x03\x04"):
        kml = _unzip(content, path)
        if kml is None:
            return Opened("xlsx", content)
        content = kml
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf|UTF)([\w-]+)""", content)
    text, guessed = decode(content, path, encoding or (declared[1].decode() if declared else None))
    warnings = []
    if guessed:
        warnings.append(
            f"{path.name} is not valid UTF-8 and was read as {guessed}. If names look wrong, "
            "name its code page with --encoding."
        )
    if re.match(r"\s*<", text):
        root = _parse_xml(text.lstrip(), path)
        return Opened("gpx" if root.tag == "gpx" else "kml", root, tuple(warnings))
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text) or path.suffix.lower() in _JSON_SUFFIXES:
        return Opened("json", _parse_json(text, path), tuple(warnings))
    return Opened("text", text, tuple(warnings))


def _unzip(content: bytes, path: Path) -> bytes | None:
    """The KML in a KMZ, or None for a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never yields more than these stated sizes.
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_MB * 2**20:
                raise InputError(
                    f"{path} unpacks to more than the limit of {MAX_FILE_MB} MB: "
                    "save only the positions, as CSV"
                )
            if "xl/workbook.xml" in names:
                return None
            kmls = [name for name in names if name.lower().endswith(".kml")]
            if len(kmls) != 1:
                found = f"{len(kmls)} KML files" if kmls else "no .xlsx workbook and no KML"
                raise InputError(f"{path} holds {found}: save it as one CSV, xlsx or KML file")
            return archive.read(kmls[0])
    except _ZIP_ERRORS as error:
        raise InputError(f"{path} cannot be unzipped ({error}): save it again") from None


def _parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}): correct or export it again"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has nesting or numbers beyond any GeoJSON file") from None


def _parse_xml(text: str, path: Path) -> Element:
    check_count(text.count("<Placemark") + text.count("<wpt"), path)
    if text.count("<") - text.count("</") > MAX_XML_ELEMENTS:
        raise InputError(f"{path} has more than the limit of {MAX_XML_ELEMENTS:,} XML elements")
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(f"{path} defines XML entities: remove its <!DOCTYPE ...>") from None
    except ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}): correct or export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document", "Folder", "Placemark", "gpx"):
        raise InputError(
            f"{path} is XML, but neither KML nor GPX: save it as one of them or as CSV"
        )
    return root
