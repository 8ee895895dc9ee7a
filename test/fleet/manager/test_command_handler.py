import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.sealing import KEY, FakeMachine, sealed_by_hand

from uavwsn.fleet.manager.command_handler import CommandHandler
from uavwsn.model.commands import MAX_COMMAND_CHARACTERS, Reply
from uavwsn.security.clocks import Clocks
from uavwsn.security.envelope import Sealer, Verifier


def new_handler(verifier=None):
    done = []

    def carry_out(command):
        done.append(command)
        return Reply(id=command.id, accepted=True)

    return CommandHandler(carry_out, verifier), done


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("recall uav2", "JSON"),
        ("[]", "object"),
        ("{}", "names no command"),
        ('{"command": "recal"}', "no command 'recal': use start"),
        # Read as a recall of everyone, this slip would end the flight.
        ('{"command": "recall", "uva": "uav2"}', "uva"),
        ('{"command": "recall", "uav": 2}', "uav"),
        ('{"command": "add_head", "head": "x", "lat": NaN, "lon": 0}', "lat"),
        ('{"command": "add_head", "head": "x", "lat": 91, "lon": 0}', "lat"),
        ('{"command": "replan", "format_version": 2}', "format_version"),
        pytest.param("[" * 100_000, "JSON", id="deep"),
        pytest.param(" " * (MAX_COMMAND_CHARACTERS + 1), "characters", id="long"),
    ],
)
def test_a_malformed_command_is_refused_with_the_cause(text, why):
    handler, done = new_handler()
    reply = handler.answer(text)
    assert not reply.accepted and why in reply.reason
    assert not done


@settings(derandomize=True, deadline=None)
@given(st.text())
def test_any_text_gets_a_refusal_that_can_be_sent(text):
    reply = new_handler()[0].answer(text)
    assert not Reply.model_validate_json(reply.model_dump_json()).accepted


def test_a_refusal_echoes_the_id():
    assert new_handler()[0].answer('{"command": "fly", "id": "7"}').id == "7"


def test_a_command_sent_again_under_its_id_is_carried_out_once():
    handler, done = new_handler()
    for name in ("pause", "pause", "resume", "pause"):
        assert handler.answer(f'{{"command": "{name}", "id": "1"}}').accepted
    assert [command.command for command in done] == ["pause", "resume", "pause"]


def test_with_a_key_only_a_fresh_sealed_command_passes():
    clocks = Clocks(KEY)
    handler, done = new_handler(Verifier(clocks, "/c", "queue"))
    sealed = Sealer(clocks, "/c").seal('{"command": "start"}')
    replies = [handler.answer(text) for text in ('{"command": "start"}', sealed, sealed)]
    assert [reply.accepted for reply in replies] == [False, True, False]
    assert len(done) == 1


@pytest.mark.parametrize(("name", "passes"), [("start", False), ("resume", False), ("land", True)])
def test_after_a_restart_without_its_memory_only_a_safety_command_can_come_twice(name, passes):
    ground = FakeMachine("ground")
    sealed = sealed_by_hand(f'{{"command": "{name}"}}', ground.wall_ns)
    ground.wait(5)
    handler, _ = new_handler(Verifier(ground.clocks, "/t", "queue"))
    assert [handler.answer(sealed).accepted for _ in range(2)] == [passes, False]
    assert handler.answer(sealed_by_hand(f'{{"command": "{name}"}}', ground.wall_ns)).accepted


def test_a_key_on_one_side_only_is_named_as_the_cause():
    ground, text = FakeMachine("ground"), '{"command": "replan", "id": "1"}'
    keyed, done = new_handler(Verifier(ground.clocks, "/t", "queue"))
    assert "give the key file" in keyed.answer(text).reason and not done
    keyless, done = new_handler()
    reply = keyless.answer(sealed_by_hand(text, ground.wall_ns))
    assert (reply.id, "has no fleet key" in reply.reason, done) == ("1", True, [])
