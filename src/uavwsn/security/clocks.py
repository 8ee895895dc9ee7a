"""Reading other machines' steady clocks, by which the age of a sealed message is told.

A question carries a nonce, and the answer is bound to it with the fleet key. So a recorded answer
is worthless, and a machine that has since been restarted never answers for its old messages.
"""

import hmac
import secrets

from uavwsn.model.station import ClockCheck
from uavwsn.security.keys import Key
from uavwsn.security.machine import Machine, this_machine

ANSWER_WITHIN_NS = 10 * 10**9


class Clocks:
    def __init__(self, key: Key, machine: Machine | None = None) -> None:
        self.key, self.machine = key, machine or this_machine()
        self._secret = key.derive("clocks").secret
        self._asked_ns: dict[tuple[str, str], int] = {}
        # For each machine, how far its clock is ahead of ours at most, and when we found that.
        self._read_ns: dict[str, tuple[int, int]] = {}

    def age_ns(self, machine: str, then_ns: int) -> int | None:
        """How long ago, at most, that machine's clock read this. None until it has answered."""
        if machine == self.machine.name:
            return self.machine.steady_ns() - then_ns
        if machine not in self._read_ns:
            return None
        return self.machine.steady_ns() + self._read_ns[machine][0] - then_ns

    def just_read(self, machine: str) -> bool:
        if machine not in self._read_ns:
            return machine == self.machine.name
        return self.machine.steady_ns() - self._read_ns[machine][1] < ANSWER_WITHIN_NS

    def question(self, machine: str) -> ClockCheck:
        now_ns, nonce = self.machine.steady_ns(), secrets.token_hex(12)
        self._asked_ns = {
            asked: at_ns
            for asked, at_ns in self._asked_ns.items()
            if now_ns - at_ns < ANSWER_WITHIN_NS
        }
        self._asked_ns[machine, nonce] = now_ns
        return ClockCheck(machine=machine, nonce=nonce)

    def answer(self, question: ClockCheck) -> ClockCheck | None:
        if question.machine != self.machine.name:
            return None
        answer = question.model_copy(update={"steady_ns": self.machine.steady_ns()})
        return answer.model_copy(update={"mac": self._mac(answer)})

    def learn(self, answer: ClockCheck) -> bool:
        """Take an answer, and say whether it was one to a question of ours."""
        asked, now_ns = (answer.machine, answer.nonce), self.machine.steady_ns()
        asked_ns = self._asked_ns.get(asked)
        if asked_ns is None or answer.steady_ns is None or now_ns - asked_ns >= ANSWER_WITHIN_NS:
            return False
        if not hmac.compare_digest(answer.mac, self._mac(answer)):
            return False
        del self._asked_ns[asked]
        # As if answered at once: holding an answer back then makes messages older, never newer.
        self._read_ns[answer.machine] = answer.steady_ns - asked_ns, now_ns
        return True

    def _mac(self, answer: ClockCheck) -> str:
        text = f"{answer.machine}\n{answer.nonce}\n{answer.steady_ns}"
        return hmac.digest(self._secret, text.encode(), "sha256").hex()
