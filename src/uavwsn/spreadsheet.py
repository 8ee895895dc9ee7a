"""Keeping users' text from running as a formula when a spreadsheet opens a CSV file."""

import re

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
# Only a comma or a semicolon comes before a second sign, so there is nothing to work out.
_UNSIGNED = r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"
_NUMBERS = re.compile(rf" *[+-]?{_UNSIGNED}(?:(?: *[,;] *[+-]?|[ \t]+){_UNSIGNED})* *")


def is_numbers(cell: str) -> bool:
    """Whether it is one or more numbers, such as `-3.2,81`, and nothing else."""
    return _NUMBERS.fullmatch(cell) is not None


def as_text(cell: str) -> str:
    """The cell, behind an apostrophe if it could be a formula. Negative numbers are left alone."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell
