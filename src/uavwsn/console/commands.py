"""Sending a page's commands, after any confirmation, and showing what became of each."""

import asyncio
from concurrent.futures import Future
from typing import Any

from nicegui import background_tasks
from pydantic import ValidationError

from uavwsn.console.answer_box import AnswerBox
from uavwsn.console.dialog import Form, FormDialog
from uavwsn.console.feed import Feed
from uavwsn.console.frame import Frame
from uavwsn.console.words import LABELS, in_button_words
from uavwsn.errors import InputError, NoAnswer
from uavwsn.model.commands import Command, Reply, check_length
from uavwsn.wording import sentence, some

_REPLY_TIMEOUT_S = 8.0
# A browser keeps a press through a break in the network. By then the crew may be at the pads.
_LATEST_PRESS_S = 10.0

# Each of these can arm or land an aircraft.
CONSEQUENCES = {
    "start": "Motors will arm and {who} will take off. Is everyone clear of the pads?",
    "resume": "On the ground, {who} may arm and take off. Is everyone clear of the pads?",
    "battery_swapped": "With a full battery, {who} may take off again. Is everyone clear?",
    "set_pad": "From now on {who} will take off and land where it stands. Is the sky clear there?",
    "add_uav": "Once it has heads, {who} may arm and take off. Is everyone clear of its pad?",
    "recall": "Leaving its route, {who} will fly home and land.",
    "land": "Without returning, {who} will land where it is, whatever is below.",
}
_POSITION_RULE = (
    "Give a latitude of -90 to 90, then a longitude of -180 to 180, as in -37.8, 144.9."
)
# For each key of a command that a person can get wrong: the form's field, and what it takes.
_RULES = {
    "head": ("head", "Give the head a name, of up to 200 characters."),
    "uav": ("uav", "Give a name such as uav4: a letter, then up to 31 letters, digits or _."),
    "lat": ("position", _POSITION_RULE),
    "lon": ("position", _POSITION_RULE),
    "sensors": ("", "A list holds 1 to 50,000 sensors, with names of up to 200 characters."),
}


class Commands:
    def __init__(self, feed: Feed, frame: Frame, dialog: FormDialog) -> None:
        self._feed = feed
        self._frame = frame
        self._dialog = dialog
        self._answers = AnswerBox()

    def ask(self, command: str, uav_id: str | None = None) -> None:
        """For a command that needs no form. Without a UAV, it is for the whole fleet."""
        uavs = self._feed.status.uavs if self._feed.status else ()
        who = uav_id or "every UAV"
        off_pads = [uav.id for uav in uavs if uav.waiting_for == "set_pad"]
        # Pads that move together are checked against each other's new places.
        if command == "set_pad" and uav_id in off_pads and len(off_pads) > 1:
            uav_id = None
            who = f"each of {some(off_pads)}"
        fields = {"uav": uav_id} if uav_id else {}
        addressed = [uav for uav in uavs if uav_id in (None, uav.id)]
        in_the_air = bool(addressed) and all(uav.airborne for uav in addressed)

        def send(_typed: object = None) -> None:
            self._dialog.close()
            self.send(command, **fields)

        if command not in CONSEQUENCES or (command == "resume" and in_the_air):
            send()
            return
        lines = [CONSEQUENCES[command].format(who=who)]
        self._dialog.open(Form(f"{LABELS[command]}: {who}?", lines, buttons={"Confirm": send}))

    def send(self, command: str, **fields: Any) -> None:
        """An open form stays open until the command is accepted."""
        form = self._dialog.form
        lag_s = self._frame.lag_s
        if lag_s > _LATEST_PRESS_S:
            why = f"that press took {lag_s:.0f} s to reach the ground station. Press again"
            self._refuse(form, command, "not sent", why)
            return
        try:
            check_length(Command.model_validate({"command": command, **fields}).root)
        except ValidationError as error:
            field_name, rule = _RULES[str(error.errors()[0]["loc"][1])]
            self._dialog.refuse(rule, field_name)
            return
        except InputError as error:
            self._refuse(form, command, "not sent", str(error))
            return
        if form:
            self._dialog.wait()
        # It is repeated until it is answered, but never once the press has grown too old.
        timeout_s = min(_REPLY_TIMEOUT_S, _LATEST_PRESS_S - lag_s)
        answer = self._feed.send(command, timeout_s=timeout_s, **fields)
        background_tasks.create(self._show_answer(form, command, answer))

    async def _show_answer(self, form: Form | None, command: str, answer: Future[Reply]) -> None:
        try:
            reply = await asyncio.wrap_future(answer)
        except NoAnswer as error:
            if error.was_sent:
                why = "it may still be carried out, so watch the events"
                self._refuse(form, command, "got no answer", why)
            else:
                self._refuse(form, command, "not sent", "the ground station is silent. Press again")
            return
        reason = in_button_words(reply.reason)
        if not reply.accepted:
            self._refuse(form, command, "refused", reason)
            return
        if form is self._dialog.form:
            self._dialog.close()
        text = f"{LABELS[command]} accepted: {reason}".removesuffix(": ")
        self._answers.tell(text, "warned" if reply.warning else "accepted")

    def _refuse(self, form: Form | None, command: str, fate: str, why: str) -> None:
        text = sentence(f"{LABELS[command]} {fate}: {why}")
        if form and form is self._dialog.form:
            self._dialog.refuse(text)
        else:
            self._answers.tell(text, "refused")
