"""The adapter to aiocoap's private parts, against bytes laid out by hand as RFC 8323 has them.

If a test here fails after aiocoap was upgraded, mend protocol/tcp_framing.py.
"""

import re
from pathlib import Path

import pytest
from aiocoap import GET, Code, Message

import uavwsn
from uavwsn.pickup.protocol.tcp_framing import TcpFraming

# Each begins with the lengths of what follows the token and of the token, and then the code.
SETTINGS = bytes.fromhex("00 e1")
PING = bytes.fromhex("01 e2 42")
PONG = bytes.fromhex("01 e3 42")
RELEASE = bytes.fromhex("00 e4")
ABORT = bytes.fromhex("00 e5")
# A length of 269 + 0x0100, the code 2.05, a token and the marker of a payload.
CONTENT = bytes.fromhex("e1 0100 45 74 ff") + bytes(524)


@pytest.fixture
def framing():
    """One that has exchanged settings with its peer."""
    framing = TcpFraming()
    framing.outgoing.clear()
    assert framing.feed(SETTINGS) == []
    return framing


def test_it_begins_by_saying_that_it_takes_messages_of_1_mib():
    assert TcpFraming().outgoing == bytes.fromhex("50 e1 23 100000 20")


def test_a_message_is_framed(framing):
    message = Message(code=GET, uri_path=("a",))
    message.token = b"t"
    framing.put(message)
    assert framing.outgoing == bytes.fromhex("21 01 74 b1 61")


def test_it_knows_how_much_of_a_message_is_missing(framing):
    assert (framing.feed(CONTENT[:2]), framing.missing_bytes) == ([], 1)
    assert (framing.feed(CONTENT[2:30]), framing.missing_bytes) == ([], 500)
    (message,) = framing.feed(CONTENT[30:])
    assert (message.code, message.token, message.payload) == (Code.CONTENT, b"t", bytes(524))
    assert (framing.missing_bytes, framing.is_closed) == (1, False)


@pytest.mark.filterwarnings("ignore:Initializing messages with a token")
def test_a_ping_is_answered(framing):
    assert framing.feed(PING) == []
    assert (framing.outgoing, framing.is_closed) == (PONG, False)


@pytest.mark.parametrize("data", [RELEASE, ABORT, bytes.fromhex("f0 7fffffff")])
def test_a_farewell_or_a_huge_length_closes_it(framing, data):
    assert framing.feed(data) == []
    assert framing.is_closed


def test_a_message_before_the_settings_is_refused():
    framing = TcpFraming()
    assert framing.feed(CONTENT) == []
    assert framing.is_closed and b"No CSM" in framing.outgoing


def test_no_other_module_imports_the_insides_of_aiocoap():
    inside = re.compile(r"aiocoap\.transports|from aiocoap\S* import .*\b_")
    sources = Path(uavwsn.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if inside.search(path.read_text())] == ["tcp_framing.py"]
