"""Runs the examples of the manual as they are written, and compares the output that it shows."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from support.ports import free_port
from support.runs import Started, free_domain

pytestmark = pytest.mark.flight

ROOT = Path(__file__).parents[2]


def blocks(page, heading):
    """The blocks of code between that heading and the next."""
    section = (ROOT / "docs" / page).read_text().split(f"# {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)


class Terminal:
    def __init__(self, folder, env):
        self.folder = folder
        self._env = env

    def start(self, commands, name="terminal"):
        uavwsn = f'uavwsn() {{ "{sys.executable}" -m uavwsn "$@"; }}'
        script = f'cd "{self.folder}"; {uavwsn}; {commands}'
        return Started(["bash", "-ec", script], self._env, self.folder / f"{name}.log")

    def run(self, commands):
        with self.start(commands) as started:
            assert started.wait() == 0, started.output
        return started.output


@pytest.fixture
def terminal(tmp_path):
    with free_domain() as env:
        yield Terminal(tmp_path, env)


def lacking(shown, output):
    return set(filter(None, shown.splitlines())) - set(output.splitlines())


def test_the_first_field_is_planned_round_the_zones(terminal):
    for name in ("sensors.csv", "keep_out.geojson"):
        shutil.copy(ROOT / "config" / "demo" / name, terminal.folder)
    plan, shown = blocks("first-field.md", "1. Plan")
    # The routes depend on how far the search gets.
    before_the_routes = shown.split("  Sortie")[0]
    assert not lacking(before_the_routes, terminal.run(plan))

    _, scenario, _ = blocks("first-field.md", "2. Describe your equipment")
    zones, plan, shown, _ = blocks("zones.md", "Keep out of an area")
    (terminal.folder / "field.yaml").write_text(scenario)
    (terminal.folder / "zones.geojson").write_text(zones)
    assert not lacking(shown, terminal.run(plan))


def test_a_log_that_grows_becomes_a_file_and_a_table(terminal):
    port = free_port()
    head, fly, flown, fly_again, restored = (
        block.replace("--watch logs", f"--watch logs --port {port}")
        .replace("5683", str(port))
        .replace("--speedup 10", "--speedup 20")
        for block in blocks("readings.md", "Try it on one computer")
    )
    with terminal.start(head, "head") as started:
        started.until_said("stored new readings")
        assert not lacking(flown, terminal.run(fly))
        assert not lacking(restored, terminal.run(fly_again))

    export, table, *_ = blocks("table.md", "The table")
    terminal.run(export)
    assert (terminal.folder / "table.csv").read_text("utf-8-sig") == table
