"""Runs the examples of the manual as they are written, and compares the output that it shows."""

import shutil

import pytest
from support.launching import ROOT
from support.manual import Terminal, code_blocks
from support.ports import free_port
from support.runs import free_domain

pytestmark = pytest.mark.flight


@pytest.fixture
def terminal(tmp_path):
    with free_domain() as env:
        yield Terminal(tmp_path, env)


def lacking(shown, output):
    return set(filter(None, shown.splitlines())) - set(output.splitlines())


def test_the_first_field_is_planned_round_the_zones(terminal):
    for name in ("sensors.csv", "keep_out.geojson"):
        shutil.copy(ROOT / "config" / "demo" / name, terminal.folder)
    plan, shown = code_blocks("first-field.md", "1. Plan")
    # The routes depend on how far the search gets.
    before_the_routes = shown.split("  Sortie")[0]
    assert not lacking(before_the_routes, terminal.run(plan))

    _, scenario, _ = code_blocks("first-field.md", "2. Describe your equipment")
    zones, plan, shown, _ = code_blocks("zones.md", "Keep out of an area")
    (terminal.folder / "field.yaml").write_text(scenario)
    (terminal.folder / "zones.geojson").write_text(zones)
    assert not lacking(shown, terminal.run(plan))


def test_a_log_that_grows_becomes_a_file_and_a_table(terminal):
    port = free_port()
    head, fly, flown, fly_again, restored = (
        block.replace("--watch logs", f"--watch logs --port {port}")
        .replace("5683", str(port))
        .replace("--speedup 10", "--speedup 20")
        for block in code_blocks("readings.md", "Try it on one computer")
    )
    with terminal.start(head, "head") as started:
        started.until_said("stored new readings")
        assert not lacking(flown, terminal.run(fly))
        assert not lacking(restored, terminal.run(fly_again))

    export, table, *_ = code_blocks("table.md", "The table")
    terminal.run(export)
    assert (terminal.folder / "table.csv").read_text("utf-8-sig") == table


def test_each_kind_of_own_method_is_planned(terminal):
    shutil.copytree(ROOT / "config" / "demo", terminal.folder, dirs_exist_ok=True)
    solver, plan, shown, *_ = code_blocks("methods.md", "A route solver")
    assert (ROOT / "examples" / "solver.py").read_text().endswith(solver)
    (terminal.folder / "solver.py").write_text(solver)
    assert not lacking(shown, terminal.run(plan))

    for heading, name in (("A placer of heads", "placer"), ("A propagation model", "channel")):
        function, plan, shown = code_blocks("methods.md", heading)
        (terminal.folder / f"{name}.py").write_text(function)
        assert shown.strip() in " ".join(terminal.run(plan).split())

    settle, routes, plan, shown = code_blocks("methods.md", "An order from a file")
    (terminal.folder / "routes.csv").write_text(routes)
    assert not lacking(shown, terminal.run(settle + plan))
