"""The head in MicroPython, on the real Unix port: as a command, and asleep on a virtual clock."""

import json
import os
import select
import shutil
import socket
import subprocess
import threading
import tty
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pytest
from aiocoap import Code
from support.ports import free_port
from support.runs import wait_for

from uavwsn.model.health import Health
from uavwsn.pickup.protocol import messages, oscore
from uavwsn.pickup.protocol.clocks import ClockReport
from uavwsn.pickup.protocol.frames import body_of, reading_parts, whole_frames
from uavwsn.pickup.protocol.health import health_of
from uavwsn.security.keys import new_key, write_key

SOURCE = Path(__file__).resolve().parents[2] / "src/micropython"
SCRIPTS = Path(__file__).parent / "on_micropython"
HEAP = "120k"
# What an ESP32's clock reads at power-on.
YEAR_2000_MS = 946_684_800_000


def micropython(heap=HEAP):
    """The start of a command line."""
    program = shutil.which(os.environ.get("UAVWSN_MICROPYTHON") or "micropython")
    if not program:
        pytest.skip("MicroPython is not installed: put it on PATH, or set UAVWSN_MICROPYTHON")
    return [os.path.abspath(program), "-X", f"heapsize={heap}"]  # noqa: PTH100


def _finding_modules():
    return os.environ | {"MICROPYPATH": f":{SOURCE}"}


def run_script(*arguments, given=None, heap=HEAP, timeout_s=120):
    """The values of its lines that begin with `@`. It reads `given` as lines of JSON."""
    ran = subprocess.run(
        [*micropython(heap), *map(str, arguments)],
        input="".join(json.dumps(value) + "\n" for value in given or ()),
        env=_finding_modules(),
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )
    assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr
    return [json.loads(line[1:]) for line in ran.stdout.splitlines() if line.startswith("@")]


def cut_power_everywhere(blocks, steps, timeout_s=120):
    """How many `cuts` the store has passed, and how many readings it has `refused`."""
    work = [{"blocks": blocks, "steps": steps}]
    return run_script(SCRIPTS / "power_cuts.py", given=work, heap="8M", timeout_s=timeout_s)[0]


def as_esp32():
    """The environment in which the example finds stand-ins for `machine` and `network`."""
    return os.environ | {"MICROPYPATH": f":{SCRIPTS / 'esp32'}"}


@contextmanager
def board_on_serial_port(folder):
    """MicroPython's prompt behind a terminal, with `folder` for its flash. Gives the port."""
    board_end, board_terminal = os.openpty()
    host_end, port = os.openpty()
    for terminal in (board_terminal, port):
        tty.setraw(terminal)
    streams = {"stdin": board_terminal, "stdout": board_terminal, "stderr": board_terminal}
    board = subprocess.Popen(micropython(), cwd=folder, env=as_esp32(), **streams)

    def carry():
        while board.poll() is None:
            for end in select.select([board_end, host_end], [], [], 0.1)[0]:
                os.write(host_end if end == board_end else board_end, os.read(end, 4096))

    cable = threading.Thread(target=carry, daemon=True)
    cable.start()
    try:
        yield os.ttyname(port)
    finally:
        board.kill()
        board.wait()
        cable.join(10)
        for descriptor in (board_end, board_terminal, host_end, port):
            os.close(descriptor)


def exchange_on(port, datagram, timeout_s=30):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(timeout_s)
        udp.sendto(datagram, ("127.0.0.1", port))
        return udp.recv(4096)


class Offered(NamedTuple):
    offer: messages.Offer
    report: messages.HeadReport
    clocks: ClockReport
    health: Health


