"""Readings of a head whose clock is wrong, from its standard input to the table."""

import random
from types import SimpleNamespace

import pytest
from support.gateways import chirpstack
from support.ground import DAY_MS, MAY_MS

from uavwsn.pickup.ground import receiver
from uavwsn.pickup.head import clock, lines, store
from uavwsn.pickup.onboard import clock_meter, ground_time, session
from uavwsn.pickup.protocol.clocks import HeadClockCheck
from uavwsn.table.opening import open_table
from uavwsn.wording import iso_time


class World:
    """True time, and a head whose crystal gains 40 millionths: 24 s in a week."""

    def __init__(self, head, pipe, monkeypatch):
        self.head, self.pipe, self.true_ms, self._boots = head, pipe, MAY_MS, 0
        self._booted_ms, self._zero_ms = MAY_MS, 0
        for module in (clock, lines):
            monkeypatch.setattr(module, "steady_ms", self.steady_ms)
        monkeypatch.setattr(clock, "_time_of_day_ms", self.head_ms)
        monkeypatch.setattr(
            clock, "this_machine", lambda: SimpleNamespace(name=f"{self._boots:02}")
        )
        monkeypatch.setattr(store, "wall_ms", self.head_ms)
        monkeypatch.setattr(receiver, "wall_ms", lambda: self.true_ms)
        real_ms = ground_time.monotonic_ms
        for module in (ground_time, clock_meter, session):
            monkeypatch.setattr(module, "monotonic_ms", lambda: real_ms() + self.true_ms)

    def steady_ms(self):
        return round((self.true_ms - self._booted_ms) * 1.00004) + 20_000

    def head_ms(self):
        return self.steady_ms() + self._zero_ms

    def set_clock(self, wrong_ms):
        self._zero_ms = self.true_ms + wrong_ms - self.steady_ms()

    def boot(self, wrong_ms):
        self._boots += 1
        self._booted_ms = self.true_ms
        self.set_clock(wrong_ms)
        self.restart()

    def restart(self):
        self.head.restart()
        self.lines = self.head.read_lines(self.pipe.reader)

    def measure(self, days):
        """One reading a day, whose value is its true time."""
        for _ in range(days):
            self.true_ms += DAY_MS // 2
            self.pipe.write(b"probe,%d\n" % self.true_ms)
            self.lines.take()
            self.true_ms += DAY_MS // 2


@pytest.fixture
def world(head, pipe, monkeypatch):
    return World(head, pipe, monkeypatch)


def measurements(visit):
    with open_table(visit.rig.folder.readings, None) as table:
        return list(table.read())


def errors_ms(found):
    return [abs(each.time_ms - each.values["value"]) for each in found]


@pytest.mark.parametrize("wrong_ms", [-400 * DAY_MS, 400 * DAY_MS, -MAY_MS + 1])
def test_drift_steps_and_restarts_are_corrected_to_two_seconds(world, visit, wrong_ms):
    world.boot(wrong_ms)
    for change in (world.restart, lambda: world.set_clock(3 * DAY_MS), lambda: world.set_clock(-9)):
        world.measure(3)
        change()
        world.measure(4)
        visit()
    found = measurements(visit)
    assert len(found) == 21 and max(errors_ms(found)) < 2000
    assert all(off <= each.error_ms for off, each in zip(errors_ms(found), found, strict=True))
    assert {each.time_source for each in found} == {"corrected"}
    assert abs(found[0].raw_ms - found[0].time_ms - wrong_ms) < 3000


def test_a_uav_that_hears_the_ground_only_after_the_pickup_still_corrects_it(world, visit):
    world.boot(-100 * DAY_MS)
    world.measure(1)
    world.boot(-400 * DAY_MS)
    world.pipe.write(b"probe,%d\n" % world.true_ms)
    uav = visit.rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    uav.go(None)
    visit.rig.receiver.merge(uav.state)
    assert [each.time_ms for each in measurements(visit)] == [None, None]
    world.true_ms += 600_000
    uav.linked = True
    visit.rig.run(10)
    unseen, running = measurements(visit)
    assert unseen.time_ms is None and errors_ms([running])[0] < 2000
    collected = visit.rig.receiver.collected("f1")["h1"]
    assert (collected.readings, "400 days behind" in collected.note) == (2, True)


