"""What the user should know of how the readings were understood."""

from dataclasses import dataclass, field

from uavwsn.wording import one_line

# A topic or a file's name may be new for each reading.
_MOST_NAMES = 200
_NAMES_SHOWN = 3

NO_TIME = "Without a time, since no UAV saw their head's clock before it was restarted"
DAMAGED = "Left out, since they fail their checksum"


@dataclass
class Note:
    example: str = ""
    count: int = 0
    # The first of those that it is about.
    names: list[str] = field(default_factory=list)


@dataclass
class Notes:
    by_text: dict[str, Note] = field(default_factory=dict)
    # Names that match no sensor of the list.
    unlisted: set[str] = field(default_factory=set)

    def add(self, text: str, name: str, example: str = "") -> None:
        note = self.by_text.get(text) or self.by_text.setdefault(text, Note(example))
        note.count += 1
        if len(note.names) <= _NAMES_SHOWN and name not in note.names:
            note.names.append(name)

    def add_unlisted(self, name: str) -> None:
        if len(self.unlisted) < _MOST_NAMES:
            self.unlisted.add(name)

    def lines(self) -> list[str]:
        return [one_line(f"{text}: {_about(note)}.") for text, note in self.by_text.items()]


def _about(note: Note) -> str:
    others = " and others" if len(note.names) > _NAMES_SHOWN else ""
    example = f" such as {note.example}" if note.example else ""
    return f"{note.count:,}{example}, from {', '.join(note.names[:_NAMES_SHOWN])}{others}"