class Asker:
    """A UAV's requests, one at a time, protected by aiocoap. `exchange` gives each answer."""

    def __init__(self, key, exchange):
        self._exchange = exchange
        self._context = oscore.collector_context(key)
        self.sent = []

    def protect(self, request):
        protected, request_id = self._context.protect(request)
        return messages.to_datagram(protected, len(self.sent), b"token"), request_id

    def ask(self, request):
        datagram, request_id = self.protect(request)
        self.sent.append(datagram)
        answer = messages.from_datagram(self._exchange(datagram))
        if answer.opt.oscore is None:
            return answer
        answer, _ = self._context.unprotect(answer, request_id)
        if answer.code == Code.UNAUTHORIZED and answer.opt.echo and not request.opt.echo:
            return self.ask(request.copy(echo=answer.opt.echo))
        return answer

    def offer(self, on_board=None, *receipts):
        answer = self.ask(messages.offer_request(on_board, receipts))
        assert answer.code == Code.CHANGED, answer
        offer = messages.Offer.decode(answer.payload)
        report = messages.HeadReport.of(answer)
        return Offered(offer, report, ClockReport.of(answer), health_of(answer))

    def frames(self, offer):
        starts = range(0, offer.size_bytes, offer.block_bytes)
        data = b"".join(self.ask(messages.block_request(offer, start)).payload for start in starts)
        found = whole_frames(data)
        assert sum(map(len, found)) == offer.size_bytes
        return found

    def take_all(self, *receipts):
        """The frames of one visit. Its offers are then in `offers`."""
        self.offers = [self.offer(None, *receipts)]
        found = self.frames(self.offers[0].offer)
        while self.offers[-1].offer.more:
            self.offers.append(self.offer(self.offers[-1].offer.last, *receipts))
            found += self.frames(self.offers[-1].offer)
        return found


def readings_in(frames):
    """Sensor and payload of each."""
    return [reading_parts(body_of(frame))[1:] for frame in frames]


def as_stored(frames):
    """In the form of `SleepingHead.stored`."""
    return [(sensor.decode(), int(payload)) for sensor, payload in readings_in(frames)]


def numbered(count, start=0):
    return b"".join(b"soil3,%d\n" % number for number in range(start, start + count))


class _Keyed:
    def __init__(self, folder, head_id, fleet_key):
        folder.mkdir(parents=True, exist_ok=True)
        self.id = head_id
        self.fleet_key = fleet_key or new_key()
        self.key = oscore.head_key(self.fleet_key, head_id)
        self.key_file = folder / f"{head_id}.key"
        write_key(self.key_file, self.key)

    def asker(self):
        return Asker(self.key, self.exchange)


class HeadCommand(_Keyed):
    """src/micropython/main.py, on loopback."""

    def __init__(self, folder, head_id="h1", fleet_key=None, heap=HEAP):
        super().__init__(folder, head_id, fleet_key)
        self.store = folder / "store"
        self.port = free_port()
        self.process = None
        self._log = folder / f"{head_id}.log"
        self._command = [*micropython(heap), SOURCE / "main.py", head_id, self.store]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def start(self, lines=b""):
        """Start it again, and return once it has stored these. With None its input stays open."""
        self.kill()
        with self._log.open("wb") as log:
            command = [*self._command, str(self.port), self.key_file]
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, cwd="/", bufsize=0
            )
        if lines is not None:
            with suppress(BrokenPipeError), self.process.stdin as pipe:
                pipe.write(lines)
        wanted = "serving on" if lines is None else "input has ended"
        wait_for(lambda: wanted in self.output or self.process.poll() is not None)
        assert self.process.poll() is None, self.output
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process.stdin.close()

    def exchange(self, datagram):
        return exchange_on(self.port, datagram)


