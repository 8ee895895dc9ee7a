"""Follows docs/gateway.md, with a head whose clock is 400 days behind."""

import csv
import math
import re
import sys
import time
from pathlib import Path

import pytest
from support.gateways import chirpstack
from support.manual import Terminal, typed
from support.ports import free_port
from support.runs import free_domain
from support.servers import Influx, Mosquitto
from support.wall_clock import WallClock

from uavwsn.wording import iso_time

pytestmark = pytest.mark.flight

PAGE = Path(__file__).parents[2] / "docs" / "gateway.md"
HOURS = 168


def uplinks(now_ms):
    """A week of them. The second device misses a day, and the third has stopped."""
    for hour in range(HOURS):
        stated = iso_time(now_ms - (HOURS - hour) * 3_600_000)
        for number, is_heard in enumerate((True, not 60 <= hour < 84, hour < 120)):
            temp_c = round(9 + number + 4 * math.sin(hour * math.tau / 24) + hour / 60, 1)
            values = {"soil": {"temp_c": temp_c, "vwc": round(0.3 - hour % 90 / 900, 3)}}
            if is_heard:
                yield chirpstack(
                    f"probe-{number}", f"00a1b2c3d4e5f60{number}", stated, hour, values
                )


def test_the_page_goes_from_a_gateway_to_a_plot(tmp_path):
    clock, port = WallClock(tmp_path / "clock", -400 * 86400), free_port()
    with (
        Mosquitto(tmp_path / "m") as broker,
        Influx(tmp_path / "i") as influx,
        free_domain() as env,
    ):
        page = PAGE.read_text().replace("gateway.local", "127.0.0.1").replace("5683", str(port))
        page = page.replace("localhost:1883", f"127.0.0.1:{broker.port}")
        page = page.replace("localhost:8086", f"127.0.0.1:{influx.port}")
        page = page.replace("--bind ::", "--bind 127.0.0.1").replace("~/", "")
        settings, sensors, heads, scenario, keys, head, fly, export, python = re.findall(
            r"```\w+\n(.*?)```", page, re.DOTALL
        )
        assert set(settings.splitlines()) <= set(broker.config.read_text().splitlines())
        files = {"sensors.csv": sensors, "heads.csv": heads, "scenario.yaml": scenario}
        for name, text in (files | {"plot.py": python}).items():
            (tmp_path / name).write_text(text)

        terminal = Terminal(tmp_path, env)
        terminal.run(keys, "keys")
        influx.query("CREATE DATABASE farm")
        messages = list(uplinks(round(time.time() * 1000)))
        with typed(head, tmp_path, env | clock.env, "head") as started:
            started.until_said("subscribed")
            before = iso_time(round(time.time() * 1000) - 2000)
            # This one has no time of its own.
            broker.publish([*messages, chirpstack("ghost", "ff" * 8, None, 1, {"v": 1})])
            said = terminal.run(fly, "fly")
        after = iso_time(round(time.time() * 1000))
        terminal.run(f'{export}"{sys.executable}" plot.py', "export")
        assert len(influx.query('SELECT "soil.vwc" FROM readings')) == len(messages)

    assert "its clock is 400 days behind" in said and "without a position: ghost." in said
    assert "Silent" not in said
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        *rows, ghost = csv.DictReader(file)
    assert len(rows) == 2 * len(messages)
    assert {(row["sensor"], row["lat"]) for row in rows} == {
        ("oak1", "46.5102"),
        ("oak2", "46.5111"),
        ("ash1", "46.5118"),
    }
    assert ghost["raw_time"] < before < ghost["time"] < after
    report = (tmp_path / "run" / "report.html").read_text()
    assert (report.count('class="line"'), report.count('class="gap"')) == (7, 4)
    assert "not collected" not in report
    assert (tmp_path / "soil.png").read_bytes().startswith(b"\x89PNG")
