import os

import pytest

from uavwsn.pickup.head.lines import Lines, parse_line
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.storage.database import CannotStore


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
