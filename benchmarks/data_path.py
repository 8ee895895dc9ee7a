"""The two ends of the data path: a head's card, clock and broker, and a million readings out.

PYTHONPATH=test python benchmarks/data_path.py
"""

import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from support.gateways import chirpstack
from support.ground import MAY_MS, Ground
from support.heads import HeadProcess, LocalHead
from support.runs import UAVWSN, free_domain, uavwsn, wait_for
from support.servers import Influx, Mosquitto
from support.wall_clock import WallClock

from uavwsn.pickup.head.schema import SCHEMA
from uavwsn.pickup.storage.database import Database
from uavwsn.table.opening import open_table
from uavwsn.wording import iso_time

READINGS = 1_000_000
SENSORS = 200
HEADS = 10
PARCEL_READINGS = 1000


def values(chance):
    return {
        "temp_c": round(chance.gauss(12, 5), 2),
        "vwc": round(chance.random(), 3),
        "battery_v": round(chance.uniform(3, 3.6), 2),
    }


def uplink(number, time_ms, chance):
    sensor = number % SENSORS
    counter = number // SENSORS
    return chirpstack(f"s{sensor}", f"{sensor:016x}", iso_time(time_ms), counter, values(chance))


def zigbee(number, _, chance):
    return f"zigbee2mqtt/s{number % SENSORS}", json.dumps(values(chance))


def line(number, _, chance):
    return f"s{number % SENSORS}", ",".join(map(str, values(chance).values()))


def fill(ground, make):
    chance = random.Random(0)
    for start in range(0, READINGS, PARCEL_READINGS):
        numbers = range(start, start + PARCEL_READINGS)
        times_ms = (MAY_MS + 2000 * number for number in numbers)
        readings = [(*make(n, ms, chance), ms) for n, ms in zip(numbers, times_ms, strict=True)]
        ground.add(*readings, head=f"h{start // PARCEL_READINGS % HEADS}")


def fill_with_logs(ground):
    chance = random.Random(0)
    for sensor in range(SENSORS):
        rows = (
            ",".join(map(str, [iso_time(MAY_MS + 600_000 * n)[:19], *values(chance).values()]))
            for n in range(READINGS // SENSORS)
        )
        ground.append(f"s{sensor}.csv", "\n".join(["time,temp_c,vwc,battery_v", *rows, ""]))


def timed(what, *command):
    began_s = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak_kb = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak_kb = max([peak_kb, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
        time.sleep(0.02)
    assert process.returncode == 0, what
    print(f"  {what}: {time.monotonic() - began_s:.1f} s, {peak_kb * 1024 / 1e6:.0f} MB")


def exports(root):
    kinds = {"ChirpStack": uplink, "Zigbee2MQTT": zigbee, "lines": line, "CSV files": None}
    for kind, make in kinds.items():
        print(f"{READINGS:,} readings of three values: {kind}", flush=True)
        ground = Ground(root / kind)
        fill(ground, make) if make else fill_with_logs(ground)
        ground.store.database.close()
        export = [*UAVWSN, "export", ground.folder.root]
        for form in ("csv", "table", "influx"):
            timed(f"--format {form}", *export, "--format", form)
        if make is uplink:
            program = "import sys, uavwsn; uavwsn.readings(sys.argv[1])"
            timed("uavwsn.readings", sys.executable, "-c", program, ground.folder.root)
            with Influx(root / "influx") as influx:
                influx.query("CREATE DATABASE farm")
                timed("--to InfluxDB", *export, "--to", influx.url)
                assert influx.query("SELECT count(vwc) FROM readings")[0]["count"] == READINGS
        ground.folder.readings.unlink()


def stored(head):
    database = Database(head.store / "head.sqlite", SCHEMA, read_only=True)
    count = database.value("SELECT coalesce(max(seq) + 1, 0) FROM frames")
    database.close()
    return count


def intake(root, count, per_second):
    """The broker queues 1,000 messages at most, as by default, so a head that lags loses some."""
    chance = random.Random(0)
    messages = [uplink(number, MAY_MS, chance) for number in range(count)]
    with (
        Mosquitto(root / "broker", "allow_anonymous true", "max_queued_messages 1000") as broker,
        HeadProcess(root / "head", "--mqtt", broker.url, "--topic", "#") as head,
        broker.client() as client,
    ):
        head.until_said("subscribed")
        process = psutil.Process(head.process.pid)
        used_s = sum(process.cpu_times()[:2])
        began_s = time.monotonic()
        for number, message in enumerate(messages):
            time.sleep(max(began_s + number / per_second - time.monotonic(), 0))
            sent = client.publish(*message, qos=1)
        sent.wait_for_publish()
        sent_s = time.monotonic()
        wait_for(lambda: stored(head) == count, explain=lambda: stored(head))
        share = (sum(process.cpu_times()[:2]) - used_s) / (time.monotonic() - began_s)
        print(
            f"{count:,} uplinks at {count / (sent_s - began_s):,.0f} a second: all stored "
            f"{time.monotonic() - sent_s:.2f} s after the last, on {share:.0%} of a core"
        )


def clock(root):
    """A real head that is 400 days wrong, whose clock is set twice and which is restarted."""
    root.mkdir()
    wall = WallClock(root / "clock", -400 * 86400)
    with HeadProcess(root, env=wall.env) as head, free_domain() as env:
        for number, wrong_days in enumerate((-400, -400, 30, -15_000, -400)):
            wall.set(wrong_days * 86400)
            if number == 1:
                head.kill()
                head.start()
            head.type(b"probe,%d\n" % (time.time() * 1000))
            wait_for(lambda number=number: stored(head) > number)
        (root / "heads.csv").write_text(f"id,lat,lon,address\nh1,46.51,11.31,{head.address}\n")
        (root / "scenario.yaml").write_text("heads: {installed: heads.csv}\n")
        options = "--real-heads", "--speedup", 10, "--out", root / "run"
        assert uavwsn("fly", root / "scenario.yaml", *options, env=env).returncode == 0
    with open_table(root / "run/readings.sqlite", None) as table:
        errors_ms = [each.time_ms - each.values["value"] for each in table.read()]
    print(f"corrected minus true time, in ms: {errors_ms}")


def card(root):
    """The files are sparse, so that they need no disk."""
    head = LocalHead(root / "head.sqlite")
    folder = head.take_from(root / "card")
    for number in range(10_000):
        with (folder / f"{number}.WAV").open("wb") as file:
            file.truncate(10_000_000)
    for when in ("new", "unchanged, after a restart"):
        read_bytes, began_s = psutil.Process().io_counters().read_chars, time.monotonic()
        head.take_all()
        read_bytes = psutil.Process().io_counters().read_chars - read_bytes
        seconds = time.monotonic() - began_s
        print(f"a card of 100 GB, {when}: {read_bytes / 1e6:,.0f} MB read in {seconds:.1f} s")
        head.restart()
    print(f"  its store has {head.path.stat().st_size / 1e6:.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        card(Path(folder, "card"))
        clock(Path(folder, "clock"))
        intake(Path(folder, "steady"), 60_000, 1000)
        intake(Path(folder, "burst"), 60_000, 10**6)
        exports(Path(folder))
