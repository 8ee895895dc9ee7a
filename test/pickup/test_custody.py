"""Who keeps a reading, and until when."""

import random
import shutil
from types import SimpleNamespace

import pytest
from support.audit import audit
from support.custody import on_the_ground

from uavwsn.pickup.head import store
from uavwsn.pickup.onboard.remarks import HEAD_FULL
from uavwsn.pickup.protocol.frames import Reading
from uavwsn.security.keys import new_key


def fly_once(rig):
    uav = rig.uavs[0]
    uav.collect("h1")
    uav.deliver()
    rig.until(lambda: uav.pickup("h1").settled)
    rig.next_flight()


def collect_and_leave(rig, uav, head_id):
    """So that the head hears nothing of the delivery."""
    uav.linked = False
    uav.collect(head_id)
    uav.go(None)
    rig.run(3)
    uav.linked = True
    uav.deliver()


def test_a_head_keeps_its_readings_until_the_ground_has_them(make_rig):
    rig = make_rig()
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    rig.run(30)
    assert rig.kept("h1") == 3
    uav.linked = True
    rig.until(lambda: uav.pickup("h1").settled)
    assert rig.kept("h1") == 0


def test_a_uav_that_never_comes_back_costs_only_time(make_rig):
    rig = make_rig(heads=1)
    lost, other = rig.uavs
    lost.linked = False
    lost.collect("h1")
    lost.go(None)
    other.collect("h1")
    other.deliver()
    rig.assert_all_arrived_once()
    assert rig.receiver.merge(lost.state) == 0
    rig.assert_all_arrived_once()
    assert rig.receiver.collected("f1")["h1"][:2] == ("uav2", 3)


def test_another_uav_in_the_next_flight_releases_and_carries_only_what_is_new(make_rig):
    rig = make_rig(heads=1)
    collect_and_leave(rig, rig.uavs[0], "h1")
    rig.next_flight()
    assert rig.kept("h1") == 6
    rig.uavs[1].collect("h1")
    assert (rig.uavs[1].pickup("h1").readings, rig.kept("h1")) == (3, 3)
    rig.uavs[1].deliver()
    assert (rig.receiver.readings("f1"), rig.receiver.readings("f2")) == (3, 3)
    rig.assert_all_arrived_once()


def test_a_head_with_nothing_new_counts_as_collected(rig_with_head):
    rig = rig_with_head()
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    rig.reopen_depot()
    assert rig.receiver.collected("f1")["h1"].readings == 0
    assert rig.receiver.collected("f2") == {}


def test_half_a_pickup_is_delivered_and_released_but_not_called_collected(make_rig):
    rig = make_rig(heads=1, sensors=300)
    first, second = rig.uavs
    first.go("h1")
    rig.until(lambda: first.pickup("h1") and first.pickup("h1").readings > 100)
    first.gate.airborne = False
    rig.run(5)
    assert rig.receiver.collected("f1") == {}
    second.assign()
    second.collect("h1")
    assert first.pickup("h1").readings + second.pickup("h1").readings == 300
    second.deliver()
    assert rig.receiver.collected("f1")["h1"].readings == 300
    rig.assert_all_arrived_once()


def test_a_backlog_larger_than_one_offer_is_taken_whole(make_rig, monkeypatch):
    monkeypatch.setattr(store, "MAX_OFFER_BYTES", 3000)
    rig = make_rig(heads=1, sensors=20)
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    rig.assert_all_arrived_once()


def test_a_reinstalled_head_that_counts_from_zero_loses_nothing(rig_with_head, head):
    rig = rig_with_head()
    same = [Reading("s", b"21.5")] * 2
    head.store.add(same)
    fly_once(rig)
    head.restart(head.path.unlink)
    head.store.add(same)
    fly_once(rig)
    assert on_the_ground(rig.folder) == [("s", b"21.5")] * 4
    assert head.readings() == []


