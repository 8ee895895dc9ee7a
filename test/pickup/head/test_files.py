"""Files from a head's folders to the exported tree."""

import os
import random
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.heads import fill, noise, tree

from uavwsn.pickup.head import cutting, due_files
from uavwsn.pickup.head import spool as spool_module
from uavwsn.pickup.head.file_records import FileRecords
from uavwsn.pickup.head.store import PIECE_BYTES
from uavwsn.pickup.protocol.frames import Reading


@pytest.fixture
def spool(head, tmp_path):
    return head.take_from(tmp_path / "spool", spool=True)


@pytest.fixture
def card(head, tmp_path):
    return head.take_from(tmp_path / "card")


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def test_files_keep_their_paths_and_times_and_leave_the_spool(head, spool, visit):
    names = ["moth7/20260501_063000.WAV", "Plot 1.2 soil.csv", "Bäume", os.fsdecode(b"\xff"), "e"]
    files = fill(spool, dict(zip(names, map(noise, (700_000, 30, 4096, 1, 0)), strict=True)))
    os.utime(spool / names[0], ns=(0, 1_777_617_000_123_000_000))
    assert visit() == files
    assert (visit.out / "h1" / names[0]).stat().st_mtime_ns == 1_777_617_000_123_000_000
    assert (visit.holdings.readings, visit.transfer.received_bytes) == (5, 704_127)
    head.take_all()
    assert tree(spool) == {}
    assert head.database.value("SELECT count(*) FROM files") == 0


def test_a_large_file_is_neither_copied_nor_deleted_before_the_ground_has_it(head, spool):
    files = fill(spool, {"a.wav": noise(3_000_000)})
    for _ in range(2):
        head.take_all()
    assert list(tree(spool).values()) == [files["a.wav"]]
    assert not (spool / "a.wav").exists()
    assert head.database.value("SELECT total(length(frame)) FROM frames") < 10_000


def test_a_watched_folder_is_not_changed_and_nothing_is_sent_twice(head, card, visit):
    files = fill(card, {"DCIM/1.JPG": noise(300_000), "DCIM/2.JPG": noise(100)})
    before = {path: path.stat().st_ctime_ns for path in [card, *card.rglob("*")]}
    assert visit() == files
    head.restart()
    assert visit() == files
    assert visit.transfer.received_bytes == 0
    assert {path: path.stat().st_ctime_ns for path in [card, *card.rglob("*")]} == before


def test_only_what_a_log_has_gained_is_sent(card, visit):
    fill(card, {"log.csv": noise(500_000)})
    visit()
    for gain in (b"1,2\n", noise(400_000)):
        append(card / "log.csv", gain)
        assert visit() == tree(card)
        assert visit.transfer.received_bytes == len(gain)


def test_a_log_that_grows_all_day_is_queued_seldom_but_whole_when_a_uav_comes(head, card, visit):
    head.settle_s = 2
    head.restart()
    for second in range(1300):
        append(card / "log.csv", b"%d\n" % second)
        head.take_all(1)
    assert len(head.readings()) == 2
    assert visit() == tree(card)


def test_a_log_that_is_open_stays_in_the_spool_until_it_is_closed(head, spool, visit):
    with (spool / "log.csv").open("wb", buffering=0) as log:
        log.write(b"first\n")
        assert visit() == tree(spool) == {"log.csv": b"first\n"}
        log.write(b"later\n")
        head.take_all()
        log.write(b"last\n")
    assert visit() == {"log.csv": b"first\nlater\nlast\n"}
    head.take_all()
    assert tree(spool) == {}


def test_where_an_open_file_cannot_be_told_its_later_lines_still_come(
    head, spool, visit, monkeypatch
):
    for module in (cutting, due_files, spool_module):
        monkeypatch.setattr(module, "is_being_written", lambda _: None)
    with (spool / "log.csv").open("wb", buffering=0) as log:
        log.write(b"first\n")
        visit()
        head.take_all()
        log.write(b"later\n")
        assert visit() == {"log.csv": b"first\nlater\n"}
    head.take_all()
    head.take_all(spool_module.UNSURE_S)
    assert tree(spool) == {}


