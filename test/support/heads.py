"""Real `uavwsn head` processes on loopback, and a head in the test's own process."""

import os
import random
import shutil
import subprocess
import sys
from collections import deque
from contextlib import suppress
from pathlib import Path

import pytest
from support.ports import free_port
from support.radio import DirectStream
from support.runs import UAVWSN, wait_for

from uavwsn.pickup.ground.names import sensor_of
from uavwsn.pickup.head.folders import SourceFolder
from uavwsn.pickup.head.intake import FileIntake
from uavwsn.pickup.head.lines import Lines
from uavwsn.pickup.head.schema import SCHEMA
from uavwsn.pickup.head.server import HeadServer
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import body_of, reading_parts
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage.database import CannotStore, Database


def stored_readings(database):
    """Sensor and payload of each frame that a head has in its store."""
    frames = database.run("SELECT frame FROM frames ORDER BY seq")
    parts = (reading_parts(body_of(frame)) for (frame,) in frames)
    return [_named(sensor, payload) for _, sensor, payload in parts]


def _named(sensor, payload):
    if Piece.decode(sensor) is None:
        return sensor.decode(), payload
    path, _, data = payload.partition(b"\0")
    return sensor_of(path.decode(errors="backslashreplace")), data


def release(folder, commit):
    """Its source, from the history. Heads in the field run this for good."""
    if sys.version_info < (3, 11):
        pytest.skip("the earlier releases need Python 3.11")
    command = ["git", "-C", Path(__file__).parents[2], "archive", commit, "src"]
    archive = subprocess.run(command, capture_output=True) if shutil.which("git") else None
    if archive is None or archive.returncode:
        pytest.skip("this copy lacks the git history")
    subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
    return folder / "src"


class HeadProcess:
    def __init__(self, folder, *options, head_id="h1", source=None, env=None):
        self.source, self.env = source, env or {}
        self.store, self.spool, self.log = folder / "store", folder / "spool", folder / "head.log"
        self.spool.mkdir(parents=True, exist_ok=True)
        self.port, self.process = free_port(), None
        self.address = f"coap://127.0.0.1:{self.port}"
        self.command = [*UAVWSN, "head", head_id, "--store", self.store, "--port", self.port]
        self.command += ["--spool", self.spool, "--settle", 0, "--stdin", *options]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        env = {name: value for name, value in os.environ.items() if name != "UAVWSN_KEY_FILE"}
        env |= {"PYTHONPATH": str(self.source)} if self.source else {}
        env |= self.env
        with self.log.open("wb") as log:
            command = list(map(str, self.command))
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, env=env)
        self.until_said("serving on")
        return self

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def until_said(self, text):
        def said():
            ended = self.process.poll() is not None
            assert text in self.log.read_text() or not ended, self.log.read_text()
            return text in self.log.read_text()

        wait_for(said, explain=self.log.read_text)

    def type(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def drop(self, name, payload):
        (self.spool / ".draft").write_bytes(payload)
        (self.spool / ".draft").rename(self.spool / name)

    def readings(self):
        database = Database(self.store / "head.sqlite", SCHEMA, read_only=True)
        try:
            return stored_readings(database)
        finally:
            database.close()


class LocalHead:
    """One head with a store of its own, and a transport to it that loses nothing."""

    def __init__(self, path, key=None, head_id="h1"):
        self.path, self.key, self.id = path, key, head_id
        self.requests, self.tamper, self._answers = [], lambda datagram: datagram, deque()
        self.folders, self.capacity_bytes, self.settle_s, self.now_s = [], None, 0, 0.0
        self.streams, self.blocks_streams = [], False
        self.open()

    def take_from(self, folder, *, spool=False, prefix=b""):
        folder.mkdir(parents=True, exist_ok=True)
        self.folders.append(SourceFolder(os.fsencode(folder), prefix, spool))
        self.restart()
        return folder

    def read_lines(self, descriptor):
        """Until the next restart."""
        self.sources.append(Lines(descriptor, self.store, None))
        return self.sources[-1]

    def take_all(self, after_s=1000):
        """One whole round, so long after the last."""
        self.now_s += after_s
        self.files.take()
        while self.files.is_busy:
            self.files.take()

    def open(self):
        self.database = Database(self.path, SCHEMA)
        self.store = HeadStore(self.database, self.id, self.capacity_bytes)
        self.files = FileIntake(self.store, self.folders, self.settle_s, lambda: self.now_s)
        self.sources = [self.files]
        self.server = HeadServer(self.store, self.key, self.sources, lambda: self.now_s)
        self.server.streams = True

    def restart(self, meanwhile=lambda: None):
        self.database.close()
        meanwhile()
        self.open()

    def readings(self):
        return stored_readings(self.database)

    def answer(self, datagram):
        request = messages.from_datagram(datagram)
        return messages.to_datagram(self.server.respond(request), request.mid, request.token)

    def send(self, now_s, head, datagram):
        self.requests.append(datagram)
        self._answers.append((now_s, self.tamper(self.answer(datagram))))

    def open_stream(self, now_s, head):
        def exchange(now_s, request):
            return now_s + 0.01, self.server.respond_on_stream(request)

        self.streams.append(DirectStream(exchange))
        self.streams[-1].is_broken = self.blocks_streams
        return self.streams[-1]

    def receive(self, now_s):
        with suppress(CannotStore):
            self.take_all(0.1) if self.folders else None
        arrived = []
        while self._answers and self._answers[0][0] < now_s:
            arrived.append(self._answers.popleft()[1])
        return arrived


def tree(folder):
    """The bytes of each file, by its path."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def fill(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return files


def noise(size_bytes, seed=0):
    return random.Random(f"{seed} {size_bytes}").randbytes(size_bytes)
