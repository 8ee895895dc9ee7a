"""The programs of docs/programs.md, as it writes them, in one rehearsal."""

import re

import pytest
from support.launching import ROOT
from support.manual import code_blocks, typed
from support.runs import free_domain

from uavwsn import readings
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.folder import Folder

pytestmark = pytest.mark.flight


def test_the_first_program_and_both_examples_fly_the_field(tmp_path):
    for name in ("config", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    (rehearse,) = code_blocks("programs.md", "Start a rehearsal")
    (first_program,) = code_blocks("programs.md", "A first program")
    react, _ = code_blocks("programs.md", "Example: react to a reading")
    (day,) = code_blocks("programs.md", "Example: an unattended day")
    (tmp_path / "first.py").write_text(first_program)
    with free_domain() as env, typed(rehearse, tmp_path, env, "fly") as flight:
        flight.until_said("Nothing takes off")
        with typed(f"exec {react}", tmp_path, env, "node") as node:
            node.until_said("watching for")
            # uav2 stays on its pad, so heads are left however late the node hears of a reading.
            with typed("python3 first.py", tmp_path, env, "first") as first:
                prioritised = node.until(lambda: re.search(r"(h\d) prioritised", node.output))[1]
                with typed(day, tmp_path, env, "day") as script:
                    assert script.wait() == 0, script.output + flight.output
                assert first.wait() == 0, first.output
            assert flight.wait() == 0, flight.output
            node.interrupt()
            assert node.wait() == 0, node.output
    assert re.search(r"uav2 \S+ started", script.output) and "5 of 5 heads" in script.output
    heads = load_plan(Folder(tmp_path / "run").latest_plan).heads
    assert prioritised in {head.id for head in heads if head.priority}

    table = readings(tmp_path / "run")
    assert len(table) == 15
    stored = [f"{r.head} {r.sensor} {{'temp_c': {r.value}}}" for r in table.itertuples()]
    accepted, *printed = (line for line in first.output.splitlines() if "uavwsn:" not in line)
    assert accepted == "accepted" and printed and printed == stored[: len(printed)]
    too_warm = set(table[table.value > 28].sensor)
    assert set(re.findall(r"(\w+) at h\d reads", node.output)) <= too_warm
