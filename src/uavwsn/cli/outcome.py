"""The summary that ends a flight."""

import shlex
from itertools import chain

from rich.console import Console
from rich.text import Text

from uavwsn.cli.progress import plain_table
from uavwsn.formats.alarms import missing_aircraft, shown_alarms
from uavwsn.formats.batteries import risk_line
from uavwsn.formats.conditions import endurance_hints, measured_in_words
from uavwsn.formats.season import silence, unlisted_in_words
from uavwsn.model.flight import FlownSortie
from uavwsn.model.outlook import forecast
from uavwsn.model.plan import Plan
from uavwsn.model.status import FlightRecord, HeadState, Status
from uavwsn.run.alarm_printer import alarm_text, print_line
from uavwsn.run.description import Run
from uavwsn.run.flight import close_flight
from uavwsn.run.narration import collection_line, shortfalls
from uavwsn.wording import clock, one_line, some


def _row(uav_id: str, flown: FlownSortie, planned_s: dict[str, float]) -> list[str]:
    first = flown.sortie_ids[0] if flown.sortie_ids else ""
    return [
        uav_id,
        " > ".join(flown.sortie_ids),
        clock(planned_s[first]) if first in planned_s else "",
        clock(flown.duration_s),
        f"{flown.length_m / 1000:.2f} km",
        ": ".join(filter(None, [flown.outcome.replace("_", " "), flown.reason])),
    ]


def conclude(run: Run, last_heard: Status | None = None) -> bool:
    """Once every process has stopped: close the folder, and say whether the job is done."""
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

    planned_s = {sortie.id: sortie.likely_s for sortie in plan.sorties}
    rows = [_row(uav, flown, planned_s) for uav, all_ in record.flown.items() for flown in all_]
    print()
    if rows:
        headers = ("UAV", "Sortie", "Expected", "Flown", "Distance", "Outcome")
        console.print(plain_table(headers, rows))
    for flown in chain.from_iterable(record.flown.values()):
        if flown.measured:
            say(f"Measured on {' > '.join(flown.sortie_ids)}: {measured_in_words(flown.measured)}.")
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
    return status.phase == "complete" and not missing_aircraft(status, plan)
