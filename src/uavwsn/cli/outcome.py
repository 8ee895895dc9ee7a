"""The summary that ends a flight."""

import shlex

from rich.console import Console
from rich.text import Text

from uavwsn.cli.progress import plain_table
from uavwsn.formats.alarms import shown_alarms
from uavwsn.formats.batteries import risk_line
from uavwsn.formats.conditions import endurance_hints, measured_in_words
from uavwsn.formats.flown_sorties import FlownRow, flown_rows
from uavwsn.formats.outcome import collection_line, is_job_done, shortfalls, verdict
from uavwsn.formats.season import silence, unlisted_in_words
from uavwsn.model.outlook import forecast
from uavwsn.model.plan import Plan
from uavwsn.model.status import FlightRecord, HeadState, Status
from uavwsn.run.alarm_printer import alarm_text, print_line
from uavwsn.run.description import Run
from uavwsn.run.flight import close_flight
from uavwsn.wording import clock, one_line, some


def _cells(row: FlownRow) -> list[str]:
    return [
        row.uav,
        row.name,
        clock(row.expected_s) if row.expected_s else "",
        clock(row.flown.duration_s) if row.flown else "",
        f"{row.flown.length_m / 1000:.2f} km" if row.flown else "",
        row.outcome,
    ]


def conclude(run: Run, last_heard: Status | None = None) -> bool:
    """Once the flight's processes have stopped: close it, and say whether the job is done."""
    closed = close_flight(run.folder, run.flight, last_heard)
    if closed is None:
        print("Stopped before the flight began. Missing: every head.")
        return False
    done = print_outcome(closed.plan, closed.record)
    season = closed.season
    if season.silent:
        print(one_line(f"Silent, to be visited on foot: {some(map(silence, season.silent))}."))
    until = closed.plan.scenario.heads.next_visit_day
    if risks := risk_line(forecast(closed.plan, season, until)):
        print(one_line(risks))
    if season.unlisted:
        print(unlisted_in_words(season.unlisted))
    for failure in dict.fromkeys(closed.failures):
        print(one_line(f"Missing: {failure}"))
    if closed.failures:
        print("Make room, and fly again: heads and UAVs keep all that the ground has not stored.")
    if closed.has_report:
        print(f"Report: {run.folder.report}")
    print(f"Readings: uavwsn export {shlex.quote(str(run.folder.root))}", flush=True)
    return done and not closed.failures


def print_outcome(plan: Plan, record: FlightRecord) -> bool:
    """Say how a flight ended, and return whether the job is done."""
    console, status = Console(), record.status

    def say(text: str, style: str = "") -> None:
        print_line(console, Text(one_line(text), style=style))

    rows = flown_rows(plan, record)
    print()
    if rows:
        headers = ("UAV", "Sortie", "Expected", "Flown", "Distance", "Outcome")
        console.print(plain_table(headers, map(_cells, rows)))
    for row in rows:
        if row.flown and row.flown.measured:
            say(f"Measured on {row.name}: {measured_in_words(row.flown.measured)}.")
    say(f"{verdict(status)}.")
    say(f"{collection_line(status)}.")
    if status.least_separation_m is not None:
        say(f"Least separation flown: {status.least_separation_m:.0f} m.")
    for head in status.heads:
        if head.state == HeadState.COLLECTED and head.reason and not head.has_more:
            say(f"Warning: head {head.id}: {head.reason}", "yellow")
    for hint in endurance_hints(plan, record):
        say(f"Warning: {hint}", "yellow")
    for line in shortfalls(status, plan):
        say(f"Missing: {line}", "bold red")
    for alarm in shown_alarms(status, plan):
        print_line(console, alarm_text(alarm))
    return is_job_done(status)
