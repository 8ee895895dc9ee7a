"""From the text on the command topic to a reply. Nothing that arrives there may break it."""

import json
from collections.abc import Callable
from typing import NamedTuple

from pydantic import ValidationError

from uavwsn.model.commands import (
    FOR_SAFETY,
    MAX_COMMAND_CHARACTERS,
    AnyCommand,
    Command,
    Reply,
    explain,
)
from uavwsn.security.envelope import Unauthenticated, Verifier, is_sealed

# Far more commands than an operator sends while one is being repeated.
_REMEMBERED = 200
# As `_Command.id` allows.
_LONGEST_ID = 100


class _AnsweredCommand(NamedTuple):
    command_hash: int
    reply: Reply


class CommandHandler:
    def __init__(self, carry_out: Callable[[AnyCommand], Reply], verifier: Verifier | None) -> None:
        self._carry_out = carry_out
        self._verifier = verifier
        # By the command's id, the one that was last asked for at the end.
        self._answered: dict[str, _AnsweredCommand] = {}

    def answer(self, text: str) -> Reply:
        """Raises only `UnknownClock`, after which it can be asked again."""
        if len(text) > MAX_COMMAND_CHARACTERS:
            return Reply(accepted=False, reason=f"over {MAX_COMMAND_CHARACTERS:,} characters")
        try:
            command = self._open(text)
        except Unauthenticated as refusal:
            return Reply(id=_id_in(text), accepted=False, reason=str(refusal))
        except ValidationError as error:
            return Reply(id=_id_in(text), accepted=False, reason=explain(error))
        if command.id is None:
            return self._carry_out(command)
        # A sender that missed the reply asks again, and must not start a UAV twice.
        known = self._answered.pop(command.id, None)
        if known is None or known.command_hash != hash(command):
            known = _AnsweredCommand(hash(command), self._carry_out(command))
        self._answered[command.id] = known
        if len(self._answered) > _REMEMBERED:
            del self._answered[next(iter(self._answered))]
        return known.reply

    def _open(self, text: str) -> AnyCommand:
        if self._verifier is None:
            if is_sealed(text):
                raise Unauthenticated(
                    "it is sealed, but this ground station has no fleet key: send it without one"
                )
            return Command.model_validate_json(text).root
        if not is_sealed(text):
            raise Unauthenticated(
                "it is not authenticated with the fleet key: give the key file to `uavwsn command`"
                " or to uavwsn.Fleet"
            )
        message = self._verifier.admit(text)
        command = Command.model_validate_json(message.text).root
        # What was seen before a restart may not have reached the disk.
        if self._verifier.predates_us(message) and command.command not in FOR_SAFETY:
            raise Unauthenticated("it was sealed before the ground station started: send it again")
        return command


def _id_in(text: str) -> str | None:
    """The id in a text that was refused, if it has one that is safe to echo."""
    try:
        found = json.loads(text).get("id")
    except (ValueError, RecursionError, AttributeError):
        return None
    if isinstance(found, str) and found.isprintable():
        return found[:_LONGEST_ID]
    return None