def test_a_head_restored_from_an_image_neither_loses_nor_doubles(rig_with_head, head, tmp_path):
    rig = rig_with_head()
    head.store.add([Reading("s", b"in the image")])
    head.restart(lambda: shutil.copy(head.path, tmp_path / "image"))
    head.store.add([Reading("s", b"before")])
    fly_once(rig)
    head.restart(lambda: shutil.copy(tmp_path / "image", head.path))
    head.store.add([Reading("s", b"after")])
    fly_once(rig)
    assert [p for _, p in on_the_ground(rig.folder)] == [b"in the image", b"before", b"after"]
    assert head.readings() == []


@pytest.mark.parametrize("when", ["in flight", "between flights"])
@pytest.mark.parametrize("ground", ["new", "restored"])
def test_a_replaced_ground_store_is_filled_again(make_rig, tmp_path, ground, when):
    rig = make_rig(heads=3, uavs=1)
    uav, readings, backup = rig.uavs[0], rig.folder.readings, tmp_path / "backup"
    uav.collect("h1")
    uav.deliver()
    rig.reopen_depot(lambda: shutil.copy(readings, backup))
    uav.collect("h2")
    rig.until(lambda: uav.pickup("h2").settled)
    assert rig.kept("h2") == 0
    rig.reopen_depot(readings.unlink if ground == "new" else lambda: shutil.copy(backup, readings))
    if when == "between flights":
        rig.next_flight()
    for head_id in ("h3", "h2", "h1"):
        uav.collect(head_id)
    uav.deliver()
    rig.assert_all_arrived_once()
    assert len(rig.receiver.collected(rig.flight)) == 3


def test_a_new_ground_store_gets_from_the_heads_what_no_uav_has(make_rig):
    rig = make_rig(heads=1)
    first, second = rig.uavs
    collect_and_leave(rig, first, "h1")
    first.linked = False
    rig.reopen_depot(rig.folder.readings.unlink)
    rig.next_flight()
    second.collect("h1")
    second.deliver()
    rig.assert_all_arrived_once()


def test_a_uav_restored_from_an_image_delivers_what_it_collects(make_rig, tmp_path):
    rig = make_rig(heads=2, uavs=1)
    uav = rig.uavs[0]
    uav.collector.close()
    shutil.copytree(uav.state, tmp_path / "image")
    uav.start()
    uav.collect("h1")
    uav.deliver()
    uav.collector.close()
    shutil.copytree(tmp_path / "image", uav.state, dirs_exist_ok=True)
    uav.start()
    uav.collect("h2")
    uav.deliver()
    rig.assert_all_arrived_once()


def test_the_store_on_board_does_not_grow_from_flight_to_flight(make_rig):
    rig = make_rig(heads=1, uavs=1)
    for _ in range(4):
        fly_once(rig)
    rig.run(1)
    assert rig.uavs[0].collector._outbox.queue.size_bytes == 0
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    rig.assert_all_arrived_once()


def test_a_full_ground_disk_is_reported_and_nothing_is_released(make_rig, monkeypatch):
    rig = make_rig(heads=1)
    uav, free = rig.uavs[0], {rig.folder.root: 0}
    monkeypatch.setattr(shutil, "disk_usage", lambda p: SimpleNamespace(free=free.get(p, 2**40)))
    uav.collect("h1")
    before = len(uav.batches)
    rig.run(20)
    assert "is full" in rig.receiver.problem
    assert (rig.kept("h1"), rig.receiver.collected("f1")) == (3, {})
    assert len(uav.batches) - before <= 11
    free.clear()
    uav.deliver()
    assert rig.receiver.problem == ""
    rig.assert_all_arrived_once()


def test_a_ground_store_that_is_deleted_while_open_gives_no_receipts(make_rig):
    rig = make_rig(heads=1)
    for path in rig.folder.root.glob("readings.sqlite*"):
        path.unlink()
    rig.uavs[0].collect("h1")
    rig.run(5)
    assert ("moved or deleted" in rig.receiver.problem, rig.kept("h1")) == (True, 3)
    rig.reopen_depot()
    rig.uavs[0].deliver()
    rig.assert_all_arrived_once()


def test_the_ground_hears_that_a_head_is_full(rig_with_head, head):
    rig = rig_with_head()
    head.store.full = True
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    assert rig.receiver.collected("f1")["h1"].note == HEAD_FULL


