"""Sealed messages between two machines, whatever their wall clocks read."""

from contextlib import suppress

import pytest
from support.sealing import FakeMachine

from uavwsn.security.clock_exchange import ClockExchange
from uavwsn.security.envelope import Sealer, Unauthenticated, Verifier
from uavwsn.security.keys import new_key

TEXT, DECADES_S = '{"action":"land"}', 1_700_000_000


class Radio:
    """A sender, and a receiver whose process has just started."""

    def __init__(self, sender, receiver, delivery="stream"):
        self.sender, self.receiver = sender, receiver
        self.opened, self.questions = [], []
        self.exchange = ClockExchange(receiver.clocks, self.questions.append)
        self._verifier = Verifier(receiver.clocks, "/t", delivery)

    def seal(self):
        self.wait(0.5)
        return Sealer(self.sender.clocks, "/t").seal(TEXT)

    def wait(self, seconds):
        self.sender.wait(seconds)
        self.receiver.wait(seconds)
        self.exchange.tick()

    def arrive(self, sealed):
        def deliver():
            with suppress(Unauthenticated):
                self.opened.append(self._verifier.open(sealed))

        self.exchange.attempt(deliver)

    def answers(self):
        given = []
        while self.questions:
            ClockExchange(self.sender.clocks, given.append).hear(self.questions.pop())
        return given

    def passes(self, sealed):
        self.opened.clear()
        self.arrive(sealed)
        for answer in self.answers():
            self.exchange.hear(answer)
        return self.opened == [TEXT]


def companion(**options):
    return FakeMachine("companion", steady_s=20, **options)


@pytest.mark.parametrize("delivery", ["queue", "stream", "latched"])
@pytest.mark.parametrize("step_s", [6, -6, 7200, -7200, DECADES_S, -DECADES_S])
def test_messages_pass_once_from_the_first_and_across_a_step_of_either_clock(delivery, step_s):
    radio, recorded = Radio(FakeMachine("ground"), companion(wall_s=20), delivery), []
    for machine in (radio.sender, radio.receiver, radio.sender):
        recorded.append(radio.seal())
        assert radio.passes(recorded[-1])
        machine.step(step_s)
        assert not any(map(radio.passes, recorded))


def test_lost_questions_are_asked_again_and_the_message_is_kept():
    radio = Radio(FakeMachine("ground"), companion(), "latched")
    radio.arrive(radio.seal())
    radio.questions.clear()
    radio.wait(1)
    radio.exchange.hear(*radio.answers())
    assert radio.opened == [TEXT]


def test_a_message_that_was_held_up_for_a_minute_is_refused():
    radio = Radio(FakeMachine("ground"), companion())
    assert radio.passes(radio.seal())
    late = radio.seal()
    radio.wait(61)
    assert not radio.passes(late) and radio.passes(radio.seal())


@pytest.mark.parametrize("delivery", ["queue", "stream", "latched"])
def test_a_recording_with_its_answers_is_worthless_after_both_have_rebooted(delivery):
    radio = Radio(FakeMachine("ground"), companion(), delivery)
    recorded = radio.seal()
    radio.arrive(recorded)
    (answer,) = radio.answers()
    # Every clock reads just what it did then.
    radio = Radio(FakeMachine("rebooted"), companion(), delivery)
    assert not radio.passes(recorded)
    radio.exchange.hear(answer)
    assert not radio.opened and radio.passes(radio.seal())


def test_an_old_latched_message_passes_only_while_its_machine_is_still_there():
    radio = Radio(FakeMachine("ground"), companion(), "latched")
    first, second = radio.seal(), radio.seal()
    radio.wait(3600)
    assert radio.passes(first)
    radio.wait(3600)
    radio.sender = FakeMachine("rebooted")
    assert not radio.passes(second)


def test_an_answer_without_the_key_is_ignored():
    radio = Radio(FakeMachine("ground"), companion())
    sealed = radio.seal()
    radio.sender = FakeMachine("ground", key=new_key())
    assert not radio.passes(sealed)


def test_holding_an_answer_back_does_not_make_an_old_message_new():
    radio = Radio(FakeMachine("ground"), companion())
    old = radio.seal()
    radio.wait(55)
    radio.arrive(old)
    (answer,) = radio.answers()
    radio.wait(9)
    radio.exchange.hear(answer)
    assert not radio.opened


@pytest.mark.parametrize("stopped", ["sender", "receiver"])
def test_a_steady_clock_that_stood_still_is_read_again(stopped):
    radio = Radio(FakeMachine("ground"), companion())
    assert radio.passes(radio.seal())
    radio.wait(20)
    (radio.receiver if stopped == "sender" else radio.sender).wait(600)
    assert radio.passes(radio.seal())
