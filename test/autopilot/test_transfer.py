"""Each way in which an upload goes wrong. The verdict must match what the vehicle stores."""

import pytest
from support.firmware import PAD
from support.flying import FLAVOURS, BuiltIn, Wire, at

from uavwsn.autopilot import transfer
from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.items import home_item, mission_items
from uavwsn.autopilot.link import COMPANION, Link
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Failed, Refused, step, wait


class Bench:
    def __init__(self, flavour):
        self.far_end = BuiltIn(flavour, step_s=0.05)
        self.wire = Wire(self.far_end)
        self.autopilot = Autopilot(Link(self.wire, 1))
        self.run(wait(self.autopilot.link, 10, lambda: self.autopilot.connected))
        home = [home_item(PAD)] if flavour == "ardupilot" else []
        self.items = home + mission_items([(at(10 * i, 0), i) for i in range(12)], PAD, 8, 20)

    def run(self, task):
        while step(task):
            self.far_end.advance()
            self.wire.deliver()
            self.autopilot.poll(self.far_end.now_s)

    def store(self):
        self.run(transfer.store(self.autopilot, self.items))
        stored = self.far_end.vehicle.storage.mission
        assert len(stored) == len(self.items)
        for ours, theirs in list(zip(self.items, stored, strict=True))[-13:]:
            assert (ours.command, ours.x, ours.y) == (theirs.command, theirs.x, theirs.y)
            assert ours.params[0] == theirs.params[0]

    def drop_first(self, matches):
        def drops(message):
            if matches(message):
                self.wire.drops = lambda _: False
                return True

        self.wire.drops = drops


@pytest.fixture(params=FLAVOURS)
def bench(request):
    return Bench(request.param)


def is_item(message, seq):
    sent = message.get_srcComponent() != 1
    return sent and message.get_type() == "MISSION_ITEM_INT" and message.seq == seq


def test_a_clean_upload_sends_each_item_once(bench):
    bench.store()
    assert bench.wire.count("MISSION_ITEM_INT") == len(bench.items)


@pytest.mark.parametrize("kind", ["MISSION_COUNT", "MISSION_ITEM_INT", "MISSION_REQUEST_LIST"])
def test_one_lost_message_is_sent_again(bench, kind):
    bench.drop_first(lambda message: message.get_type() == kind)
    bench.store()
    assert bench.wire.count("MISSION_ITEM_INT") <= len(bench.items) + 1


def test_a_lost_last_acknowledgement_needs_no_second_upload(bench):
    bench.drop_first(lambda message: message.get_type() == "MISSION_ACK")
    bench.store()
    assert bench.wire.count("MISSION_COUNT") == 1


def test_invalid_sequence_is_not_the_end(bench):
    def repeat_an_item(message):
        if is_item(message, 5):
            bench.far_end.write(
                bytes(next(m for m in bench.wire.sent if is_item(m, 2)).get_msgbuf())
            )

    bench.wire.drops = repeat_an_item
    bench.store()
    assert bench.wire.count("MISSION_COUNT") == 1


@pytest.mark.parametrize("seed", range(5))
def test_loss_duplicates_and_reordering(bench, seed):
    bench.wire.random.seed(seed)
    bench.wire.loss, bench.wire.repeats, bench.wire.jitter_s = 0.25, 0.25, 0.6
    bench.store()


def test_a_long_round_trip_causes_no_flood(bench):
    bench.wire.delay_s = 1.0
    bench.store()
    assert bench.wire.count("MISSION_ITEM_INT") <= len(bench.items) + 2
    assert bench.wire.count("MISSION_REQUEST_INT") <= len(bench.items) + 2


def test_an_upload_that_was_accepted_but_stored_wrongly_is_a_failure(bench):
    def corrupt(message):
        if is_item(message, 5):
            message.x += 500
            message.pack(mav.MAVLink(None, 1, COMPANION))

    bench.wire.drops = corrupt
    with pytest.raises(Failed, match="read back is not the one sent"):
        bench.store()


def test_a_refused_item_is_named(bench):
    bench.items[4] = bench.items[4]._replace(command=mav.MAV_CMD_NAV_SPLINE_WAYPOINT + 1)
    with pytest.raises(Refused, match=r"refused mission item 4 \(.+\) \(UNSUPPORTED\)"):
        bench.store()


def test_an_abandoned_upload_does_not_block_the_next(bench):
    bench.wire.drops = lambda message: is_item(message, 5)
    abandoned = transfer.store(bench.autopilot, bench.items[:-2])
    bench.run(wait(bench.autopilot.link, 1, lambda: not step(abandoned)))
    bench.wire.drops = None
    bench.store()


def test_a_jump_is_not_resent_on_a_report_that_may_be_older_than_it(bench):
    bench.store()
    shown_s = bench.far_end.now_s + 0.9
    bench.wire.drops = lambda m: m.get_type() == "MISSION_CURRENT" and bench.far_end.now_s < shown_s
    bench.run(bench.autopilot.set_index(5, or_later=True))
    assert bench.wire.count("MISSION_SET_CURRENT") == 1


def test_a_dead_link_is_a_failure(bench):
    bench.wire.drops = lambda _: True
    with pytest.raises(Failed, match="upload stopped at a mission of"):
        bench.store()
