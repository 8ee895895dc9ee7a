"""From the text on the command topic to a reply. Nothing that arrives there may raise."""

import json
from collections.abc import Callable
from contextlib import suppress

from pydantic import ValidationError

from uavwsn.model.commands import AnyCommand, Command, Reply, explain
from uavwsn.security.envelope import Unauthenticated, Verifier

MAX_COMMAND_CHARACTERS = 8_000_000
_REMEMBERED = 200


class CommandHandler:
    def __init__(self, carry_out: Callable[[AnyCommand], Reply], verifier: Verifier | None) -> None:
        self._carry_out, self._verifier = carry_out, verifier
        self._answered: dict[str, tuple[int, Reply]] = {}

    def answer(self, text: str) -> Reply:
        if len(text) > MAX_COMMAND_CHARACTERS:
            return Reply(accepted=False, reason=f"over {MAX_COMMAND_CHARACTERS:,} characters")
        try:
            opened = self._verifier.open(text) if self._verifier else text
            command = Command.model_validate_json(opened).root
        except Unauthenticated as refusal:
            return Reply(id=_id_in(text), accepted=False, reason=str(refusal))
        except ValidationError as error:
            return Reply(id=_id_in(text), accepted=False, reason=explain(error))
        except OSError as error:
            reason = f"cannot record it against replay: {error.strerror}"
            return Reply(id=_id_in(text), accepted=False, reason=reason)
        if command.id is None:
            return self._carry_out(command)
        # A sender that missed the reply asks again, and must not start a UAV twice.
        known = self._answered.pop(command.id, None)
        if known is None or known[0] != hash(command):
            known = hash(command), self._carry_out(command)
        self._answered[command.id] = known
        if len(self._answered) > _REMEMBERED:
            del self._answered[next(iter(self._answered))]
        return known[1]


def _id_in(text: str) -> str | None:
    with suppress(ValueError, RecursionError, AttributeError):
        found = json.loads(text).get("id")
        return found[:100] if isinstance(found, str) and found.isprintable() else None
    return None
