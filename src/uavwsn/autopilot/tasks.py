"""Exchanges that take several ticks, written as generators that yield until the next one."""

from collections.abc import Callable, Generator
from typing import TypeVar

from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import Message

T = TypeVar("T")
Task = Generator[None, None, T]


class Failed(Exception):
    """The autopilot did not do what was asked. The message is for the operator."""


class Refused(Failed):
    """The autopilot refused, so asking again at once will not help."""


class NoRoom(Refused):
    """The autopilot cannot store that many items."""


def step(task: Task[None]) -> bool:
    """Run a task up to its next wait, and say whether it goes on."""
    try:
        next(task)
    except StopIteration:
        return False
    return True


def wait(
    link: Link, seconds: float, until: Callable[[], T | None] = lambda: None
) -> Task[T | None]:
    """Wait until `until` returns something, and return that; None if the time runs out."""
    deadline_s = link.now_s + seconds
    while True:
        yield
        if result := until():
            return result
        if link.now_s >= deadline_s:
            return None


def ask(
    link: Link, request: Message, answer: Callable[[], T | None], what: str, tries: int = 8
) -> Task[T]:
    """Send `request` until there is an answer."""
    for _ in range(tries):
        link.send(request)
        result = yield from wait(link, link.patience_s, answer)
        if result:
            return result
    raise Failed(f"no answer to {what}")
