"""The summary that ends a flight."""

import shlex

from rich.console import Console

from uavwsn.cli.progress import plain_table
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.flight import FlownSortie
from uavwsn.model.status import HeadState
from uavwsn.run.description import Run
from uavwsn.run.flight import close_flight
from uavwsn.run.narration import collection_line, shortfalls
from uavwsn.wording import clock, one_line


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


def conclude(run: Run) -> bool:
    """Once every process has stopped: close the folder, and say whether the job is done."""
    record = close_flight(run.folder, run.flight)
    if record is None:
        print("Stopped before the flight began. Missing: every head.")
        return False
    status = record.status
    planned_s = {s.id: s.expected_s or s.duration_s for s in load_plan(run.folder.plan).sorties}
    rows = [_row(uav, flown, planned_s) for uav, all_ in record.flown.items() for flown in all_]
    print()
    if rows:
        headers = ("UAV", "Sortie", "Expected", "Flown", "Distance", "Outcome")
        Console().print(plain_table(headers, rows))
    print(f"{collection_line(status)}.")
    if status.least_separation_m is not None:
        print(f"Least separation flown: {status.least_separation_m:.0f} m.")
    for head in status.heads:
        if head.state == HeadState.COLLECTED and head.reason:
            print(one_line(f"Warning: head {head.id}: {head.reason}"))
    for line in shortfalls(status):
        print(f"Missing: {line}")
    print(f"Report: {run.folder.report}")
    print(f"Readings: uavwsn export {shlex.quote(str(run.folder.root))}", flush=True)
    return status.phase == "complete"
