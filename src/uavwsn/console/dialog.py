"""The page's one dialog. The browser holds what is typed, and can cancel without the server."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Literal

from nicegui import events

from uavwsn.console.part import PagePart

# What was typed, by the fields' names.
Typed = Mapping[str, str]


@dataclass(frozen=True)
class FormField:
    name: str
    label: str
    value: str = ""
    # A position can be picked on the map.
    kind: Literal["text", "position", "choice"] = "text"
    choices: Sequence[str] = ()


@dataclass(frozen=True)
class Form:
    title: str
    lines: Sequence[str] = ()
    fields: Sequence[FormField] = ()
    # By their labels. With any fields, Enter presses the first. Without, it cancels.
    buttons: Mapping[str, Callable[[Typed], object]] = field(default_factory=dict)
    # Whether the buttons are a list to choose from.
    is_menu: bool = False
    asks_for_file: bool = False
    # Must be safe to show as it is.
    html: str = ""


class FormDialog(PagePart, component="dialog.js"):
    """An upload that is put inside it gets the file which a form asks for."""

    def __init__(self) -> None:
        super().__init__()
        self._form: Form | None = None
        self._serial = 0
        self._is_busy = False
        self.on("press", self._on_press)
        self.on("cancel", self._on_cancel)

    @property
    def form(self) -> Form | None:
        """The one that is open."""
        return self._form

    def open(self, form: Form) -> None:
        self._form = form
        self._serial += 1
        self._is_busy = False
        shown = {
            "serial": self._serial,
            "title": form.title,
            "lines": list(form.lines),
            "fields": [asdict(each) for each in form.fields],
            "buttons": list(form.buttons),
            "isMenu": form.is_menu,
            "asksForFile": form.asks_for_file,
            "html": form.html,
        }
        self._set(form=shown, busy=False, error="", invalid="")

    def close(self) -> None:
        self._form = None
        self._set(form=None)

    def wait(self) -> None:
        """Take no press until the form is refused, so that a second click sends nothing."""
        self._is_busy = True
        self._set(busy=True, error="", invalid="")

    def refuse(self, error: str, field_name: str = "") -> None:
        """The form stays open, with what was typed."""
        self._is_busy = False
        self._set(busy=False, error=error, invalid=field_name)

    def _on_press(self, press: events.GenericEventArguments) -> None:
        serial, label, typed = press.args
        if self._form and serial == self._serial and not self._is_busy:
            self._form.buttons[label]({name: text.strip() for name, text in typed.items()})

    def _on_cancel(self, cancel: events.GenericEventArguments) -> None:
        if cancel.args == self._serial:
            self.close()
