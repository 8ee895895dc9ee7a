import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uavwsn.fleet.manager.command_handler import MAX_COMMAND_CHARACTERS, CommandHandler
from uavwsn.model.commands import Reply
from uavwsn.security.envelope import Sealer, Verifier
from uavwsn.security.keys import new_key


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
    key = new_key()
    handler, done = new_handler(Verifier(key, "/c", "queue"))
    sealed = Sealer(key, "/c").seal('{"command": "start"}')
    replies = [handler.answer(text) for text in ('{"command": "start"}', sealed, sealed)]
    assert [reply.accepted for reply in replies] == [False, True, False]
    assert len(done) == 1