def test_a_recording_whose_header_is_rewritten_at_its_end_is_one_file(card, visit):
    fill(card, {"a.wav": b"RIFF\0\0\0\0" + noise(600_000)})
    visit()
    with (card / "a.wav").open("r+b") as file:
        file.write(b"RIFF1234")
    append(card / "a.wav", noise(1000))
    assert visit() == tree(card)
    assert visit.transfer.received_bytes == 4096 + 1000


@pytest.mark.parametrize("change", ["middle", "shorter", "same size and date"])
def test_another_file_under_an_old_name_replaces_nothing(card, visit, change):
    old = fill(card, {"IMG_1.JPG": noise(600_000)})["IMG_1.JPG"]
    os.utime(card / "IMG_1.JPG", (0, 0))
    visit()
    new = {"middle": old[:300_000] + b"x" + old[300_000:], "shorter": noise(9)}
    new = new.get(change, noise(600_000, seed=1))
    fill(card, {"IMG_1.JPG": new})
    os.utime(card / "IMG_1.JPG", (0, 0))
    for _ in range(2):
        assert visit() == {"IMG_1.JPG": old, "IMG_1 (19700101T000000Z).JPG": new}
    assert visit.exported.written == 0


def test_each_file_dropped_under_one_name_is_kept(head, spool, visit):
    for data in (b"1", b"12", b"3"):
        fill(spool, {"soil3.json": data})
        head.take_all()
    assert sorted(visit().values()) == [b"1", b"12", b"3"]


def test_a_card_that_is_taken_out_is_reported_blocks_nothing_and_may_come_back(
    head, card, visit, tmp_path
):
    files = fill(card, {f"{n}.JPG": noise(100_000, n) for n in range(80)})
    os.utime(card / "0.JPG", (0, 0))
    head.take_all()
    head.store.add([Reading("soil", b"1")])
    card.rename(tmp_path / "pocket")
    assert visit() == {}
    assert visit.holdings.readings == 1
    assert (
        "80 files changed or vanished before collection: 0.JPG" in visit.note
        and "No such file" in visit.note
    )
    assert (visit.transfer.unsent, visit.transfer.left_bytes) == (81, 0)
    (tmp_path / "pocket").rename(card)
    assert visit() == files


def test_a_card_that_is_emptied_after_its_collection_is_no_loss(head, card, visit):
    fill(card, {"1.JPG": noise(300_000)})
    uav = visit.rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    uav.go(None)
    visit.rig.run(3)
    uav.linked = True
    uav.deliver()
    visit.rig.next_flight()
    (card / "1.JPG").unlink()
    (card / ".keep").touch()
    assert list(visit()) == ["1.JPG"]
    assert visit.note == ""


def test_what_cannot_be_read_is_known_on_the_ground(card, visit, monkeypatch, tmp_path):
    fill(card, {"locked.wav": b"1", "open.wav": b"2", ".hidden": b"", "a.tmp": b"", "b.part": b""})
    os.mkfifo(card / "pipe")
    (card / "latest").symlink_to(card / "open.wav")
    (card / "elsewhere").symlink_to(tmp_path)
    real = cutting.open_file

    def refuse(location):
        if b"locked" in location.rpartition(b"/")[2]:
            raise PermissionError(13, "Permission denied")
        return real(location)

    with monkeypatch.context() as patch:
        patch.setattr(cutting, "open_file", refuse)
        assert visit() == {"open.wav": b"2"}
    assert visit.transfer.unsent == 2
    assert "locked.wav (Permission denied)" in visit.note and "elsewhere (links" in visit.note
    assert "locked.wav" in visit()


def test_a_file_larger_than_the_store_passes_through_it_over_several_flights(head, spool, visit):
    head.capacity_bytes = 1_000_000
    head.restart()
    files = fill(spool, {"a.wav": noise(2_500_000)})
    uav = visit.rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    assert 1_500_000 <= uav.pickup("h1").left_bytes < 1_500_000 + PIECE_BYTES
    uav.linked = True
    assert visit() == {}
    assert "still arriving" in visit.exported.notes[0] and "full" in visit.note
    assert any(visit() == files for _ in range(3))


