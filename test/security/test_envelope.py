import json

import pytest

from uavwsn.security.envelope import MAX_AGE_S, Sealer, Unauthenticated, Verifier
from uavwsn.security.keys import new_key

KEY, TEXT, NOW_NS = new_key(), '{"command":"start"}', 1_800_000_000 * 10**9


def sealed(key=KEY, topic="/t", age_s=0):
    return Sealer(key, topic, lambda: NOW_NS - age_s * 10**9).seal(TEXT)


def verifier(delivery="queue", memory=None):
    return Verifier(KEY, "/t", delivery, memory, lambda: NOW_NS)


def test_a_sealed_message_is_still_json_and_opens_to_what_was_sent():
    assert json.loads(sealed())["command"] == "start"
    assert verifier().open(sealed()) == TEXT


@pytest.mark.parametrize(
    ("message", "why"),
    [
        (TEXT, "not authenticated"),
        (sealed(key=new_key()), "another key"),
        (sealed(topic="/other"), "altered"),
        (sealed().replace("start", "land"), "altered"),
        (sealed(age_s=1).replace(str(NOW_NS - 10**9), str(NOW_NS)), "altered"),
        (sealed(age_s=MAX_AGE_S + 1), "clocks differ"),
        (sealed(age_s=-MAX_AGE_S - 1), "clocks differ"),
    ],
    ids=["bare", "other key", "other topic", "other text", "other time", "old", "from the future"],
)
def test_refused(message, why):
    with pytest.raises(Unauthenticated, match=why):
        verifier().open(message)


@pytest.mark.parametrize("delivery", ["queue", "stream", "latched"])
def test_a_replay_is_refused(delivery):
    receiver = verifier(delivery)
    receiver.open(sealed())
    with pytest.raises(Unauthenticated, match="replay"):
        receiver.open(sealed())


def test_a_replay_is_refused_after_a_restart(tmp_path):
    verifier(memory=tmp_path / "seen").open(sealed())
    with pytest.raises(Unauthenticated, match="replay"):
        verifier(memory=tmp_path / "seen").open(sealed())


def test_commands_from_two_senders_may_cross():
    receiver = verifier()
    receiver.open(sealed())
    assert receiver.open(sealed(age_s=1)) == TEXT


def test_a_latched_state_may_be_old_but_never_goes_back():
    receiver = verifier("latched")
    assert receiver.open(sealed(age_s=3600)) == TEXT
    with pytest.raises(Unauthenticated, match="replay"):
        receiver.open(sealed(age_s=3601))


def test_two_messages_in_one_tick_of_the_clock_both_pass():
    sealer, receiver = Sealer(KEY, "/t", lambda: NOW_NS), verifier("stream")
    assert [receiver.open(sealer.seal(TEXT)) for _ in range(2)] == [TEXT, TEXT]
