"""Sealed messages between machines on the virtual clock, whose wall clocks disagree."""

from uavwsn.security.clocks import Clocks
from uavwsn.security.envelope import Sealer, Unauthenticated, UnknownClock, Verifier
from uavwsn.security.machine import Machine


class Seals:
    """One machine's sealers and verifiers."""

    def __init__(self, fleet, name, wall_s=0.0):
        def steady_ns():
            return round((fleet.now_s - fleet.began_s + len(name)) * 1e9)

        machine = Machine(name, steady_ns, lambda: steady_ns() + round(wall_s * 1e9))
        self.clocks = Clocks(fleet.key, machine)
        self._sealers, self._verifiers = {}, {}

    def seal(self, topic, document):
        if topic not in self._sealers:
            self._sealers[topic] = Sealer(self.clocks, topic.name)
        return self._sealers[topic].seal(document.model_dump_json())

    def open(self, topic, sealed, sender, send):
        """The document, or None. `send` carries the exchange that reads the sender's clock."""
        if topic not in self._verifiers:
            self._verifiers[topic] = Verifier(self.clocks, topic.name, topic.delivery)
        try:
            return topic.document.model_validate_json(self._verifiers[topic].open(sealed))
        except UnknownClock as unknown:
            question = self.clocks.question(unknown.machine)

            def answer():
                answered = sender.clocks.answer(question)
                send(lambda: self.clocks.learn(answered))

            send(answer)
        except Unauthenticated:
            pass
        return None
