"""`micropython src/micropython/main.py`"""

import random
import signal
import subprocess
import zlib

import pytest
from support.microcontroller import SOURCE, micropython, readings_in
from support.ports import free_port
from support.runs import wait_for

from uavwsn.pickup.head.lines import parse_line

LINES = [
    b"soil3,0.27",
    b"Ash 1;0,27",
    b"Ash 1,0.27",
    b"Ash 1  ,0.27",
    b"soil3 0.27,18",
    b"soil3 t=18,h=60",
    b"soil3 -4,2",
    b"oak2\t-3,2",
    b"only-a-word",
    b",no name",
    b"  ,blank name",
    b"n" * 255 + b",1",
    b"n" * 256 + b",1",
    b"n" * 254 + b";1,5",
    b"far" + b" " * 90 + b",1",
    b"\xff\xfe\x00junk,1",
    b"\xc0\x80,overlong",
    b"\xed\xa0\x80,surrogate",
    "Bjørk 🌲,3".encode(),
    b'{"sensor": "soil3", "vwc": 0.27}',
    b' {"probe": {"sensor": "inner"}, "sensor": "outer", "v": [1, NaN, -Infinity]}',
    b'{"sensor": "a", "sens\\u006fr": "b\\n\\"\\u00e6\\ud83c\\udf32"}',
    b'{"sensor": "\\ud83c"}',
    b'{"sensor": 17}',
    b'{"sensor": 1.50}',
    b'{"sensor": null}',
    b'{"sensor": ""}',
    b'{"sensor": "a",}',
    b'{"sensor" "a"}',
    b'{"sensor": "a", "v": 01}',
    b'{"sensor": "a"} {"sensor": "b"}',
    b'{"sensor": "cut',
    b'{"vwc": 0.27, "t": 3}',
    b'{"sensor": "deep", "v": ' + b"[" * 1500,
    b'{"sensor": "many", "v": [' + b"1," * 1000 + b"1]}",
    b"big," + b"x" * 2044,
]


def mutated(chance):
    line = bytearray(chance.choice([line for line in LINES if len(line) < 100]))
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(line) + 1)
        line[at : at + chance.randint(0, 2)] = [chance.choice(b' ,;\t.=+-01e"\\{}[]:a\x0c\x80\xe2')]
    return bytes(line)


def test_lines_become_the_same_readings_as_on_a_linux_head(command):
    chance = random.Random(1)
    lines = LINES + [mutated(chance) for _ in range(3000)]
    ends = [b"\n", b"\r", b"\r\n", b"\n \n"]
    text = b"\xef\xbb\xbf" + b"".join(line + chance.choice(ends) for line in lines) + b"no,end"
    found = readings_in(command.start(text).asker().take_all())
    assert found == [parse_line(line, None, "h1") for line in [*lines, b"no,end"] if line.strip()]


def test_it_serves_while_its_input_is_open_and_stops_at_ctrl_c(command):
    asker = command.start(None).asker()
    command.process.stdin.write(b"soil3,1\nsoil3,")
    wait_for(asker.take_all)
    command.process.stdin.write(b"2\r")
    wait_for(lambda: len(asker.take_all()) == 2)
    assert readings_in(asker.take_all()) == [(b"soil3", b"1"), (b"soil3", b"2")]
    command.process.send_signal(signal.SIGINT)
    assert command.process.wait(30) == 0


def test_a_uav_that_comes_while_lines_are_in_the_pipe_is_told_of_more(command):
    asker = command.start(None).asker()
    asker.offer()
    command.process.stdin.write(b"\n" * 60_000 + b"soil3,1\n")
    offer = asker.offer().offer
    assert offer.more or offer.size_bytes


def test_a_line_that_is_too_long_is_refused_and_reported(command):
    text = b"a,1\n" + b"b," + b"x" * 2047 + b"\nc," + b"x" * 1_000_000 + b"\nd,4\n"
    asker = command.start(text).asker()
    assert readings_in(asker.take_all()) == [(b"a", b"1"), (b"d", b"4")]
    assert "too long" in command.output
    report = asker.offers[-1].report
    assert (report.unsent, report.remark) == (2, "it refused 2 readings of more than 2048 bytes")


def refusal(*arguments):
    ran = subprocess.run(
        [*micropython(), SOURCE / "main.py", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=30,
    )
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1), ran
    return ran.stderr


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (0, "", "ID must have"),
        (1, "", "must name a folder"),
        (1, "{key}", "as the store: Not a directory"),
        (1, "{key}/store", "as the store: Not a directory"),
        (2, "coap", "PORT must be"),
        (2, "70000", "PORT must be"),
        (3, "{key}.missing", "No such file"),
        (3, __file__, "is not a key"),
        (3, "/dev/null", "is not a key"),
        (4, "--more", "usage:"),
    ],
)
def test_a_bad_argument_gets_one_message(command, place, value, message):
    arguments = ["h1", command.store, command.port, command.key_file]
    arguments[place : place + 1] = [value.format(key=command.key_file)]
    assert message in refusal(*arguments)


def test_it_refuses_a_port_or_a_store_that_is_not_for_it(command, tmp_path):
    key = command.key_file
    command.start(b"a,1\n")
    assert "Address already in use" in refusal("h1", tmp_path / "other", command.port, key)
    assert "another head is using" in refusal("h1", command.store, free_port(), key)
    command.kill()
    assert "belongs to head h1" in refusal("h2", command.store, command.port, key)
    newer = bytearray((command.store / "state").read_bytes()[:-4])
    newer[4] += 1
    (command.store / "state").write_bytes(newer + zlib.crc32(newer).to_bytes(4, "big"))
    assert "newer release" in refusal("h1", command.store, command.port, key)
    (tmp_path / "head.sqlite").touch()
    assert "a store of `uavwsn head`" in refusal("h1", tmp_path, command.port, key)
