"""Real `uavwsn head` processes on loopback, and a head in the test's own process."""

import os
import socket
import subprocess
from collections import deque

from support.runs import UAVWSN, wait_for

from uavwsn.pickup.head.server import HeadServer
from uavwsn.pickup.head.store import SCHEMA, HeadStore
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import body_of, reading_parts
from uavwsn.pickup.storage.database import Database


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def stored_readings(database):
    """Sensor and payload of each reading that a head has."""
    frames = database.run("SELECT frame FROM frames ORDER BY seq")
    parts = (reading_parts(body_of(frame)) for (frame,) in frames)
    return [(sensor.decode(), payload) for _, sensor, payload in parts]


class HeadProcess:
    def __init__(self, folder, *options, head_id="h1"):
        self.store, self.spool, self.log = folder / "store", folder / "spool", folder / "head.log"
        self.spool.mkdir(parents=True, exist_ok=True)
        self.port, self.process = free_udp_port(), None
        self.address = f"coap://127.0.0.1:{self.port}"
        self.command = [*UAVWSN, "head", head_id, "--store", self.store, "--port", self.port]
        self.command += ["--spool", self.spool, "--settle", 0, "--stdin", *options]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        env = {name: value for name, value in os.environ.items() if name != "UAVWSN_KEY_FILE"}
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
        self.open()

    def open(self):
        self.database = Database(self.path, SCHEMA)
        self.store = HeadStore(self.database, self.id)
        self.server = HeadServer(self.store, self.key)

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

    def receive(self, now_s):
        arrived = []
        while self._answers and self._answers[0][0] < now_s:
            arrived.append(self._answers.popleft()[1])
        return arrived
