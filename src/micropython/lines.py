"""Takes each line of a stream as one reading, by the rules of `uavwsn head --stdin`."""

from json_line import is_utf8, sensor_in
from uavwsn_head.frames import MAX_PAYLOAD_BYTES, MAX_SENSOR_BYTES
from uavwsn_head.head import Head

_UTF8_MARK = b"\xef\xbb\xbf"
_SEPARATORS = (b",", b";", b"\t")
# Between a name and the separator that followed it.
_SEPARATOR_MARK = b"\xfe"
_MAX_SPACES_AFTER_NAME = 80


class Lines:
    def __init__(self, head: Head) -> None:
        self._head = head
        self._line = b""
        self._is_too_long = False

    def take(self, data: bytes) -> None:
        """A line is stored once its LF or CR has come."""
        data = data.replace(b"\r", b"\n")
        start = 0
        while (end := data.find(b"\n", start)) >= 0:
            self._extend(data[start:end])
            self._end_line()
            start = end + 1
        self._extend(data[start:])

    def _extend(self, part: bytes) -> None:
        if len(self._line) + len(part) > MAX_PAYLOAD_BYTES + len(_UTF8_MARK):
            self._is_too_long = True
        self._line = b"" if self._is_too_long else self._line + part

    def _end_line(self) -> None:
        line = self._line
        self._line = b""
        if line.startswith(_UTF8_MARK):
            line = line[len(_UTF8_MARK) :]
        if self._is_too_long or len(line) > MAX_PAYLOAD_BYTES:
            self._head.refuse_as_too_long()
        elif line.strip():
            self._head.add(*parse_line(line, self._head.id))
        self._is_too_long = False


def parse_line(line: bytes, head_id: str) -> tuple[bytes, bytes]:
    """Name and payload. A line that names no sensor is kept all the same, under the head's id."""
    try:
        name, payload = _split(line)
    except ValueError:
        return head_id.encode(), line
    if len(name) > MAX_SENSOR_BYTES:
        return head_id.encode(), line
    return name, payload


def _split(line: bytes) -> tuple[bytes, bytes]:
    if line.lstrip().startswith(b"{"):
        return sensor_in(line), line
    at = _first(line, _SEPARATORS)
    space = line.find(b" ", 0, at)
    if space > 0 and (at == len(line) or _begins_with_value(line[space + 1 : at])):
        at = space
        name = line[:space]
    elif 0 < at < len(line):
        name = line[: max(len(line[:at].rstrip(b" ")), at - _MAX_SPACES_AFTER_NAME, 1)]
    else:
        raise ValueError("it has no separator")
    if not is_utf8(name):
        raise ValueError("its name is not text")
    separator = line[at : at + 1]
    payload = line[at + 1 :]
    if separator in b";\t" and b"," in payload and separator not in payload:
        # Or `oak2;-3,2` could not be told from two values.
        name += _SEPARATOR_MARK + separator
    return name, payload


def _begins_with_value(text: bytes) -> bool:
    """As in `soil3 0.27,18` and `soil3 t=18,h=60`. But `Ash 1,0.27` is from Ash 1."""
    if text and text[:1] in b'+-{["':
        return True
    fraction = text.lstrip(b"0123456789")
    if fraction.startswith(b".") and fraction[1:2].isdigit():
        return True
    return b"=" in text[: _first(text, (b" ",))]


def _first(data: bytes, needles: tuple[bytes, ...]) -> int:
    """Where the first of them is, or else the length."""
    places = [data.find(needle) for needle in needles]
    return min([place for place in places if place >= 0] + [len(data)])
