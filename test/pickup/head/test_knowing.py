"""A head calls data sent only if it knows that these bytes were sent, and says what it cannot."""

import itertools
import mmap
import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from support.heads import fill, noise, tree
from support.logger import HEADER, Logger, records, write

from uavwsn.pickup.head import cutting, file_records, intake, stamps
from uavwsn.pickup.head.folders import SourceFolder


@pytest.fixture
def card(head, tmp_path):
    return head.take_from(tmp_path / "card")


@pytest.fixture
def spool(head, tmp_path):
    return head.take_from(tmp_path / "spool", spool=True)


@pytest.fixture
def opened(monkeypatch):
    """The files that the head has opened to read them."""
    locations, real = [], cutting.open_file
    monkeypatch.setattr(cutting, "open_file", lambda at: (locations.append(at), real(at))[1])
    return locations


@pytest.fixture
def mounted():
    """Mounts a small file system on a folder. Gives the function that takes it away."""
    folders = []

    def mount(folder):
        if subprocess.run(["mount", "-t", "tmpfs", "card", folder], capture_output=True).returncode:
            pytest.skip("mounting needs root")
        folders.append(folder)
        return lambda: subprocess.run(["umount", folders.pop()], check=True)

    yield mount
    for folder in folders:
        subprocess.run(["umount", folder], check=True)


def is_complete(visit):
    return not (visit.transfer.unsent or visit.transfer.left_bytes)


def recording(seed):
    return HEADER + records(random.Random(seed), 1200)


@pytest.mark.parametrize("seed", range(12))
def test_whatever_a_logger_does_a_complete_flight_has_all_of_it(head, card, visit, seed):
    chance = random.Random(seed)
    logger = Logger(card, chance)
    seen = set()
    for step in "".join(chance.choices("aaaawwrrslutttpvv", k=30)) + "vv":
        actions = {"a": "append", "w": "rewrite", "r": "rotate", "s": "swap", "l": "lose_power"}
        if step in actions and logger.is_mounted:
            getattr(logger, actions[step])()
        elif step == "u":
            logger.unmount() if logger.is_mounted else logger.mount()
        elif step == "t":
            head.take_all()
            head.take_all()
            seen |= set(tree(card).items())
        elif step == "p":
            head.now_s += 1000
            head.files.take()
            head.restart()
        elif step == "v":
            restored = visit().values()
            missing = {
                name for name, data in seen if not any(it.startswith(data) for it in restored)
            }
            assert not is_complete(visit) or (logger.is_mounted and missing <= logger.rewritten)
            assert is_complete(visit) or visit.note
            assert all(any(it.startswith(data) for it in restored) for data in tree(card).values())
            seen.clear()
    assert is_complete(visit) == logger.is_mounted


@pytest.mark.parametrize("seed", range(4))
def test_a_spool_never_deletes_what_the_ground_lacks(head, spool, visit, seed):
    chance = random.Random(seed)
    dropped, restored = set(), set()
    for step in "".join(chance.choices("ddddtpv", k=25)) + "tv":
        if step == "d":
            data = HEADER + records(chance, chance.choice([1, 600]))
            write(spool / chance.choice("ab"), data)
            dropped.add(data)
            head.take_all()
        elif step == "p":
            head.restart()
        elif step == "v":
            restored = set(visit().values())
        head.take_all()
        assert dropped <= restored | set(tree(spool).values())
    assert (restored, tree(spool)) == (dropped, {})


def test_a_look_alike_of_an_open_file_in_the_spool_is_sent_and_not_deleted(head, spool, visit):
    write(spool / "1.WAV", recording(1))
    with (spool / "1.WAV").open("ab"):
        visit()
    (spool / "1.WAV").unlink()
    write(spool / "1.WAV", recording(2))
    head.take_all()
    assert set(visit().values()) == {recording(1), recording(2)}


def test_a_card_that_is_swapped_before_its_collection_is_reported_once(head, card, visit):
    write(card / "1.WAV", recording(1))
    head.take_all()
    write(card / "1.WAV", recording(2))
    head.restart()
    assert list(visit().values()) == [recording(2)]
    assert not is_complete(visit) and "1 file changed or vanished" in visit.note
    visit()
    assert is_complete(visit)


