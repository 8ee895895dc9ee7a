"""Real Mosquitto and real InfluxDB on loopback."""

import getpass
import json
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client
from support.ports import free_port
from support.runs import wait_for


def _is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class _Server:
    def __init__(self, program, folder):
        self.program = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
        if not self.program:
            pytest.skip(f"{program} is not installed")
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.log, self.config = folder, folder / "server.log", folder / "server.conf"
        self.process = None
        self.port = free_port()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        wait_for(lambda: self.process.poll() is not None or _is_listening(self.port))
        assert self.process.poll() is None, self.log.read_text()
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Mosquitto(_Server):
    def __init__(self, folder, *settings):
        super().__init__("mosquitto", folder)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.command = [self.program, "-c", self.config]
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "persistence true"]
        lines += [f"persistence_location {folder}/", "max_queued_messages 0"]
        lines += settings or ["allow_anonymous true"]
        self.config.write_text("\n".join(lines) + "\n")

    @contextmanager
    def client(self, prepare=lambda client: None):
        client = Client(CallbackAPIVersion.VERSION2)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            wait_for(client.is_connected)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def publish(self, messages, *, qos=1, retain=False, prepare=lambda client: None):
        """Pairs of topic and payload."""
        with self.client(prepare) as client:
            for sent in [client.publish(*message, qos, retain) for message in messages]:
                sent.wait_for_publish(60)

    @contextmanager
    def listening(self):
        """Gives the list to which each message's topic and payload are added."""
        heard, granted = [], []
        with self.client() as client:
            client.on_message = lambda *args: heard.append((args[2].topic, args[2].payload))
            client.on_subscribe = lambda *args: granted.append(True)
            client.subscribe("#", 1)
            wait_for(lambda: granted)
            yield heard


class Influx(_Server):
    def __init__(self, folder):
        super().__init__("influxd", folder)
        self.url = f"http://127.0.0.1:{self.port}/write?db=farm"
        self.command = [self.program, "run", "-config", self.config]
        self.config.write_text(
            f"""reporting-enabled = false
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{folder}/meta"
            [data]
            dir = "{folder}/data"
            wal-dir = "{folder}/wal"
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            """
        )

    def query(self, statement):
        """Its rows as dictionaries, without what they lack."""
        connection = HTTPConnection("127.0.0.1", self.port)
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        connection.request("POST", "/query", urlencode({"db": "farm", "q": statement}), form)
        answer = json.load(connection.getresponse())
        (result,) = answer.get("results", [answer])
        connection.close()
        assert "error" not in result, result
        return [
            {name: v for name, v in zip(series["columns"], row, strict=True) if v is not None}
            for series in result.get("series", ())
            for row in series["values"]
        ]
