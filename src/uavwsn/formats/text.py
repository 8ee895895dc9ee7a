"""Opening users' files: the size limit, and text in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from uavwsn.errors import InputError

MAX_FILE_MB = 64

# UTF-32 first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 mac_roman cp850 cp932 cp949 gb18030"
# Western European text has no long run of accented letters, and no symbol inside a word.
_SYMBOLS = "\xa1-\xac\xae\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbf\u0192\u201a\u201e-\u2021\u2030-\u203a"
_NOT_WESTERN = re.compile(f"[^ -~]{{4}}|[A-Za-z][{_SYMBOLS}][A-Za-z]|[a-z][ŠŽŒŸ]|\ufffd")
_STRAY = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit_mb: int = MAX_FILE_MB) -> bytes:
    limit = limit_mb * 2**20
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist: check the name and the folder") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder: name a file in it") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit_mb} MB: split or trim it")
    if not content.strip():
        raise InputError(f"{path} is empty")
    return content


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with plain newlines, and the code page if one had to be guessed.

    `encoding` is for files that are not Unicode.
    """
    guessed = None
    unicode = _marked_encoding(content)
    try:
        text = content.decode(unicode or "utf-8")
    except UnicodeDecodeError:
        if unicode and unicode != "utf-8":
            raise InputError(f"{path} is damaged {unicode} text: save it again as UTF-8") from None
        content = content.removeprefix(codecs.BOM_UTF8)
        if encoding:
            text = _decode_as(content, encoding, path)
        else:
            text, guessed = _guess(content)
    # DOS ended files with Ctrl-Z, and loggers pad them with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file: save it as CSV, GeoJSON or KML")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def guessed_in_words(path: Path, code_page: str) -> str:
    return f"{path.name} is not valid UTF-8 and was read as {code_page}."


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    start = content[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def _decode_as(content: bytes, encoding: str, path: Path) -> str:
    try:
        return content.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"{path} cannot be read as {encoding}: save it as UTF-8, or name its code page "
            "with --encoding (field.encoding), such as cp1250"
        ) from None


def _guess(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * strays:
        mended = _STRAY.sub(lambda byte: _western(bytes([ord(byte[0]) & 0xFF])), text)
        return mended, "a mixture of UTF-8 and cp1252"
    code_page = _guess_code_page(content)
    return content.decode(code_page, errors="replace"), code_page


def _western(content: bytes) -> str:
    return content.decode("cp1252", errors="replace")


def _guess_code_page(content: bytes) -> str:
    words = re.split(rb"[\x00-\x3f]+", content[:65536])
    sample = b" ".join(word for word in words if not word.isascii())
    if not _NOT_WESTERN.search(_western(sample)):
        return "cp1252"
    try:
        from charset_normalizer import from_bytes
    except ModuleNotFoundError:  # A companion computer, reading a scenario.
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES.split()).best()
    return best.encoding if best else "cp1252"