class SleepingHead(_Keyed):
    """The duty cycle in a real MicroPython process, on littlefs, with a virtual clock.

    Set the world's attributes, call `run`, and read the counts. It is also a collector's
    transport. Each payload is the virtual time of its reading in milliseconds, and then spaces.
    """

    def __init__(
        self,
        folder,
        head_id="h1",
        fleet_key=None,
        *,
        read_s=600,
        sleep_s=30,
        look_s=3,
        flat_v=None,
        sensors=("soil1",),
        payload_bytes=16,
        blocks=512,
        boot_s=0.3,
        join_s=2,
        clock_rate=1,
        clock_start_ms=YEAR_2000_MS,
        heap=HEAP,
    ):
        super().__init__(folder, head_id, fleet_key)
        # The world.
        self.in_range = False
        self.battery_mv = None
        # Or "raises", or "hangs".
        self.sensor = "works"
        # Whenever the radio is switched on.
        self.browns_out = False
        # The counts. Wakes, joins and times are totals, as are the flash's writes and reads.
        self.now_s = 0.0
        self.is_awake = False
        self.wakes = self.joins = self.total_awake_ms = self.total_radio_ms = 0
        self.writes = self.read_bytes = 0
        # Sensor and time of each reading for which `add` gave True.
        self.stored = []
        self.printed = []
        self.flash = folder / f"{head_id}.flash"
        self._datagrams = []
        self._answers = []
        self._collector_s = None
        settings = {"read_s": read_s, "sleep_s": sleep_s, "look_s": look_s, "flat_v": flat_v}
        setup = {
            "id": head_id,
            "settings": settings | {"key_file": str(self.key_file)},
            "flash": str(self.flash),
            "blocks": blocks,
            "sensors": sensors,
            "payload_bytes": payload_bytes,
            "boot_ms": round(boot_s * 1000),
            "join_ms": round(join_s * 1000),
            "clock_rate": clock_rate,
            "clock_start_ms": clock_start_ms,
        }
        self._process = subprocess.Popen(
            [*micropython(heap), SCRIPTS / "sleeping_head.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=_finding_modules(),
            text=True,
        )
        print(json.dumps(setup), file=self._process.stdin, flush=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def run(self, span_s, *, cuts_power=False, cut_in_writes=None, details=False):
        """Let so much time pass. The power may fail for a moment now, or in a coming write.

        With `details` it sets `heap_bytes`, and `erases` for each block.
        """
        self.now_s += span_s
        world = {
            "until_ms": round(self.now_s * 1000),
            "in_range": self.in_range,
            "battery_mv": self.battery_mv,
            "sensor": self.sensor,
            "browns_out": self.browns_out,
            "datagrams": [datagram.hex() for datagram in self._datagrams],
            "cuts_power": cuts_power,
            "cut_in_writes": cut_in_writes,
            "details": details,
        }
        self._datagrams = []
        if details:
            self.erases = []
        print(json.dumps(world), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if not line.startswith("@"):
                self.printed.append(line.rstrip())
            elif self._take(json.loads(line[1:])):
                return
        raise AssertionError("\n".join(["MicroPython has ended:", *self.printed[-30:]]))

    def _take(self, told):
        if "answer" in told:
            self._answers.append(bytes.fromhex(told["answer"]))
        elif "stored" in told:
            self.stored.append(tuple(told["stored"]))
        elif "erases" in told:
            self.erases += told["erases"]
        else:
            vars(self).update(told)
        return "is_last" in told

    def run_until(self, condition, step_s=0.25, within_s=7200):
        """Gives the time that it took."""
        start_s = self.now_s
        while not condition():
            assert self.now_s - start_s < within_s, self.printed[-30:]
            self.run(step_s)
        return self.now_s - start_s

    def answers_to(self, *datagrams):
        self._datagrams += datagrams
        self.run(0.01)
        answers, self._answers = self._answers, []
        return answers

    def exchange(self, datagram):
        """Repeat it every half second until the head is there to answer."""
        deadline_s = self.now_s + 7200
        while not (answers := self.answers_to(datagram)):
            assert self.now_s < deadline_s, self.printed[-30:]
            self.run(0.49)
        return answers[0]

    # As a collector's transport. The head's time goes on by as much as the collector's does.

    def send(self, now_s, head, datagram):
        self._datagrams.append(datagram)

    def receive(self, now_s):
        if self._collector_s is not None:
            self.run(max(now_s - self._collector_s, 0))
        self._collector_s = now_s
        answers, self._answers = self._answers, []
        return answers

    def open_stream(self, now_s, head):
        return None