def test_a_watched_card_takes_none_of_the_stores_room(head, card, visit):
    head.capacity_bytes = 100_000
    head.restart()
    files = fill(card, {"a.wav": noise(2_500_000), "b.txt": b"1"})
    assert visit() == files


def test_a_head_that_has_just_woken_makes_the_uav_wait_for_its_files(head, card, visit):
    head.settle_s = 2
    head.restart()
    files = fill(card, {"1.JPG": noise(1000)})
    assert visit() == files


def test_a_head_that_never_gets_through_its_folders_is_not_waited_for_for_ever(head, visit):
    head.store.new_source().is_catching_up = True
    uav = visit.rig.uavs[0]
    uav.go("h1")
    assert 120 < visit.rig.until(lambda: uav.state_of("h1") == "failed") < 250
    assert "looking through its folders" in uav.pickup("h1").reason


def test_a_head_that_loses_its_store_sends_its_files_again_and_none_is_doubled(head, spool, visit):
    files = fill(spool, {"a/1.wav": noise(900_000)})
    head.take_all()
    uav = visit.rig.uavs[0]
    uav.go("h1")
    visit.rig.until(lambda: uav.pickup("h1") and uav.pickup("h1").received_bytes > 300_000)
    uav.go(None)
    visit.rig.run(3)
    head.restart(head.path.unlink)
    assert visit() == files
    assert visit.exported.notes == []


class Crash(BaseException):
    pass


@pytest.mark.parametrize("calls", range(4))
@pytest.mark.parametrize(
    ("owner", "step"), [(Path, "rename"), (FileRecords, "save"), (Path, "unlink"), (os, "fsync")]
)
def test_a_crash_at_any_step_neither_loses_nor_doubles(
    head, spool, visit, monkeypatch, owner, step, calls
):
    with (spool / "log").open("wb", buffering=0) as log:
        log.write(b"was open")
        head.take_all()
    files = fill(spool, {"a/1": b"same", "b/1": b"same", "c": b"same", "d": noise(600_000)})
    real, left = getattr(owner, step), iter(range(calls))

    def crash_soon(*arguments, **options):
        if next(left, None) is None:
            raise Crash
        return real(*arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(owner, step, crash_soon)
        head.take_all()
        visit()
        head.take_all()
    head.restart()
    visit.rig.next_flight()
    assert visit() == files | {"log": b"was open"}
    assert len(visit.rig.stored_seqs()) == 5
    head.take_all()
    assert tree(spool) == {}


def test_a_spool_that_has_filled_its_disk_is_still_emptied(head, spool, visit, monkeypatch):
    files = fill(spool, {"a.wav": noise(900_000)})
    head.take_all()
    files |= fill(spool, {"b.wav": noise(800_000)})

    def usage(path):
        is_full = path == head.path.parent and any(spool.rglob("a.wav"))
        return SimpleNamespace(free=0 if is_full else 2**40)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    assert list(visit()) == ["a.wav"]
    assert visit.transfer.left_bytes == 800_000
    assert visit() == files


@pytest.mark.parametrize("seed", range(6))
def test_whatever_happens_to_a_card_its_last_state_is_on_the_ground(head, card, visit, seed):
    chance = random.Random(seed)
    for number in range(40):
        path = card / chance.choice("abc")
        data = noise(chance.choice([0, 10, 5000, 9000, 300_000]), number)
        match chance.choice("ggggwhdrtv"):
            case "g":
                append(path, data)
            case "w":
                path.write_bytes(data)
            case "h" if path.exists():
                path.write_bytes(data[:8] + path.read_bytes()[8:])
            case "d":
                path.unlink(missing_ok=True)
            case "r":
                head.restart()
            case "t":
                head.take_all()
            case "v":
                visit()
        if path.exists():
            os.utime(path, (number, number))
    restored = visit()
    for name, data in tree(card).items():
        assert any(each.startswith(data) for at, each in restored.items() if at.startswith(name))
    assert not any("lacks its first" in note for note in visit.exported.notes)
