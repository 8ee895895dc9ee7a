"""Whatever the operator does, the page, the status, the terminal and the report say the same."""

import random
import re
from collections import Counter
from contextlib import nullcontext

import pytest
from rich.console import Console
from support.browser import LAPTOP, TABLET, open_report, press
from support.console import shown
from support.fields import DOCK, plan_field
from support.fleet import Fleet
from support.markup import words

from uavwsn.cli.outcome import print_outcome
from uavwsn.cli.progress import status_view
from uavwsn.console.words import LABELS
from uavwsn.formats.flight_record import load_record
from uavwsn.formats.flown_sorties import as_taken_off, flown_rows
from uavwsn.formats.report import render_report
from uavwsn.model.geo import distance_m, moved
from uavwsn.model.plan import NEAR_PAD_M
from uavwsn.model.status import HeadState
from uavwsn.run.flight import close_flight

pytestmark = pytest.mark.slow

# Otherwise most flights would end on the ground before they had begun.
WEIGHTS = {"start": 12, "battery_swapped": 8, "resume": 6, "add_uav": 6, "set_pad": 4}
HEAD_COMMANDS = ("add_head", "move_head", "drop_head", "prioritise_head")
MAP_SHOWS = """(heads) => String(heads.sort()) === String(
  [...document.querySelectorAll(".field [data-state]")]
    .map((label) => [label.textContent, label.dataset.state]).sort())"""
TABLE_SHOWS = """(heads) => String(heads.sort()) === String(
  [...document.querySelectorAll(".heads tbody tr")]
    .map((row) => [0, 1, 5].map((at) => row.cells[at].textContent.split(/[:,]/)[0])).sort())"""


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return plan_field(tmp_path_factory.mktemp("field"), heads=9, radius_m=500, fleet={"uavs": 3})


def tally(status):
    """Counted here afresh, so that one mistake in the product cannot agree with itself."""
    states = [head.state for head in status.heads if head.state != "dropped"]
    return f"{states.count('collected')} of {len(states)} heads collected"


def phase(status):
    is_cut_short = status.stopped and status.phase in ("waiting", "flying")
    return "stopped" if is_cut_short else status.phase


def check_report(report, status):
    assert f"flight {status.flight} · {phase(status)} " in words(report)
    assert tally(status) in words(report)
    assert f" {status.readings} readings on the ground" in words(report)
    table = report.partition("Each head&#39;s outcome")[2].partition("</table>")[0]
    rows = [[words(cell) for cell in re.split("<td[^>]*>", row)[1:]] for row in table.split("<tr>")]
    listed = {row[0].split()[0]: (row[2], row[3].partition(":")[0]) for row in rows if row}
    assert listed == {h.id: (h.uav or "", h.state.replace("_", " ")) for h in status.heads}
    missing = sum(head.state not in ("collected", "dropped") for head in status.heads)
    assert re.findall(r"(\d+) heads? not collected", report) == [str(missing)] * bool(missing)
    assert report.count('class="mark missed"') == missing


def check_page(console, status):
    expect = pytest.importorskip("playwright.sync_api").expect
    page = console.page
    expect(page.locator("header")).to_contain_text(tally(status))
    expect(page.locator("header")).to_contain_text(f" {status.readings} reading")
    expect(page.locator("header")).to_contain_text(f"plan {status.revision}")
    expect(page.locator(".phase")).to_have_text(phase(status))
    counts = Counter(head.state for head in status.heads)
    keys = [f"{counts[state]} {state.replace('_', ' ')}" for state in HeadState]
    expect(page.locator(".legend .key")).to_have_text(keys)
    expect(page.locator(".alarm")).to_have_count(len(status.alarms))
    on_map = [[head.id, head.state] for head in status.heads]
    page.wait_for_function(MAP_SHOWS, arg=on_map)
    in_table = [[h.id, h.uav or "", h.state.replace("_", " ")] for h in status.heads]
    page.wait_for_function(TABLE_SHOWS, arg=in_table)
    for uav in status.uavs:
        card = console.card(uav.id)
        state = ("last known: " if status.stopped else "") + uav.state.replace("_", " ")
        expect(card.locator(".state")).to_have_text(state)
        labels = [] if status.stopped else [LABELS[name] for name in uav.offers]
        expect(card.get_by_role("button")).to_have_text(labels)


def check_status(fleet):
    """Against the simulated aircraft themselves, and against the events."""
    status = fleet.status
    pads = {uav.id: uav.pad for uav in fleet.manager.plan.uavs}
    for uav in status.uavs:
        vehicle = fleet[uav.id].vehicle
        away_m = distance_m(vehicle.position[:2], pads[uav.id])
        if uav.state == "stranded":
            assert away_m > NEAR_PAD_M and not vehicle.airborne
            assert (uav.id, "stranded") in [(alarm.uav, alarm.kind) for alarm in status.alarms]
        elif not uav.airborne:
            assert away_m <= NEAR_PAD_M and "from its pad" not in uav.reason
            assert bool(re.search("recalled|told to land|came down", uav.reason)) == (
                "add_uav" in uav.offers
            )
    assert not fleet.events("taken over"), "no pilot flies here"
    told = " ".join(fleet.events("has failed"))
    for head in status.heads:
        if head.state == "failed" and "more" not in told:
            assert re.search(rf"\b{head.id}\b", told)
    ahead = {sortie_id for uav in status.uavs for sortie_id in uav.sorties}
    to_visit = {h for sortie in fleet.plan.sorties if sortie.id in ahead for h in sortie.head_ids}
    waiting = {uav.id for uav in status.uavs if uav.state == "ready"}
    for sortie in fleet.plan.sorties:
        if sortie.id in ahead and sortie.uav in waiting:
            assert all(fleet.head(head_id).state != "dropped" for head_id in sortie.head_ids)
    assert {head.id for head in status.heads if head.state == "assigned"} <= to_visit


