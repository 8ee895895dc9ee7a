"""The protocol, as docs/head-protocol.md gives it."""

import random
import shutil
import time

import pytest
from aiocoap import ACK, CON, GET, POST, RST, Code, Message
from aiocoap.optiontypes import OpaqueOption
from support.microcontroller import Asker, numbered, readings_in

from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import mark_of, split_mark
from uavwsn.security.keys import new_key


def values(frames):
    return [int(payload) for _, payload in readings_in(frames)]


def test_only_a_receipt_deletes_and_an_offer_follows_what_is_on_board(command):
    asker = command.start(numbered(1000)).asker()
    frames = asker.take_all()
    marks = [mark_of(frame) for frame in frames]
    assert values(frames) == list(range(1000))
    assert [split_mark(mark)[1] for mark in marks] == list(range(1, 1001))
    first = asker.offers[0]
    assert 0 <= first.report.behind_bytes + first.offer.size_bytes - sum(map(len, frames)) < 200

    after = asker.offer(marks[499]).offer
    assert (after.continues, after.first) == (True, marks[500])
    stranger = marks[700][:-1] + bytes([marks[700][-1] ^ 1])
    unmoved = asker.offer(stranger, stranger, bytes(16), b"\xff" * 16).offer
    assert (unmoved.continues, unmoved.first) == (False, marks[0])

    released = asker.offer(marks[100], marks[300], marks[200]).offer
    assert (released.continues, released.first) == (False, marks[301])
    assert asker.ask(messages.block_request(first.offer, 0)).code == Code.NOT_FOUND
    assert command.start().asker().take_all() == frames[301:]

    assert command.asker().take_all(marks[-1]) == []
    assert not list(command.store.glob("*.frames"))
    (frame,) = command.start(b"soil3,1000\n").asker().take_all()
    assert split_mark(mark_of(frame))[1] == 1001


def test_it_reports_its_clock_its_health_and_eight_boots_at_most(command):
    for number in range(10):
        command.start(numbered(1, number))
    asker = command.asker()
    before_ms = time.time_ns() // 10**6
    frames = asker.take_all()
    assert values(frames) == list(range(10))
    assert [len(offered.clocks.epochs) for offered in asker.offers] == [8, 2]
    _, report, clocks, health = asker.offers[-1]
    assert before_ms <= report.time_ms == clocks.steady_ms <= time.time_ns() // 10**6
    assert [epoch.boot for epoch in clocks.epochs] == [mark_of(f)[:8] for f in frames[8:]]
    assert [epoch.clock == clocks.clock for epoch in clocks.epochs] == [False, True]
    assert (health.restarts, health.battery_v, health.charge_percent) == (9, None, None)
    assert health.free_bytes == pytest.approx(shutil.disk_usage(command.store).free, rel=0.5)


@pytest.mark.parametrize("exponent", [0, 3, 6])
def test_it_serves_blocks_of_any_size(command, exponent):
    asker = command.start(numbered(40)).asker()
    offer = asker.offer().offer
    smaller = messages.Offer("h1", offer.size_bytes, offer.first, offer.last, exponent)
    assert values(asker.frames(smaller)) == list(range(40))
    last = asker.ask(messages.block_request(smaller, offer.size_bytes - 1))
    assert asker.ask(messages.block_request(smaller, 0)).opt.block2.more
    assert not last.opt.block2.more
    assert asker.ask(messages.block_request(smaller, 4096)).code == Code.BAD_REQUEST


def test_each_wrong_request_gets_its_code(command):
    asker = command.start().asker()
    critical = Message(code=POST, uri_path=["offer"])
    critical.opt.add_option(OpaqueOption(65001, b""))
    requests = [
        (Message(code=GET, uri_path=["offer"]), Code.METHOD_NOT_ALLOWED),
        (Message(code=POST, uri_path=["offer"], payload=b"short"), Code.BAD_REQUEST),
        (Message(code=GET, uri_path=["readings", "é", "00"]), Code.BAD_REQUEST),
        (Message(code=GET, uri_path=["readings", "00" * 16, "00" * 16]), Code.NOT_FOUND),
        (Message(code=GET), Code.NOT_FOUND),
        (critical, Code.BAD_OPTION),
    ]
    assert [asker.ask(request).code for request, _ in requests] == [code for _, code in requests]


def test_it_acknowledges_a_confirmable_request_and_answers_a_ping(command):
    datagram, _ = command.start().asker().protect(messages.offer_request(None, ()))
    confirmable = bytes([datagram[0] & 0xCF | CON << 4]) + datagram[1:]
    answer = messages.from_datagram(command.exchange(confirmable))
    assert (answer.mtype, answer.mid, answer.token) == (ACK, 0, b"token")
    assert messages.from_datagram(command.exchange(b"\x40\x00\x12\x34")).mtype == RST


def test_it_serves_nobody_without_its_key(command):
    command.start(numbered(1))
    bare = messages.to_datagram(messages.offer_request(None, ()), 1, b"")
    assert messages.from_datagram(command.exchange(bare)).code == Code.UNAUTHORIZED
    refused = Asker(new_key(), command.exchange).ask(messages.offer_request(None, ()))
    assert refused.code == Code.BAD_REQUEST


def test_a_recorded_request_is_worthless_and_no_nonce_comes_twice(command):
    asker = command.start(numbered(3)).asker()
    asker.take_all()
    asker.offer()
    recorded = asker.sent[1:]
    for datagram in recorded:
        assert messages.from_datagram(command.exchange(datagram)).payload == b"Replay detected"
    own_numbers = []
    for _ in range(3):
        command.start()
        answers = [messages.from_datagram(command.exchange(datagram)) for datagram in recorded]
        own_numbers += [answer.opt.oscore for answer in answers]
    assert all(own_numbers) and len(set(own_numbers)) == 9
    # Nor once the context has been made fresh again.
    assert values(asker.take_all()) == [0, 1, 2]
    assert messages.from_datagram(command.exchange(recorded[-1])).payload == b"Replay detected"


def test_requests_may_overtake_each_other_and_many_uavs_may_come(command):
    command.start(numbered(3))
    askers = [command.asker() for _ in range(7)]
    assert all(values(asker.take_all()) == [0, 1, 2] for asker in askers * 2)
    datagrams = [askers[-1].protect(messages.offer_request(None, ()))[0] for _ in range(70)]
    answers = [messages.from_datagram(command.exchange(each)) for each in reversed(datagrams)]
    assert [answer.code for answer in answers] == [Code.CHANGED] * 64 + [Code.UNAUTHORIZED] * 6


def test_malformed_datagrams_neither_stop_it_nor_keep_it_awake(make_head):
    chance = random.Random(1)
    head = make_head()
    head.in_range = True
    asker = head.asker()
    frames = asker.take_all()
    asked_s = head.now_s

    def junk():
        datagram = bytearray(chance.choice(asker.sent))
        for _ in range(chance.randint(0, 3)):
            at = chance.randrange(min(len(datagram), 30))
            datagram[at : at + chance.randint(0, 2)] = chance.randbytes(chance.randint(0, 2))
        cut = datagram[: chance.randrange(len(datagram))]
        return bytes(chance.choice([datagram, datagram, cut, b"\x50\x02ab" + bytes(1000)]))

    while head.is_awake:
        head.answers_to(*(junk() for _ in range(4)))
        head.run(0.04)
        assert head.now_s - asked_s < 31
    assert head.printed == []
    assert asker.take_all() == frames != []
