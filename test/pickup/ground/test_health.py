"""From what heads report at each visit to the heads that will be flat or full."""

from contextlib import closing
from datetime import date

import pytest
from aiocoap import Message
from support.ground import DAY_MS, MAY_MS
from support.runs import uavwsn
from support.sleeping import plan_for

from uavwsn.formats.batteries import risk_line
from uavwsn.formats.report import render_report
from uavwsn.model.health import Health
from uavwsn.model.outlook import forecast
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.protocol.health import add_health, health_of


@pytest.fixture(scope="module")
def plan():
    return plan_for([(300, 0), (0, 300), (-300, 0)], heads={"flat_v": 11.5})


def visit(ground, plan, head_id, week, size_bytes=10, **health):
    head = next(head for head in plan.heads if head.id == head_id)
    ground.add(
        ("soil", b"x" * size_bytes),
        head=head_id,
        flight=f"f{week}",
        position=head.position,
        time_ms=MAY_MS + 7 * week * DAY_MS,
        health=Health(**health) if health else None,
    )


def season_of(ground, plan):
    with closing(Receiver(ground.folder.readings)) as receiver:
        return receiver.season_with_health(plan.heads)


def risks(ground, plan, until):
    return risk_line(forecast(plan, season_of(ground, plan), date.fromisoformat(until)))


@pytest.mark.parametrize(
    "health",
    [Health(), Health(battery_v=3.712, charge_percent=87.5, free_bytes=0, uptime_s=9, restarts=0)],
)
def test_health_crosses_the_radio_whole(health):
    answer = Message()
    add_health(answer, health)
    assert health_of(answer) == health and health_of(Message()) is None


def test_a_falling_battery_and_a_filling_store_are_named_before_their_dates(ground, plan):
    for week in range(3):
        visit(ground, plan, "h1", week, battery_v=12.7 - 0.2 * week)
        visit(ground, plan, "h2", week, 70_000, charge_percent=90, free_bytes=105_000)
    # From 15 May: 0.8 V at 0.2 V a week, and 105 kB at 10 kB a day.
    assert risks(ground, plan, "2026-05-24") == ""
    assert risks(ground, plan, "2026-05-25") == (
        "Will not last to 2026-05-25: h2 (full about 2026-05-25)."
    )
    assert "h1 (flat about 2026-06-12)" in risks(ground, plan, "2026-06-30")


def test_a_new_battery_does_not_hide_how_fast_it_falls(ground, plan):
    for week, charge in enumerate((50, 30, 10, 100, 80)):
        visit(ground, plan, "h1", week, charge_percent=charge)
    assert "h1 (flat about 2026-06-26)" in risks(ground, plan, "2026-07-01")


def test_a_cell_that_has_begun_to_drop_is_judged_by_its_last_step(ground, plan):
    for week, voltage_v in enumerate((12.8, 12.8, 12.8, 12.8, 12.8, 12.1)):
        visit(ground, plan, "h1", week, battery_v=voltage_v)
    assert "h1 (flat about 2026-06-11)" in risks(ground, plan, "2026-06-12")


def test_one_visit_tells_only_of_what_has_happened_already(ground, plan):
    visit(ground, plan, "h1", 0, battery_v=11.6, free_bytes=1)
    visit(ground, plan, "h2", 0, battery_v=11.4, free_bytes=0)
    assert risks(ground, plan, "2030-01-01").endswith(": h2 (flat already, full already).")


def test_the_report_and_the_command_show_it_and_name_the_heads_that_said_nothing(ground, plan):
    for week in range(3):
        visit(ground, plan, "h1", week, battery_v=12.7 - 0.2 * week, uptime_s=60, restarts=week)
        visit(ground, plan, "h3", week)
    page = render_report(plan, season=season_of(ground, plan))
    assert "h1 (flat about 2026-06-12)" in page and "No health has been reported by h2, h3" in page
    assert all(
        f'aria-label="{name} over time"' in page for name in ("Battery", "Uptime", "Restarts")
    )
    ground.folder.plan.write_text(plan.model_dump_json())
    fine, flat = (
        uavwsn("health", ground.folder.root, "--before", f"2026-06-{d}") for d in (10, 14)
    )
    assert (fine.returncode, flat.returncode) == (0, 1)
    assert "12.30 V" in fine.stdout and "h1 (flat about 2026-06-12)" in flat.stdout
