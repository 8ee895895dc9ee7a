"""The answer to the page's last command. The events have the earlier ones."""

from typing import Literal

from uavwsn.console.part import PagePart

Tone = Literal["accepted", "warned", "refused"]


class AnswerBox(PagePart, component="answer_box.js"):
    def __init__(self) -> None:
        super().__init__()
        self._serial = 0

    def tell(self, text: str, tone: Tone) -> None:
        self._serial += 1
        self._set(serial=self._serial, answer=text, tone=tone)
