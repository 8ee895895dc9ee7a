"""The sensor that a line of JSON names.

MicroPython's own parser takes much that is not JSON and refuses NaN, so the line is checked here.
"""

import json
import re

_WORDS = (
    (b"true", b"True"),
    (b"false", b"False"),
    (b"null", b"None"),
    (b"NaN", b"nan"),
    (b"Infinity", b"inf"),
    (b"-Infinity", b"-inf"),
)
_NUMBER = re.compile(rb"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$")
_MAX_DEPTH = 32
_BACKSLASH = 0x5C
_QUOTE = 0x22
# For these first bytes, UTF-8 allows only such second bytes.
_SECOND_BYTES = {0xE0: (0xA0, 0xBF), 0xED: (0x80, 0x9F), 0xF0: (0x90, 0xBF), 0xF4: (0x80, 0x8F)}


def is_utf8(data: bytes) -> bool:
    try:
        if len(data.decode()) == len(data):
            return True
    except ValueError:
        return False
    # MicroPython lets overlong forms and surrogates pass.
    for at in range(len(data) - 1):
        lowest, highest = _SECOND_BYTES.get(data[at], (0x00, 0xFF))
        if data[at] in b"\xc0\xc1" or data[at] > 0xF4 or not lowest <= data[at + 1] <= highest:
            return False
    return True


def sensor_in(line: bytes) -> bytes:
    """Raises ValueError unless it is one object with the key `sensor`."""
    scanner = _Scanner(line)
    scanner.value(0)
    if scanner.next_byte() or not scanner.sensor or not is_utf8(line):
        raise ValueError("it names no sensor")
    for word, name in _WORDS:
        if scanner.sensor == word:
            return name
    return _without_surrogates(str(json.loads(scanner.sensor)).encode())


def _without_surrogates(text: bytes) -> bytes:
    """MicroPython leaves an escaped pair as its two halves."""
    at = 0
    while 0 <= (at := text.find(b"\xed", at)) <= len(text) - 6:
        pair = text[at : at + 6]
        if pair[1] >> 4 == 0xA and pair[3] == 0xED and pair[4] >> 4 == 0xB:
            high = (pair[1] & 0x0F) << 6 | pair[2] & 0x3F
            low = (pair[4] & 0x0F) << 6 | pair[5] & 0x3F
            text = text[:at] + chr(0x10000 + (high << 10) + low).encode() + text[at + 6 :]
        at += 1
    if not is_utf8(text):
        raise ValueError("its name is not text")
    return text


class _Scanner:
    """Each method passes over one part, or raises ValueError."""

    def __init__(self, line: bytes) -> None:
        self._line = line
        self._at = 0
        # The outer object's value for `sensor`, as it is written.
        self.sensor = b""

    def next_byte(self) -> bytes:
        while self._at < len(self._line) and self._line[self._at] in b" \t":
            self._at += 1
        return self._line[self._at : self._at + 1]

    def value(self, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise ValueError("it is nested too deeply")
        if self._takes(b"{"):
            self._items(b"}", depth)
        elif self._takes(b"["):
            self._items(b"]", depth)
        elif self.next_byte() == b'"':
            self._string()
        else:
            self._word()

    def _takes(self, byte: bytes) -> bool:
        if self.next_byte() != byte:
            return False
        self._at += 1
        return True

    def _expect(self, byte: bytes) -> None:
        if not self._takes(byte):
            raise ValueError("it is not JSON")

    def _items(self, closer: bytes, depth: int) -> None:
        if self._takes(closer):
            return
        while True:
            key = None
            if closer == b"}":
                key = json.loads(self._string())
                self._expect(b":")
            start = self._at
            self.value(depth + 1)
            if depth == 0 and key == "sensor":
                self.sensor = self._line[start : self._at].strip()
            if not self._takes(b","):
                break
        self._expect(closer)

    def _string(self) -> bytes:
        self._expect(b'"')
        line = self._line
        start = self._at - 1
        while self._at < len(line) and line[self._at] >= 0x20:
            byte = line[self._at]
            self._at += 1
            if byte == _QUOTE:
                return line[start : self._at]
            if byte == _BACKSLASH:
                escape = line[self._at : self._at + 5]
                is_hex = escape[:1] == b"u" and not escape[1:].strip(b"0123456789abcdefABCDEF")
                if not is_hex and escape[:1] not in b'"\\/bfnrt':
                    break
                self._at += 1
        raise ValueError("a string is malformed")

    def _word(self) -> None:
        start = self._at
        while self._at < len(self._line) and self._line[self._at] not in b" \t,]}":
            self._at += 1
        word = self._line[start : self._at]
        if not (_NUMBER.match(word) or any(word == known for known, _ in _WORDS)):
            raise ValueError("it is not JSON")
