import json

import pytest
from support.sealing import FakeMachine, sealed_by_hand

from uavwsn.security.envelope import MAX_AGE_S, Sealer, Unauthenticated, Verifier
from uavwsn.security.keys import new_key

TEXT, NOW_NS = '{"command":"start"}', FakeMachine("").wall_ns
DELIVERIES = ["queue", "stream", "latched"]


def sealed(age_s=0, **options):
    return sealed_by_hand(TEXT, NOW_NS - age_s * 10**9, **options)


@pytest.fixture
def here():
    return FakeMachine("here")


def verifier(machine, delivery="queue", seen=()):
    return Verifier(machine.clocks, "/t", delivery, seen)


def test_our_own_seal_is_the_documented_one_and_still_json(here):
    message = Sealer(here.clocks, "/t").seal(TEXT)
    assert json.loads(message)["command"] == "start"
    assert message == sealed_by_hand("{" + message.split(",", 1)[1], NOW_NS)
    assert verifier(here).open(message) == verifier(here).open(sealed()) == TEXT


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
def test_refused(here, message, why):
    with pytest.raises(Unauthenticated, match=why):
        verifier(here).open(message)


@pytest.mark.parametrize("delivery", DELIVERIES)
def test_a_replay_is_refused(here, delivery):
    receiver = verifier(here, delivery)
    for message in (sealed(), Sealer(here.clocks, "/t").seal(TEXT)):
        receiver.open(message)
        with pytest.raises(Unauthenticated, match="replay"):
            receiver.open(message)


def test_a_replay_is_refused_after_a_restart(here):
    before, ours = verifier(here), Sealer(here.clocks, "/t").seal(TEXT)
    for message in (sealed(), ours):
        before.open(message)
    here.wait(1)
    with pytest.raises(Unauthenticated, match="replay"):
        verifier(here, seen=before.wall_times).open(sealed())
    # Our own needs nothing from the disk.
    with pytest.raises(Unauthenticated, match="replay"):
        verifier(here).open(ours)


def test_a_command_cannot_be_replayed_when_the_clock_is_set_back_to_its_time(here):
    receiver = verifier(here)
    receiver.open(sealed())
    here.wait(7200)
    receiver.open(sealed(age_s=-7200))
    here.step(-7200)
    with pytest.raises(Unauthenticated, match="is a replay"):
        receiver.open(sealed())
    assert receiver.open(sealed(age_s=-1)) == TEXT


def test_a_command_from_a_fast_clock_cannot_be_replayed_when_its_time_comes(here):
    receiver = verifier(here)
    for why in ("clocks differ", "is a replay"):
        with pytest.raises(Unauthenticated, match=why):
            receiver.open(sealed(age_s=-7200))
        here.wait(7200)


def test_commands_from_two_senders_may_cross(here):
    receiver = verifier(here)
    receiver.open(sealed())
    assert receiver.open(sealed(age_s=1)) == TEXT


def test_a_latched_state_may_be_old_but_never_goes_back(here):
    sealer = Sealer(here.clocks, "/t")
    older, old = sealer.seal(TEXT), sealer.seal(TEXT)
    here.wait(3600)
    receiver = verifier(here, "latched")
    assert receiver.open(old) == TEXT
    with pytest.raises(Unauthenticated, match="replay"):
        receiver.open(older)


def test_two_messages_in_one_tick_of_the_clock_both_pass(here):
    sealer, receiver = Sealer(here.clocks, "/t"), verifier(here, "stream")
    assert [receiver.open(sealer.seal(TEXT)) for _ in range(2)] == [TEXT, TEXT]
