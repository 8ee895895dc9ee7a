"""The outcome of one check."""

from dataclasses import dataclass
from typing import Literal

Level = Literal["ok", "skipped", "warning", "error"]


@dataclass(frozen=True)
class Check:
    subject: str
    level: Level
    text: str
    remedy: str = ""