def test_a_loss_is_told_again_if_the_uav_that_heard_of_it_never_delivers(head, card, visit):
    fill(card, {"1.WAV": recording(1), "2.WAV": recording(2)})
    head.take_all()
    (card / "1.WAV").unlink()
    uav = visit.rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    uav.collector.close()
    shutil.rmtree(uav.state)
    uav.start()
    uav.linked = True
    visit.rig.next_flight()
    visit()
    assert "1.WAV" in visit.note


def test_a_log_that_is_rotated_before_its_collection_is_no_loss(head, card, visit):
    fill(card, {"log.csv": noise(600_000)})
    head.take_all()
    (card / "log.csv").rename(card / "log.csv.1")
    fill(card, {"log.csv": b"new\n"})
    assert visit() == tree(card)
    assert (is_complete(visit), visit.note, visit.exported.notes) == (True, "", [])


def test_an_unchanged_card_is_not_read_and_one_that_may_have_changed_is_read_once(
    head, card, visit, opened
):
    files = fill(card, {f"{n}.WAV": recording(n) for n in range(3)})
    visit()
    opened.clear()
    head.restart()
    visit()
    assert opened == []
    for name in files:
        (card / name).chmod(0o600)
    for _ in range(2):
        assert visit() == files and visit.transfer.received_bytes == 0
    assert len(opened) == len(files)


def test_files_that_it_has_had_no_time_to_compare_make_the_flight_incomplete(
    head, card, visit, monkeypatch
):
    files = fill(card, {f"{n}.WAV": recording(n) for n in range(3)})
    visit()
    for name in files:
        (card / name).chmod(0o600)
    with monkeypatch.context() as patch:
        patch.setattr(intake, "COMPARE_S", -1)
        fill(card, {"new.WAV": recording(9)})
        assert "new.WAV" in visit()
    assert not is_complete(visit) and "3 files (not yet compared" in visit.note
    visit()
    assert is_complete(visit)


def test_on_a_card_that_keeps_no_sign_of_a_change_each_mounting_is_another(
    card, mounted, monkeypatch
):
    monkeypatch.setattr(stamps, "_is_coarse", lambda _: True)
    unmount = mounted(card)
    status = card.stat()
    first = stamps.Stamp.of(status)
    assert stamps.Stamp.of(status) == first
    unmount()
    mounted(card)
    assert stamps.Stamp.of(status) != first


def test_a_change_through_a_memory_map_is_found(card, visit):

    fill(card, {"ring.dat": recording(1)})
    with (card / "ring.dat").open("r+b") as file, mmap.mmap(file.fileno(), 0) as ring:
        for byte in b"12":
            ring[300_000] = byte
            assert ring[:] in visit().values()


