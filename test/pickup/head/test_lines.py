import os

import pytest
from support.custody import on_the_ground

from uavwsn.pickup.head import lines as lines_module
from uavwsn.pickup.head.lines import Lines, parse_line
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.storage.database import CannotStore


@pytest.mark.parametrize(
    ("line", "sensor", "payload"),
    [
        (b"soil3,0.27,18", b"soil3", b"0.27,18"),
        (b"soil3 0.27,18", b"soil3", b"0.27,18"),
        (b"soil3 27 18", b"soil3", b"27 18"),
        (b"soil3 t=1,h=2", b"soil3", b"t=1,h=2"),
        (b'farm/7 {"t":1,"h":2}', b"farm/7", b'{"t":1,"h":2}'),
        (b"Ash 1,0.27", b"Ash 1", b"0.27"),
        (b"soil3\t0,27", b"soil3\xfe\t", b"0,27"),
        (b"soil3;0,27;18", b"soil3", b"0,27;18"),
        (b'{"sensor": 7, "c": 18}', b"7", b'{"sensor": 7, "c": 18}'),
        (b'{"c": 18}', b"h1", b'{"c": 18}'),
        (b"0.27", b"h1", b"0.27"),
        (b"\xff\xfe,1", b"h1", b"\xff\xfe,1"),
        (b"x" * 300 + b",1", b"h1", b"x" * 300 + b",1"),
    ],
)
def test_no_line_is_dropped_for_its_form(line, sensor, payload):
    assert parse_line(line, None, "h1") == (sensor, payload)


def test_lines_may_come_in_pieces_with_any_ending(head, pipe):
    lines = Lines(pipe.reader, head.store, "gauge")
    for piece in (b"\xef\xbb\xbf1,", b"5\r", b"\n\r\n2\r3\r"):
        pipe.write(piece)
        lines.take()
    assert [payload for _, payload in head.readings()] == [b"1,5", b"2", b"3"]
    pipe.write(b"4")
    pipe.close()
    while not lines.has_ended:
        lines.take()
    assert head.readings()[3:] == [("gauge", b"4")]


def test_refused_lines_wait_for_room(head, pipe):
    store = HeadStore(head.database, "h1", capacity_bytes=2500)
    lines = Lines(pipe.reader, store, None)
    pipe.write(b"".join(b"s%d %s\n" % (i, b"x" * 1000) for i in range(3)))
    with pytest.raises(CannotStore):
        while lines.take():
            pass
    assert [sensor for sensor, _ in head.readings()] == ["s0", "s1"]
    store.queue.release(1)
    lines.take()
    assert [sensor for sensor, _ in head.readings()] == ["s2"]


def test_a_full_head_says_that_lines_are_left_until_the_ground_has_all(head, pipe, visit):
    head.capacity_bytes = 5000
    head.restart()
    head.read_lines(pipe.reader)
    pipe.write(b"".join(b"s,%d\n" % number for number in range(1500)))
    visit()
    assert visit.transfer.left_bytes and "full" in visit.note
    while visit.transfer.left_bytes or visit.transfer.unsent:
        visit()
    assert [int(payload) for _, payload in on_the_ground(visit.rig.folder)] == list(range(1500))


def test_a_line_that_is_too_long_is_reported_once_even_after_a_restart(head, pipe, visit):
    head.capacity_bytes = 2000
    head.restart()
    pipe.write(b"a," + b"x" * 3000 + b"\nb,1\n")
    head.read_lines(pipe.reader).take()
    head.restart()
    visit()
    assert visit.transfer.unsent == 1 and "refused a line of more than 1,700" in visit.note
    visit()
    assert (visit.transfer.unsent, on_the_ground(visit.rig.folder)) == (0, [("b", b"1")])


def test_input_that_never_ends_a_line_is_reported(head, pipe, visit, monkeypatch):
    pipe.write(b"a,1|a,2|")
    head.read_lines(pipe.reader).take()
    later_ms = lines_module.steady_ms() + 61_000
    monkeypatch.setattr(lines_module, "steady_ms", lambda: later_ms)
    visit()
    assert visit.transfer.unsent == 1 and "8 bytes have no line's end" in visit.note


def test_a_serial_port_that_is_pulled_out_ends_the_input(head):
    port, terminal = os.openpty()
    os.close(terminal)
    lines = Lines(port, head.store, None)
    lines.take()
    os.close(port)
    assert lines.has_ended
