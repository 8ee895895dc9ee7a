import csv
import errno
import io
import json
import os
import zlib
from pathlib import Path

import pytest
from support.heads import fill, noise, tree
from support.runs import uavwsn

from uavwsn.pickup.ground.file_export import export_files
from uavwsn.pickup.ground.names import sensor_of
from uavwsn.pickup.protocol.frames import Reading
from uavwsn.pickup.protocol.pieces import EMPTY, Piece, path_key


@pytest.fixture
def card(head, tmp_path):
    return head.take_from(tmp_path / "card")


def forge(head, path, data=b"x"):
    """A file under any path at all, as a head that is not ours might send it."""
    piece = Piece(path_key(path), EMPTY, 0, len(data), zlib.crc32(data), 0, len(data))
    head.store.queue.append(piece.body(0, path, data))


def table(visit, *options):
    result = uavwsn("export", visit.rig.folder.root, *options)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize(
    ("path", "sensor"),
    [
        ("soil3.2026-05-01.json", "soil3"),
        ("soil3.1.json", "soil3"),
        ("Plot 1.2026-05-01.csv", "Plot 1"),
        ("cam3/DCIM/IMG_0031.JPG", "cam3"),
        ("Plot 1.2 soil.csv", "Plot 1.2 soil"),
        ("Plot 1.3.csv", "Plot 1.3"),
        ("plot1.3_soil.csv", "plot1.3_soil"),
        ("gauge", "gauge"),
    ],
)
def test_the_sensor_is_the_folder_or_the_start_of_the_name(path, sensor):
    assert sensor_of(path) == sensor


def test_a_second_export_writes_only_what_is_new_or_missing(card, visit):
    fill(card, {"a": noise(600_000), "b": b"2", "c": b"3"})
    visit()
    inode = (visit.out / "h1/a").stat().st_ino
    (visit.out / "h1/b").unlink()
    os.utime(visit.out / "h1/c", (5, 5))
    fill(card, {"d": b"4"})
    assert visit() == tree(card)
    assert (visit.exported.written, visit.exported.unchanged) == (2, 2)
    assert (visit.out / "h1/a").stat().st_ino == inode


def test_no_name_leads_out_of_the_tree(head, visit, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    (visit.out / "h1").mkdir(parents=True)
    (visit.out / "h1/link").symlink_to(outside)
    (visit.out / "h1/dangling").symlink_to(outside / "made")
    paths = [b"../../outside/a", os.fsencode(outside / "b"), b"link/c", b"dangling", b"..", b""]
    paths += [b"x" * 300, b"x" * 301, b"both", b"both/file", b"./.uavwsn-draft", b"a\nb"]
    for number, path in enumerate(paths):
        forge(head, path, b"%d" % number)
    for _ in range(2):
        assert sorted(map(int, visit().values())) == list(range(len(paths)))
    assert list(outside.iterdir()) == []


def test_a_file_that_the_user_has_there_or_has_edited_is_kept(card, visit):
    fill(visit.out / "h1", {"notes.txt": b"mine"})
    fill(card, {"notes.txt": b"the head's", "log.csv": b"1\n"})
    visit()
    fill(visit.out / "h1", {"log.csv": b"1, corrected\n"})
    fill(card, {"log.csv": b"1\n2\n"})
    for _ in range(2):
        found = visit()
        assert (found["notes.txt"], found["log.csv"]) == (b"mine", b"1, corrected\n")
        assert sorted(found.values()) == [b"1\n2\n", b"1, corrected\n", b"mine", b"the head's"]


def test_a_log_goes_on_in_the_store_of_another_folder(card, visit, tmp_path):
    rig = visit.rig
    fill(card, {"log.csv": b"1\n"})
    visit()
    rig.run(1)
    rig.reopen_depot(rig.folder.readings.unlink)
    fill(card, {"log.csv": b"1\n2\n"})
    assert visit() == tree(card)
    for written in (1, 0):
        alone = export_files(rig.folder.readings, tmp_path / "alone")
        assert (alone.written, "lacks its first 2 bytes" in alone.notes[0]) == (written, True)
    assert tree(tmp_path / "alone") == {"h1/log (from byte 2).csv": b"2\n"}


def test_a_piece_that_rots_on_the_ground_is_named_and_the_others_are_written(card, visit, tmp_path):
    fill(card, {"a.wav": noise(600_000), "b.wav": b"1"})
    visit()
    visit.rig.receiver._store.database.run("UPDATE readings SET payload = 'rot' WHERE seq = 1")
    result = uavwsn("export", visit.rig.folder.root, "--files", tmp_path / "again")
    assert (result.returncode, tree(tmp_path / "again")) == (1, {"h1/b.wav": b"1"})
    assert result.stderr == "h1/a.wav is not written: the piece at byte 4,096 fails its checksum\n"


def test_the_table_has_a_row_for_each_reading_and_no_huge_cell(head, card, visit):
    files = fill(card, {"moth7/a.WAV": noise(600_000), "=Plot 1.2 soil.csv": b"0.27"})
    head.store.add([Reading("old", noise(50_000))])
    visit()
    result = table(visit)
    rows = {row["sensor"]: row for row in csv.DictReader(io.StringIO(result.stdout))}
    assert {
        name: (row["encoding"], row["payload"], row["bytes"]) for name, row in rows.items()
    } == {
        "old": ("file", "", "50000"),
        "moth7": ("file", "", "600000"),
        "'=Plot 1.2 soil": ("text", "0.27", "4"),
    }
    assert "2 large payloads left out" in result.stderr
    assert (visit.out / "h1" / rows["old"]["path"]).read_bytes() == noise(50_000)
    assert rows["moth7"]["path"] == "moth7/a.WAV"
    assert files["moth7/a.WAV"].hex() in table(visit, "--whole").stdout
    lines = map(json.loads, table(visit, "--format", "jsonl").stdout.splitlines())
    assert sorted(len(row["payload"]) for row in lines) == [4, 66_668, 800_000]


def test_the_files_of_one_flight_can_be_chosen(card, visit, tmp_path):
    for name in "ab":
        fill(card, {name: b"1"})
        visit()
    export_files(visit.rig.folder.readings, tmp_path / "second", "f2")
    assert list(tree(tmp_path / "second")) == ["h1/b"]


def test_names_that_exfat_refuses_are_written_with_underscores(head, visit, tmp_path, monkeypatch):
    touch = Path.touch

    def touch_as_on_exfat(path):
        if ":" in path.name:
            raise OSError(errno.EINVAL, "Invalid argument")
        touch(path)

    monkeypatch.setattr(Path, "touch", touch_as_on_exfat)
    fill(head.take_from(tmp_path / "card"), {"a:b./12:30.wav": b"1", "a:b./12?30.wav": b"2"})
    for _ in range(2):
        restored = visit()
        assert sorted(restored.values()) == [b"1", b"2"] and "a_b_/12_30.wav" in restored