def test_after_one_visit_the_drift_is_not_known_and_the_error_says_so(world, visit):
    world.boot(-400 * DAY_MS)
    world.measure(7)
    visit()
    found = measurements(visit)
    assert 20_000 < errors_ms(found)[0] < found[0].error_ms < 60_000


def test_no_time_is_invented_for_a_boot_that_no_uav_saw(world, visit):
    world.boot(-400 * DAY_MS)
    visit()
    world.measure(1)
    for wrong_ms in (-100 * DAY_MS, -200 * DAY_MS):
        world.boot(wrong_ms)
        world.measure(1)
    visit()
    seen_before, unseen, running = measurements(visit)
    assert max(errors_ms([seen_before, running])) < 2000
    assert (unseen.time_ms, unseen.time_source) == (None, "unknown")
    assert abs(unseen.raw_ms + 100 * DAY_MS - unseen.values["value"]) < 2000


def test_a_clock_that_is_right_is_believed_for_an_unseen_boot_too(world, visit):
    for _ in range(2):
        world.boot(0)
        world.measure(1)
    visit()
    assert [each.time_source for each in measurements(visit)] == ["head", "corrected"]


def test_more_steps_than_one_offer_can_tell_of_are_all_corrected(world, visit):
    world.boot(0)
    visit()
    for number in range(20):
        world.set_clock(random.Random(number).randrange(-DAY_MS, DAY_MS))
        world.measure(1)
    visit()
    assert len(found := measurements(visit)) == 20 and max(errors_ms(found)) < 2000


def test_a_gateway_on_the_heads_computer_is_corrected_and_one_with_its_own_clock_is_not(
    world, visit
):
    world.boot(-400 * DAY_MS)
    for counter, stated_ms in enumerate((world.head_ms() - 300, MAY_MS - 5 * DAY_MS)):
        _, message = chirpstack("oak1", "00", iso_time(stated_ms), counter, {"v": 1})
        world.pipe.write(message.encode() + b"\n")
    visit()
    shared, own = measurements(visit)
    assert abs(shared.time_ms - MAY_MS) < 2000 and shared.raw_ms == MAY_MS - 400 * DAY_MS - 300
    assert (own.time_ms, own.time_source) == (MAY_MS - 5 * DAY_MS, "sensor")


def test_an_older_heads_clock_is_corrected_across_a_step_between_two_visits(ground):
    def visit(day, wrong_days, *readings, boot=bytes(8)):
        true_ms = MAY_MS + day * DAY_MS
        head_ms = true_ms + wrong_days * DAY_MS
        check = HeadClockCheck(
            clock="00" * 8, is_steady=False, head_ms=head_ms, ground_ms=true_ms, error_ms=50
        )
        dated = [("a", str(at), MAY_MS + (at + wrong) * DAY_MS) for at, wrong in readings]
        ground.add(*dated, boot=boot, clock=check, time_ms=true_ms, note="its clock is wrong")

    visit(2, -400, (1, -400))
    visit(9, 30, (4, -400), (7, 30))
    visit(9, 30, (8, -50), boot=b"not seen")
    assert ground.rows("time", "time_source") == [
        *((iso_time(MAY_MS + day * DAY_MS), "assumed") for day in (1, 4, 7)),
        ("", "unknown"),
    ]


@pytest.mark.parametrize(("drift_ppm", "error_s"), [(0, 8.65), (50_000, 4320.01)])
def test_a_clock_that_is_no_crystal_has_the_error_that_its_head_gives(ground, drift_ppm, error_s):
    check = HeadClockCheck(
        clock="11" * 8,
        is_steady=True,
        head_ms=2 * DAY_MS,
        ground_ms=MAY_MS + 30 * DAY_MS,
        error_ms=10,
        drift_ppm=drift_ppm,
    )
    ground.add(("soil", "1", DAY_MS), clock=check, epochs=(("00" * 8, "11" * 8, 0),))
    ((time, error),) = ground.rows("time", "time_error_s")
    assert (time, float(error)) == (iso_time(MAY_MS + 29 * DAY_MS), pytest.approx(error_s, abs=0.1))
