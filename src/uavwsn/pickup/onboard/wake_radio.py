"""The ways to call a head that is switched off."""

import logging
import shlex
import threading
from queue import SimpleQueue
from typing import Protocol

from uavwsn.errors import InputError
from uavwsn.model.site import Head
from uavwsn.pickup.onboard.client import HeadTransport
from uavwsn.pickup.protocol import messages
from uavwsn.programs import ProgramFailed, output_of
from uavwsn.wording import one_line

log = logging.getLogger(__name__)

_COMMAND_TIMEOUT_S = 10.0
# The problem crosses the radio in each report.
_PROBLEM_CHARACTERS = 200


class WakeRadio(Protocol):
    @property
    def problem(self) -> str:
        """Why calls do not go out, if that is known."""

    def call(self, now_s: float, head: Head) -> None:
        """Never blocks."""


class NoWakeRadio:
    problem = "it has heads to wake, and no wake_command"

    def call(self, now_s: float, head: Head) -> None:
        """A head that is on all the same is still collected."""


def wake_arguments(command: str) -> list[str]:
    """A program that is missing shows when it is called, so that other heads are collected."""
    try:
        return shlex.split(command)
    except ValueError as error:
        raise InputError(f"the wake command cannot be read: {str(error).lower()}") from None


class WakeCommand:
    """Runs the user's command in a thread, for one head at a time, since there is one radio."""

    def __init__(self, arguments: list[str]) -> None:
        self.problem = ""
        self._arguments = arguments
        self._queue: SimpleQueue[Head] = SimpleQueue()
        # The ids of the heads whose calls have not ended.
        self._under_way: set[str] = set()
        threading.Thread(target=self._work, daemon=True).start()

    def call(self, now_s: float, head: Head) -> None:
        if head.id not in self._under_way:
            self._under_way.add(head.id)
            self._queue.put(head)

    def _work(self) -> None:
        while True:
            head = self._queue.get()
            try:
                self._run(head.wake_address or head.id)
                self.problem = ""
            except ProgramFailed as failure:
                problem = one_line(f"its wake command for {head.id} {failure}")
                log.warning("%s", problem)
                self.problem = problem[:_PROBLEM_CHARACTERS]
            self._under_way.remove(head.id)

    def _run(self, address: str) -> None:
        if address.startswith("-"):
            raise ProgramFailed("would take the head for an option")
        output_of([*self._arguments, address], _COMMAND_TIMEOUT_S)


class SimulatedWakeRadio:
    """Sends each call to the simulated field. A user's command is rehearsed beside that."""

    def __init__(self, transport: HeadTransport, command: WakeCommand | None = None) -> None:
        self._transport = transport
        self._command = command

    @property
    def problem(self) -> str:
        return self._command.problem if self._command else ""

    def call(self, now_s: float, head: Head) -> None:
        self._transport.send(now_s, head, messages.simulated_wake_call(head.id))
        if self._command:
            self._command.call(now_s, head)