@pytest.mark.parametrize("journal", ["wal", "delete"])
def test_a_database_that_is_written_all_the_time_arrives_sound(head, card, visit, journal):
    # Another process, since SQLite's locks do not hold between a process's own files.
    program = f"""
import os, sqlite3, sys
db = sqlite3.connect(sys.argv[1], timeout=60, isolation_level=None)
db.executescript("PRAGMA journal_mode={journal}; PRAGMA synchronous=OFF; CREATE TABLE t (n, pad)")
db.execute("INSERT INTO t VALUES (0, randomblob(900000))")
for line in sys.stdin:
    db.execute("UPDATE t SET n = ?, pad = randomblob(900000)", [int(line)])
    print(flush=True)
"""
    command = [sys.executable, "-c", program, card / "log.db"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as logger:
        numbers = itertools.count(1)

        def log(datagram=None):
            log.last = next(numbers)
            os.write(logger.stdin.fileno(), b"%d\n" % log.last)
            logger.stdout.readline()
            return datagram

        log()
        head.take_all()
        head.tamper = log
        for flight in (1, 2):
            written_before = log.last
            names = sorted(visit(), key=lambda name: (visit.out / "h1" / name).stat().st_mtime_ns)
            assert len(names) == flight and is_complete(visit), visit.note
            newest = max(_number_in(visit.out / "h1" / name) for name in names)
            assert newest >= written_before


def _number_in(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return db.execute("SELECT n FROM t").fetchone()[0]


def test_any_other_file_that_is_rewritten_all_the_time_arrives_as_it_once_was(head, card, visit):
    states = []

    def rewrite(datagram=None):
        states.append(noise(600_000, len(states)))
        (card / "ring.rrd").write_bytes(states[-1])
        return datagram

    rewrite()
    head.tamper = rewrite
    assert visit()["ring.rrd"] in states
    assert is_complete(visit), visit.note


@pytest.mark.parametrize("state", ["missing", "empty"])
def test_a_card_that_is_not_mounted_makes_the_flight_incomplete(card, visit, state):
    if state == "missing":
        card.rmdir()
    visit()
    assert not is_complete(visit) and str(card)[-50:] in visit.note
    fill(card, {".keep": b""})
    visit()
    assert is_complete(visit)


def test_an_empty_card_is_fine_but_files_under_its_mount_point_do_not_stand_for_it(
    head, card, visit, mounted
):
    fill(card, {"stray.txt": b"1"})
    unmount = mounted(card)
    assert visit() == {} and is_complete(visit)
    unmount()
    head.restart()
    assert visit() == {"stray.txt": b"1"}
    assert not is_complete(visit) and "not mounted" in visit.note


@pytest.mark.parametrize("is_spool", [False, True])
def test_a_link_is_followed_to_each_days_folder_and_the_last_is_finished(
    head, visit, tmp_path, is_spool
):
    today = tmp_path / "today"
    files = fill(tmp_path / "monday", {"a.wav": noise(300_000)})
    today.symlink_to("monday")
    head.folders.append(SourceFolder(os.fsencode(today), is_spool=is_spool))
    head.restart()
    head.take_all()
    files |= fill(tmp_path / "monday", {"late.wav": noise(200_000)})
    files |= fill(tmp_path / "tuesday", {"b.wav": noise(100_000)})
    today.unlink()
    today.symlink_to("tuesday")
    head.restart()
    assert visit() == files and is_complete(visit)


def test_a_piece_is_not_served_from_other_bytes_with_its_crc(head, card):
    write(card / "1.WAV", recording(1))
    head.take_all()
    known = head.store.queue.files.at(os.fsencode(card / "1.WAV"))
    piece = slice(file_records.HEADER_BYTES, file_records.HEADER_BYTES + head.store.piece_bytes)
    files = head.store.queue.files
    assert not files.contradicts(known.id, piece.start, recording(1)[piece])
    assert files.contradicts(known.id, piece.start, recording(2)[piece])


def test_a_spooled_file_whose_copy_rots_in_the_store_is_sent_again(head, spool, visit):
    files = fill(spool, {"a.txt": b"precious"})
    head.take_all()
    head.database.run("UPDATE frames SET frame = zeroblob(length(frame))")
    assert visit() == files


@pytest.mark.parametrize("is_renamed", [False, True])
def test_a_database_that_goes_between_two_visits_is_reported_unless_it_was_renamed(
    head, card, visit, is_renamed
):
    fill(card, {".keep": b""})
    with closing(sqlite3.connect(card / "log.db", isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode=wal; CREATE TABLE t (n); INSERT INTO t VALUES (1)")
        head.take_all()
    (card / "log.db").rename(card / "may.db" if is_renamed else card.parent / "gone")
    assert list(visit()) == ["may.db"] * is_renamed
    assert ("log.db vanished" in visit.note, is_complete(visit)) == (not is_renamed, is_renamed)


def test_a_quick_comparison_reads_no_body_and_still_knows_another_recording(
    head, tmp_path, visit, monkeypatch
):
    card = tmp_path / "card"
    fill(card, {"same.WAV": recording(1)})
    write(card / "other.WAV", recording(2))
    head.folders.append(SourceFolder(os.fsencode(card), compares_quickly=True))
    head.restart()
    visit()
    (card / "same.WAV").chmod(0o600)
    write(card / "other.WAV", noise(len(recording(2))))
    compared, has_same_body = [], file_records.FileRecords.has_same_body

    def noting(records, known, descriptor):
        compared.append(known.path)
        return has_same_body(records, known, descriptor)

    monkeypatch.setattr(file_records.FileRecords, "has_same_body", noting)
    head.restart()
    assert noise(len(recording(2))) in visit().values() and is_complete(visit)
    assert compared == [b"other.WAV"]
