import pytest
from aiocoap import Code
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.custody import on_the_ground

from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import Reading
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.security.keys import new_key

FLEET = new_key()
SECRET = b"a reading that only the fleet may see"


@pytest.fixture
def locked(head):
    head.key = head_key(FLEET, "h1")
    head.restart()
    head.store.add([Reading("s", SECRET)])
    return head


def refusal(rig):
    uav = rig.uavs[0]
    uav.go("h1")
    rig.until(lambda: uav.state_of("h1") == "failed")
    rig.run(3)
    assert on_the_ground(rig.folder) == []
    return uav.pickup("h1").reason


def test_readings_are_not_visible_on_the_air(rig_with_head, locked):
    heard = []
    locked.tamper = lambda datagram: heard.append(datagram) or datagram
    rig = rig_with_head(FLEET)
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    assert on_the_ground(rig.folder) == [("s", SECRET)]
    assert heard and not any(SECRET in datagram for datagram in heard)


def test_a_uav_without_a_key_is_refused(rig_with_head, locked):
    assert "wants a key" in refusal(rig_with_head())


def test_another_fleet_is_refused(rig_with_head, locked):
    assert "its key is not" in refusal(rig_with_head(new_key()))


@pytest.mark.parametrize("key", [head_key(FLEET, "h2"), FLEET], ids=["another head's", "fleet"])
def test_a_head_with_a_key_that_is_not_its_own_is_not_believed(rig_with_head, locked, key):
    locked.key = key
    locked.restart()
    assert "its key is not" in refusal(rig_with_head(FLEET))


def test_the_key_of_a_stolen_head_opens_no_other(rig_with_head, locked):
    assert "its key is not" in refusal(rig_with_head(head_key(FLEET, "h2")))


def test_a_uav_with_a_key_does_not_fall_back_on_a_head_without(rig_with_head, head):
    head.store.add([Reading("s", SECRET)])
    assert "it has no key" in refusal(rig_with_head(FLEET))


def test_a_bare_answer_to_a_protected_request_is_not_taken(rig_with_head, locked):
    def empty_offer(datagram):
        answer = messages.from_datagram(datagram)
        bare = type(answer)(code=Code.CHANGED, payload=messages.Offer("h1").encode())
        return messages.to_datagram(bare, answer.mid, answer.token)

    locked.tamper = empty_offer
    assert "not authenticated" in refusal(rig_with_head(FLEET))


def test_an_altered_answer_counts_as_lost(rig_with_head, locked):
    locked.tamper = lambda datagram: datagram[:-1] + bytes([datagram[-1] ^ 1])
    rig = rig_with_head(FLEET)
    rig.uavs[0].go("h1")
    rig.run(5)
    assert rig.uavs[0].pickup("h1") is None
    locked.tamper = lambda datagram: datagram
    rig.uavs[0].collect("h1")


@pytest.mark.parametrize("restarted", [False, True])
def test_a_recorded_pickup_played_again_gets_and_releases_nothing(
    rig_with_head, locked, tmp_path, restarted
):
    rig = rig_with_head(FLEET)
    frame = locked.database.run("SELECT * FROM frames").fetchone()
    rig.uavs[0].collect("h1")
    rig.until(lambda: rig.uavs[0].pickup("h1").settled)
    # The reading is put back, so that the recorded receipt would have something to release.
    locked.database.run("INSERT INTO frames VALUES (?, ?, ?, ?, ?, ?)", *frame)
    if restarted:
        locked.restart()
    answers = [locked.answer(request) for request in locked.requests]
    assert len(answers) == 4
    assert all(len(answer) < len(SECRET) + 10 for answer in answers)
    assert locked.readings() == [("s", SECRET)]


def test_a_head_that_restarts_never_uses_a_nonce_twice(rig_with_head, locked):
    rig = rig_with_head(FLEET)
    rig.uavs[0].collect("h1")
    options = set()
    for _ in range(5):
        locked.restart()
        options.add(messages.from_datagram(locked.answer(locked.requests[0])).opt.oscore)
    assert len(options) == 5 and b"" not in options


def test_each_start_of_a_collector_has_keys_of_its_own(rig_with_head, locked):
    rig = rig_with_head(FLEET)
    uav, firsts = rig.uavs[0], set()
    for _ in range(3):
        locked.requests.clear()
        uav.collect("h1")
        firsts.add(messages.from_datagram(locked.requests[0]).opt.oscore)
        rig.next_flight()
    assert len(firsts) == 3


@settings(suppress_health_check=list(HealthCheck), deadline=None)
@given(option=st.binary(max_size=24), payload=st.binary(max_size=40))
def test_a_garbled_protected_request_is_refused(locked, option, payload):
    request = messages.offer_request(None, ())
    request.opt.oscore, request.payload = option, payload
    answer = messages.from_datagram(locked.answer(messages.to_datagram(request, 1, b"t")))
    assert answer.code in (Code.BAD_REQUEST, Code.UNAUTHORIZED, Code.BAD_OPTION)
