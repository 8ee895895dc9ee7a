import os
import threading
from contextlib import closing, contextmanager

import pytest
import serial
from support.runs import wait_for

from uavwsn.autopilot.port_loan import AircraftArmed, LendableTransport, PortWithheld, borrowed_port


@pytest.fixture
def cable():
    """The autopilot's end, and the companion's device."""
    far, near = os.openpty()
    yield far, os.ttyname(near)
    os.close(far)
    os.close(near)


@contextmanager
def executor(device, *, armed):
    """Gives all that it has read."""
    received, stop = bytearray(), threading.Event()

    def tick():
        while not stop.wait(0.002):
            received.extend(transport.read())

    with closing(LendableTransport(f"serial:{device}:921600", 1, lambda: armed)) as transport:
        transport.read()
        thread = threading.Thread(target=tick)
        thread.start()
        try:
            yield received
        finally:
            stop.set()
            thread.join()


def hears(received, far, data):
    return wait_for(lambda: os.write(far, data) and data in received, 30)


def test_the_borrower_has_the_port_to_itself_and_the_executor_gets_it_back(cable):
    far, device = cable
    with executor(device, armed=False) as received:
        assert hears(received, far, b"before")
        with (
            borrowed_port(f"serial:{device}:57600", 30) as is_lent,
            serial.Serial(device, timeout=30, exclusive=True) as own,
        ):
            os.write(far, b"during")
            assert is_lent
            assert own.read_until(b"during").endswith(b"during")
        assert hears(received, far, b"after")
    assert b"during" not in received


def test_the_port_of_an_armed_aircraft_is_not_lent(cable):
    far, device = cable
    with executor(device, armed=True) as received:
        with pytest.raises(AircraftArmed), borrowed_port(f"serial:{device}", 30):
            pass
        with pytest.raises(serial.SerialException, match="lock"):
            serial.Serial(device, exclusive=True)
        assert hears(received, far, b"still")


def test_a_borrower_that_gave_up_waiting_does_not_keep_the_port(cable):
    far, device = cable
    with closing(LendableTransport(f"serial:{device}", 1, lambda: False)) as transport:
        with pytest.raises(PortWithheld, match="not lent"), borrowed_port(f"serial:{device}", 0.01):
            pass
        assert wait_for(lambda: os.write(far, b"x") and transport.read(), 30)


def test_a_port_that_no_executor_holds_is_free(cable):
    with borrowed_port(f"serial:{cable[1]}", 30) as is_lent:
        assert not is_lent
