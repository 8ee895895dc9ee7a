"""Holds sealed messages back until their machine has said what its clock reads."""

from collections.abc import Callable
from typing import NamedTuple

from uavwsn.model.station import ClockCheck
from uavwsn.security.clocks import ANSWER_WITHIN_NS, Clocks
from uavwsn.security.envelope import UnknownClock

_ASK_EVERY_NS = 2 * 10**8
_MOST_HELD = 200


class _Held(NamedTuple):
    deliver: Callable[[], None]
    machine: str
    since_ns: int


class ClockExchange:
    def __init__(self, clocks: Clocks, send: Callable[[ClockCheck], None]) -> None:
        self._clocks, self._send = clocks, send
        self._held: list[_Held] = []
        self._asked_ns: dict[str, int] = {}

    def attempt(self, deliver: Callable[[], None]) -> None:
        """Call `deliver`, which opens one message: now, or again once its clock is known."""
        try:
            deliver()
        except UnknownClock as unknown:
            held = _Held(deliver, unknown.machine, self._clocks.machine.steady_ns())
            self._held = [*self._held[-_MOST_HELD:], held]
            self.tick()

    def hear(self, check: ClockCheck) -> None:
        if check.steady_ns is None:
            if answer := self._clocks.answer(check):
                self._send(answer)
        elif self._clocks.learn(check):
            due = [held for held in self._held if held.machine == check.machine]
            self._held = [held for held in self._held if held.machine != check.machine]
            for held in due:
                self.attempt(held.deliver)

    def tick(self) -> None:
        """Ask again, since questions and answers get lost."""
        now_ns = self._clocks.machine.steady_ns()
        self._held = [held for held in self._held if now_ns - held.since_ns < ANSWER_WITHIN_NS]
        self._asked_ns = {
            machine: at_ns
            for machine, at_ns in self._asked_ns.items()
            if now_ns - at_ns < _ASK_EVERY_NS
        }
        for machine in {held.machine for held in self._held} - self._asked_ns.keys():
            self._asked_ns[machine] = now_ns
            self._send(self._clocks.question(machine))