def check_all(fleet, console):
    status = fleet.status
    check_status(fleet)
    terminal = Console(width=200)
    with terminal.capture() as printed:
        terminal.print(status_view(status))
    assert f"{phase(status).capitalize()}: {tally(status)}" in printed.get()
    fleet.ground.save_record(whole=False)
    record = load_record(fleet.folder.flight_record(fleet.flight))
    check_report(render_report(as_taken_off(fleet.manager.plan, record), record), status)
    if console:
        console.show()
        check_page(console, status)


def command_uav(fleet, console, rng):
    """Whatever a card offers is accepted."""
    offered = [(uav, name) for uav in fleet.status.uavs for name in uav.offers]
    if not offered:
        return
    uav, name = rng.choices(offered, [WEIGHTS.get(name, 1) for _, name in offered])[0]
    if console:
        press(console.card(uav.id), LABELS[name])
        if name != "pause" and not (name == "resume" and uav.airborne):
            press(console.page, "Confirm")
        reply = console.answer()[1]
    else:
        reply = fleet.command(name, uav=uav.id)
    # Another aircraft may stand too near for a pad.
    assert reply.accepted or name == "set_pad", reply


def command_head(fleet, console, rng):
    name = rng.choice(HEAD_COMMANDS)
    heads = [head.id for head in fleet.status.heads if head.state in ("assigned", "failed")]
    if name == "add_head" or not heads:
        name = "add_head"
        heads = [f"new{len(fleet.status.heads)}"]
    head_id = rng.choice(heads)
    # The further is out of any battery's reach, which only the planner finds.
    lat, lon = moved(DOCK, rng.choice([-500, 300, 9000]), rng.uniform(-400, 400))
    place = {"lat": lat, "lon": lon} if name in ("add_head", "move_head") else {}
    if console is None:
        assert fleet.command(name, head=head_id, **place).accepted
        return
    page = console.page
    if name == "add_head":
        press(page, "Add a head")
        page.get_by_label("Name").fill(head_id)
    else:
        press(page.get_by_label("Heads"), head_id)
    if place:
        page.get_by_label("Latitude, longitude").fill(f"{lat:.7f}, {lon:.7f}")
    press(page.get_by_role("dialog"), LABELS[name])
    reply = console.answer()[1]
    assert reply.accepted
    page.get_by_role("dialog").wait_for(state="hidden")
    if reply.warning:
        press(page, "Dismiss")


def fly_to_the_end(fleet):
    def is_over():
        for uav in fleet.status.uavs:
            if uav.waiting_for:
                fleet.command(uav.waiting_for, uav=uav.id)
        fleet.run_for(5)
        return fleet.status.is_over

    fleet.run_until(is_over)


def play(seed, plan, root, capsys, open_console, turns=24):
    rng = random.Random(seed)
    with Fleet(plan, root, autostart=False) as fleet:
        fleet.run_until(lambda: all(uav.waiting_for == "start" for uav in fleet.status.uavs))
        with open_console(fleet) as console:
            for _ in range(turns):
                check_all(fleet, console)
                rng.choices([command_uav, command_head], [3, 1])[0](fleet, console, rng)
                fleet.run_for(rng.choice([4, 8, 20, 45]))
            # The others are stopped as by Ctrl-C.
            if seed % 2:
                fly_to_the_end(fleet)
                check_all(fleet, console)
            fleet.manager.stop()
            fleet.ground.save_record()
            fleet.ground.kill_store()
            closed = close_flight(fleet.folder, fleet.flight)
            status = closed.record.status
            print_outcome(closed.plan, closed.record)
            assert tally(status) in capsys.readouterr().out
            check_report(fleet.folder.report.read_text(), status)
            check_sorties(fleet, closed)
            if console:
                console.show()
                console.end()
                check_page(console, status)
                assert tally(status) in words(open_report(console.page).content())


def check_sorties(fleet, closed):
    rows = flown_rows(closed.plan, closed.record)
    assert all(row.planned and row.planned.id == row.sortie_ids[0] for row in rows)
    # A start that was called off before the aircraft rose has a row too.
    risen = [row for row in rows if not row.flown or row.flown.length_m or row.flown.duration_s > 8]
    takeoffs = Counter(row.uav for row in risen if row.outcome != "not flown")
    for uav_id, craft in fleet.aircraft.items():
        # The ground station may not yet have heard of the last.
        is_unheard = craft.vehicle.airborne and not fleet.uav(uav_id).airborne
        assert takeoffs[uav_id] == craft.vehicle.body.takeoffs - is_unheard


@pytest.fixture(autouse=True)
def rehearsal(monkeypatch):
    monkeypatch.setattr(Fleet, "step_s", 0.5)
    monkeypatch.setattr(Fleet, "simulated", True)


@pytest.mark.parametrize("seed", [0, 3])
def test_the_status_the_terminal_and_the_report_agree(seed, plan, tmp_path, capsys):
    play(seed, plan, tmp_path, capsys, lambda _: nullcontext())


@pytest.mark.flight
@pytest.mark.parametrize(("seed", "size"), [(4, LAPTOP), (5, TABLET)])
def test_the_page_agrees_with_them(seed, size, plan, browser, tmp_path, capsys):
    play(seed, plan, tmp_path, capsys, lambda fleet: shown(fleet, browser, size), turns=14)