def test_a_reading_that_rots_on_its_head_does_not_block_the_others(rig_with_head, head):
    rig = rig_with_head()
    head.store.add([Reading(name, bytes(2000)) for name in "abc"])
    head.database.run("UPDATE frames SET frame = zeroblob(100) WHERE seq = 1")
    fly_once(rig)
    assert [sensor for sensor, _ in on_the_ground(rig.folder)] == ["a", "c"]
    assert head.database.value("SELECT seq FROM damaged") == 1


def test_a_parcel_that_rots_on_board_is_not_released_by_later_ones(make_rig):
    rig = make_rig(heads=1, uavs=1, sensors=200)
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    uav.collector._outbox._db.run("UPDATE frames SET frame = zeroblob(100) WHERE seq = 1")
    uav.linked = True
    uav.deliver()
    rig.run(5)
    assert rig.receiver.collected("f1") == {}
    found = audit(rig.folder)
    assert found.missing and not found.lost
    rig.next_flight()
    uav.collect("h1")
    uav.deliver()
    rig.assert_all_arrived_once()


def test_a_block_that_is_altered_on_the_air_is_fetched_again(rig_with_head, head):
    rig = rig_with_head()
    head.store.add([Reading("s", bytes(5000))])
    head.tamper = lambda data: data[:-1] + b"x" if len(head.requests) == 3 else data
    fly_once(rig)
    assert on_the_ground(rig.folder) == [("s", bytes(5000))]


def test_a_head_whose_bytes_are_always_wrong_fails_and_releases_nothing(rig_with_head, head):
    rig = rig_with_head()
    head.store.add([Reading("s", bytes(500))])
    head.tamper = lambda data: data.replace(bytes(400), b"x" * 400)
    rig.uavs[0].go("h1")
    rig.until(lambda: rig.uavs[0].state_of("h1") == "failed")
    assert "checksum" in rig.uavs[0].pickup("h1").reason
    assert len(head.readings()) == 1


def test_the_wrong_head_at_an_address_is_named(rig_with_head, head):
    head.id = "h9"
    head.restart()
    rig = rig_with_head()
    rig.uavs[0].go("h1")
    rig.until(lambda: rig.uavs[0].state_of("h1") == "failed")
    assert rig.uavs[0].pickup("h1").reason == "the head at its address is 'h9'"


def random_fault(rig, chance):
    uav, head_id = chance.choice(rig.uavs), chance.choice(rig.plan.heads).id
    faults = [
        uav.crash,
        uav.assign,
        rig.reopen_depot,
        lambda: uav.go(head_id),
        lambda: uav.go(head_id),
        lambda: uav.go(head_id),
        lambda: uav.go(None),
        lambda: rig.field.restart_head(head_id),
        lambda: setattr(uav, "linked", chance.random() < 0.7),
        lambda: chance.random() < 0.3 and rig.next_flight(),
        lambda: rig.receiver.merge(uav.state),
    ]
    chance.choice(faults)()


@pytest.mark.parametrize("seed", range(15))
def test_random_faults_lose_and_double_nothing(make_rig, seed):
    chance = random.Random(seed)
    sensors, data_bytes = chance.choice([(1, 70_000), (4, 9000), (60, 300), (3, 1), (2, 900_000)])
    rig = make_rig(
        key=new_key() if seed % 3 == 0 else None,
        seed=seed,
        sensors=sensors,
        data_bytes=data_bytes,
        radio={"rate_bps": 5e6 if data_bytes > 100_000 else chance.choice([150e3, 250e3])},
        simulation={"packet_loss": chance.choice([0, 0.2]), "seed": seed},
    )
    for uav in rig.uavs:
        uav.loss, uav.mischief = chance.choice([0, 0.3]), chance.choice([0, 0.3])
    for _ in range(50):
        random_fault(rig, chance)
        rig.run(chance.choice([0.1, 0.3, 1.2]))
        assert audit(rig.folder).lost == []
    uav = rig.uavs[0]
    uav.linked = True
    for head in rig.plan.heads:
        uav.collect(head.id)
    rig.until(lambda: len(rig.receiver.collected(rig.flight)) == 2)
    rig.assert_all_arrived_once()
