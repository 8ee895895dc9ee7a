"""The console through a whole flight."""

import re
from urllib.parse import urlsplit

import pytest
from support.browser import LAPTOP, TABLET, offline_page, open_report, press, wcag_faults
from support.fields import ONE_CRAWLS, write_field
from support.ports import free_port
from support.runs import UAVWSN, Flight, exported, flying, free_domain, last_record

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.flight

# By then a page that waited for more would have raised its alarm.
LONG_AGO = re.compile(r" ([7-9]|\d\d) s| min")


def test_a_recall_from_the_page_and_then_no_console(browser, start_console, tmp_path):
    scenario, out = write_field(tmp_path, fleet=ONE_CRAWLS), tmp_path / "run"
    with free_domain() as env:
        # This one listens before the flight starts, so the flight's own console finds no port.
        console = start_console(env)
        options = ("--speedup", 12, "--console", "--console-port", urlsplit(console.url).port)
        with Flight([*UAVWSN, "fly", scenario, "--out", out, *options], env, out) as flight:
            # Starved while the nodes start, a page would lose its connection and a click.
            flight.until_said("uav2 is in the air")
            with offline_page(browser, console.url) as page:
                card = page.get_by_label("uav2")
                card.get_by_role("button", name="Pause").click()
                expect(card).to_contain_text("paused")
                card.get_by_role("button", name="Recall").click()
                page.get_by_role("button", name="Confirm").click()
                expect(page.get_by_role("log")).to_contain_text("recall accepted: uav2")
                expect(page.locator("header")).not_to_contain_text("plan 1")
                expect(page.locator(".field [data-state=collected]").first).to_be_attached()
            console.process.kill()
            assert flight.wait() == 0, flight.output
    assert "cannot listen" in (flight.folder.logs / "console.log").read_text()
    assert len(exported(out)) == 18
    assert last_record(out).flown["uav2"][0].outcome == "returned"
    with offline_page(browser, flight.folder.report.as_uri()) as page:
        expect(page.locator("body")).to_contain_text("6 of 6")
        expect(page.get_by_label("Received power over time").first).to_be_visible()


def test_pages_that_are_left_open_end_on_the_outcome_and_have_the_report(browser, tmp_path):
    options = ("--speedup", 12, "--manual", "--console", "--console-port", free_port())
    with flying(write_field(tmp_path), tmp_path / "run", *options) as flight:
        flight.until_ready("uav1", "uav2")
        url = flight.console_url()
        with (
            offline_page(browser, url, LAPTOP) as laptop,
            offline_page(browser, url, TABLET) as tablet,
        ):
            press(tablet, "h1")
            press(tablet, "Drop")
            expect(laptop.locator("header")).to_contain_text("plan 2")
            press(tablet.get_by_label("uav2"), "Start")
            press(tablet, "Confirm")
            expect(laptop.get_by_role("log")).to_contain_text("start accepted: uav2")
            assert flight.operate() == 0, flight.output
            collected = "5 of 5 heads collected (1 dropped), 15 readings on the ground"
            assert collected in flight.output
            for page in (laptop, tablet):
                expect(page.locator(".age").first).to_have_text(LONG_AGO)
                expect(page.locator(".phase")).to_have_text("complete")
                expect(page.locator(".outcome.done")).to_contain_text(collected)
                expect(page.locator(".state")).to_have_text(["last known: landed"] * 2)
                expect(page.locator(".alert")).to_be_hidden()
                expect(page).to_have_title("uavwsn console")
                assert not wcag_faults(page)
                report = open_report(page).locator("body")
                expect(report).to_contain_text(re.compile(r"5 of 5\s*heads collected"))
                expect(report).not_to_contain_text(re.compile("not flown|not on the ground"))


def test_ctrl_c_in_the_air_is_shown_and_reported_as_stopped(browser, tmp_path):
    options = ("--speedup", 12, "--console", "--console-port", free_port())
    with flying(write_field(tmp_path, fleet=ONE_CRAWLS), tmp_path / "run", *options) as flight:
        flight.until_said("uav2 is in the air")
        with offline_page(browser, flight.console_url(), TABLET) as page:
            expect(page.locator(".phase")).to_have_text("flying")
            # Its answer shows that the console has heard from this page.
            press(page.get_by_role("navigation"), "Pause")
            expect(page.get_by_role("log")).to_contain_text("pause accepted")
            flight.interrupt()
            assert flight.wait() == 1
            verdict = "The ground station was stopped before the flight was over."
            tally = re.search(
                r"\d of 6 heads collected, \d+ readings? on the ground", flight.output
            )
            assert verdict in flight.output
            expect(page.locator(".age").first).to_have_text(LONG_AGO)
            expect(page.locator(".phase")).to_have_text("stopped")
            for words in (verdict, tally[0], "uav2 was not seen to land"):
                expect(page.locator(".outcome")).to_contain_text(words)
            # A rehearsal's aircraft have stopped too.
            expect(page.locator(".alarm")).to_have_count(0)
            expect(open_report(page).locator("body")).to_contain_text(verdict)
