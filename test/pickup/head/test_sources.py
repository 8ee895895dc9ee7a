import os
import shutil
from pathlib import Path

import pytest

from uavwsn.pickup.head import spool as spool_module
from uavwsn.pickup.head.lines import Lines, parse_line
from uavwsn.pickup.head.spool import Spool
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES
from uavwsn.pickup.storage.database import CannotStore


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "spool" / "camera").mkdir(parents=True)
    return tmp_path / "spool"


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_the_sensor_is_the_folder_or_the_start_of_the_name(head, folder):
    names = ["soil3.2026-05-01.json", "camera/0001.jpg", "Bäume", os.fsdecode(b"\xff")]
    for age, name in enumerate(names):
        (folder / name).write_bytes(b"\0\xff")
        os.utime(folder / name, (age, age))
    assert Spool(folder, head.store, 0).take() == 4
    assert head.readings() == [(s, b"\0\xff") for s in ("soil3", "camera", "Bäume", "\\xff")]
    assert files_in(folder) == []


def test_unfinished_special_and_oversized_files_are_left(head, folder, caplog):
    for name in (".hidden", "a.tmp", "b.part", "huge"):
        (folder / name).touch()
    os.truncate(folder / "huge", MAX_PAYLOAD_BYTES + 1)
    os.mkfifo(folder / "pipe")
    (folder / "link").symlink_to(folder / "a.tmp")
    spool = Spool(folder, head.store, 0)
    assert spool.take() + spool.take() == 0
    assert len(list(folder.iterdir())) == 7
    assert caplog.text.count("over 16,777,216 bytes") == 1


def test_a_file_that_could_never_fit_does_not_hold_up_the_rest(head, folder):
    (folder / "a").write_bytes(bytes(5000))
    (folder / "b").write_bytes(b"1")
    Spool(folder, HeadStore(head.database, "h1", capacity_bytes=4000), 0).take()
    assert (head.readings(), files_in(folder)) == ([("b", b"1")], ["a"])


def test_a_file_that_is_still_growing_waits(head, folder, monkeypatch):
    clock = iter([0, 3, 4, 6])
    monkeypatch.setattr(spool_module, "time", type("", (), {"monotonic": lambda: next(clock)}))
    spool = Spool(folder, head.store, 2)
    (folder / "a").write_text("1")
    assert spool.take() == 0
    (folder / "a").write_text("12")
    assert [spool.take() for _ in range(3)] == [0, 0, 1]
    assert head.readings() == [("a", b"12")]


class Crash(BaseException):
    pass


@pytest.mark.parametrize(
    ("owner", "step", "calls"),
    [(Path, "rename", 1), (HeadStore, "add", 0), (shutil, "rmtree", 0), (os, "unlink", 1)],
)
def test_a_crash_at_any_step_neither_loses_nor_doubles(
    head, folder, monkeypatch, owner, step, calls
):
    for name in "abc":
        (folder / name).write_text("same")
    real, left = getattr(owner, step), iter(range(calls))

    def crash_soon(*arguments, **options):
        if next(left, None) is None:
            raise Crash
        return real(*arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(owner, step, crash_soon)
        Spool(folder, head.store, 0).take()
    head.restart()
    Spool(folder, head.store, 0).take()
    assert sorted(head.readings()) == [(name, b"same") for name in "abc"]
    assert files_in(folder) == []


@pytest.mark.parametrize(
    ("line", "sensor", "payload"),
    [
        (b"soil3,0.27,18", "soil3", b"0.27,18"),
        (b"soil3\t0,27", "soil3", b"0,27"),
        (b'{"sensor": 7, "c": 18}', "7", b'{"sensor": 7, "c": 18}'),
        (b'{"c": 18}', "h1", b'{"c": 18}'),
        (b"0.27", "h1", b"0.27"),
        (b"\xff\xfe,1", "h1", b"\xff\xfe,1"),
        (b"x" * 300 + b",1", "h1", b"x" * 300 + b",1"),
    ],
)
def test_no_line_is_dropped_for_its_form(line, sensor, payload):
    reading = parse_line(line, None, "h1")
    assert (reading.sensor, reading.payload) == (sensor, payload)


@pytest.fixture
def pipe():
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "wb", buffering=0) as file:
        yield reader, file


def test_lines_may_come_in_pieces_with_windows_endings(head, pipe):
    lines = Lines(pipe[0], head.store, "gauge")
    for piece in (b"\xef\xbb\xbf1,", b"5\r\n\r\n2", b""):
        pipe[1].write(piece) if piece else pipe[1].close()
        lines.take()
    assert head.readings() == [("gauge", b"1,5"), ("gauge", b"2")]


def test_refused_lines_wait_for_room(head, pipe):
    store = HeadStore(head.database, "h1", capacity_bytes=2500)
    lines = Lines(pipe[0], store, None)
    pipe[1].write(b"".join(b"s%d %s\n" % (i, b"x" * 1000) for i in range(3)))
    with pytest.raises(CannotStore):
        while lines.take():
            pass
    assert [sensor for sensor, _ in head.readings()] == ["s0", "s1"]
    store.queue.release(1)
    lines.take()
    assert [sensor for sensor, _ in head.readings()] == ["s2"]
